"""Steady states are stable ones, on/off laws hold their set points, and no run crawls for ever."""

import re

import numpy as np
import pytest
import ufl
from scipy import optimize

import fem_thermal as ft
from fem_thermal.verification.bench import block, final, one_body

SIGMA = 5.670374419e-8
ALUMINIUM = {"conductivity": 200, "density": 2700, "specific_heat": 900}


def of_celsius(formula):
    return {"formula": formula, "temperature_unit": "degC"}


def solve(**sections):
    return ft.solve(ft.Case(**sections))


def busbar(current):
    """Copper of 10 × 10 mm. It conducts so well that it has one temperature."""
    return ft.Case(
        mesh=block([0.01, 0.01], 2),
        **one_body("20 degC", conductivity=4e5),
        source=[
            {
                "name": "joule",
                "in": "*",
                "density": of_celsius("1.72*I^2*(1 + 0.0039*(T - 20))") | {"constants": {"I": current}},
            }
        ],
        boundary=[
            {
                "on": "*",
                "convection": {"h": 10, "ambient": "20 degC"},
                "radiation": {"emissivity": 0.8, "ambient": "20 degC"},
            }
        ],
        probes={"core": [0.005, 0.005]},
    )


@pytest.mark.parametrize("current", [459, 1200, 2500])
def test_a_busbar_finds_its_hot_state(current):
    def surplus(rise):
        lost = 0.04 * (10 * rise + 0.8 * SIGMA * ((293.15 + rise) ** 4 - 293.15**4))
        return 1.72e-4 * current**2 * (1 + 0.0039 * rise) - lost

    result = ft.solve(busbar(current))
    assert final(result, "core") == pytest.approx(20 + optimize.brentq(surplus, 0, 2000), abs=0.01)
    assert result.summary["warnings"] == []


def heated_slab(density, degree=1, **more):
    sections = {
        "mesh": block([0.01], 40, degree),
        **one_body("20 degC", conductivity=1, density=1000, specific_heat=1000),
        "source": [{"in": "*", "density": of_celsius(density)}] if density else [],
        "boundary": [{"on": "xmin", "temperature": "20 degC"}],
        "probes": {"end": [0.01]},
    }
    return solve(**sections | more)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    "density",
    [
        "1e6*(1 + 0.04*(T - 20))",
        "1e6*(1 + 5*(T - 20))",
        "3e4*(T - 20)",
        "1 + 3e4*(T - 20)",
        "0.9e4*exp(T - 20)",
    ],
)
def test_a_runaway_has_no_steady_state(density, degree):
    """A linear source runs away above λ(π/2L)² = 24,674 W/(m³ K), and Frank-Kamenetskii's above 0.878."""
    with pytest.raises(ft.SolveError, match=r"thermal runaway, as the heat from source\[0\].density"):
        heated_slab(density, degree)


def test_a_runaway_in_a_ufl_term():
    with pytest.raises(ft.SolveError, match=r"thermal runaway, as the heat from terms\[0\]"):
        heated_slab(None, terms=[lambda s: 1e6 * (1 + 0.04 * (s.T - 293.15)) * s.v * s.dx()])


def test_just_short_of_a_runaway():
    slope = 24_000
    rise = 1e4 / slope * (1 / np.cos(0.01 * np.sqrt(slope)) - 1)
    assert final(heated_slab(f"1e4 + {slope}*(T - 20)", 2), "end") == pytest.approx(20 + rise, rel=1e-4)
    lower = optimize.brentq(
        lambda peak: np.arccosh(np.exp(peak / 2)) - np.sqrt(0.87 / 2 * np.exp(peak)), 0.1, 1.18
    )
    assert final(heated_slab("0.87e4*exp(T - 20)", 2), "end") == pytest.approx(20 + lower, abs=1e-4)


@pytest.mark.parametrize(("initial", "bracket"), [(100, (100, 130)), (150, (100, 130)), (300, (250, 3000))])
def test_of_several_states_the_one_that_the_start_leads_to(initial, bracket):
    """A boiling curve with its crisis at 130 °C, under a flux that both of its branches can carry."""
    loss = "40*(T - 100)^3/(1 + ((T - 100)/30)^6) + 400*(T - 100)"
    result = solve(
        mesh=block([0.001], 2),
        **one_body(f"{initial} degC", conductivity=1e4),
        boundary=[{"on": "xmin", "flux": 2e5}, {"on": "xmax", "flux": of_celsius(f"-({loss})")}],
        probes={"wet": [0.001]},
    )

    def surplus(celsius):
        return 2e5 - 40 * (celsius - 100) ** 3 / (1 + ((celsius - 100) / 30) ** 6) - 400 * (celsius - 100)

    assert final(result, "wet") == pytest.approx(optimize.brentq(surplus, *bracket), abs=1e-3)


def test_a_long_fixed_step_does_not_hide_a_runaway():
    """One implicit step would land on the unstable state, which lies below 20 °C."""
    with pytest.raises(ft.SolveError, match="thermal runaway"):
        heated_slab("1e6*(1 + 0.04*(T - 20))", time={"end": 3000, "step": 3000})


def thermostat(degree=1, conductivity=200, **more):
    sections = {
        "mesh": block([0.01], 20, degree),
        **one_body("20 degC", **ALUMINIUM | {"conductivity": conductivity}),
        "boundary": [{"name": "air", "on": "xmax", "convection": {"h": 50, "ambient": "20 degC"}}],
        "probes": {"back": [0]},
        "time": {"end": 600},
    }
    return solve(**sections | more)


