"""Plane waves in plates and bars, in steel that saturates, and under short inductors."""

import numpy as np
import pytest
from scipy import integrate
from test_inductors_together import MU_0, OHMS, SATURATING, SKIN, STEEL, WAVE, figures, heated

from fem_thermal.verification.bench import Grid, block, one_body


def test_a_saturating_wave_against_a_boundary_value_solver(bench):
    def slopes(_, state):
        magnetic, electric = state
        permeability = 1 + 200 / (1 + 25e3 * np.abs(magnetic) / 4000)
        return np.array([-electric, -2j * np.pi * 1000 * MU_0 * permeability / 2e-7 * 1e-6 * magnetic])

    # Shot from deep inside, in millimetres and in shares of the surface's field.
    deep = np.sqrt(2j * np.pi * 1000 * MU_0 * 201 / 2e-7) * 1e-3

    def at_surface(_, state):
        return abs(state[0]) - 1

    at_surface.terminal = True
    magnetic, electric = integrate.solve_ivp(
        slopes, (0, -50), 1e-5 * np.array([1, deep]), events=at_surface, rtol=1e-8, atol=1e-14
    ).y[:, -1]
    result = heated(bench, [WAVE | {"current": 500, "tolerance": 1e-3}], material=SATURATING)
    assert figures(result) == pytest.approx(
        [25e3**2 * 2e-7 * 1e3 * (electric * magnetic.conj()).real], rel=3e-3
    )


def in_plate(thickness, near, far):
    """W/m³ at a depth, for these complex currents in WAVE on the two sides."""
    wave = (1 + 1j) / SKIN

    def heat(x):
        slope = far * np.cosh(wave * x) - near * np.cosh(wave * (thickness - x))
        return 2e-7 * abs(50 * wave * slope / np.sinh(wave * thickness)) ** 2

    return heat


@pytest.mark.parametrize("skins", [0.3, 3, 12])
@pytest.mark.parametrize(("far", "degrees"), [(500, 0), (200, 110)])
def test_waves_from_both_sides_of_a_plate(bench, skins, far, degrees):
    thickness = skins * SKIN
    entries = [WAVE | {"current": 500}, WAVE | {"on": "xmax", "current": far, "phase": f"{degrees} deg"}]
    result = heated(bench, entries, block([thickness], 2))
    heat = in_plate(thickness, 500, far * np.exp(1j * np.radians(degrees)))
    halves = [integrate.quad(heat, *thickness * np.array(ends))[0] for ends in ((0, 0.5), (0.5, 1))]
    assert sum(figures(result)) == pytest.approx(sum(halves), rel=2e-3)
    in_cells = result.grid["joule_heat"][np.argsort(result.grid.cell_centers().points[:, 0])]
    assert in_cells * thickness / 2 == pytest.approx(halves, rel=0.02)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_one_entry_on_both_sides_of_a_plate(bench, dim):
    mesh = block([2 * SKIN, 0.05, 0.05][:dim], [3, 4, 2][:dim])
    result = heated(bench, [WAVE | {"on": ["xmin", "xmax"], "current": 500}], mesh)
    shape = (np.sinh(2) - np.sin(2)) / (np.cosh(2) + np.cos(2))
    assert figures(result) == pytest.approx([2 * OHMS * 500**2 * shape * 0.05 ** (dim - 1)], rel=2e-3)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize(("skins", "words"), [(1, "passes through"), (3, "only in a plate"), (20, None)])
def test_a_bar_that_is_heated_all_round_is_no_plate(bench, skins, words):
    entry = WAVE | {"on": ["xmin", "xmax", "ymin", "ymax"], "current": 500}
    warnings = heated(bench, [entry], block([skins * SKIN] * 2, 4)).summary["warnings"]
    assert [words in one for one in warnings] == [True] * bool(words)


