import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

ROOT = Path(__file__).parents[1]
MPIRUN = shutil.which("mpirun", path=str(Path(sys.executable).parent)) or "mpirun"


def python(*arguments, ranks=1, cwd=None, timeout=300):
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    command = ["timeout", str(timeout), *launcher, sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, stdin=subprocess.DEVNULL)


def fem_thermal(*arguments, report=False, **options):
    arguments += ("--no-report",) * (arguments[:1] == ("run",) and not report)
    return python("-m", "fem_thermal", *arguments, **options)


def read_summary(folder):
    return json.loads((folder / "summary.json").read_text())


def read_probes(folder):
    header, *rows = csv.reader((folder / "probes.csv").open(encoding="utf-8"))
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def snapshot_times(folder):
    return [
        float(entry.get("timestep")) for entry in ElementTree.parse(folder / "fields.pvd").iter("DataSet")
    ]
