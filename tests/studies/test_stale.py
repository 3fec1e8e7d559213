"""A kept mesh or a stored run is used again only if everything that it was made from is unchanged."""

import functools
import json
import os
import shutil

import h5py
import numpy as np
import pytest
from mpi4py import MPI
from small import FLUX, no_plots, slab, wall  # noqa: F401

import fem_thermal as ft
from fem_thermal.case.fingerprint import fingerprint
from fem_thermal.fem.spaces import Spaces
from fem_thermal.mesh.partition import cache as converted

BAR = (
    "Point(1) = {0, 0, 0}; Point(2) = {L, 0, 0}; Line(1) = {1, 2}; Transfinite Curve{1} = 3;\n"
    'Physical Curve("block") = {1}; Physical Point("xmin") = {1}; Physical Point("xmax") = {2};\n'
)
FACE = "probes.face.final [degC]"


def rewrite(path, text):
    """With the time that it had, and with its size if the text is as long."""
    before = path.stat() if path.exists() else None
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    if before:
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def on_mesh(path):
    return wall(mesh={"file": path, "unit": "mm"})


@pytest.mark.parametrize(
    ("files", "changed"),
    [
        ({"a.geo": "Include 'dims.geo';"}, "dims.geo"),
        ({"a.geo": '// it\'s here\nInclude /* "no" */ "dims";'}, "dims"),
        ({"a.geo": 'Include "in/b";', "in/b": "Merge 'c.txt';", "in/c.txt": 'Include "../d";'}, "d"),
        ({"a.geo": "v() = ShapeFromFile('part.step');"}, "part.step"),
        ({"a.geo": '// old line ends\rMerge "part.stl";'}, "part.stl"),
        ({"a.geo": 'x() = ListFromFile("sizes");'}, "sizes"),
        ({"a.geo": ""}, "a.geo.opt"),
        ({"a.inp": '*Include, input = "in/b"', "in/b": "*NODE, INPUT=nodes"}, "in/nodes"),
        ({"a.inp": "*INCLUDE,INPUT=in\\b.inc"}, "in/b.inc"),
        ({"a.xdmf": '<DataItem Format="HDF">\n heavy:/points </DataItem>'}, "heavy"),
        ({"a.xdmf": '<DataItem Format="Binary">a&amp;b</DataItem>'}, "a&b"),
        ({"a.msh": ""}, "a.msh"),
    ],
)
def test_a_change_in_any_source_of_a_mesh_is_seen(tmp_path, files, changed):
    for name, text in files.items():
        rewrite(tmp_path / name, text)
    case, folders = on_mesh(tmp_path / next(iter(files))), []
    for text in ("L = 10;", "L = 20;", "L = 10;"):
        rewrite(tmp_path / changed, text)
        folders.append(converted.folder_for(case))
    assert None not in folders and folders[0] == folders[2] != folders[1]


@pytest.mark.parametrize(
    "text",
    ['name = "dims"; Include Str(name);', 'Include StrCat("di", "ms");', 'Include "absent";', "L = Rand(9);"],
)
def test_a_mesh_whose_sources_are_unsure_is_not_kept(tmp_path, text):
    rewrite(tmp_path / "a.geo", text)
    assert converted.folder_for(on_mesh(tmp_path / "a.geo")) is None


def test_nor_is_one_with_data_behind_a_link_or_with_a_function(tmp_path):
    rewrite(tmp_path / "a.xdmf", "<DataItem>a.h5:/points</DataItem>")
    for points, is_kept in (([0.0], True), (h5py.ExternalLink("b.h5", "/points"), False)):
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file["points"] = points
        assert bool(converted.folder_for(on_mesh(tmp_path / "a.xdmf"))) == is_kept
    where = functools.partial(lambda x, edge: x < edge, edge=1)
    assert converted.folder_for(wall().with_values({"mesh.surfaces.near.where": where})) is None