@pytest.mark.parametrize(
    ("size", "on", "axisymmetric", "length"),
    [
        ([0.02], "xmax", False, None),
        ([0.02, 0.1], "xmax", True, 100),
        ([0.02, 0.018], "xmax", True, None),
        ([0.1, 0.02], "ymax", True, 100),
        ([0.02, 0.1], "xmax", False, 100),
        ([0.02, 0.1], ["xmin", "xmax", "ymin", "ymax"], False, None),
        ([0.02, 0.1, 0.06], "xmax", False, 60),
        ([0.02, 0.1, 0.015], "xmax", False, None),
        ([0.1, 0.1, 0.015], ["xmin", "xmax", "ymin", "ymax"], False, None),
        ([0.015, 0.015, 0.1], ["xmin", "xmax", "ymin", "ymax"], False, 100),
    ],
)
def test_a_surface_longer_than_its_inductor_is_warned_of(bench, size, on, axisymmetric, length):
    entry = WAVE | {"on": on, "height": "15 mm", "current": 1, "frequency": 1e4}
    warnings = heated(bench, [entry], block(size, 2, axisymmetric=axisymmetric)).summary["warnings"]
    start = "induction[0].height: the inductor is 15 mm high"
    assert [one.startswith(start) and f"is {length} mm long" in one for one in warnings] == [True] * bool(
        length
    )


def test_separate_bands_are_each_under_an_inductor(bench):
    def surfaces(at):
        return np.where((at[0] > 0.02 - 1e-9) & (np.abs(at[1] - 0.03) > 0.015), "bands", "")

    grid = Grid([np.linspace(0, 0.02, 3), np.linspace(0, 0.06, 5)], "shaft", surfaces)
    entry = WAVE | {"on": "bands", "height": "15 mm", "current": 1}
    assert heated(bench, [entry], bench.mesh(grid, axisymmetric=True)).summary["warnings"] == []


def test_the_permeability_in_a_plate_sees_both_waves(bench):
    """A plate far thinner than the skin lies in the coil's own field, and takes (ωB)²d³/(12ρ)."""
    entry = WAVE | {"on": ["xmin", "xmax"], "current": 80, "tolerance": 1e-3}
    result = heated(bench, [entry], block([1e-4], 2), SATURATING)
    assert figures(result) == pytest.approx(
        [(2e3 * np.pi * MU_0 * 101 * 4000) ** 2 * 1e-12 / 24e-7], rel=3e-3
    )


def test_a_plate_that_is_hot_on_one_side(bench):
    """Its resistivity rises fivefold across it."""
    thickness = 4 * SKIN

    def slopes(x, state):
        return [-state[1] / (2e-7 * (1 + 4 * x / thickness)), -2j * np.pi * 1000 * MU_0 * 16 * state[0]]

    ends = [
        integrate.solve_ivp(slopes, (0, thickness), start, rtol=1e-9, atol=1e-16).y[:, -1]
        for start in ([1 + 0j, 0], [0, 1 + 0j])
    ]
    near, far = 50 * 500, 50 * 300 * np.exp(1j)
    at_near = (far - near * ends[0][0]) / ends[1][0]
    at_far = near * ends[0][1] + at_near * ends[1][1]
    result = bench.solve(
        mesh=block([thickness], 4),
        **one_body(
            {"formula": f"300*(1 + 4*x/{thickness})", "unit": "K"},
            **STEEL | {"resistivity": {"formula": "2e-7*T/300", "temperature_unit": "K"}},
        ),
        induction=[WAVE | {"current": 500}, WAVE | {"on": "xmax", "current": 300, "phase": "1 rad"}],
        time={"end": 1e-3, "step": 1e-3},
    )
    assert sum(figures(result)) == pytest.approx((at_near * near - at_far * far.conjugate()).real, rel=2e-3)
    assert figures(result, "energy") == pytest.approx(1e-3 * np.array(figures(result)))


@pytest.mark.parametrize("celsius", [760, 767, 769])
def test_the_permeability_fades_by_the_law_of_team_36(bench, celsius):
    knee = 770 + 20 * np.log(0.9)
    tail = np.exp(10 * (knee + 2 * np.log(0.1) - celsius) / 20)
    share = 1 - np.exp((celsius - 770) / 20) if celsius < knee else tail
    result = bench.solve(
        mesh=block([0.1], 2),
        **one_body(f"{celsius} degC", **STEEL, curie="770 degC", curie_width=20),
        induction=[WAVE | {"current": 1}],
        time={"end": 1e-3, "step": 1e-3},
    )
    assert figures(result) == pytest.approx([OHMS * np.sqrt((1 + 15 * share) / 16)], rel=1e-4)
