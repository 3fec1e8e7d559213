"""We delete or replace only files that we wrote, and never an input. All readings are synthetic."""

import json
import shutil
from pathlib import Path

import pytest
from launch import ROOT, read_summary
from small import FLUX, contents, no_plots, slab, wall  # noqa: F401

import fem_thermal as ft
from fem_thermal.cli import main
from fem_thermal.files import manifest

READINGS = "time,face\n2,30\n4,36\n"
SWEEP = {"vary": {FLUX: [1e5, 2e5]}}
FIT = {"readings": {"face": "70 degC"}, "vary": FLUX}
FLAGS = ["resume", "overwrite"]


def assert_refused(folder, name, attempt):
    before = contents(folder)
    with pytest.raises(ft.InputError, match=r"move it|choose another folder") as refusal:
        attempt()
    assert name in str(refusal.value)
    assert contents(folder) == before


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fem_thermal.report.drawer.get_ready", lambda expects_fields: None)
        patch.setattr("fem_thermal.report.drawer.draw", lambda *_: "")
        ft.solve(slab(), out=folder)
    return folder


@pytest.fixture(params=["with a manifest", "as the release left it"])
def run(request, finished, tmp_path):
    """A copy, so that it has been moved too."""
    folder = shutil.copytree(finished, tmp_path / "run", copy_function=shutil.copyfile)
    if "release" in request.param:
        (folder / manifest.NAME).unlink()
    return folder


def test_a_fit_leaves_readings_that_are_named_as_a_runs_file(tmp_path):
    (tmp_path / "probes.csv").write_text(READINGS)
    for flag in FLAGS:
        ft.fit(slab(), readings=tmp_path / "probes.csv", vary=FLUX, out=tmp_path, **{flag: True})
        assert (tmp_path / "probes.csv").read_text() == READINGS


@pytest.mark.parametrize("flag", FLAGS)
@pytest.mark.parametrize("name", ["report.html", "profiles.csv", "histories.csv", "run.log", "fields"])
def test_a_run_is_refused_where_the_user_has_a_file_of_its_name(tmp_path, name, flag):
    (tmp_path / name).write_text(READINGS)
    assert_refused(tmp_path, name, lambda: ft.solve(slab(), out=tmp_path, **{flag: True}))


def test_a_copy_of_a_runs_case_is_the_users(finished, tmp_path):
    shutil.copy(finished / "case.toml", tmp_path)
    assert_refused(tmp_path, "case.toml", lambda: ft.solve(slab(), out=tmp_path, resume=True))


def test_each_file_that_the_user_has_replaced_is_theirs(run):
    paths = [path for path in contents(run) if path.name != manifest.NAME]
    assert len(paths) > 10
    for path in paths:
        ours = path.read_bytes()
        path.write_text(READINGS)
        for flag in FLAGS:
            assert_refused(run, path.name, lambda flag=flag: ft.solve(slab(), out=run, **{flag: True}))
        path.write_bytes(ours)


@pytest.mark.parametrize("name", ["run.log", "probes.csv", "summary.json", "open_in_paraview.py"])
def test_an_edited_file_is_the_users_and_outlasts_a_study(finished, tmp_path, name):
    run = shutil.copytree(finished, tmp_path / "run")
    (run / name).write_text(edited := (run / name).read_text() + "6.0,50\n")
    assert_refused(run, "has changed since", lambda: ft.solve(slab(), out=run, overwrite=True))
    if name not in ("run.log", "summary.json"):
        ft.sweep(slab(), **SWEEP, out=run, overwrite=True)
        assert (run / name).read_text() == edited
        assert not (run / "checkpoint.npz").exists()


def test_nothing_is_written_through_a_link(run, tmp_path):
    elsewhere = (run / "run.log").rename(tmp_path / "my.log")
    (run / "run.log").symlink_to(elsewhere)
    assert_refused(tmp_path, "run.log", lambda: ft.solve(slab(), out=run, resume=True))


@pytest.mark.parametrize("flag", FLAGS)
def test_a_moved_folder_goes_on_and_the_users_other_files_stay(run, flag):
    mine = [run / "notes.txt", run / "fit.csv", run / "film.csv", run / "fields" / "mine.vtu", run / ".lock"]
    for path in mine:
        path.write_text("mine")
    summary = ft.solve(slab(time={"end": 8, "step": 2}), out=run, **{flag: True}).summary
    assert summary["bodies"]["block"]["mean"] == pytest.approx(40)
    assert [path.read_text() for path in mine] == ["mine"] * 5


