"""An inlet delivers its flow, and the heat of that flow, on any mesh."""

import numpy as np
import pytest

import fem_thermal as ft
from fem_thermal.physics.flow import borders
from fem_thermal.verification.bench import Grid, block
from fem_thermal.verification.flow import one_fluid

OIL = {"density": 1000, "viscosity": 0.05, "conductivity": 5, "specific_heat": 4000}
SLOPE = {"formula": "0.01 + 2*x"}


def jacket(bench, inlets, degree=1, axisymmetric=False, surfaces="", cells=4, **sections):
    """Oil from x = 0.01 to 0.02 along a heated wall, with its properties taken at 20 °C."""
    grid = Grid(
        [np.array([0.005, *np.linspace(0.01, 0.02, cells + 1)]), np.linspace(0, 0.05, 6)],
        lambda at: np.where(at[0] < 0.01, "wall", "fluid"),
        surfaces,
    )
    fluid = {
        "name": "oil",
        "in": "fluid",
        "inlets": inlets,
        "outlets": {"on": "ymax"},
        "reference": "20 degC",
    }
    return ft.Case(
        mesh=bench.mesh(grid, degree=degree, axisymmetric=axisymmetric),
        materials={"fluid": OIL, "wall": {"conductivity": 40, "density": 100, "specific_heat": 100}},
        bodies={name: {"material": name, "initial": "20 degC"} for name in ("fluid", "wall")},
        fluid=[fluid],
        boundary=[{"on": "xmin", "power": 1000}],
        **sections,
    )


@pytest.mark.parametrize(("degree", "axisymmetric"), [(1, False), (1, True), (2, True)])
@pytest.mark.parametrize(
    ("motion", "planar_flow", "turned_flow"),
    [
        ({"speed": 0.04}, 4e-4, 0.04 * np.pi * 3e-4),
        ({"velocity": [0.01, SLOPE]}, 4e-4, np.pi * (3e-6 + 4 / 3 * 7e-6)),
    ],
)
def test_an_inlet_delivers_its_flow_and_its_heat(
    bench, degree, axisymmetric, motion, planar_flow, turned_flow
):
    inlet = {"on": "ymin", "temperature": "25 degC", **motion}
    summary = bench.solve_case(jacket(bench, inlet, degree, axisymmetric)).summary
    flow, figures = turned_flow if axisymmetric else planar_flow, summary["fluid"]["oil"]
    assert [figures["inflow"], figures["outflow"]] == pytest.approx([flow, flow], rel=1e-6)
    assert summary["heat_flow"]["ymin"] == pytest.approx(4e6 * flow * 5, rel=1e-6)
    outlet = 20 - summary["heat_flow"]["ymax"] / (4e6 * flow)
    assert outlet == pytest.approx(25 + 1000 / (4e6 * flow), abs=1e-4)


def in_quarters(at):
    quarters = np.char.add("in", ((at[0] - 0.01) // 0.0025).astype(int).astype(str))
    return np.select(
        [(at[1] < 1e-9) & (at[0] > 0.01), at[1] > 0.05 - 1e-9, at[0] < 0.0051], [quarters, "ymax", "xmin"], ""
    )


def test_inlets_that_touch_each_deliver_their_own(bench):
    inlets = [
        {"on": ["in0", "in1"], "speed": 0.001, "temperature": "30 degC"},
        {"on": ["in2", "in3"], "speed": 0.05, "temperature": "21 degC"},
    ]
    for order in (inlets, inlets[::-1]):
        heat = bench.solve_case(jacket(bench, order, surfaces=in_quarters)).summary["heat_flow"]
        assert heat["in0"] + heat["in1"] == pytest.approx(4e6 * 0.005 * 0.001 * 10)
        assert heat["in2"] + heat["in3"] == pytest.approx(4e6 * 0.005 * 0.05 * 1)


def test_each_mouth_of_an_inlet_delivers_its_own(bench):
    inlet = {"on": ["in0", "in2", "in3"], "speed": 0.04, "temperature": "21 degC"}
    heat = bench.solve_case(jacket(bench, inlet, surfaces=in_quarters, cells=8)).summary["heat_flow"]
    assert [heat["in0"], heat["in2"] + heat["in3"]] == pytest.approx([400, 800])


@pytest.mark.parametrize(("degree", "axisymmetric"), [(1, False), (2, True)])
def test_a_jet_from_a_wall_keeps_its_speed_and_its_flow(bench, degree, axisymmetric):
    inlet = {"on": ["in1", "in2"], "speed": 0.04, "temperature": "21 degC"}
    case = jacket(bench, inlet, degree, axisymmetric, in_quarters, probes={"core": [0.015, 0]})
    summary = bench.solve_case(case).summary
    flow, figures = 0.04 * 0.005 * (2 * np.pi * 0.015 if axisymmetric else 1), summary["fluid"]["oil"]
    assert [figures["inflow"], figures["outflow"]] == pytest.approx([flow, flow], rel=1e-6)
    assert figures["probes"]["core"]["velocity_y"] == pytest.approx(0.04)
    assert summary["heat_flow"]["in1"] + summary["heat_flow"]["in2"] == pytest.approx(4e6 * flow)
    assert summary["heat_flow"]["ymax"] == pytest.approx(-1000 - 4e6 * flow, rel=1e-5)


def test_an_inlet_with_no_node_inside_is_refused(bench):
    case = jacket(bench, {"on": "ymin", "speed": 0.04, "temperature": "20 degC"}, cells=1)
    with pytest.raises(ft.InputError, match=r"fluid\[0\]\.inlets\[0\]\.on: no node inside it"):
        bench.solve_case(case)


def test_a_run_that_lost_flow_at_its_inlet_is_resumed_with_all_of_it(bench, tmp_path, monkeypatch):
    case = jacket(bench, {"on": "ymin", "speed": 0.04, "temperature": "20 degC"}, time={"end": 1, "step": 1})
    with monkeypatch.context() as patch:
        patch.setattr(borders, "deliver", lambda *_: None)
        assert ft.solve(case, out=tmp_path).summary["fluid"]["oil"]["inflow"] == pytest.approx(3e-4)
    resumed = ft.solve(case.with_values({"time.end": 2}), out=tmp_path, resume=True)
    assert resumed.summary["fluid"]["oil"]["inflow"] == pytest.approx(4e-4)


def test_a_chimney_draws_in_the_ambient(bench):
    """Between walls 1 K above the ambient the fluid soon has their temperature, and then Poiseuille's flow."""
    outlets = [{"on": side, "ambient": "20 degC"} for side in ("ymin", "ymax")]
    summary = bench.solve(
        mesh=block([0.01, 1], [4, 20], 2, shape="brick"),
        materials=one_fluid(**OIL | {"conductivity": 50, "volume_expansion": 1e-4})["materials"],
        bodies={"block": {"material": "fluid"}},
        fluid=[
            {"name": "oil", "in": "block", "outlets": outlets, "gravity": [0, -10], "reference": "19 degC"}
        ],
        boundary=[{"on": ["xmin", "xmax"], "temperature": "21 degC"}],
    ).summary
    flow = 2e-3 * 0.01**3 / (12 * 5e-5)
    assert summary["fluid"]["oil"]["inflow"] == pytest.approx(flow, rel=0.01)
    assert [summary["heat_flow"][side] for side in ("ymin", "ymax")] == pytest.approx(
        [4e6 * flow, -8e6 * flow], rel=0.01
    )
