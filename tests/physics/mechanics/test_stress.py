"""The peak of the stress against closed forms."""

import numpy as np
import pytest
from scipy import optimize, special

from fem_thermal.verification.bench import Grid, block, one_body

STEEL = {"conductivity": 40, "youngs_modulus": 200e9, "poisson_ratio": 0.3, "expansion": 1.2e-5}
FULL = 240e6
"""E·α·100 K"""
HOT = [{"on": "*", "temperature": "120 degC"}]
ENDS = [{"on": "xmin", "temperature": "120 degC"}, {"on": "xmax", "temperature": "20 degC"}]


def nodal_at(result, point, field="nodal_von_mises"):
    return result.grid[field][result.grid.find_closest_point([*point, 0][:3])]


def tube(bench, cells, degree, **properties):
    return bench.solve(
        mesh=block([0.05, 0.4], [cells, 8 * cells], degree, True, origin=[0.05, 0], shape="brick"),
        **one_body(**STEEL | properties),
        boundary=ENDS,
        elasticity={"supports": {"ymin": "y"}},
    )


@pytest.mark.parametrize(("cells", "degree"), [(4, 2), (8, 1)])
def test_a_hot_tube_yields_at_its_bore(bench, cells, degree):
    """Timoshenko's long tube. Towards the free end the stress is up to 3 % higher."""
    result = tube(bench, cells, degree, yield_stress={"table": [["20 degC", 400e6], ["120 degC", 180e6]]})
    exact, figures = FULL / 0.7 * (4 / 3 - 1 / (2 * np.log(2))), result.summary["elasticity"]
    assert nodal_at(result, [0.05, 0]) == pytest.approx(exact, rel=0.01)
    assert nodal_at(result, [0.05, 0], "nodal_yield_ratio") == pytest.approx(exact / 180e6, rel=0.01)
    assert exact < figures["max_von_mises"] < 1.035 * exact
    assert figures["max_yield_ratio"] == pytest.approx(figures["max_von_mises"] / 180e6)
    assert figures["yielded_share"]["*"] > 0
    (warning,) = result.summary["warnings"]
    assert "passes the yield stress" in warning


@pytest.mark.parametrize(("cells", "degree"), [(2, 1), (1, 2)])
def test_a_coarse_peak_is_warned_of_unless_it_is_far_below_yield(bench, cells, degree):
    assert "too coarse for the peak" in tube(bench, cells, degree).summary["warnings"][0]
    assert tube(bench, cells, degree, yield_stress=1e9).summary["warnings"] == []


@pytest.mark.parametrize("degree", [1, 2])
def test_the_peak_at_a_clamped_edge_is_not_trusted(bench, degree):
    result = bench.solve(
        mesh=block([0.1, 0.1], 4, degree),
        **one_body(**STEEL),
        boundary=HOT,
        elasticity={"supports": {"ymin": "xy"}},
    )
    assert "too coarse for the peak" in result.summary["warnings"][0]


@pytest.mark.parametrize(("degree", "tolerance"), [(1, 0.015), (2, 0.005)])
def test_a_heated_rod_on_its_surface_and_its_axis(bench, degree, tolerance):
    """With T = 100·(1 − r²/R²), the surface has half of E·α·100 K/(1 − ν), and the axis a quarter."""
    result = bench.solve(
        mesh=block([0.05, 0.3], [12, 24], degree, True, shape="brick"),
        **one_body(**STEEL),
        source=[{"in": "*", "density": 4 * 40 * 100 / 0.05**2}],
        boundary=ENDS[1:],
        elasticity={"supports": {"ymin": "y"}},
    )
    found = [nodal_at(result, [radius, 0]) for radius in (0.05, 0)]
    assert found == pytest.approx([FULL / 1.4, FULL / 2.8], rel=tolerance)


def test_the_edge_of_a_thin_disc(bench):
    """Its rim has half of E·α·100 K, and every node there lies on an edge."""
    result = bench.solve(
        mesh=block([1, 0.05], [20, 1], 1, True, shape="brick"),
        **one_body(**STEEL),
        source=[{"in": "*", "density": 4 * 40 * 100}],
        boundary=ENDS[1:],
        elasticity={},
    )
    assert result.summary["elasticity"]["max_von_mises"] == pytest.approx(FULL / 2, rel=0.01)


def test_a_part_at_its_reference_has_no_peak_to_doubt(bench):
    boundary = [{"on": "xmin", "temperature": "20.00001 degC"}, ENDS[1]]
    sections = {"mesh": block([0.1, 0.1], 4), **one_body(**STEEL), "boundary": boundary}
    assert (
        bench.solve(**sections, elasticity={"supports": {"xmin": "xy", "ymin": "xy"}}).summary["warnings"]
        == []
    )


@pytest.mark.parametrize(("dim", "surface"), [(2, FULL), (3, FULL / 0.7)])
def test_a_held_wall_yields_as_deep_as_it_is_hot(bench, dim, surface):
    """The stress falls with the temperature, in a straight line."""
    softening = {"table": [["20 degC", 400e9], ["120 degC", 200e9]]}
    sections = {
        "mesh": block([0.1] * dim, [4, 2, 2][:dim], shape="brick"),
        "boundary": ENDS,
        "elasticity": {"supports": {axis + end: axis for axis in "yz"[: dim - 1] for end in ("min", "max")}},
    }
    figures = bench.solve(**sections, **one_body(**STEEL, yield_stress=0.6 * surface)).summary["elasticity"]
    assert figures["max_von_mises"] == pytest.approx(surface, rel=1e-4)
    assert figures["yielded_share"]["*"] == pytest.approx(0.4, abs=0.04)
    leaning = {"elasticity": {"supports": sections["elasticity"]["supports"] | {"xmin": "x"}}}
    supported = bench.solve(**sections | leaning, **one_body(**STEEL))
    assert nodal_at(supported, [0, 0.05, 0.05 * (dim - 2)]) == pytest.approx(surface, rel=1e-4)
    softer = bench.solve(**sections, **one_body(**STEEL | {"youngs_modulus": softening}))
    assert nodal_at(softer, [0, 0.05, 0.05 * (dim - 2)]) == pytest.approx(surface, rel=1e-4)


