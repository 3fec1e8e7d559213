"""Studies against closed forms. All readings are synthetic."""

from unittest.mock import Mock

import numpy as np
import pytest

import fem_thermal as ft
from fem_thermal.job import Job
from fem_thermal.parallel import on_root
from fem_thermal.series import Series, has_tangent
from fem_thermal.verification.bench import Grid, block, one_body

pytestmark = pytest.mark.parallel

H, FLUX, K = "boundary.1.convection.h", "boundary.0.flux", "materials.solid.conductivity"
LENGTH = "mesh.parameters.size"


def wall(**more):
    """Its hot face is at 20 + q·(1/h + L/λ), and its cold one at 20 + q/h."""
    return ft.Case(
        mesh=block([0.1], 6),
        **one_body(conductivity=10),
        boundary=[
            {"on": "xmin", "flux": 1e4},
            {"on": "xmax", "convection": {"h": 100, "ambient": "20 degC"}},
        ],
        probes={"hot": [0], "cold": [0.1]},
        **more,
    )


def lump(seconds=100, **more):
    """So good a conductor that it cools as 20 + 480·exp(−h·t/(ρc·L)), with ρc·L = 1e4."""
    return ft.Case(
        mesh=block([0.01], 6),
        **one_body("500 degC", conductivity=1e6, density=1000, specific_heat=1000),
        boundary=[{"on": "xmin", "flux": 0}, {"on": "xmax", "convection": {"h": 100, "ambient": "20 degC"}}],
        time={"end": seconds},
        probes={"core": [0.005]},
        **more,
    )


def test_a_grid_survives_a_bad_value_and_varies_the_geometry():
    study = ft.sweep(
        wall(), vary={H: "-5, 50, 200", LENGTH: "100..300 mm:2"}, outputs=["hot", "heat_flow.xmax"]
    )
    table = study.table
    assert table["status"] == ["failed"] * 2 + ["completed"] * 4
    assert "must not be negative" in table["notes"][0]
    expected = 20 + 1e4 * (1 / table[H] + table[f"{LENGTH} [mm]"] / 1e4)
    assert table["probes.hot.final [degC]"][2:] == pytest.approx(expected[2:])
    assert table["heat_flow.xmax [W]"][2:] == pytest.approx(-1e4)
    assert "2 of 6 runs failed" in study.summary["warnings"][0]


def test_a_factorial_design_gives_the_coefficients_of_a_product():
    # hot = 20 + 0.01·q + q·L/λ, with q = 2e4 ± 1e4 and L = 0.2 ± 0.1.
    study = ft.sweep(wall(), vary={FLUX: [1e4, 3e4], LENGTH: "0.1..0.3"}, plan="factorial", outputs="hot")
    found = study.summary["regression"]["probes.hot.final"]
    assert found["coefficients"] == pytest.approx({"1": 620, "X1": 300, "X2": 200, "X1*X2": 100})
    assert found["natural"] == pytest.approx({"1": -380, FLUX: 0.03, LENGTH: 2000})
    assert found["linear_share"] == pytest.approx(13 / 14)


def test_samples_give_the_percentiles_and_shares_of_a_sum_of_normals():
    uncertain = {"boundary.1.convection.ambient": "normal(20 degC, 3 K)", FLUX: "normal(10 kW/m^2, 2 %)"}
    found = ft.sweep(wall(), uncertain=uncertain, samples=128, outputs="hot").summary["outputs"][
        "probes.hot.final"
    ]
    assert found["standard_deviation"] == pytest.approx(5, rel=0.04)
    assert found["percentiles"]["95"] == pytest.approx(220 + 1.645 * 5, abs=0.8)
    assert [(one["key"], one["share"]) for one in found["ranking"]] == [
        (FLUX, pytest.approx(0.64, abs=0.03)),
        ("boundary.1.convection.ambient", pytest.approx(0.36, abs=0.03)),
    ]