def test_the_releases_own_folders_are_overwritten_whole(tmp_path):
    for name in ("austenite", "sweep"):
        folder = shutil.copytree(ROOT / "tests" / "stored" / "fba43a0" / name, tmp_path / name)
        before = contents(folder)
        ft.solve(slab(), out=folder, overwrite=True)
        assert not before.items() & contents(folder).items() - {
            (one, before.get(one)) for one in folder.glob("*.pvd")
        }


@pytest.mark.parametrize("removed", [["checkpoint.npz"], ["checkpoint.npz", "summary.json"]])
def test_a_resumed_study_does_not_erase_a_run(run, removed):
    for name in removed:
        (run / name).unlink()
    assert_refused(run, "holds a run", lambda: ft.sweep(slab(), **SWEEP, out=run, resume=True))


def test_a_resumed_run_does_not_erase_a_study(tmp_path):
    ft.sweep(slab(), **SWEEP, out=tmp_path)
    (tmp_path / "summary.json").unlink()
    assert_refused(tmp_path, "holds a sweep", lambda: ft.solve(slab(), out=tmp_path, resume=True))


def test_a_fitted_case_is_not_lost_by_running_it(tmp_path, capsys):
    folder = tmp_path / "fit"
    ft.fit(wall(), **FIT, out=folder)
    (tmp_path / "link.toml").symlink_to(folder / "fitted.toml")
    (tmp_path / "alias").symlink_to(folder)
    before = contents(folder)
    for case, out in (("fit/fitted.toml", "fit"), ("link.toml", "fit"), ("fit/runs/../fitted.toml", "alias")):
        assert main(["run", str(tmp_path / case), "--out", str(tmp_path / out), "--overwrite"]) == 2
        assert "fitted.toml is an input" in capsys.readouterr().err
    fitted = ft.load(folder / "fitted.toml")
    assert_refused(folder, "fitted.toml", lambda: ft.fit(fitted, **FIT, out=folder, resume=True))
    assert contents(folder) == before
    # Having been read does not make it the input of every later call.
    ft.fit(wall(), **FIT, out=folder, overwrite=True)
    assert ft.load(folder / "fitted.toml").boundary[0].flux() == pytest.approx(2e5, rel=1e-4)


@pytest.mark.parametrize("flag", FLAGS)
def test_a_run_goes_on_from_its_own_case_and_leaves_it_whole(run, flag):
    path = run / "case.toml"
    path.write_text(edited := path.read_text().replace("end = 4", "end = 6  # longer"))
    command = ["run", str(path), "--out", str(run), f"--{flag}"]
    assert main(command) == 0
    assert (read_summary(run)["time"], (run / "case-as-run.toml").exists()) == (6, False)
    assert main([*command, "--set", "time.end=8"]) == 0
    assert read_summary(run)["time"] == ft.load(run / "case-as-run.toml").time.end == 8
    assert path.read_text() == edited


def test_our_own_files_are_kept_while_they_are_inputs(run):
    table = {"file": run / "probes.csv", "of": "t", "unit": "degC"}
    held = [{"on": "xmin", "temperature": table}]
    for name, attempt in (
        ("probes.csv", lambda: ft.solve(slab(boundary=held).with_values({}), out=run, overwrite=True)),
        ("probes.csv", lambda: ft.solve(slab(baseline={"set": {"boundary": held}}), out=run, overwrite=True)),
        ("probes.csv", lambda: ft.sweep(slab(), vary={"boundary": [held]}, out=run, overwrite=True)),
        ("probes.csv", lambda: ft.fit(slab(), readings=table["file"], vary=FLUX, out=run, overwrite=True)),
        ("checkpoint.npz", lambda: ft.converge(slab(start_from=run), only="steps", out=run, overwrite=True)),
        (
            "checkpoint.npz",
            lambda: ft.sweep(slab(), vary={"start_from": [str(run)]}, out=run, overwrite=True),
        ),
    ):
        assert_refused(run, name, attempt)
    mesh = {"file": run / "fields" / "fields_00001_0.vtu", "unit": "m"}
    assert_refused(run, "fields_00001_0.vtu", lambda: ft.solve(slab(mesh=mesh), out=run, overwrite=True))