@pytest.mark.parametrize("time", [{"end": 600}, None], ids=["transient", "steady"])
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    "law",
    [
        {"source": [{"in": "*", "power": of_celsius("20000*(T < 80)")}]},
        {"source": [{"in": "*", "power": lambda T: 20000 if T < 353.15 else 0}]},
        {
            "source": [
                {
                    "in": "*",
                    "power": {
                        "table": [["0 degC", 2e4], ["80 degC", 2e4], ["80.001 degC", 0], ["99 degC", 0]]
                    },
                }
            ]
        },
        {"terms": [lambda s: ufl.conditional(ufl.lt(s.T, 353.15), 2e6, 0) * s.v * s.dx()]},
        {"terms": [lambda s: ufl.conditional(ufl.lt(s.T, 353.15), 2e4, 0) * s.v * s.ds("xmin")]},
    ],
    ids=["formula", "function", "table", "UFL", "on a surface"],
)
def test_an_on_off_law_holds_its_set_point(law, degree, time):
    result = thermostat(degree, time=time, **law)
    assert final(result, "back") == pytest.approx(80, abs=0.02)
    assert result.summary["heat_flow"]["xmax"] == pytest.approx(-3000, rel=5e-3)
    assert result.summary["run"]["steps"] < 300
    assert result.summary["warnings"] == []


def test_an_on_off_law_in_a_poor_conductor():
    """It is fully on in a layer of thickness d under the cooled face: q·d = h·(60 K − q·d²/2λ)."""
    result = thermostat(2, 0.5, time=None, source=[{"in": "*", "density": of_celsius("1e6*(T < 80)")}])
    depth = optimize.brentq(lambda d: 1e6 * d - 50 * (60 - 1e6 * d**2), 0, 0.01)
    assert result.summary["heat_flow"]["xmax"] == pytest.approx(-1e6 * depth, rel=2e-3)


def test_a_set_point_that_moves_and_a_spray_that_switches_on():
    ramp = thermostat(source=[{"in": "*", "power": of_celsius("20000*(T < 30 + t/10)")}])
    assert final(ramp, "back") == pytest.approx(90, abs=0.05)
    spray = {"h": of_celsius("5000*(T > 80)"), "ambient": "20 degC"}
    cooled = thermostat(boundary=[{"on": "xmax", "flux": 2e4}, {"on": "xmin", "convection": spray}])
    assert final(cooled, "back") == pytest.approx(80, abs=0.02)


def test_collapsed_steps_end_the_run_with_their_cause():
    """A term that gives its own quadrature degree is assembled as it is written."""

    def law(s):
        return ufl.conditional(ufl.lt(s.T, 353.15), 2e6, 0) * s.v * s.dx(degree=1)

    with pytest.raises(ft.SolveError, match=r"at t = .*collapsed.*terms\[0\]"):
        thermostat(mesh=block([0.01], 2), terms=[law])


@pytest.mark.parametrize(("law", "power"), [("0.15*T", 2), ("0.15*T^3", 4)])
def test_conduction_near_absolute_zero(law, power):
    result = solve(
        mesh=block([0.1], 20),
        **one_body(conductivity={"formula": law, "temperature_unit": "K"}),
        boundary=[{"on": "xmin", "temperature": "0.02 K"}, {"on": "xmax", "flux": 0.01}],
        probes={"end": [0.1]},
    )
    assert final(result, "end") + 273.15 == pytest.approx(
        (0.02**power + power * 1e-3 / 0.15) ** (1 / power), rel=1e-5
    )


def ground(cells):
    """A band of 1 mm crosses cells that are far wider than they are deep."""
    return ft.Case(
        mesh=block([0.02, 0.002], [cells, 8], shape="brick"),
        **one_body("20 degC", conductivity=40, density=7800, specific_heat=500),
        boundary=[{"on": "ymax", "flux": {"formula": "2e7*(abs(x - 0.005 - 0.1*t) < 5e-4)"}}],
        time={"end": 0.03, "tolerance": 2},
    )


def test_a_field_that_leaves_its_bounds_gets_a_warning_with_the_place():
    coarse, fine = (ft.solve(ground(cells)).summary for cells in (8, 80))
    assert coarse["bodies"]["*"]["min"] < 18
    assert re.search(
        r"at \(.*, 2\) mm in the body '\*' and .* s, but .* nothing below 20 °C", coarse["warnings"][-1]
    )
    assert fine["warnings"] == []


def test_an_overshoot_of_degree_2_is_a_warning_only_where_it_shows():
    sections = {
        "mesh": block([0.1], 10, 2, growth=1.8),
        **one_body("900 degC", conductivity=40, density=8000, specific_heat=500),
        "boundary": [{"on": "xmin", "temperature": "20 degC"}],
        "time": {"end": 100, "tolerance": 1},
    }
    assert solve(**sections).summary["warnings"] == []
    rise = {"peak": {"kind": "rise", "body": "*", "over": "900 degC"}}
    summary = solve(**sections, answers=rise).summary
    assert summary["answers"]["peak"]["value"] > 1
    assert "nothing above 900 °C" in summary["warnings"][0]
