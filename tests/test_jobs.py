"""What clusters do to jobs: signals, kills, full disks, shared folders and caches, and the wrong launcher."""

import os
import random
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
import pyvista
from launch import MPIRUN, fem_thermal, python, read_probes, read_summary, snapshot_times

import fem_thermal as ft
from fem_thermal.job import wall_seconds
from fem_thermal.verification.bench import block, one_body

CASE = ft.Case(
    mesh=block([0.02, 0.01], 8),
    **one_body("900 degC", conductivity=40, density=8000, specific_heat=500),
    boundary=[{"on": "xmin", "radiation": {"emissivity": 0.8, "ambient": "20 degC"}}],
    time={"end": 2000, "step": 1, "outputs": {"every": 50}},
    probes={"face": [0, 0]},
)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    ft.solve(CASE, out=folder)
    return folder


@contextmanager
def job(whole, out, *flags, ranks=1, **options):
    launcher = [MPIRUN, "-n", str(ranks)] * (ranks > 1)
    command = [
        *launcher,
        sys.executable,
        "-m",
        "fem_thermal",
        "run",
        whole / "case.toml",
        "--out",
        out,
        "--no-report",
        *flags,
    ]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **streams, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(process, path, words):
    deadline = time.monotonic() + 120
    while not (path.exists() and words(path.read_text())):
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.002)


def wait_for_rows(process, out, count):
    wait_for(process, out / "probes.csv", lambda text: text.count("\n") > count)


def assert_opens(out):
    assert read_probes(out)["time"].tolist() == list(range(len(read_probes(out)["time"])))
    reader = pyvista.get_reader(out / "fields.pvd")
    reader.set_active_time_point(reader.number_time_points - 1)
    assert reader.read()[0].n_cells == 128


def assert_resumes_to(whole, out):
    assert ft.solve(CASE, out=out, resume=True).summary["energy"]["relative_imbalance"] < 1e-6
    assert read_probes(out)["face"] == pytest.approx(read_probes(whole)["face"], abs=1e-4)
    assert snapshot_times(out) == snapshot_times(whole)
    assert_opens(out)


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGTERM, 1), (signal.SIGTERM, 2), (signal.SIGUSR1, 2)])
def test_a_signal_stops_with_a_checkpoint(whole, tmp_path, number, ranks):
    with job(whole, tmp_path, ranks=ranks) as process:
        wait_for_rows(process, tmp_path, 20)
        process.send_signal(number)
        assert process.wait(60) == 75
        assert process.stderr.read().count(f"stopped: by {number.name}") == 1
    reached = read_summary(tmp_path)["time"]
    assert_resumes_to(whole, tmp_path)
    assert f"resuming at t = {reached:g} s" in (tmp_path / "run.log").read_text()


def test_twenty_kills(whole, tmp_path):
    delays, rows = random.Random(6), 1
    for _ in range(20):
        with job(whole, tmp_path, "--resume", "--checkpoint-every", "0.01") as process:
            wait_for_rows(process, tmp_path, rows + 2)
            time.sleep(delays.uniform(0, 0.03))
        assert process.returncode == -signal.SIGKILL
        assert_opens(tmp_path)
        rows = len(read_probes(tmp_path)["time"])
    assert_resumes_to(whole, tmp_path)


@pytest.mark.parametrize("interval", [0.01, 300])
def test_a_full_disk(whole, tmp_path, interval):
    """A limit on the size of files stands in for it. The checkpoint meets it first, or else the probes do."""
    with job(whole, tmp_path, "--checkpoint-every", str(interval)) as process:
        wait_for_rows(process, tmp_path, 20)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (20_001, 20_001))
        assert process.wait(60) == 1
        assert "cannot write the results" in process.stderr.read()
    assert_opens(tmp_path)
    assert (tmp_path / "probes.csv").read_text().endswith("\n")
    assert_resumes_to(whole, tmp_path)


def test_two_jobs_cannot_write_one_folder(whole, tmp_path):
    with job(whole, tmp_path) as process:
        wait_for_rows(process, tmp_path, 20)
        process.send_signal(signal.SIGSTOP)
        for flag in ("resume", "overwrite"):
            with pytest.raises(ft.InputError, match="another job is writing"):
                ft.solve(CASE, out=tmp_path, **{flag: True})
        process.send_signal(signal.SIGCONT)
        assert process.wait(60) == 0
    assert_opens(tmp_path)


def test_two_cold_jobs_and_then_a_stale_lock(whole, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    short = ("--set", "time.end=2")
    with job(whole, tmp_path / "a", *short) as first, job(whole, tmp_path / "b", *short) as second:
        assert (first.wait(120), second.wait(120)) == (0, 0)
    marks = list((tmp_path / "cache").rglob("*.c.cached"))
    assert marks
    for mark in marks:
        mark.unlink()
    with job(whole, tmp_path / "c", *short, ranks=2) as third:
        assert third.wait(120) == 0, third.stderr.read()


def test_a_home_that_cannot_be_written(whole, tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    environment |= {"HOME": "/proc/nowhere", "TMPDIR": str(tmp_path)}
    with job(whole, tmp_path / "out", "--set", "time.end=2", env=environment) as process:
        assert process.wait(120) == 0, process.stderr.read()


def test_a_foreign_launcher_is_explained(whole, tmp_path, monkeypatch):
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    monkeypatch.setenv("OMPI_COMM_WORLD_RANK", "0")
    done = fem_thermal("run", whole / "case.toml", "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "belongs to another MPI library" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_crash_on_one_rank_ends_all(whole, tmp_path):
    code = (
        "import sys; from fem_thermal.runtime import world; from fem_thermal.cli import main\n"
        "if world().rank: from fem_thermal.solver.time import transient; transient.take_step = lambda *_: 1 / 0\n"
        "sys.exit(main(sys.argv[1:]))"
    )
    done = python("-c", code, "run", whole / "case.toml", "--out", tmp_path, ranks=2, timeout=60)
    assert (done.returncode, done.stderr.count("ZeroDivisionError")) == (1, 1)


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("1.5 h", 5400), ("01:30:00", 5400), ("1-00:00:01", 86401)]
)
def test_wall_times(text, seconds):
    assert wall_seconds(text, "") == pytest.approx(seconds)
