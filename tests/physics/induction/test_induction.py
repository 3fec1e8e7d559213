import numpy as np
import pytest
from scipy import integrate
from scipy.special import ellipe, ellipk

import fem_thermal as ft
from fem_thermal.verification.bench import Grid, block, final, one_body
from fem_thermal.verification.induction.eddy_currents import KOROL_STEEL, LONG_COIL, long_coil
from fem_thermal.verification.references.induction import long_cylinder_power

pytestmark = pytest.mark.parallel

COLD = {"conductivity": 40, "density": 7800, "specific_heat": 500, "resistivity": 2e-7, "permeability": 16}
WAVE = {"name": "coil", "on": "xmin", "frequency": 1000, "turns": 5, "height": 0.1}
SKIN = np.sqrt(2e-7 / (np.pi * 1000 * 4e-7 * np.pi * 16))
OHMS = 50**2 * 2e-7 / SKIN
"""Heat per m² and per square ampere."""


@pytest.mark.parametrize(
    ("dim", "shape", "degree"),
    [(1, "simplex", 2), (2, "simplex", 1), (2, "brick", 2), (3, "simplex", 1), (3, "brick", 1)],
)
def test_power_is_right_on_cells_far_coarser_than_the_skin(bench, dim, shape, degree):
    result = bench.solve(
        mesh=block([0.1] * dim, 3, degree, shape=shape),
        **one_body("20 degC", **COLD),
        induction=[WAVE | {"current": {"table": [[0, 0], [2, 600]]}}],
        time={"end": 2, "step": 0.02},
    )
    power = 600**2 * OHMS * 0.1 ** (dim - 1)
    assert result.summary["induction"]["coil"]["power"] == pytest.approx(power, rel=1e-6)
    assert result.summary["induction"]["coil"]["energy"] == pytest.approx(2 * power / 3, rel=2e-4)
    assert result.summary["induction"]["coil"]["field_solves"] == 1
    assert result.summary["warnings"] == []


def test_steady_profile_under_the_skin(bench):
    result = bench.solve(
        mesh=block([0.03], 150),
        **one_body(**COLD),
        induction=[WAVE | {"power": 1e5}],
        boundary=[{"on": "xmax", "temperature": "0 degC"}],
        probes={"p": [0]},
    )
    assert final(result, "p") == pytest.approx(1e5 / 40 * (0.03 - SKIN / 2), abs=0.01)
    assert result.summary["induction"]["coil"]["current"] == pytest.approx(np.sqrt(1e5 / OHMS))


