"""A run that is stopped again and again, on changing ranks, must end as the unbroken run does."""

import json
import shutil

import numpy as np
import pytest
from launch import ROOT, fem_thermal, read_probes, read_summary, snapshot_times

import fem_thermal as ft
from fem_thermal.verification.bench import block, one_body

STEEL = {"conductivity": 40, "density": 8000, "specific_heat": 500}
MAGNETIC = {"resistivity": {"formula": "2e-7 * T / 300", "temperature_unit": "K"}, "permeability": 16}
COARSE_WHEEL = {
    "mesh.parameters.skin_size": "1 mm",
    "mesh.parameters.growth": 1.4,
    "mesh.parameters.size": "20 mm",
}
CONTROL = {"probe": "face", "set_point": "300 degC", "band": 20, "max_current": 3000}


def plate(**changes):
    sections = {
        "mesh": block([0.02, 0.01], 6, degree=2),
        **one_body("20 degC", **STEEL),
        "boundary": [
            {"on": "xmin", "flux": 1e6, "during": "heat"},
            {"on": "xmax", "temperature": {"table": [[0, 20], [3, 50]], "unit": "degC"}, "during": "heat"},
            {"on": "ymax", "convection": {"h": 5000, "ambient": "20 degC"}},
        ],
        "time": {
            "outputs": {"every": 1},
            "stage": [
                {"name": "heat", "duration": 20, "until": "face > 200 degC"},
                {"name": "cool", "duration": 5},
            ],
        },
        "probes": {"face": [0, 0]},
    }
    return ft.Case(**sections | changes)


CASES = {
    "stages": plate,
    "controlled wave": lambda: plate(
        **one_body("20 degC", **STEEL, **MAGNETIC),
        boundary=[],
        induction=[{"on": "xmin", "frequency": 1000, "turns": 5, "height": 0.1, "control": CONTROL}],
        time={"end": 6, "tolerance": 0.5},
    ),
    "austenite": lambda: ft.load("rail", {"time.tolerance": 1}),
    "reactions and wear": lambda: ft.load("disc", {"mesh.parameters.rim_size": "0.2 mm"}),
    "coil and fit": lambda: ft.load("wheel", {"time.end": "3 s", "time.tolerance": 2} | COARSE_WHEEL),
}


def stop_after(case, folder, steps, monkeypatch):
    polls = iter(range(steps, -1, -1))
    with monkeypatch.context() as patch, pytest.raises(ft.Stopped):
        patch.setattr("fem_thermal.job.Job.poll", lambda *_: (False, "") if next(polls) else (True, "a test"))
        ft.solve(case, out=folder, resume=True)


def leaves(value, place=""):
    if isinstance(value, dict | list):
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return {key: one for name, entry in pairs for key, one in leaves(entry, f"{place}.{name}").items()}
    return {place: value}


def assert_same_run(broken, whole):
    found, expected = read_summary(broken), read_summary(whole)
    for summary in (found, expected):
        assert summary["energy"].pop("relative_imbalance") < 1e-6
        summary |= {"run": summary["run"]["steps"], "warnings": len(summary["warnings"])}
    assert leaves(found) == {
        key: pytest.approx(value, rel=1e-4, abs=1e-5) if isinstance(value, float) else value
        for key, value in leaves(expected).items()
    }
    for name, column in read_probes(whole).items():
        assert read_probes(broken)[name] == pytest.approx(column, rel=1e-5)
    assert snapshot_times(broken) == pytest.approx(snapshot_times(whole))