def test_bands_follow_the_percentiles_of_a_monotone_input():
    bands = ft.sweep(lump(), uncertain={H: "50..150"}, samples=16).tables["bands"]
    for level, h in ((25, 125), (50, 100), (75, 75)):
        assert bands[f"core {level} %"] == pytest.approx(20 + 480 * np.exp(-h * bands["time"] / 1e4), abs=9)


def test_steady_readings_give_two_constants_and_their_intervals():
    readings = {"hot": "145 degC ± 0.5 K", "cold": "70 degC ± 0.5 K"}
    study = ft.fit(wall(), readings=readings, vary={H: None, K: "1..100"})
    found = study.summary["parameters"]
    assert (found[H]["value"], found[K]["value"]) == pytest.approx((200, 40 / 3), rel=1e-4)
    # h = q/(cold − 20), so its relative error is that of 50 K.
    assert np.log(found[H]["high"] / 200) == pytest.approx(1.96 * 0.5 / 50, rel=0.02)
    assert ft.solve(study.case).probes["hot"][-1] == pytest.approx(145, abs=1e-2)
    assert study.summary["warnings"] == []


def test_a_fit_says_what_the_readings_cannot_tell():
    blind = ft.fit(wall(), readings={"cold": "70 degC ± 1 K"}, vary=[H, K]).summary
    assert f"{K}: the readings do not depend on it" in blind["warnings"]
    tied = ft.fit(wall(), readings={"cold": "70 degC ± 1 K"}, vary={H: None, FLUX: "1e3..1e5"}).summary
    assert tied["inseparable"] == [[H, FLUX]]
    bounded = ft.fit(wall(), readings={"cold": "70 degC ± 1 K"}, vary={H: "10..150"}).summary
    assert any("ends on its bound, 150" in warning for warning in bounded["warnings"])


def test_a_joint_and_a_power_from_a_heat_flow_and_a_jump(bench):
    grids = Grid([np.linspace(0, 0.1, 4)], "a", "a_"), Grid([np.linspace(0.1, 0.2, 5)], "b", "b_")
    case = ft.Case(
        mesh=bench.mesh(*grids),
        materials={"solid": {"conductivity": 50}},
        bodies={name: {"material": "solid"} for name in "ab"},
        boundary=[{"on": "b_xmax", "temperature": "20 degC"}],
        source=[{"in": "a", "power": 0}],
        contact=[{"name": "joint", "between": ["a", "b"], "conductance": 100}],
    )
    readings = {"heat_flow.b_xmax": "-5 kW ± 1 %", "contacts.joint.mean_jump": "2 K ± 0.05 K"}
    found = ft.fit(case, readings=readings, vary=["source.0.power", "contact.joint.conductance"]).summary[
        "parameters"
    ]
    assert [one["value"] for one in found.values()] == pytest.approx([5000, 2500], rel=1e-3)


def test_a_curve_in_time_from_a_history_with_gaps():
    times = np.sort(np.random.default_rng(0).uniform(0, 100, 80))
    celsius = 20 + 480 * np.exp(-(50 * times + times**2) / 1e4) + np.random.default_rng(1).normal(0, 0.3, 80)
    celsius[30:45] = np.nan
    study = ft.fit(lump(), readings={"time [min]": times / 60, "core": celsius}, curves={H: "0..100 s:6"})
    assert study.summary["parameters"][H]["value"] == pytest.approx(50 + 2 * np.linspace(0, 100, 6), rel=0.04)
    assert study.summary["residuals"]["core"]["noise"] == pytest.approx(0.3, rel=0.25)
    assert study.summary["sensitivities"] == "tangent"


def test_readings_that_end_early_bring_no_warning():
    times = np.arange(1, 6) * 10.0
    readings = {"time": times, "core": 20 + 480 * np.exp(-200 * times / 1e4)}
    stage = {"name": "cool", "duration": 900, "until": "core < 30 degC"}
    case = lump().with_values({"time": {"stage": [stage], "outputs": [100]}})
    study = ft.fit(case, readings=readings, noise="0.1 K", vary=[H])
    assert study.summary["parameters"][H]["value"] == pytest.approx(200, rel=1e-3)
    assert study.summary["warnings"] == []


