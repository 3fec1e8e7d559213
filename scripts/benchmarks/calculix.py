"""The box as a CalculiX deck. Its steps are of first order, as it has no others."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np

import fem_thermal as ft
from benchmarks.problems import END, Problem
from fem_thermal.mesh.facet_table import FacetTable
from fem_thermal.mesh.preparation import read_source

SOLVERS = ("ITERATIVE CHOLESKY", "ITERATIVE SCALING")
"""Its direct solver is several times slower."""
_LOOSE = "*CONTROLS, PARAMETERS=FIELD\n1.e30, 0.2, 0.01,, 1.e30"
"""No test of the residual, and corrections of up to a fifth of the step."""
_FACE_OPPOSITE = (3, 4, 2, 1)


def solve(problem: Problem, folder: Path, solver: str, steps: int, is_loose: bool) -> tuple[float, float]:
    """The core's last temperature in °C, and the seconds of the whole command."""
    (folder / "box.inp").write_text(_deck(problem, solver, steps, is_loose))
    started = time.perf_counter()
    subprocess.run(
        ["ccx", "box"], cwd=folder, env=os.environ | {"OMP_NUM_THREADS": "1"}, capture_output=True, check=True
    )
    return float((folder / "box.dat").read_text().split()[-1]), time.perf_counter() - started


def _deck(problem: Problem, solver: str, steps: int, is_loose: bool) -> str:
    source = read_source(ft.Mesh(file=problem.mesh_file, unit="m"))
    cells, sides = np.divmod(FacetTable(source).outer, 4)
    faces = [(cell + 1, _FACE_OPPOSITE[side]) for cell, side in zip(cells, sides, strict=True)]
    core = np.linalg.norm(source.points - problem.core, axis=1).argmin() + 1
    celsius = np.union1d(np.arange(0, 901, 50), np.arange(550, 751, 5))
    heats = 450 + 0.28 * celsius + 1600 / np.cosh((celsius - 650) / 25) ** 2
    lines = [
        "*NODE, NSET=NALL",
        *(f"{number}, {x:.9g}, {y:.9g}, {z:.9g}" for number, (x, y, z) in enumerate(source.points, start=1)),
        "*ELEMENT, TYPE=C3D4, ELSET=EALL",
        *(", ".join(map(str, (number, *nodes))) for number, nodes in enumerate(source.cells + 1, start=1)),
        f"*NSET, NSET=CORE\n{core}",
        "*MATERIAL, NAME=STEEL\n*DENSITY\n7850.\n*CONDUCTIVITY\n54., 0.\n24.03, 900.\n*SPECIFIC HEAT",
        *(f"{heat:.6f}, {at:.1f}" for heat, at in zip(heats, celsius, strict=True)),
        "*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL",
        "*PHYSICAL CONSTANTS, ABSOLUTE ZERO=-273.15, STEFAN BOLTZMANN=5.670374E-8",
        "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 815.",
        f"*STEP, INC=1000\n*HEAT TRANSFER, DIRECT, SOLVER={solver}\n{END / steps:.6f}, {END:.6f}",
        *[_LOOSE] * is_loose,
        "*FILM",
        *(f"{cell}, F{face}, 20., 600." for cell, face in faces),
        "*RADIATE",
        *(f"{cell}, R{face}, 20., 0.8" for cell, face in faces),
        "*NODE PRINT, NSET=CORE\nNT\n*NODE FILE, FREQUENCY=1000\nNT\n*END STEP\n",
    ]
    return "\n".join(lines)
