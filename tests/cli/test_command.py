import json
import os
import pty
import subprocess
import sys

import numpy as np
import pytest
from launch import fem_thermal, python, read_probes, read_summary

import fem_thermal as ft

SLAB = """
[mesh]
geometry = "block"
parameters = { size = ["10 mm", "10 mm"], cells = 6 }
[materials.m]
conductivity = { file = "k.csv" }
density = 8000
specific_heat = 500
[bodies.block]
material = "m"
initial = "20 degC"
[[boundary]]
on = "xmin"
flux = "100 kW/m^2"
[time]
end = "4 s"
[probes]
"face, $hot$" = [0, 0]
"""


@pytest.fixture
def slab(tmp_path):
    (tmp_path / "input").mkdir()
    (tmp_path / "input" / "k.csv").write_text("T [degC],k\n0,50\n500,40\n")
    (tmp_path / "input" / "slab.toml").write_text(SLAB)
    return tmp_path / "input" / "slab.toml"


def test_rail_on_two_ranks(tmp_path):
    job = fem_thermal("run", "rail", ranks=2, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    (folder,) = (tmp_path / "results").iterdir()
    summary, probes = read_summary(folder), read_probes(folder)
    assert (summary["status"], summary["time"], summary["run"]["ranks"]) == ("completed", 1200, 2)
    assert summary["energy"]["relative_imbalance"] < 1e-6
    assert len(probes["time"]) == summary["run"]["steps"] + 1
    # The paper's measurements: about 7 K/s over the first 30 s, and reheating once the air stops.
    assert 4 < (815 - np.interp(30, probes["time"], probes["surface"])) / 30 < 8
    after = probes["surface"][probes["time"] >= 200]
    assert after.max() > after[0] + 20
    assert after[-1] < after.max() - 20
    assert job.stdout.count("results:") == 1
    assert "left" in job.stdout
    assert "\x1b" not in job.stdout
    assert (folder / "probes.png").read_bytes().startswith(b"\x89PNG")


def test_the_saved_case_gives_the_same_result_without_its_inputs(slab, tmp_path):
    assert fem_thermal("run", slab, "--out", tmp_path / "a", "--set", "time.end=2 s").returncode == 0
    (slab.parent / "k.csv").unlink()
    assert fem_thermal("run", "a/case.toml", "--out", "b", cwd=tmp_path).returncode == 0
    assert (tmp_path / "a" / "probes.csv").read_text() == (tmp_path / "b" / "probes.csv").read_text()
    assert list(read_probes(tmp_path / "b")) == ["time", "face, $hot$"]
    assert read_summary(tmp_path / "b")["energy"]["stored"] == pytest.approx(2000)


def test_results_are_never_lost_unasked(slab, tmp_path):
    out = tmp_path / "out"
    ft.solve(ft.load(slab, {"time.outputs": [1, 2, 3]}), out=out)
    (out / "notes.txt").write_text("mine")
    before = read_summary(out)
    with pytest.raises(ft.InputError, match="--overwrite"):
        ft.solve(ft.load(slab), out=out)
    with pytest.raises(ft.InputError, match="outside"):
        ft.solve(ft.load(slab, {"probes.p": [1, 1]}), out=out, overwrite=True)
    with pytest.raises(ft.InputError, match="PETSc refused"):
        ft.solve(ft.load(slab, {"solver.petsc.pc_type": "nonsense"}), out=out, overwrite=True)
    assert read_summary(out) == before
    ft.solve(ft.load(slab), out=out, overwrite=True)
    assert len(list(out.glob("fields/*.pvtu"))) == 2
    assert (out / "notes.txt").read_text() == "mine"
    own = slab.rename(slab.with_name("case.toml"))
    with pytest.raises(ft.InputError, match="a case file of yours"):
        ft.solve(ft.load(own), out=own.parent, overwrite=True)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "boundary.0.on=xmn"], "Did you mean 'xmin'"),
        (["--set", "bodies.block.initial=20"], "needs its unit"),
        (["--set", "mesh.geometry=blok"], "Did you mean 'block'"),
        (["--overwrit"], "unrecognized arguments"),
    ],
)
def test_bad_input_gives_one_message_and_no_folder(slab, tmp_path, ranks, arguments, message):
    job = fem_thermal("run", slab, "--out", tmp_path / "out", *arguments, ranks=ranks)
    assert job.returncode == 2
    assert job.stderr.count(message) == 1
    assert "Traceback" not in job.stderr
    assert not (tmp_path / "out").exists()