@pytest.mark.parametrize("degree", [1, 2])
def test_eddy_currents_follow_the_resistivity_both_ways(bench, degree):
    steel = COLD | {
        "conductivity": 1e6,
        "permeability": 1,
        "resistivity": {"formula": "2e-7 + 1e-9*T", "temperature_unit": "degC"},
    }
    result = bench.solve(
        mesh=long_coil(bench, 50 // degree, degree),
        **one_body("0 degC", **steel),
        induction=[LONG_COIL | {"name": "coil", "frequency": 1000, "current": 1000, "tolerance": 0.005}],
        time={"end": 100},
        probes={"p": [0, 0]},
    )

    def warming(_, celsius):
        return long_cylinder_power(0.03, np.sqrt(2) * 1e5, 1000, (2e-7 + 1e-9 * celsius[0], 1)) / (
            np.pi * 0.03**2 * 3.9e6
        )

    assert final(result, "p") == pytest.approx(
        integrate.solve_ivp(warming, (0, 100), [0.0], rtol=1e-8).y[0, -1], rel=0.005
    )
    grid = result.grid
    heat = grid["joule_heat"] @ (
        grid.compute_cell_sizes()["Area"] * 2 * np.pi * grid.cell_centers().points[:, 0]
    )
    assert bench.comm.allreduce(heat) == pytest.approx(result.summary["induction"]["coil"]["power"])
    assert result.summary["warnings"] == []


def test_a_ring_beside_a_loop_is_a_transformer(bench):
    """At a low frequency the ring's current is ω·M·I/R, with Maxwell's mutual inductance of two loops."""

    def around(*centres):
        near = np.concatenate([centre + 0.001 * np.array([-1, 0, 1]) for centre in centres])
        spread = np.concatenate(
            [centre + side * 0.001 * 1.35 ** np.arange(1, 26) for centre in centres for side in (-1, 1)]
        )
        return np.unique(
            np.round([*near, *spread[np.abs(spread[:, None] - centres).min(axis=1) > 0.0013]], 4)
        )

    def part(at):
        return np.select(
            [(np.abs(at[0] - 0.1) < 0.001) & (np.abs(at[1] - height) < 0.001) for height in (0, 0.05)],
            ["ring", "coil"],
            "air",
        )

    radii = around(0.1)
    result = bench.solve(
        mesh=bench.mesh(
            Grid([np.append(0, radii[radii > 0]), around(0, 0.05)], part),
            shape="brick",
            axisymmetric=True,
            degree=2,
            surroundings=["air", "coil"],
        ),
        **one_body("0 degC", **COLD | {"permeability": 1}),
        induction=[{"coil": "coil", "frequency": 50, "current": 100, "turns": 3}],
        time={"end": 1, "step": 1},
    )
    square = 4 * 0.01 / (0.04 + 0.05**2)
    mutual = 4e-7 * np.pi * 0.1 * ((2 - square) * ellipk(square) - 2 * ellipe(square)) / np.sqrt(square)
    resistance = 2e-7 * 2 * np.pi * 0.1 / 0.002**2
    assert result.summary["energy"]["supplied"] == pytest.approx(
        (100 * np.pi * mutual * 300) ** 2 / resistance, rel=0.002
    )


def test_the_controller_holds_its_probe_under_its_limit(bench):
    result = bench.solve(
        mesh=block([0.2], 80, growth=1.06),
        **one_body("20 degC", **KOROL_STEEL),
        induction=[WAVE | {"control": {"probe": "p", "set_point": "900 degC", "max_current": 4000}}],
        time={"end": 100, "tolerance": 1},
        probes={"p": [0]},
    )
    current, surface = result.histories["coil:current"][1:], result.probes["p"][1:]
    assert np.all(current[surface < 899] == 4000)
    assert np.abs(surface[current < 4000] - 900).max() <= 0.51
    assert current[-1] < 2500
    depth = bench.comm.bcast(result.summary["induction"]["coil"]["curie_depth"])
    if (grid := result.gather_grid()) is not None:
        order = np.argsort(grid["temperature"])
        assert depth == pytest.approx(np.interp(755, grid["temperature"][order], grid.points[order, 0]))


def test_a_steady_controller(bench):
    result = bench.solve(
        mesh=block([0.03], 60),
        **one_body(**COLD),
        induction=[
            WAVE | {"control": {"probe": "p", "set_point": "100 degC", "max_current": 4000, "band": 0.01}}
        ],
        boundary=[{"on": "xmax", "temperature": "0 degC"}],
        probes={"p": [0.015]},
    )
    assert result.summary["induction"]["coil"]["power"] == pytest.approx(40 * 100 / 0.015, rel=1e-3)


def test_two_coils_add_their_fields(bench):
    coils = [LONG_COIL | {"frequency": 1000, "current": 300}, LONG_COIL | {"frequency": 1000, "current": 200}]
    result = bench.solve(
        mesh=long_coil(bench, 25, 2),
        **one_body("20 degC", **COLD),
        induction=coils,
        time={"end": 1, "step": 1},
    )
    total = 0.01 * long_cylinder_power(0.03, np.sqrt(2) * 5e4, 1000, (2e-7, 16))
    by_load = list(result.summary["energy"]["by_load"].values())
    assert by_load == pytest.approx([0.6 * total, 0.4 * total], rel=2e-3)


def test_short_inductors_on_both_sides_of_a_plate(bench):
    waves = [
        WAVE | {"name": on, "on": on, "turns": 1, "height": 0.02, "current": 500} for on in ("xmin", "xmax")
    ]
    result = bench.solve(
        mesh=block([2 * SKIN, 0.05], [4, 6]),
        **one_body("20 degC", **COLD),
        induction=waves,
        time={"end": 1, "step": 1},
    )
    each = 0.05 * OHMS * 500**2 * (np.sinh(2) - np.sin(2)) / (np.cosh(2) + np.cos(2))
    assert result.summary["energy"]["by_load"] == pytest.approx({"xmin": each, "xmax": each}, rel=2e-3)
    assert ["20 mm high" in one and "50 mm long" in one for one in result.summary["warnings"]] == [True] * 2


def test_warnings_for_a_coarse_skin_and_a_thin_plate(bench):
    run = {**one_body("20 degC", **COLD), "time": {"end": 1, "step": 1}}
    coarse = bench.solve(
        mesh=long_coil(bench, 5, 1), induction=[LONG_COIL | {"frequency": 1000, "current": 10}], **run
    )
    assert "the skin is 1.8 mm deep" in coarse.summary["warnings"][0]
    thin = bench.solve(mesh=block([0.001], 6), induction=[WAVE | {"current": 10}], **run)
    assert "passes through the part" in thin.summary["warnings"][0]


@pytest.mark.parametrize(
    ("entry", "material", "message"),
    [
        (WAVE | {"current": 1}, {"resistivity": None}, "materials.solid.resistivity: induction"),
        (WAVE | {"current": 1, "power": 1}, {}, "exactly one of current, power and control"),
        (WAVE | {"current": 1, "on": "xmn"}, {}, "Did you mean 'xmin'"),
        (WAVE | {"control": {"probe": "q", "set_point": "1 K", "max_current": 1}}, {}, "unknown probe 'q'"),
        ({"coil": "coil", "frequency": 50, "current": 1}, {}, "axisymmetric mesh"),
    ],
)
def test_bad_induction(bench, entry, material, message):
    with pytest.raises(ft.InputError, match=message):
        bench.solve(
            mesh=block([0.1], 6), **one_body("20 degC", **COLD | material), induction=[entry], time={"end": 1}
        )
