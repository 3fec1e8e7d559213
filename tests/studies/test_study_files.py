"""Studies as commands: their folders, their input files, and resuming. All readings are synthetic."""

import csv
import json
import signal
import subprocess
import sys
import time
from unittest.mock import Mock

import numpy as np
import pytest
from launch import fem_thermal, read_summary

import fem_thermal as ft
from fem_thermal.case.studies import Fit
from fem_thermal.cli import main
from fem_thermal.studies.fit.readings import load_readings
from fem_thermal.studies.interpolation import interpolation
from fem_thermal.verification.references.conduction import half_space_with_convection

H = "boundary.jets.convection.h"


def surface(h, seconds=200):
    return 20 + 795 * half_space_with_convection(0, seconds, 35, 6e-6, h)


def read_table(path):
    return list(csv.DictReader(path.open(encoding="utf-8")))


def test_a_fit_on_two_ranks_writes_a_case_that_runs(tmp_path):
    rows = [
        f"{seconds};{surface(600, seconds) + 273.15:.2f};7".replace(".", ",")
        for seconds in (3, 9, 20, 45, 80, 150)
    ]
    (tmp_path / "log.csv").write_text(
        "\n".join(["synthetic", "Time [s];TC1 [K];spare", *rows, "160;;7", "900;700;7"])
    )
    flags = [
        "--readings",
        "log.csv",
        "--column",
        "surface=TC1",
        "--vary",
        f"{H}=100..2000",
        "--noise",
        "0.1 K",
    ]
    job = fem_thermal("fit", "rail-1d", *flags, "--out", "fit", ranks=2, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    folder = tmp_path / "fit"
    assert float(read_table(folder / "fit.csv")[0]["value"]) == pytest.approx(600, rel=1e-3)
    assert len(read_table(folder / "residuals.csv")) == 6
    assert "spare" in job.stdout and "1 of the 7 readings" in job.stdout
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert ft.solve(ft.load(folder / "fitted.toml")).probes["surface"][-1] == pytest.approx(
        surface(600), abs=0.2
    )
    again = ft.fit(ft.load(folder / "case.toml"), out=folder, resume=True).summary
    assert again["parameters"][H]["value"] == read_summary(folder)["parameters"][H]["value"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_sweep_resumes_on_other_ranks(tmp_path, number):
    arguments = ["sweep", "rail-1d", "--vary", f"{H}=100..1000:30", "--out", str(tmp_path)]
    with subprocess.Popen(
        [sys.executable, "-m", "fem_thermal", *arguments], stdout=subprocess.DEVNULL
    ) as job:
        deadline = time.monotonic() + 120
        while len(list(tmp_path.glob("runs/*.json"))) < 3 and time.monotonic() < deadline:
            time.sleep(0.01)
        job.send_signal(number)
    assert job.returncode == (75 if number == signal.SIGTERM else -number)
    first, *others = tmp_path.glob("runs/*.json")
    first.write_text("{")
    assert fem_thermal(*arguments, "--resume", ranks=3 if number == signal.SIGTERM else 2).returncode == 0
    assert read_summary(tmp_path)["runs"] == {"solved": 30 - len(others), "reused": len(others), "failed": 0}
    table = read_table(tmp_path / "sweep.csv")
    assert [float(row["probes.surface.final [degC]"]) for row in table] == pytest.approx(
        [surface(h) for h in np.linspace(100, 1000, 30)], abs=0.15
    )


def test_a_folder_is_replaced_only_when_asked_and_other_files_stay(tmp_path):
    case, options = ft.load("rail-1d", {"time.step": 50}), {"vary": {H: [100, 200]}, "out": tmp_path}
    ft.sweep(case, **options, keep_fields=True)
    assert read_summary(tmp_path / "runs" / "0002")["status"] == "completed"
    (tmp_path / "fit.csv").write_text("mine")
    for attempt, words in (
        (lambda: ft.sweep(case, **options), "already holds"),
        (lambda: ft.solve(case, out=tmp_path, resume=True), "holds a sweep"),
        (lambda: ft.fit(case, out=tmp_path, overwrite=True), "a file of yours"),
        (
            lambda: ft.sweep(case, vary={"boundary.jets.convection.hh": [1]}, out=tmp_path, overwrite=True),
            "'h'",
        ),
    ):
        with pytest.raises(ft.InputError, match=words):
            attempt()
    assert (
        ft.sweep(case.with_values({"time.end": 100}), **options, resume=True).summary["runs"]["reused"] == 0
    )
    ft.converge(case, out=tmp_path, overwrite=True)
    assert not (tmp_path / "sweep.csv").exists() and not (tmp_path / "runs" / "0001").exists()
    assert (tmp_path / "fit.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["sweep", "--vary", "materials.stel.conductivity=1,2"], "Did you mean 'steel'"),
        (["sweep", "--vary", f"{H}=1..2 kg"], "wrong unit"),
        (["sweep", "--vary", "mesh.parameters.sise=1,2"], "Did you mean 'size'"),
        (["sweep", "--vary", f"{H}=1,2,3", "--factorial"], "two different levels"),
        (["sweep", "--vary", f"{H}=1,2", "--vary", "boundary[0].convection.h=3"], "the same as"),
        (["sweep", "--vary", f"{H}=1,2", "--output", "probes.surfase.final"], "Did you mean 'surface'"),
        (["sweep", "--uncertain", f"{H}=normel(1, 2)"], "Did you mean 'normal'"),
        (["sweep"], "give either vary"),
        (["fit", "--vary", "mesh.parameters.cells"], "whole number"),
        (["fit", "--vary", f"{H}=9..1"], "must rise"),
        (["fit", "--curve", f"{H}=1..9:4"], "need a unit"),
        (["fit", "--readings", "absent.csv"], "absent.csv"),
        (["design", "--vary", f"{H}=1..9"], "give a target"),
        (["design", "--vary", f"{H}=1..9", "--limit", "surface = 3"], "needs <="),
        (["converge", "--levels", "1"], "levels"),
        (["converge", "--ranks-per-run", "4"], "--ranks-per-run"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(tmp_path, capsys, flags, words):
    assert main([flags[0], "rail-1d", *flags[1:], "--out", str(tmp_path / "out")]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "text",
    [
        "time,surface,depth_20mm\n30,700,\n60,NaN,750\n120,600,#N/A\n",
        "# synthetic\nt, min;surface, °C;depth_20mm, °C\n0,5;700;-\n1;;750\n2;600\n",
        "time\tsurface\tdepth_20mm\nms\tK\tdegF\n120000\t873.15\t\n30000\t973.15\t\n60000\t\t1382\n",
        "time,surface,time,depth_20mm\n30,700,60,750\n120,600,,\n",
    ],
)
def test_readings_are_the_same_however_they_are_laid_out(tmp_path, text):
    (tmp_path / "log.csv").write_text(text.replace("t, min", "t [min]"), encoding="utf-8")
    found = load_readings(ft.load("rail-1d"), Fit(readings=tmp_path / "log.csv", vary=H)).histories
    assert [(one.probe, *one.times, *one.celsius.round(9)) for one in found] == [
        ("surface", 30, 120, 700, 600),
        ("depth_20mm", 60, 750),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,700\n2,690\n", "needs a header"),
        ("time,surface\n1,700\n2,69O\n", "line 3"),
        ("time,surface\n1,700\n,690\n", "has no time"),
        ("time,surface\n12:00:01,700\n", "clock time"),
        ("time,surface\n1,700,5\n", "3 columns"),
        ("time,TC1\n1,700\n", "--column"),
        ("surface\n700\n690\n", "headed time"),
    ],
)
def test_bad_readings_are_named(tmp_path, text, words):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(ft.InputError, match=words):
        load_readings(ft.load("rail-1d"), Fit(readings=tmp_path / "log.csv", vary=H))


def test_histories_are_interpolated_exactly_up_to_parabolas():
    times, wanted = np.array([0, 1, 3, 4, 6.5]), np.linspace(0, 6.5, 40)
    assert interpolation(times, wanted) @ (times**2 - times) == pytest.approx(wanted**2 - wanted)


def test_a_sweep_meshes_once(monkeypatch):
    from fem_thermal.fem import forms, spaces

    spies = []
    for module, name in ((spaces, "load_domain"), (forms, "stiffness_matrix")):
        spies.append(Mock(wraps=getattr(module, name)))
        monkeypatch.setattr(module, name, spies[-1])
    ft.sweep(
        ft.load("rail-1d", {"time.step": 50}), vary={H: [100, 200], "materials.steel.conductivity": [20, 30]}
    )
    assert [spy.call_count for spy in spies] == [1, 1]


def test_the_spindles_top_speed_follows_from_one_run(tmp_path):
    # Its heat is proportional to the speed, and the problem is linear.
    case = ft.load("spindle", {"mesh.degree": 1, "elasticity": None, "answers.axial_growth": None})
    hottest = max(one["value"] for one in ft.solve(case).summary["answers"].values())
    ft.design(case, out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    before, after = (
        next(iter(one["settings"].values())) for one in (summary, summary["variants"]["all measures"])
    )
    assert (before["value"], before["unit"]) == (pytest.approx(4000 * 10 / hottest, rel=3e-4), "rpm")
    assert after["value"] > 6300
    assert ft.load(tmp_path / "designed-all-measures.toml").mesh.parameters["groove_depth"] == "6 mm"
