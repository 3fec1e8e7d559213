"""One long step of each reaction law, against closed forms and an ODE solver."""

import numpy as np
import pytest
from scipy import constants, integrate

import fem_thermal as ft
from fem_thermal.physics.phase_change.kinetics import Path, reaction_kinetics
from fem_thermal.verification.bench import block, one_body

ARRHENIUS = {"prefactor": 1e6, "activation_energy": "80 kJ/mol"}


def fraction(law, start, end, span, steps=1):
    kinetics = reaction_kinetics("reaction", ft.Reaction(absorbs="1 kJ/kg", **law), 1000)
    kelvins = np.linspace(start, end, steps + 1)[:, None]
    state = kinetics.initial(kelvins[0])
    for at in range(steps):
        state = kinetics.advance(state, Path(kelvins[at], kelvins[at + 1], at * span / steps, span / steps))
    return state[0].item()


@pytest.mark.parametrize(("start", "end"), [(600, 600), (450, 650), (650, 450)])
@pytest.mark.parametrize(
    ("law", "closed_form"),
    [
        ({"law": "arrhenius"}, lambda k: 1 - np.exp(-k)),
        ({"law": "arrhenius", "order": 0}, lambda k: k),
        ({"law": "arrhenius", "order": 0.5}, lambda k: 1 - (1 - k / 2) ** 2),
        ({"law": "arrhenius", "order": 2, "initial": 0.5}, lambda k: 1 - 1 / (2 + k)),
        ({"law": "jmak", "exponent": 2.5}, lambda k: 1 - np.exp(-(k**2.5))),
        ({"law": "jmak", "exponent": 2, "initial": 1 - np.exp(-4)}, lambda k: 1 - np.exp(-((2 + k) ** 2))),
    ],
)
def test_activated_laws(law, closed_form, start, end):
    def rate(time):
        return 1e6 * np.exp(-80e3 / (constants.R * (start + (end - start) * time / 5)))

    assert fraction(law | ARRHENIUS, start, end, 5) == pytest.approx(
        closed_form(integrate.quad(rate, 0, 5)[0]), rel=1e-5
    )


def test_a_law_of_low_order_comes_to_an_end():
    assert fraction({"law": "arrhenius", "order": 0.5} | ARRHENIUS, 600, 600, 1e3) == 1


def test_a_band_lags_a_ramp_by_its_time_constant():
    band = {"from": "400 K", "to": "600 K"}
    assert fraction(band, 450, 450, 1) == pytest.approx(0.25)
    lagging = 0.1 * (5 - 2 * (1 - np.exp(-5 / 2)))
    assert fraction(band | {"time_constant": 2}, 400, 500, 5) == pytest.approx(lagging)


def test_a_users_rate_is_of_second_order():
    law = {"law": "rate", "rate": lambda T, t, X: (T / 1000 + t / 4) * (1 - X)}
    exact = 1 - np.exp(-(0.5 * 2 + 2**2 / 8))
    coarse, fine = (fraction(law, 400, 600, 2, steps) - exact for steps in (20, 40))
    assert abs(fine) < 1e-4
    assert coarse / fine == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(("rate", "reversible", "expected"), [(1, False, 1), (-1, False, 0.5), (-1, True, 0)])
def test_a_users_rate_keeps_the_fraction_within_its_bounds(rate, reversible, expected):
    law = {"law": "rate", "rate": rate, "reversible": reversible, "initial": 0.5}
    assert fraction(law, 400, 400, 10) == pytest.approx(expected, abs=1e-12)


def test_a_reactions_heat_holds_at_25_degrees(bench):
    reaction = {
        "absorbs": "200 kJ/kg",
        "from": "100 degC",
        "to": "200 degC",
        "product": {"specific_heat": 2000},
    }
    result = bench.solve(
        mesh=block([0.01], 1),
        **one_body("0 degC", conductivity=1, density=1000, specific_heat=1000, reactions=[reaction]),
        source=[{"in": "*", "density": 1000 * (25 * 1000 + 200e3 + 300 * 2000)}],
        time={"end": 1, "step": 1},
    )
    assert result.summary["bodies"]["*"]["mean"] == pytest.approx(325, abs=1e-3)