def test_a_failed_run_keeps_what_it_reached(slab, tmp_path):
    job = fem_thermal(
        "run", slab, "--out", tmp_path / "out", "--set", 'boundary.0.flux={formula="sqrt(3 - t)"}', ranks=2
    )
    assert job.returncode == 1
    assert job.stderr.count("error:") == 1
    summary = read_summary(tmp_path / "out")
    assert summary["status"] == "failed"
    assert summary["time"] == read_probes(tmp_path / "out")["time"][-1] == pytest.approx(3)
    assert "boundary[0].flux" in (tmp_path / "out" / "run.log").read_text()


def test_init_check_and_listings(tmp_path):
    assert fem_thermal("init", "rail", "mine", cwd=tmp_path).returncode == 0
    assert fem_thermal("init", "rail", "mine", cwd=tmp_path).returncode == 2
    assert "planar 2D" in fem_thermal("check", "mine/rail.toml", cwd=tmp_path).stdout
    assert [path.name for path in tmp_path.iterdir()] == ["mine"]
    assert "Air hardening" in fem_thermal("examples").stdout
    assert "EN 1993-1-2" in fem_thermal("materials", "en1993-carbon-steel").stdout
    assert ", 172) mm" in fem_thermal("mesh", "rail", "--set", "profile=60E1", cwd=tmp_path).stdout
    assert "slot-jet" in fem_thermal("materials").stdout
    assert fem_thermal("--version").stdout == f"fem-thermal {ft.__version__}\n"
    assert "Did you mean 'rail'" in fem_thermal("run", "rial").stderr


def test_a_first_case_for_a_mesh_runs_as_it_is(tmp_path):
    """The names need quotes, and the middle of the part is in its hole."""
    (tmp_path / "my ring.geo").write_text(
        'SetFactory("OpenCASCADE");\nDisk(1) = {0, 0, 0, 30};\nDisk(2) = {0, 0, 0, 20};\n'
        "BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };\n"
        'Physical Surface("the.ring") = {3};\n'
    )
    assert "--unit mm" in fem_thermal("init", "my ring.geo", cwd=tmp_path).stderr
    assert fem_thermal("init", "my ring.geo", "mine", "--unit", "mm", cwd=tmp_path, ranks=2).returncode == 0
    summary = ft.solve(ft.load(tmp_path / "mine" / "my ring.toml")).summary
    assert list(summary["bodies"]) == ["the.ring"] and summary["assumed"]
    assert 20 < summary["probes"]["middle"]["final"] < 500


def test_verify_writes_its_values(tmp_path):
    assert fem_thermal("verify", "nafems-t2", "--json", tmp_path / "v.json", ranks=2).returncode == 0
    assert json.loads((tmp_path / "v.json").read_text())["checks"][0]["comparisons"][0]["expected"] == 927.0
    assert fem_thermal("verify", "nafem-t2").returncode == 2


def test_a_terminal_gets_a_bar(slab, tmp_path):
    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "fem_thermal", "run", slab, "--out", tmp_path / "out"]
    with subprocess.Popen(command, stdout=terminal, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"}):
        os.close(terminal)
        shown = b""
        while b"results:" not in shown:
            shown += os.read(reader, 65536)
    os.close(reader)
    assert "━" in shown.decode()
    assert "left" in shown.decode()


def test_without_dolfinx_the_routes_are_named():
    job = python(
        "-c",
        "import sys; sys.modules['dolfinx'] = None; from fem_thermal.cli import main; sys.exit(main(['run', 'rail']))",
    )
    assert job.returncode == 1
    assert "fem-thermal[wheel]" in job.stderr
    assert "conda" in job.stderr