def test_a_constant_of_a_formula_and_a_stage_length():
    stages = [{"name": "air", "duration": 30}, {"name": "rest", "duration": 100}]
    convection = {"formula": "a", "constants": {"a": 70}}
    case = lump().with_values({"time": {"stage": stages}, "boundary.1.during": "air", H: convection})
    times = np.arange(5, 100, 5.0)
    readings = {"time": times, "core": 20 + 480 * np.exp(-120 * np.minimum(times, 42) / 1e4)}
    found = ft.fit(case, readings=readings, vary=[f"{H}.constants.a", "time.stage.air.duration"]).summary[
        "parameters"
    ]
    assert [one["value"] for one in found.values()] == pytest.approx([120, 42], rel=2e-3)


def test_tangents_match_differences_of_whole_runs(bench):
    latent = [{"heat": "50 kJ/kg", "from": "300 degC", "to": "400 degC"}]
    conductivity = {"formula": "a - 0.02*T", "temperature_unit": "degC", "constants": {"a": 40}}
    case = ft.Case(
        mesh=block([0.02, 0.02], 5),
        **one_body("600 degC", conductivity=conductivity, density=7800, specific_heat=500, latent=latent),
        boundary=[
            {"on": "xmin", "radiation": {"emissivity": 0.8, "ambient": "20 degC"}},
            {"on": "ymin", "temperature": {"table": [[0, "600 degC"], [5, "100 degC"]]}},
        ],
        time={"end": 20, "tolerance": 2},
        probes={"corner": [0, 0.02], "low": [0.01, 0.005]},
    )
    keys = {
        f"{K}.constants.a": lambda move: 40 + 10 * move,
        "materials.solid.specific_heat": lambda move: 500 + 100 * move,
        "boundary.0.radiation.emissivity": lambda move: 0.8 + move,
        "boundary.1.temperature.table[1][1]": lambda move: f"{100 + 100 * move} degC",
        "bodies.*.initial": lambda move: f"{600 + 100 * move} degC",
    }
    series = Series(bench.comm, Job(None))
    perturbed = [case.with_values({key: value(1e-5)}) for key, value in keys.items()]
    assert all(has_tangent(case, one) for one in perturbed)
    assert not has_tangent(case, case.with_values({"boundary.1.temperature.table[1][0]": 6}))
    trace = series.solve(case, perturbed=perturbed)
    for (key, value), moved in zip(keys.items(), trace.perturbed, strict=True):
        up, down = (series.solve(case.with_values({key: value(move)}), trace.steps) for move in (1e-4, -1e-4))
        slopes = (up.probes - down.probes) / 2e-4
        assert (moved - trace.probes) / 1e-5 == pytest.approx(slopes, abs=0.01 * np.abs(slopes).max()), key


def test_a_design_meets_a_target_or_says_that_none_does():
    study = ft.design(wall(), vary={H: "20..1000"}, target="probes.hot.final = 433.15 K")
    assert study.summary["settings"][H]["value"] == pytest.approx(250, rel=2e-3)
    assert study.case.boundary[1].convection.h() == study.summary["settings"][H]["value"]
    none = ft.design(wall(), vary={H: "20..1000"}, target="hot = 100 degC")
    assert (none.summary["found"], none.case, none.summary["nearest"][H]["value"]) == (False, None, 1000)
    assert "no setting in range" in none.lines[0]


def test_a_design_finds_a_narrow_window_past_failed_runs():
    limits = ["cold <= 61 degC", "hot >= 160 degC"]
    study = ft.design(
        wall(),
        vary={H: "-400..1000"},
        limits=limits,
        minimise=H,
        variants={"thin": {LENGTH: 0.05, "probes.cold": [0.05]}},
    )
    assert study.summary["settings"][H]["value"] == pytest.approx(1e4 / 41, rel=1e-3)
    assert study.summary["settings"][H]["value"] >= 1e4 / 41
    assert not study.summary["variants"]["thin"]["found"]
    assert "runs failed" in study.summary["warnings"][0]


