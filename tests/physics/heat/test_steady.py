import numpy as np
import pytest
from scipy import optimize

import fem_thermal as ft
from fem_thermal.verification.bench import Grid, block, final, one_body

pytestmark = pytest.mark.parallel

SIGMA = 5.670374419e-8


def held(surface, celsius):
    return {"on": surface, "temperature": f"{celsius} degC"}


def of_celsius(formula):
    return {"formula": formula, "temperature_unit": "degC"}


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("shape", ["simplex", "brick"])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_two_materials_with_varying_conductivity(bench, dim, shape, degree):
    axes = [np.linspace(0, 0.2, 11), *[np.linspace(0, 0.5, 3)] * (dim - 1)]
    result = bench.solve(
        mesh=bench.mesh(Grid(axes, lambda at: np.where(at[0] < 0.1, "a", "b")), shape=shape, degree=degree),
        materials={"a": {"conductivity": of_celsius("10 + 0.1*T")}, "b": {"conductivity": 40}},
        bodies={"a": {"material": "a"}, "b": {"material": "b"}},
        boundary=[held("xmin", 500), held("xmax", 0)],
        probes={"joint": [0.1, 0.2, 0.3][:dim]},
    )
    joint = optimize.brentq(lambda T: 10 * (500 - T) + 0.05 * (500**2 - T**2) - 40 * T, 0, 500)
    flow = 400 * joint * 0.5 ** (dim - 1)
    assert final(result, "joint") == pytest.approx(joint, abs=1e-6)
    assert result.summary["heat_flow"]["xmin"] == pytest.approx(flow, rel=1e-8)
    assert result.summary["heat_flow"]["xmax"] == pytest.approx(-flow, rel=1e-8)
    assert result.summary["bodies"]["b"]["mean"] == pytest.approx(joint / 2)
    assert np.allclose(result.grid["heat_flux"], [400 * joint, 0, 0], atol=1e-2)


def test_tube_with_power_source_and_film(bench):
    result = bench.solve(
        mesh=block([0.03, 0.1], [30, 2], degree=2, axisymmetric=True, origin=[0.02, 0]),
        **one_body(conductivity=15),
        boundary=[
            {"on": "xmin", "power": "0.2 kW"},
            {"on": "xmax", "convection": {"h": 100, "ambient": "20 degC"}},
        ],
        source=[{"in": "*", "power": 50, "name": "heater"}],
        probes={"bore": [0.02, 0.05], "outside": [0.05, 0.05]},
    )
    density = 50 / (np.pi * (0.05**2 - 0.02**2) * 0.1)
    outside = 20 + 250 / (100 * 2 * np.pi * 0.05 * 0.1)
    rise = (200 / (2 * np.pi * 0.1) - density * 0.02**2 / 2) * np.log(2.5) + density * (0.05**2 - 0.02**2) / 4
    assert final(result, "outside") == pytest.approx(outside, abs=1e-3)
    assert final(result, "bore") == pytest.approx(outside + rise / 15, abs=1e-3)
    assert result.summary["heat_flow"] == pytest.approx({"xmin": 200, "xmax": -250, "ymin": 0, "ymax": 0})
    assert result.summary["energy"]["by_load"] == pytest.approx(
        {"boundary[0]": 200, "boundary[1]": -250, "heater": 50}
    )


@pytest.mark.parametrize("degree", [1, 2])
def test_flows_are_split_exactly_where_held_surfaces_meet(bench, degree):
    linear = {"formula": "100*x + 30*y", "unit": "degC"}
    result = bench.solve(
        mesh=block([1, 2], 5, degree, growth=1.3),
        **one_body(conductivity=2),
        boundary=[{"on": "xmin", "temperature": linear}, {"on": "*", "temperature": linear}],
    )
    assert result.summary["heat_flow"] == pytest.approx({"xmin": -400, "xmax": 400, "ymin": -60, "ymax": 60})


