"""A flow's axisymmetric terms, and the figures and warnings that a run gives of it."""

import numpy as np
import pytest

from fem_thermal.verification.bench import Grid
from fem_thermal.verification.flow import one_fluid

OIL = {"density": 1000, "viscosity": 0.5, "conductivity": 5, "specific_heat": 4000}


def couette(bench, speed, **fluid):
    """A gap 10 mm wide, between a thin solid at rest and a sliding wall."""
    grid = Grid(
        [np.linspace(0, 0.1, 5), np.array([-0.001, *np.linspace(0, 0.01, 5)])],
        lambda at: np.where(at[1] < 0, "wall", "fluid"),
    )
    inlet = {"on": "xmin", "velocity": [{"formula": f"{speed}*y/0.01"}, 0], "temperature": "20 degC"}
    return bench.solve(
        mesh=bench.mesh(grid),
        materials={"fluid": OIL | fluid, "wall": {"conductivity": 1e4}},
        bodies={name: {"material": name} for name in ("fluid", "wall")},
        fluid=[{
            "name": "flow", "in": "fluid", "inlets": inlet, "outlets": {"on": "xmax"},
            "walls": {"on": "ymax", "velocity": [speed, 0]},
        }],
    ).summary  # fmt: skip


def test_y_plus_is_that_of_the_first_cell(bench):
    figures = couette(bench, 2)["fluid"]["flow"]
    y_plus = 0.0025 * np.sqrt(200 / 5e-4)
    assert [figures["max_y_plus"], figures["walls"]["ymax"]["mean_y_plus"]] == pytest.approx(
        [y_plus] * 2, rel=1e-4
    )
    assert figures["walls"]["ymax"]["force_x"] == pytest.approx(-0.5 * 200 * 0.1, rel=1e-4)


@pytest.mark.parametrize(
    ("speed", "fluid", "words"),
    [
        (290, {}, None),
        (310, {}, "at Re = 3.1e+03 it is hardly laminar"),
        (95, {"density": 1}, None),
        (105, {"density": 1}, "at 105 m/s a gas is compressible"),
    ],
)
def test_a_flow_that_is_too_fast_is_warned_of(bench, speed, fluid, words):
    assert [words in one for one in couette(bench, speed, **fluid)["warnings"]] == [True] * bool(words)


def test_a_radial_flow_has_no_viscous_loss(bench):
    """u = c/r between planes of symmetry: the hoop stress cancels the rest, and Bernoulli's law holds."""
    summary = bench.solve(
        mesh=bench.mesh(
            Grid([np.geomspace(0.01, 0.04, 13), np.linspace(0, 0.002, 2)], "fluid"), degree=2, axisymmetric=True
        ),
        **one_fluid(**OIL),
        fluid=[{
            "name": "flow", "in": "fluid", "symmetry": ["ymin", "ymax"],
            "inlets": {"on": "xmin", "speed": 0.1, "temperature": "20 degC"}, "outlets": {"on": "xmax"},
        }],
        probes={"near": [0.0125, 0.001], "far": [0.025, 0.001]},
    ).summary  # fmt: skip
    near, far = summary["fluid"]["flow"]["probes"].values()
    assert [near["velocity_x"], far["velocity_x"]] == pytest.approx([0.08, 0.04], rel=1e-3)
    assert far["pressure"] - near["pressure"] == pytest.approx(500 * (0.08**2 - 0.04**2), rel=0.01)


def test_what_is_drawn_in_starts_from_rest(bench):
    """With no wall to rub on, a difference of pressure gives Bernoulli's speed."""
    outlets = [{"on": "xmin", "pressure": 2000}, {"on": "xmax"}]
    fluid = {"name": "flow", "in": "fluid", "symmetry": ["ymin", "ymax"], "reference": "20 degC"}
    summary = bench.solve(
        mesh=bench.mesh(Grid([np.linspace(0, 0.1, 5), np.linspace(0, 0.01, 3)], "fluid")),
        **one_fluid(**OIL),
        fluid=[fluid | {"outlets": [one | {"ambient": "20 degC"} for one in outlets]}],
    ).summary
    assert summary["fluid"]["flow"]["inflow"] == pytest.approx(0.01 * np.sqrt(2 * 2000 / 1000), rel=1e-4)


def test_h_across_a_sheared_gap_is_that_of_conduction(bench):
    def draw(gmsh):
        occ, model = gmsh.model.occ, gmsh.model
        occ.fragment(
            [(2, occ.addRectangle(0, -0.01, 0, 0.04, 0.01))], [(2, occ.addRectangle(0, 0, 0, 0.04, 0.01))]
        )
        occ.synchronize()
        boxes = {"back": (0, -1, 4, -1), "wall": (0, 0, 4, 0), "lid": (0, 1, 4, 1), "in": (0, 0, 0, 1)}
        for name, box in (boxes | {"out": (4, 0, 4, 1)}).items():
            left, low, right, high = 0.01 * np.array(box) + 1e-4 * np.array([-1, -1, 1, 1])
            ((_, tag),) = model.getEntitiesInBoundingBox(left, low, -1, right, high, 1, 1)
            model.addPhysicalGroup(1, [tag], name=name)
        for tag, name in ((1, "solid"), (2, "fluid")):
            model.addPhysicalGroup(2, [tag], name=name)
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.002)
        model.mesh.generate(2)

    inlet = {
        "on": "in",
        "velocity": [{"formula": "y"}, 0],
        "temperature": {"formula": "30 - 1000*y", "unit": "degC"},
    }
    fluid = {"name": "flow", "in": "fluid", "reference": "20 degC", "inlets": inlet, "outlets": {"on": "out"}}
    summary = bench.solve(
        mesh=bench.drawn(draw, degree=2),
        materials={"fluid": OIL, "solid": {"conductivity": 5}},
        bodies={name: {"material": name} for name in ("fluid", "solid")},
        fluid=[fluid | {"walls": {"on": "lid", "velocity": [0.01, 0]}}],
        boundary=[{"on": "back", "temperature": "40 degC"}, {"on": "lid", "temperature": "20 degC"}],
    ).summary
    assert summary["fluid"]["flow"]["walls"]["wall"]["mean_h"] == pytest.approx(5 / 0.01, rel=2e-3)
