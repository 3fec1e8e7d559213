"""The report, the fields of exposure, the ParaView script and the notebook's view."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import pyvista
from launch import fem_thermal, read_summary

import fem_thermal as ft
from fem_thermal.cli import main
from fem_thermal.output import view
from fem_thermal.report import drawer
from fem_thermal.report.results import read_rows
from fem_thermal.verification.bench import block, one_body

pytestmark = pytest.mark.draws


def warming(dim=2, **more):
    """Its exact field is T = 100·x + 10·t until 4 s, and falls at 5 K/s after."""
    exact = {"formula": "100*x + (10*t if t < 4 else 60 - 5*t)", "unit": "degC"}
    return ft.Case(
        title="<script>alert(1)</script> & $x_{$",
        mesh=block([1.0, 0.5, 0.25][:dim], 4, axisymmetric=dim == 2),
        **one_body(exact | {"formula": "100*x"}, conductivity=1e-9, density=1, specific_heat=1),
        source=[{"in": "*", "density": {"formula": "10 if t < 4 else -5"}}],
        time={"end": 8, "step": 0.5, "outputs": [2]},
        probes={"<b>middle": [0.5, 0.25, 0.1][:dim]},
        answers={"hot": {"title": "The peak", "kind": "figure", "of": "probes.*.max", "limit": "350 K"}},
        output={
            "time_above": "80 degC",
            "lines": {"out": {"from": [0, 0.1, 0.1][:dim], "to": [2, 0.1, 0.1][:dim]}},
        },
        **more,
    )


def test_a_resumed_run_has_its_exposure_profiles_and_report(tmp_path):
    ft.solve(warming().with_values({"time.end": 5}), out=tmp_path, report=False)
    assert not (tmp_path / "report.html").exists()
    result = ft.solve(warming(), out=tmp_path, resume=True)
    grid = result.grid
    start = 100 * grid.points[:, 0]
    assert grid["peak_temperature"] == pytest.approx(start + 40, abs=1e-4)
    assert grid["cooling_rate"] == pytest.approx(5, abs=1e-4)
    assert grid["time_above"] == pytest.approx(
        np.clip((start - 40) / 10, 0, 4) + np.clip((start - 40) / 5, 0, 4), abs=1e-4
    )

    rows = np.array(
        [[cell or "nan" for cell in row[1:]] for row in read_rows(tmp_path / "profiles.csv")[1:]], float
    )
    assert np.unique(rows[:, 0]).tolist() == [0, 2, 5, 8]
    last = rows[rows[:, 0] == 8]
    assert last[:, 2] == pytest.approx(
        np.where(last[:, 1] <= 1, 100 * last[:, 1] + 20, np.nan), abs=1e-4, nan_ok=True
    )

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(r"The peak<b>90 °C</b>\s*<span class=\"note\">Exceeded \(limit 76.85 °C\)", page)
    assert "Time above 80 °C, s" in page and "could not" not in page
    assert "<script" not in page and "<b>middle" not in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    (tmp_path / "report.html").unlink()
    assert main(["report", str(tmp_path)]) == 0
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == page
    assert "90 °C" in result._repr_html_() and "<script" not in result._repr_html_()


def test_a_large_part_is_drawn_from_its_skin(tmp_path, monkeypatch):
    monkeypatch.setattr(view, "_LARGE", 1)
    ft.solve(warming(3).with_values({"mesh.parameters.cells": 8}), out=tmp_path)
    skin = pyvista.read(tmp_path / "skin" / "skin_00002.pvtu")
    assert skin.n_cells < 6 * 8**3 / 2
    assert skin["temperature"] == pytest.approx(100 * skin.points[:, 0] + 20, abs=1e-4)
    shutil.rmtree(tmp_path / "fields")
    assert drawer.draw(tmp_path) == ""
    assert "cut at z = 100 mm" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_crash_in_opengl_costs_only_the_field_pictures(tmp_path):
    (tmp_path / "pyvista.py").write_text("import os; os.abort()")
    (tmp_path / "case.txt").write_text(ft.to_toml(warming()), encoding="utf-8")
    job = fem_thermal("run", "case.txt", "--out", "out", cwd=tmp_path, report=True)
    assert job.returncode == 0, job.stderr
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "for want of OpenGL" in page and "The peak" in page and page.count("<img") == 2


def test_a_failed_run_and_a_study_have_reports(tmp_path):
    with pytest.raises(ft.SolveError):
        ft.solve(warming(1).with_values({"source.0.density": -1e4}), out=tmp_path / "run")
    assert "absolute zero" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    study = ft.sweep(warming(1), vary={"materials.solid.density": [1, 2]}, out=tmp_path / "study")
    for page in ((tmp_path / "study" / "report.html").read_text(encoding="utf-8"), study._repr_html_()):
        assert "answers.hot.value 70 °C" in page and "<img" in page and "<script" not in page


def test_a_folder_without_results_is_named(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "no results folder" in capsys.readouterr().err


@pytest.mark.skipif(
    not (shutil.which("pvpython") and shutil.which("xvfb-run")), reason="needs ParaView and Xvfb"
)
def test_paraview_revolves_the_run(tmp_path):
    ft.solve(warming(), out=tmp_path, report=False)
    script = (tmp_path / "open_in_paraview.py").read_text(encoding="utf-8")
    (tmp_path / "look.py").write_text(
        script + "print(*shown.GetDataInformation().GetBounds(), *colours.RGBPoints[::4][::255])"
    )
    job = subprocess.run(
        ["xvfb-run", "-a", "-s", "-noreset -screen 0 1280x1024x24", "pvpython", tmp_path / "look.py"],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert list(map(float, job.stdout.split()[-8:])) == pytest.approx(
        [-1, 1, -1, 1, 0, 0.5, 20, 120], abs=1e-3
    )
    assert read_summary(tmp_path)["view"]["axisymmetric"]