@pytest.mark.parametrize("name", CASES)
def test_resumes_on_other_ranks(name, tmp_path, monkeypatch):
    case, out = CASES[name](), tmp_path / "broken"
    steps = ft.solve(case, out=tmp_path / "whole").summary["run"]["steps"]
    stop_after(case, out, 0, monkeypatch)
    stop_after(case, out, steps // 3, monkeypatch)
    for ranks in (3, 2):
        job = fem_thermal(
            "run", out / "case.toml", "--out", out, "--resume", "--max-wall-time", 0, ranks=ranks
        )
        assert (job.returncode, job.stderr.count("stopped: by the wall time")) == (75, 1), job.stderr
        assert read_summary(out)["status"] == "stopped"
        stop_after(case, out, steps // 4, monkeypatch)
    for _ in range(2):  # the second time there is nothing left to do
        ft.solve(case, out=out, resume=True)
        assert_same_run(out, tmp_path / "whole")


def cooling(end, **changes):
    """Nearly isothermal: T = 20 + 480 exp(−t / 100 s)."""
    sections = {
        "mesh": block([0.001], 2),
        **one_body("500 degC", **STEEL | {"conductivity": 1e4}),
        "boundary": [{"on": "xmax", "convection": {"h": 40, "ambient": "20 degC"}}],
        "time": {"end": end, "tolerance": 0.01},
        "probes": {"p": [0]},
    }
    return ft.Case(**sections | changes)


def test_a_finished_run_is_extended(tmp_path):
    ft.solve(cooling(50), out=tmp_path)
    result = ft.solve(cooling(120), out=tmp_path, resume=True)
    assert result.probes["p"] == pytest.approx(20 + 480 * np.exp(-result.times / 100), abs=0.03)
    assert snapshot_times(tmp_path) == [0, 50, 120]
    assert result.summary["energy"]["stored"] == pytest.approx(4000 * 480 * np.expm1(-1.2), rel=1e-4)


def test_a_checkpoint_of_format_1_is_resumed(tmp_path):
    shutil.copy(ROOT / "tests" / "stored" / "checkpoint1.npz", tmp_path / "checkpoint.npz")
    result = ft.solve(cooling(120), out=tmp_path, resume=True)
    assert 50 in result.times
    assert result.probes["p"] == pytest.approx(20 + 480 * np.exp(-result.times / 100), abs=0.03)


def test_a_finished_run_starts_another_case(tmp_path):
    ft.solve(cooling(50), out=tmp_path / "first")
    faster = [{"on": "xmax", "convection": {"h": 80, "ambient": "20 degC"}}]
    case = cooling(50, start_from=tmp_path / "first", boundary=faster, bodies={"*": {"material": "solid"}})
    assert ft.solve(case).probes["p"][-1] == pytest.approx(20 + 480 * np.exp(-1.5), abs=0.03)
    with pytest.raises(ft.InputError, match="replace what it starts from"):
        ft.solve(case, out=tmp_path / "first", overwrite=True)


def test_fractions_carry_over_to_another_case(tmp_path):
    first = ft.solve(ft.load("disc"), out=tmp_path)
    second = ft.solve(ft.load("disc", {"start_from": str(tmp_path)}))
    assert max(values[-1] for values in first.histories.values()) > 0.5
    for name, values in first.histories.items():
        assert second.histories[name][0] == pytest.approx(values[-1])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"boundary[0].convection.h": 41}, r"differs in boundary\[0\]\.convection\.h"),
        ({"mesh.parameters.cells": 3}, "another mesh"),
        ({"time.end": 10}, "has reached 50 s"),
        ({"probes.other": [0]}, "differs in probes"),
    ],
)
def test_another_case_is_refused_and_nothing_is_lost(tmp_path, changes, cause):
    ft.solve(cooling(50), out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(ft.InputError, match=cause):
        ft.solve(cooling(100).with_values(changes), out=tmp_path, resume=True)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_missing_damaged_or_newer_checkpoint_is_refused(tmp_path):
    ft.solve(cooling(50), out=tmp_path)
    path = tmp_path / "checkpoint.npz"
    damages = {
        "is damaged": lambda: path.write_bytes(path.read_bytes()[:-40]),
        "has format 99": lambda: np.savez(path, **{"values.json": json.dumps({"format": 99}).encode()}),
        "no checkpoint.npz": path.unlink,
    }
    for cause, damage in damages.items():
        damage()
        with pytest.raises(ft.InputError, match=cause):
            ft.solve(cooling(100), out=tmp_path, resume=True)