def test_both_caches_follow_an_include(tmp_path, monkeypatch):
    monkeypatch.setattr(converted, "own_cache", lambda: tmp_path)
    monkeypatch.setattr(converted, "LARGE", 1)
    rewrite(tmp_path / "a.geo", "Include 'dims';\n" + BAR)
    case, spaces = on_mesh(tmp_path / "a.geo"), Spaces(MPI.COMM_SELF)
    for length in (10, 20):
        rewrite(tmp_path / "dims", f"L = {length};\n")
        assert spaces.of(case).domain.catalogue.size == pytest.approx(length / 1000)
        assert spaces.of(case) is spaces.of(case)
        assert ft.solve(case).probes["face"][-1] == pytest.approx(20 + 2.5 * length)


@pytest.mark.parametrize("include", ["'{}.txt'", 'StrCat("{}", ".txt")'])
def test_a_resumed_sweep_over_meshes_solves_the_changed_one(tmp_path, include):
    for name in "abc":
        rewrite(tmp_path / f"{name}.geo", f"Include {include.format(name)};\n{BAR}")
        rewrite(tmp_path / f"{name}.txt", "L = 10;\n")
    options = {
        "vary": {"mesh.file": [str(tmp_path / f"{name}.geo") for name in "bc"]},
        "out": tmp_path / "out",
    }
    ft.sweep(on_mesh(tmp_path / "a.geo"), **options)
    rewrite(tmp_path / "c.txt", "L = 20;\n")
    study = ft.sweep(on_mesh(tmp_path / "a.geo"), **options, resume=True)
    assert study.table[FACE] == pytest.approx([45, 70])
    assert (study.summary["runs"]["reused"], study.summary["warnings"]) == (1, [])


def test_a_mesh_that_changes_during_a_study_is_reported_and_mended_by_resuming(tmp_path, monkeypatch):
    rewrite(tmp_path / "a.geo", f"L = 10;\n{BAR}")
    case, options = on_mesh(tmp_path / "a.geo"), {"vary": {FLUX: [1e5, 2e5]}, "out": tmp_path / "out"}

    def edit(_, line):
        if line.startswith("run 1"):
            rewrite(tmp_path / "a.geo", f"L = 20;\n{BAR}")

    with monkeypatch.context() as patch:
        patch.setattr("fem_thermal.output.text.progress.Progress.say", edit)
        assert "changed while the study ran" in ft.sweep(case, **options).summary["warnings"][0]
    rewrite(tmp_path / "a.geo", f"L = 10;\n{BAR}")
    assert ft.sweep(case, **options, resume=True).table[FACE] == pytest.approx([45, 70])


def test_a_resumed_sweep_sees_changed_tables_and_starts(tmp_path):
    tables = {"materials.steel.conductivity": [{"file": str(tmp_path / "k.csv")}]}
    starts = {"start_from": [str(tmp_path / "start")]}
    for k, flux, face, mean in ((40, 1e5, 45, 40), (20, 2e5, 70, 50)):
        rewrite(tmp_path / "k.csv", f"T [degC],k\n0,{k}\n500,{k}\n")
        assert ft.sweep(wall(), vary=tables, out=tmp_path / "a", resume=True).table[FACE] == pytest.approx(
            [face]
        )
        ft.solve(slab().with_values({FLUX: flux}), out=tmp_path / "start", overwrite=True)
        study = ft.sweep(slab(), vary=starts, outputs="bodies.*.mean", out=tmp_path / "b", resume=True)
        assert study.table["bodies.block.mean [degC]"] == pytest.approx([mean])


def test_the_folder_of_a_reused_run_is_that_runs(tmp_path):
    for flux in (1e5, 2e5, 1e5):
        ft.sweep(wall(), vary={FLUX: [flux]}, keep_fields=True, out=tmp_path, resume=True)
        summary = json.loads((tmp_path / "runs" / "0001" / "summary.json").read_text())
        assert summary["heat_flow"]["xmin"] == pytest.approx(flux)


def flux_of(settings):
    return lambda t: settings["flux"] + 0 * t


