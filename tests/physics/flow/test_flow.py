"""Laminar flows with closed forms."""

import numpy as np
import pytest

import fem_thermal as ft
from fem_thermal.verification.bench import Grid, block
from fem_thermal.verification.flow import one_fluid

pytestmark = pytest.mark.parallel

WATERY = {"density": 1000, "viscosity": 0.5, "conductivity": 400, "specific_heat": 4000}


def pipe(bench, **more):
    """Fluid to a radius of 0.01 at a mean 0.1 m/s, in a heated wall to 0.015."""
    grid = Grid(
        [np.linspace(0, 0.015, 10), np.linspace(0, 0.4, 25)],
        lambda at: np.where(at[0] < 0.01, "fluid", "wall"),
    )
    inlet = {"on": "ymin", "speed": {"formula": "0.2*(1 - (x/0.01)^2)"}, "temperature": "20 degC"}
    return ft.Case(
        mesh=bench.mesh(grid, degree=2, axisymmetric=True),
        materials={"fluid": WATERY, "wall": {"conductivity": 20, "density": 100, "specific_heat": 100}},
        bodies={name: {"material": name, "initial": "20 degC"} for name in ("fluid", "wall")},
        fluid=[
            {"name": "water", "in": "fluid", "inlets": inlet, "outlets": {"on": "ymax", "pressure": "1 kPa"}}
        ],
        boundary=[{"name": "heater", "on": "xmax", "flux": 1e5}],
        probes={"axis": [0, 0.25], "bore": [0.01, 0.25], "outside": [0.015, 0.25]},
        **more,
    )


def test_a_heated_pipe_has_its_pressure_drop_and_its_profile(bench):
    summary = bench.solve_case(pipe(bench)).summary
    flow, final = (
        summary["fluid"]["water"],
        {name: probe["final"] for name, probe in summary["probes"].items()},
    )
    assert flow["probes"]["axis"] == pytest.approx(
        {"velocity_x": 0, "velocity_y": 0.2, "pressure": 1000 + 4000 * 0.15}, abs=1e-3
    )
    assert flow["outflow"] == pytest.approx(np.pi * 1e-5)
    assert final["bore"] - final["axis"] == pytest.approx(0.75 * 1.5e5 * 0.01 / 400, rel=2e-3)
    assert final["outside"] - final["bore"] == pytest.approx(1500 * np.log(1.5) / 20, rel=2e-3)
    power = 1e5 * 2 * np.pi * 0.015 * 0.4
    assert summary["energy"]["by_load"] == pytest.approx({"heater": power, "water": -power})
    assert summary["heat_flow"]["ymin"] + summary["heat_flow"]["ymax"] == pytest.approx(-power, rel=1e-4)


def test_a_uniform_inlet_delivers_its_flow_and_no_heat_of_the_wall(bench):
    summary = bench.solve_case(pipe(bench).with_values({"fluid.0.inlets.0.speed": 0.1})).summary
    assert summary["fluid"]["water"]["outflow"] == pytest.approx(np.pi * 1e-5)
    assert summary["heat_flow"]["ymin"] == pytest.approx(0, abs=1e-6)


def test_a_stage_without_the_flow_keeps_the_heat_in_the_solid(bench):
    stages = [{"name": "flowing", "duration": 40}, {"name": "dry", "duration": 0.01}]
    case = pipe(bench, time={"stage": stages, "tolerance": 1})
    result = bench.solve_case(case.with_values({"fluid.0.during": "flowing", "boundary.0.during": "flowing"}))
    steady = bench.solve_case(pipe(bench))
    assert np.interp(40, result.times, result.probes["outside"]) == pytest.approx(
        steady.probes["outside"][0], abs=0.05
    )
    assert result.probes["axis"][-1] == pytest.approx(20)
    assert result.summary["energy"]["by_load"]["water"] < 0


def test_a_sliding_wall_shears_the_fluid(bench):
    fluid = {"name": "oil", "in": "fluid", "reference": "20 degC", "outlets": {"on": "xmax"}}
    fluid |= {
        "walls": {"on": "ymax", "velocity": [2, 0]},
        "inlets": {"on": "xmin", "velocity": [{"formula": "200*y"}, 0], "temperature": "30 degC"},
    }
    grid = Grid([np.linspace(0, 0.1, 9), np.linspace(0, 0.01, 5)], "fluid")
    summary = bench.solve(
        mesh=bench.mesh(grid), **one_fluid(**WATERY), fluid=[fluid], probes={"middle": [0.05, 0.005]}
    ).summary
    assert summary["fluid"]["oil"]["probes"]["middle"]["velocity_x"] == pytest.approx(1, abs=1e-5)
    assert summary["fluid"]["oil"]["walls"]["ymin"]["force_x"] == pytest.approx(0.5 * 200 * 0.1, rel=1e-4)
    assert summary["probes"]["middle"]["final"] == pytest.approx(30)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"materials.fluid.viscosity": None}, "a fluid needs this property"),
        ({"fluid.0.outlets": None}, "needs outlets"),
        ({"fluid.0.outlets.0.on": "ymin"}, "already an inlet"),
        ({"fluid.0.outlets.0.on": "xmax"}, "no outer surface of the fluid"),
        ({"fluid.0.in": "fluud"}, "Did you mean 'fluid'"),
        ({"bodies.wall.material": "fluid"}, "which no solid has"),
        (
            {
                "mesh": block([1, 1, 1], 2),
                "bodies": {"block": {"material": "fluid"}},
                "fluid.0.in": "block",
                "probes": None,
            },
            "2D mesh",
        ),
    ],
)
def test_a_bad_flow_is_named(bench, change, words):
    with pytest.raises(ft.InputError, match=words):
        bench.solve_case(pipe(bench).with_values(change))
