"""Times the whole fem-thermal command, as a user would start it."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import fem_thermal as ft
from fem_thermal.mesh.partition.cache import folder_for


def seconds_of(*arguments: Any, ranks: int = 1) -> float:
    launcher = [shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun", "-n", str(ranks)] * (
        ranks > 1
    )
    # Python's compiled modules are part of a warm cache.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    started = time.perf_counter()
    command = [*launcher, sys.executable, "-m", "fem_thermal", *map(str, arguments)]
    subprocess.run(
        command,
        env=environment,
        check=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        timeout=3600,
    )
    return time.perf_counter() - started


def run(case: ft.Case, folder: Path, ranks: int = 1, converts: bool = False) -> dict[str, Any]:
    """The summary's `run`, with the `seconds` of the command and the `core`. With `converts` the mesh is new to it."""
    if converts and (stored := folder_for(case)):
        shutil.rmtree(stored, ignore_errors=True)
    (folder / "case.toml").write_text(ft.to_toml(case), encoding="utf-8")
    seconds = seconds_of("run", folder / "case.toml", "--out", folder / "out", "--overwrite", ranks=ranks)
    summary = json.loads((folder / "out" / "summary.json").read_text(encoding="utf-8"))
    core = next(iter(summary["probes"].values()))["final"]
    written, drawn = ((folder / "out" / name).stat().st_mtime for name in ("summary.json", "report.html"))
    return summary["run"] | {
        "draw_seconds": drawn - written,
        "seconds": seconds,
        "core": core,
        "imbalance": summary["energy"]["relative_imbalance"],
    }


def fastest(case: ft.Case, folder: Path, key: str, repeats: int = 3, **options: Any) -> dict[str, Any]:
    return min((run(case, folder, **options) for _ in range(repeats)), key=lambda values: values[key])