def test_a_design_with_two_settings():
    both = ft.design(
        wall(), vary={H: "20..1000", FLUX: "1e3..5e4"}, target=["hot = 300 degC", "cold = 100 degC"]
    )
    assert [one["value"] for one in both.summary["settings"].values()] == pytest.approx([250, 2e4], rel=3e-3)
    limits = ["hot <= 300 degC", "cold >= 100 degC"]
    most = ft.design(wall(), vary={H: "20..1000", FLUX: "1e3..5e4"}, limits=limits, minimise="heat_flow.xmax")
    assert most.summary["goal"]["heat_flow.xmax"]["value"] == pytest.approx(-2e4, rel=3e-3)


@pytest.mark.parametrize("shape", ["simplex", "brick"])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_refined_mesh_is_the_mesh_with_twice_the_cells(bench, shape, dim):
    def solved(cells, refine):
        return bench.solve(
            mesh=block([1, 2, 3][:dim], cells, shape=shape) | {"refine": refine},
            **one_body(conductivity=1),
            boundary=[{"on": "xmin", "convection": {"h": 3, "ambient": "0 degC"}}],
            source=[{"in": "block", "density": {"formula": "x + y + z"}}],
        ).summary

    refined, fine = solved(2, 1), solved(4, 0)
    assert refined["run"]["dofs"] == fine["run"]["dofs"]
    assert refined["bodies"]["*"] == pytest.approx(fine["bodies"]["*"], rel=1e-6)


def test_refining_keeps_curved_cells_and_follows_true_curves(bench, tmp_path):
    def draw(gmsh):
        gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0.5)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(2)

    def area(mesh, refine):
        loads = {"boundary": [{"on": "*", "temperature": "0 degC"}], "source": [{"in": "*", "density": 1}]}
        summary = bench.solve(mesh=mesh | {"refine": refine}, **one_body(conductivity=1), **loads).summary
        return summary["energy"]["by_load"]["source[0]"]

    curved = bench.drawn(draw)
    assert area(curved, 2) == pytest.approx(area(curved, 0), rel=1e-12)
    (tmp_path / "disc.geo").write_text(
        'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Transfinite Curve{1} = 9;\n'
    )
    drawn = {"file": tmp_path / "disc.geo", "unit": "m"}
    assert area(drawn, 2) == pytest.approx(32 / 2 * np.sin(2 * np.pi / 32), rel=1e-6)


def test_all_ranks_keep_a_users_file_and_solve_a_changed_run_again(bench, tmp_path, monkeypatch):
    monkeypatch.setattr(ft.Study, "figure", lambda _: Mock())
    folder = bench.comm.bcast(tmp_path)
    case = ft.Case(
        mesh=block([0.01], 6),
        **one_body(conductivity=40),
        boundary=[{"on": "xmin", "flux": 1e5}, {"on": "xmax", "temperature": "20 degC"}],
        probes={"x=0.0": [0]},
    )
    options = {"vary": {K: [30, {"file": str(folder / "k.csv")}]}, "keep_fields": True, "resume": True}
    for k, reused in ((40, 0), (20, 1)):
        on_root(bench.comm, lambda k=k: (folder / "k.csv").write_text(f"T [degC],k\n0,{k}\n500,{k}\n"))
        study = ft.sweep(case, bench.comm, **options, out=folder)
        assert study.table["probes.x=0.0.final [degC]"] == pytest.approx([20 + 1e3 / 30, 20 + 1e3 / k])
        assert study.summary["runs"]["reused"] == reused
    on_root(bench.comm, lambda: (folder / "sweep.csv").write_text("mine"))
    with pytest.raises(ft.InputError, match=r"sweep\.csv is a file of yours"):
        ft.sweep(case, bench.comm, **options, out=folder)
