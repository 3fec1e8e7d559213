"""The heat across a gap is the same whichever side is meshed finer, or is named first."""

import numpy as np
import pytest
from fit_meshes import tubes

from fem_thermal.verification.bench import Grid

SIGMA = 5.670374419e-8
RADII = (0.2, 0.21, 0.25, 0.26)
AREA = 2 * np.pi * 0.21
MODEL = {"model": "pseudo-layer", "roughness": "1 um", "clearance": "20 um"}


def across(bench, mesh, contact, first="inner", air=()):
    sides = ["inner", "outer"] if first == "inner" else ["outer", "inner"]
    return bench.solve(
        mesh=mesh,
        materials={"m": {"conductivity": 1e9}},
        bodies={name: {"material": "m"} for name in sides},
        contact=[{"name": "gap", "between": sides, "max_gap": 0.05, **contact}],
        boundary=[{"on": "bore", "temperature": "950 K"}, {"on": "rim", "temperature": "500 K"}, *air],
    ).summary


def cylinders(bench, cells):
    def surface(at):
        return np.select([np.isclose(at[0], RADII[0]), np.isclose(at[0], RADII[3])], ["bore", "rim"], "")

    grids = [
        Grid([np.array(radii), np.linspace(0, 1, count + 1)], name, surface)
        for name, radii, count in zip(("inner", "outer"), (RADII[:2], RADII[2:]), cells, strict=True)
    ]
    return bench.mesh(*grids, axisymmetric=True)


def grey(inner, outer):
    return SIGMA * (950**4 - 500**4) / (1 / inner + 0.21 / 0.25 * (1 / outer - 1))


@pytest.mark.parametrize("cells", [(7, 4), (4, 7)])
@pytest.mark.parametrize(
    ("contact", "key", "flux"),
    [
        ({"conductance": 50}, "heat_flow", 50 * 450),
        ({"conductance": {"formula": "100*x"}}, "heat_flow", 23 * 450),
        ({"resistance": 0.01, "layers": {"thickness": 0.01, "conductivity": 1}}, "heat_flow", 50 * 450),
        ({"conductance": MODEL}, "heat_flow", 0.028 / 15.2e-6 * 450),
        ({"conductance": 0, "friction": {"flux": 1000}}, "friction_heat", 1000),
    ],
)
def test_a_gap_has_the_area_of_its_smaller_side(bench, cells, contact, key, flux):
    summary = across(bench, cylinders(bench, cells), contact)
    assert summary["contacts"]["gap"][key] == pytest.approx(flux * AREA)
    assert summary["warnings"] == []


@pytest.mark.parametrize("cells", [(7, 4), (4, 7)])
@pytest.mark.parametrize(("first", "emissivity"), [("inner", [0.8, 0.55]), ("outer", [0.55, 0.8])])
def test_grey_concentric_cylinders(bench, cells, first, emissivity):
    summary = across(bench, cylinders(bench, cells), {"radiation": {"emissivity": emissivity}}, first)
    assert abs(summary["contacts"]["gap"]["heat_flow"]) == pytest.approx(grey(0.8, 0.55) * AREA)


@pytest.mark.parametrize("sizes", [(0.04, 0.07), (0.07, 0.04)])
@pytest.mark.parametrize(("dim", "angle", "order"), [(2, 2 * np.pi, 2), (2, np.pi / 2, 1), (3, 2 * np.pi, 1)])
def test_a_wide_curved_gap_covers_both_its_sides(bench, dim, angle, order, sizes):
    mesh = bench.drawn(tubes(dim, (0.18, 0.21, 0.25, 0.28), sizes, order, angle), degree=order)
    air = {"name": "air", "on": ["inner_face", "outer_face"], "convection": {"h": 1, "ambient": "0 degC"}}
    summary = across(bench, mesh, {"radiation": {"emissivity": [0.8, 0.3]}}, air=[air])
    area = angle * 0.21 * (0.1 if dim == 3 else 1)
    # Flat facets have up to 0.4 % less area than the cylinder.
    assert summary["contacts"]["gap"]["heat_flow"] == pytest.approx(
        grey(0.8, 0.3) * area, rel=5e-3 if order == 1 else 1e-4
    )
    assert summary["energy"]["by_load"]["air"] == 0
    (warning,) = summary["warnings"]
    assert "a joint covers it" in warning