def test_the_folders_of_a_sweeps_runs_are_guarded_too(tmp_path):
    options, first = SWEEP | {"keep_fields": True, "out": tmp_path}, tmp_path / "runs" / "0001"
    ft.solve(slab(), out=first)
    for flags in ({}, {"resume": True}):
        assert_refused(
            tmp_path, "0001 already holds", lambda flags=flags: ft.sweep(slab(), **options, **flags)
        )
    ft.sweep(slab(), **options, overwrite=True)
    assert_refused(
        tmp_path, "checkpoint", lambda: ft.solve(slab(start_from=first), out=tmp_path, overwrite=True)
    )
    (first / "checkpoint.npz").unlink()
    (first / "probes.csv").write_text(READINGS)
    assert ft.sweep(slab(), **options, resume=True).summary["runs"]["reused"] == 2
    assert_refused(tmp_path, "0001/probes.csv", lambda: ft.sweep(slab(), **options, overwrite=True))
    ft.solve(slab(), out=tmp_path, overwrite=True)
    assert contents(tmp_path / "runs") == {first / "probes.csv": READINGS.encode()}


def test_each_variant_of_a_design_has_its_own_file(tmp_path):
    variants = {name: {"materials.steel.conductivity": k} for name, k in (("k 2", 20), ("k.2", 80))}
    options = {"vary": {FLUX: "1e4..1e6"}, "target": "face = 70", "variants": variants, "out": tmp_path}
    (tmp_path / "designed-k-2.toml").write_text("mine")
    assert_refused(tmp_path, "designed-k-2.toml", lambda: ft.design(wall(), **options))
    (tmp_path / "designed-k-2.toml").unlink()
    ft.design(wall(), **options)
    fluxes = sorted(ft.load(path).boundary[0].flux() for path in tmp_path.glob("designed*.toml"))
    assert fluxes == pytest.approx([1e5, 2e5, 4e5], rel=1e-3)


@pytest.mark.parametrize("is_study", [False, True])
def test_a_job_that_is_killed_before_any_of_its_writes_resumes(tmp_path, monkeypatch, is_study):
    """A copy of the folder is what a kill at that moment would leave."""
    folder, copies, replace = tmp_path / "job", [], Path.replace

    def solve(out):
        if is_study:
            table = ft.sweep(slab(), **SWEEP, outputs="bodies.block.mean", out=out, resume=True).table
            return table["bodies.block.mean [degC]"][0]
        return ft.solve(slab(), out=out, resume=True).summary["bodies"]["block"]["mean"]

    def copy_and_replace(draft, target):
        copies.append(shutil.copytree(folder, tmp_path / str(len(copies))))
        return replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_and_replace)
        solve(folder)
    assert len(copies) > 10
    assert [solve(copy) for copy in copies] == pytest.approx([30] * len(copies))


@pytest.mark.draws
def test_a_report_replaces_only_a_report(run, capsys, monkeypatch):
    from fem_thermal.report.page import write_report

    monkeypatch.setattr("fem_thermal.report.page.curves.profile_plot", lambda *_: None)
    monkeypatch.setattr("fem_thermal.report.drawer.draw", lambda folder: write_report(folder, True, ""))
    assert main(["report", str(run)]) == 0
    (run / manifest.NAME).unlink()
    assert {"report.html", "probes.png"} <= set(manifest.Manifest(run).names())
    for name in ("probes.png", "report.html"):
        (run / name).write_text("mine")
        assert main(["report", str(run)]) == 2
        assert f"{name} is a file of yours" in capsys.readouterr().err
        assert (run / name).read_text() == "mine"


def test_commands_that_write_one_file_keep_the_users(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("fem_thermal.files.single.own_cache", lambda: tmp_path)
    mesh, checks = tmp_path / "part.msh", tmp_path / "checks.json"
    save = ["mesh", "block", "--out", str(mesh), "--overwrite", "--set"]
    assert main([*save, "cells=2"]) == main([*save, "cells=3"]) == 0
    shutil.rmtree(tmp_path / "saved")  # as on another machine
    assert main([*save, "cells=4"]) == 0
    mesh.write_text(mesh.read_text() + "$Comments\nmine\n$EndComments\n")
    checks.write_text(json.dumps({"format": 1}))
    (tmp_path / "rail.toml").symlink_to(tmp_path / "elsewhere.toml")
    before = contents(tmp_path)
    for name, command in (
        ("part.msh", [*save, "cells=2"]),
        ("checks.json", ["verify", "nafems-t2", "--json", str(checks)]),
        ("rail.toml", ["init", "rail", str(tmp_path)]),
    ):
        assert main(command) == 2
        assert name in capsys.readouterr().err
    assert contents(tmp_path) == before
    checks.write_bytes((ROOT / "tests" / "stored" / "fba43a0" / "verify.json").read_bytes())
    assert main(["verify", "nafems-t2", "--json", str(checks)]) == 0
