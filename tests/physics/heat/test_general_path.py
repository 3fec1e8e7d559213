import numpy as np
import pytest
import ufl

import fem_thermal as ft
from fem_thermal.verification.bench import block, final, one_body

pytestmark = pytest.mark.parallel

ENDS = [{"on": "xmin", "temperature": "0 degC"}, {"on": "xmax", "temperature": "100 degC"}]


def of_celsius(formula):
    return {"formula": formula, "temperature_unit": "degC"}


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_both_paths_converge_to_one_answer(bench, axisymmetric):
    conductivity = of_celsius("54 - 0.0333*T")

    def quench(given, cells):
        return bench.solve(
            mesh=block([0.03, 0.03], cells, 2, axisymmetric),
            **one_body(
                "815 degC", conductivity=given, density=7850, specific_heat=of_celsius("450 + 0.28*T")
            ),
            boundary=[{"on": ["xmax", "ymax"], "convection": {"h": 2000, "ambient": "20 degC"}}],
            time={"end": 20, "step": 2},
            probes={"p": [0.015, 0.015]},
        )

    coarse, fine = (
        abs(final(quench(conductivity, cells), "p") - final(quench([conductivity] * 2, cells), "p"))
        for cells in (8, 16)
    )
    assert fine < min(1e-3, coarse / 6)


@pytest.mark.parametrize("scale", ["", " + 0*T"], ids=["assembled once", "general"])
def test_full_tensor(bench, scale):
    entries = [[{"formula": f"{value}{scale}"} for value in row] for row in ((5, 2), (2, 3))]
    result = bench.solve(
        mesh=block([1, 1], 4, degree=2),
        **one_body(conductivity=entries),
        boundary=[{"on": "*", "temperature": {"formula": "x*y", "unit": "degC"}}],
        source=[{"in": "*", "density": -4}],
        probes={"p": [0.3, 0.6]},
    )
    x, y, _ = result.grid.cell_centers().points.T
    assert final(result, "p") == pytest.approx(0.18)
    assert np.allclose(result.grid["heat_flux"][:, :2], -np.column_stack([5 * y + 2 * x, 2 * y + 3 * x]))


def test_each_axis_has_its_own_curve(bench):
    result = bench.solve(
        mesh=block([1, 1, 1], [2, 2, 16], degree=2),
        **one_body(conductivity=[1000, of_celsius("5 + T"), of_celsius("10 + 0.1*T")]),
        boundary=[ENDS[0] | {"on": "zmin"}, ENDS[1] | {"on": "zmax"}],
    )
    assert result.summary["heat_flow"]["zmax"] == pytest.approx(1500, rel=1e-5)


def test_conductivity_graded_in_space(bench):
    result = bench.solve(
        mesh=block([1], 20, degree=2), **one_body(conductivity={"formula": "1 + x"}), boundary=ENDS
    )
    assert result.summary["heat_flow"]["xmax"] == pytest.approx(100 / np.log(2), rel=1e-6)


def test_user_advection_term(bench):
    result = bench.solve(
        mesh=block([1], 50, degree=2),
        **one_body(conductivity=1),
        boundary=ENDS,
        terms=[lambda s: -5 * s.T.dx(0) * s.v * s.dx()],
        probes={"p": [0.8]},
    )
    assert final(result, "p") == pytest.approx(100 * np.expm1(4) / np.expm1(5), abs=1e-4)
    assert result.summary["energy"]["by_load"]["terms[0]"] == pytest.approx(-500)


def test_user_terms_equal_the_built_in_ones(bench):
    def cooling(s):
        return -0.8 * 5.670374419e-8 * (s.T**4 - 300**4) * s.v * s.ds("xmax", "ymax", degree=6)

    def heating(s):
        return 1e7 * ufl.sin(s.t) * s.x[1] * s.v * s.dx("*")

    common = {
        "mesh": block([0.02, 0.03], 5, 2, axisymmetric=True),
        **one_body("900 degC", conductivity=30, density=7800, specific_heat=600),
        "time": {"end": 3, "step": 0.5},
    }
    own = bench.solve(**common, terms=[cooling, heating]).summary
    built_in = bench.solve(
        **common,
        boundary=[{"on": ["xmax", "ymax"], "radiation": {"emissivity": 0.8, "ambient": "300 K"}}],
        source=[{"in": "*", "density": lambda t, y: 1e7 * np.sin(t) * y}],
    ).summary
    assert own["bodies"]["*"] == pytest.approx(built_in["bodies"]["*"], abs=1e-5)
    assert own["heat_flow"] == pytest.approx(built_in["heat_flow"], rel=1e-7)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda s: s.T * s.dx(), "linear in v"),
        (lambda s: s.v * ufl.dx, r"s\.dx\(\)"),
        (lambda s: s.v * s.ds("xmaxx"), "Did you mean 'xmax'"),
        (lambda s: s.missing, "AttributeError"),
    ],
)
def test_bad_user_term(bench, term, message):
    with pytest.raises(ft.InputError, match=rf"terms\[0\]: .*{message}"):
        bench.solve(mesh=block([1], 6), **one_body(conductivity=1), boundary=ENDS, terms=[term])