def test_a_changed_python_function_is_seen(tmp_path):
    options = {
        "vary": {"time.end": [4]},
        "outputs": "bodies.*.mean",
        "out": tmp_path / "study",
        "resume": True,
    }
    for flux, reused, mean in ((1e5, 0, 30), (1e5, 1, 30), (2e5, 0, 40)):
        study = ft.sweep(slab().with_values({FLUX: flux_of({"flux": flux})}), **options)
        assert study.summary["runs"]["reused"] == reused
        assert study.table["bodies.block.mean [degC]"] == pytest.approx([mean])
    for _ in range(2):
        case = slab().with_values({FLUX: flux_of({"flux": 1e5})})
        assert ft.solve(case, out=tmp_path / "run", resume=True).summary["warnings"] == []
    with pytest.raises(ft.InputError, match="differs in a Python function"):
        ft.solve(slab().with_values({FLUX: flux_of({"flux": 2e5})}), out=tmp_path / "run", resume=True)


@pytest.mark.parametrize(
    "source",
    [
        "f = lambda s: {} * s.v * s.dx",
        "def f(t, q={}): return q",
        "Q = np.array([{}])\ndef g(): return Q[0]\ndef f(t): return [g() for _ in t]",
        "class C:\n  q = {}\n  def __call__(self, t): return self.q\nf = C()",
        "from scipy.interpolate import CubicSpline\ns = CubicSpline([0, 1], [0, {}])\nf = lambda t: s(t)",
        "import functools\nf = functools.partial(np.vectorize(lambda t, q: np.exp(q)), q={})",
    ],
)
def test_a_function_is_known_by_its_code_and_by_what_it_reads(source):
    def digest(number):
        exec(source.format(number), names := {"np": np, "__name__": "__main__"})
        return fingerprint([names["f"]])

    assert None is not digest(1) == digest(1) != digest(2)


def test_a_function_that_reads_a_file_is_never_trusted(tmp_path):
    def flux(t):
        return float((tmp_path / "q").read_text()) + 0 * t

    case = slab().with_values({FLUX: flux})
    for text, mean in (("1e5", 30), ("2e5", 40)):
        rewrite(tmp_path / "q", text)
        study = ft.sweep(
            case, vary={"time.end": [4]}, outputs="bodies.*.mean", out=tmp_path / "a", resume=True
        )
        assert study.table["bodies.block.mean [degC]"] == pytest.approx([mean])
        warnings = ft.solve(case, out=tmp_path / "b", resume=True).summary["warnings"]
    assert "cannot be told whether they have changed" in warnings[0]


def test_runs_of_other_code_are_solved_again(tmp_path, monkeypatch):
    def reused(case, as_released):
        options = {"vary": {"time.end": [4]}, "out": tmp_path / "out"}
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        ft.sweep(case, **options)
        for path in tmp_path.glob("out/runs/*.json") if as_released else ():
            stored = json.loads(path.read_text())
            path.write_text(
                json.dumps({key: stored[key] for key in stored if key not in ("made_from", "built")})
            )
        with monkeypatch.context() as patch:
            patch.setattr("fem_thermal.studies.provenance.code_digest", lambda: "corrected")
            return ft.sweep(case, **options, resume=True).summary["runs"]["reused"]

    pulsed = slab().with_values({FLUX: {"formula": "1e5 * (t < 2)"}})
    assert [reused(slab(), False), reused(slab(), True), reused(pulsed, True)] == [0, 1, 0]


def test_a_finished_run_is_not_passed_off_for_a_changed_case(tmp_path):
    rewrite(tmp_path / "a.geo", "Include 'dims';\n" + BAR)
    rewrite(tmp_path / "dims", "L = 10;\n")
    case, out = slab(mesh={"file": tmp_path / "a.geo", "unit": "mm"}), tmp_path / "out"
    ft.solve(case, out=out)
    for _ in range(2):
        finer = ft.solve(case.with_values({"time.step": 1}), out=out, resume=True)
        assert "settings have no effect" in finer.summary["warnings"][0]
    assert ft.solve(case, out=out, resume=True).summary["warnings"] == []
    rewrite(tmp_path / "dims", "L = 20;\n")
    with pytest.raises(ft.InputError, match="another mesh"):
        ft.solve(case, out=out, resume=True)