@pytest.mark.parametrize("flux", [1.0, 1e3, 1e7])
def test_radiation_to_absolute_zero_is_the_only_outlet(bench, flux):
    result = bench.solve(
        mesh=block([0.01], 6),
        **one_body(conductivity=400),
        boundary=[
            {"on": "xmin", "flux": flux},
            {"on": "xmax", "radiation": {"emissivity": 0.5, "ambient": "0 K"}},
        ],
        probes={"face": [0.01]},
    )
    assert final(result, "face") + 273.15 == pytest.approx((flux / (0.5 * SIGMA)) ** 0.25, rel=1e-7)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_boiling_curve_is_followed_past_its_peak(bench, degree):
    rows = [["100 degC", 500], ["130 degC", 30000], ["200 degC", 2000], ["300 degC", 400], ["5000 degC", 400]]
    result = bench.solve(
        mesh=block([0.01, 0.01], 3, degree),
        **one_body(conductivity=400),
        boundary=[
            {"on": "xmin", "flux": 1.5e6},
            {"on": "xmax", "convection": {"h": {"table": rows}, "ambient": "100 degC"}},
        ],
        probes={"wall": [0.01, 0]},
    )
    wall = final(result, "wall")
    assert np.interp(wall, [100, 130, 200, 300], [500, 30000, 2000, 400]) * (wall - 100) == pytest.approx(
        1.5e6
    )


def test_natural_convection_from_a_correlation(bench):
    film = ft.Convection(h={"correlation": "vertical-plate", "height": 0.2}, ambient="20 degC")
    result = bench.solve(
        mesh=block([0.01], 6),
        **one_body(conductivity=50),
        boundary=[{"on": "xmin", "flux": 400}, {"on": "xmax", "convection": film}],
        probes={"face": [0.01]},
    )
    face = optimize.brentq(lambda T: film.h(T=T, T_ambient=293.15) * (T - 293.15) - 400, 294, 500)
    assert final(result, "face") == pytest.approx(face - 273.15, abs=1e-5)


def test_conductivity_over_three_decades(bench):
    result = bench.solve(
        mesh=block([1], 40),
        **one_body(conductivity=of_celsius("exp(T/100)")),
        boundary=[held("xmin", 0), held("xmax", 700)],
        probes={"middle": [0.5]},
    )
    assert final(result, "middle") == pytest.approx(100 * np.log((1 + np.exp(7)) / 2), abs=1e-5)


def test_fin_with_a_source_that_reads_temperature(bench):
    result = bench.solve(
        mesh=block([1], 40, degree=2),
        **one_body(conductivity=1),
        boundary=[held("xmin", 100)],
        source=[{"in": "*", "density": of_celsius("-4*T")}],
        probes={"tip": [1]},
    )
    assert final(result, "tip") == pytest.approx(100 / np.cosh(2), abs=1e-5)
    assert result.summary["heat_flow"]["xmin"] == pytest.approx(200 * np.tanh(2), rel=1e-6)


def test_nothing_to_do(bench):
    result = bench.solve(mesh=block([1, 1], 4), **one_body(conductivity=1), boundary=[held("xmin", 50)])
    assert result.summary["bodies"]["*"] == pytest.approx({"min": 50, "max": 50, "mean": 50})


@pytest.mark.parametrize("dim", [1, 2])
def test_fewer_cells_than_ranks(bench, dim):
    result = bench.solve(
        mesh=block([1] * dim, 1),
        **one_body(conductivity=2),
        boundary=[held("xmin", 10), {"on": "xmax", "flux": 8}],
        probes={"end": [1] * dim},
    )
    assert final(result, "end") == pytest.approx(14)


def test_multigrid_and_petsc_options_give_the_same_answer(bench):
    def solve(**petsc):
        return bench.solve(
            mesh=block([1, 1, 1], 15),
            **one_body(conductivity=2),
            boundary=[held("xmin", 0)],
            source=[{"in": "*", "density": 8}],
            solver={"petsc": petsc},
        ).summary

    default, chosen = solve(), solve(ksp_type="bcgs", pc_type="jacobi", pc_typo="lu")
    assert (default["run"]["linear_solver"], chosen["run"]["linear_solver"]) == (
        "cg + multigrid",
        "bcgs + jacobi",
    )
    assert default["bodies"]["*"]["mean"] == pytest.approx(4 / 3, rel=2e-3)
    assert chosen["bodies"]["*"] == pytest.approx(default["bodies"]["*"], abs=1e-6)
    assert chosen["warnings"] == ["solver.petsc: PETSc did not use the option 'pc_typo'"]
    assert solve()["run"]["linear_solver"] == "cg + multigrid"
