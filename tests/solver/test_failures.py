import numpy as np
import pytest

import fem_thermal as ft
from fem_thermal.verification.bench import Grid, block, one_body

pytestmark = pytest.mark.parallel

METAL = {"conductivity": 50, "density": 8000, "specific_heat": 500}
BAR = {"mesh": block([0.1, 0.01], [20, 2]), **one_body("20 degC", **METAL), "time": {"end": 10}}
HELD = {"on": "xmin", "temperature": "20 degC"}


def of_celsius(formula):
    return {"formula": formula, "temperature_unit": "degC"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"boundary": [HELD | {"on": "xmn"}]},
            r"boundary\[0\].on: unknown surface 'xmn'. Did you mean 'xmin'",
        ),
        ({"boundary": [HELD | {"on": "block"}]}, "'block' is a body"),
        ({"boundary": [HELD, {"on": "xmin", "flux": 1}]}, r"overlaps that of boundary\[1\]"),
        ({"source": [{"in": "blok", "power": 1}]}, r"source\[0\].in: .*Did you mean 'block'"),
        ({"probes": {"p": [0.05, 0.012]}}, r"probes.p: the point \(50, 12\) mm is outside"),
        ({"probes": {"p": [0.05]}}, "probes.p: the mesh is 2D"),
        ({"time": None, "boundary": [{"on": "xmin", "flux": 1}]}, "no way to lose heat"),
        (
            {"time": None, "boundary": [{"on": "*", "convection": {"h": 0, "ambient": "0 degC"}}]},
            "no way to lose heat",
        ),
        ({"mesh": block([1, 1], 4, axisymmetric=True, origin=[-0.5, 0])}, "x is the radius"),
        ({"mesh": block([1, 1, 1], 2, axisymmetric=True)}, "needs a 2D mesh"),
        ({"mesh": block([1, 1], 4, cels=3)}, "mesh.parameters: .*Did you mean 'cells'"),
        ({"mesh": block([1, -1], 4)}, "must be positive"),
        ({"mesh": {"file": "absent.msh", "unit": "m"}}, "mesh.file: cannot read"),
        (
            one_body({"formula": "sqrt(0.09 - x)", "unit": "degC"}, **METAL),
            r"bodies.\*.initial: .*nan at x = ",
        ),
        (
            one_body("20 degC", **METAL | {"conductivity": of_celsius("T - 50")}),
            "conductivity: must be positive",
        ),
        (one_body("20 degC", **METAL | {"conductivity": [[1, 2], [2, 1]]}), "not positive definite"),
        (
            {"solver": {"petsc": {"pc_type": "nonsense"}}, "source": [{"in": "*", "power": 1}]},
            "solver.petsc: .*nonsense",
        ),
    ],
)
def test_bad_input_is_raised_on_every_rank(bench, change, message):
    with pytest.raises(ft.InputError, match=message):
        bench.solve(**BAR | change)


def test_a_piece_with_no_outlet_or_no_body_is_named(bench):
    lines = np.linspace(0, 1, 4)
    mesh = bench.mesh(Grid([lines, lines], "near"), Grid([lines + 2, lines], "far", "far_"))
    common = {"mesh": mesh, "materials": {"m": METAL}, "boundary": [HELD]}
    with pytest.raises(ft.InputError, match=r"separate piece of the mesh \('far'\)"):
        bench.solve(**common, bodies={"near": {"material": "m"}, "far": {"material": "m"}})
    with pytest.raises(ft.InputError, match="no body covers the cells of 'far'"):
        bench.solve(**common, bodies={"near": {"material": "m"}})


def fails_at_the_far_end(x, t):
    if t > 2 and np.max(x, initial=0) > 0.099:
        raise KeyError("no data")
    return 0 * x


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"source": [{"in": "*", "density": of_celsius("4e7*exp((T - 20)/10)")}]},
            r"at t = (0\.9\d*|1(\.0\d*)?) s.* mm in the body '\*'.*thermal runaway.*source\[0\].density",
        ),
        (
            {"boundary": [{"on": "xmax", "flux": {"formula": "1e4*sqrt(5 - t)"}}]},
            r"at t = (5|4\.9\d*) s.*\(100, .*boundary\[0\].flux",
        ),
        ({"boundary": [{"on": "xmax", "flux": -1e7}]}, r"absolute zero.*\(100, .*takes out more heat"),
        (
            {
                **one_body("20 degC", **METAL | {"conductivity": of_celsius("50 - T/2")}),
                "boundary": [{"on": "xmin", "flux": 1e6}],
            },
            "materials.solid.conductivity must be positive",
        ),
        (
            {
                "boundary": [
                    {"on": "xmax", "convection": {"h": {"formula": "100 - 20*t"}, "ambient": "0 degC"}}
                ]
            },
            r"convection.h must not be negative",
        ),
        ({"source": [{"in": "*", "density": fails_at_the_far_end}]}, r"source\[0\].density raised KeyError"),
        (
            {
                "time": None,
                "boundary": [HELD],
                "source": [{"in": "*", "density": of_celsius("1e7*exp((T - 20)/10)")}],
            },
            "steady state.*thermal runaway",
        ),
    ],
)
def test_a_failed_solve_says_when_where_and_why(bench, change, message):
    with pytest.raises(ft.SolveError, match=message):
        bench.solve(**BAR | change)