@pytest.mark.parametrize("dim", [2, 3])
def test_an_even_gradient_leaves_a_free_block_without_stress(bench, dim):
    result = bench.solve(
        mesh=block([0.1] * dim, 4, shape="brick"), **one_body(**STEEL), boundary=ENDS, elasticity={}
    )
    assert result.summary["elasticity"]["max_von_mises"] < 0.01 * FULL
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("degree", [1, 2])
def test_two_materials_keep_their_own_stresses(bench, degree):
    layers = Grid([np.linspace(0, 0.1, 5)] * 2, lambda at: np.where(at[1] < 0.05, "a", "b"))
    result = bench.solve(
        mesh=bench.mesh(layers, degree=degree),
        materials={
            "a": STEEL | {"yield_stress": 300e6},
            "b": STEEL | {"expansion": 0.3e-5, "yield_stress": 50e6},
        },
        bodies={name: {"material": name} for name in "ab"},
        boundary=HOT,
        elasticity={"supports": {"xmin": "x", "xmax": "x"}},
    )
    assert nodal_at(result, [0.05, 0.05]) == pytest.approx(FULL)
    assert result.summary["elasticity"]["max_yield_ratio"] == pytest.approx(1.2)
    assert result.summary["elasticity"]["yielded_share"] == pytest.approx({"a": 0, "b": 1})


@pytest.mark.parametrize("coupled", [True, False])
def test_the_peak_of_a_quench_lies_between_the_snapshots(bench, coupled):
    """The skin of a long bar has E·α·(mean − surface)/(1 − ν); the series is for a Biot number of 2."""
    zeros = special.jn_zeros(0, 30)
    roots = np.array(
        [optimize.brentq(lambda x: x * special.j1(x) - 2 * special.j0(x), max(z - 2.3, 0), z) for z in zeros]
    )
    times = np.linspace(0.5, 10, 500)
    lags = 4 / (roots**2 + 4) * (4 / roots**2 - 1) @ np.exp(-np.outer(roots**2, times) * 7.5e-6 / 0.02**2)
    figures = bench.solve(
        mesh=block([0.02, 0.12], [6, 12], 2, True, shape="brick"),
        **one_body("420 degC", **STEEL | {"conductivity": 30, "density": 8000, "specific_heat": 500}),
        boundary=[{"on": "xmax", "convection": {"h": 3000, "ambient": "20 degC"}}],
        elasticity={"coupled": coupled, "supports": {"ymin": "y"}},
        time={"end": 30, "tolerance": 1},
    ).summary["elasticity"]
    assert figures["max_von_mises"] == pytest.approx(4 * FULL / 0.7 * lags.max(), rel=0.01)
    assert figures["max_von_mises_at"] == pytest.approx(times[lags.argmax()], rel=0.15)


@pytest.mark.parametrize(
    ("dim", "axisymmetric", "stress"),
    [(3, False, [-FULL / 0.4] * 3), (2, True, [-FULL / 0.4] * 3), (2, False, [-FULL / 0.7] * 2 + [0])],
)
def test_a_block_that_is_held_on_all_sides(bench, dim, axisymmetric, stress):
    supports = {axis + end: axis for axis in "xyz"[:dim] for end in ("min", "max")}
    result = bench.solve(
        mesh=block([0.1] * dim, 2, 1, axisymmetric),
        **one_body(**STEEL),
        boundary=HOT,
        elasticity={"supports": supports},
    )
    assert np.allclose(result.grid["stress"], [*stress, 0, 0, 0], atol=1e3)


def test_a_hole_triples_the_stress(bench):
    """Kirsch. Along the hole the stress has shear in the axes of the mesh."""

    def draw(gmsh):
        occ, model = gmsh.model.occ, gmsh.model
        (plate,), _ = occ.cut([(2, occ.addRectangle(0, 0, 0, 1, 1))], [(2, occ.addDisk(0, 0, 0, 0.03, 0.03))])
        occ.synchronize()
        model.addPhysicalGroup(2, [plate[1]], name="plate")
        model.mesh.setSizeCallback(lambda dim, tag, x, y, z, size: 0.1 * np.hypot(x, y))
        model.mesh.generate(2)

    sides = {"left": {"x": "min"}, "right": {"x": "max"}, "base": {"y": "min"}}
    result = bench.solve(
        mesh=bench.drawn(draw, surfaces=sides),
        **one_body(**STEEL),
        boundary=HOT,
        elasticity={"supports": {"left": "x", "right": "x", "base": "y"}},
    )
    x, y = result.grid.points.T[:2]
    on_hole = np.hypot(x, y) < 0.0301
    exact = FULL * np.abs(1 - 2 * np.cos(2 * np.arctan2(y, x)))
    assert result.grid["nodal_von_mises"][on_hole] == pytest.approx(exact[on_hole], abs=0.12 * FULL)
    assert result.summary["elasticity"]["max_von_mises"] == pytest.approx(3 * FULL, rel=0.025)
    assert result.summary["warnings"] == []
