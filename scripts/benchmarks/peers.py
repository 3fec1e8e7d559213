"""Against a plain DOLFINx script and CalculiX, on one core. Each function says whether the answers agree."""

import functools
import math
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from markdown_table import table

import fem_thermal as ft
from benchmarks import calculix, command, plain_dolfinx, problems
from benchmarks.problems import END, MARKS, STEPS, Problem

_AGREEMENT = 1.0
"""In kelvin, at the end. The sides differ in lumping and in their first step."""
_ACCURACY = 0.1
_TRIAL_STEPS = 4


def equal_steps(folder: Path) -> bool:
    rows, agree = [], True
    for problem in (
        problems.box(folder, 24),
        problems.box(folder, 40),
        problems.rail(folder),
        problems.assembly(folder),
    ):
        # Ours is timed before and after, as the speed of a shared machine drifts.
        cores, run = _ours(problem, step=END / STEPS)
        theirs, seconds = _plain(problem, STEPS)
        ours = (run["solve_seconds"] + _ours(problem, step=END / STEPS)[1]["solve_seconds"]) / 2
        agree &= abs(theirs[-1] - cores[-1]) < _AGREEMENT
        plain = f"{seconds:.1f} ({_best_preconditioner(problem)})"
        rows.append(
            [
                problem.name,
                f"{run['dofs']:,}",
                f"{ours:.2f}",
                plain,
                f"{seconds / ours:.0f}",
                f"{cores[-1]:.2f}, {theirs[-1]:.2f}",
            ]
        )
    table("Problem | Nodes | Ours, s | Plain, s | Ratio | Final core, °C: ours, plain", rows)
    return agree


def equal_accuracy(folder: Path) -> bool:
    """Each side against its own limit of short steps, at the worst of the marks."""
    rows, agree = [], True
    for problem in (problems.box(folder, 24), problems.rail(folder), problems.assembly(folder)):
        limit, tolerance = _ours(problem, 1, tolerance=0.003, outputs=MARKS)[0], _ACCURACY
        while True:
            cores, run = _ours(problem, tolerance=tolerance, outputs=MARKS)
            if (error := np.abs(cores - limit).max()) <= _ACCURACY:
                break
            tolerance /= 2
        steps, seconds, their_limit = _plain_to_accuracy(problem)
        agree &= abs(their_limit[-1] - limit[-1]) < _AGREEMENT
        ours = run["solve_seconds"]
        rows.append(
            [
                problem.name,
                f"{tolerance:g}",
                f"{run['steps']}",
                f"{error:.3f}",
                f"{ours:.2f}",
                f"{steps}",
                f"{seconds:.0f}",
                f"{seconds / ours:.0f}",
            ]
        )
    table("Problem | Our tolerance, K | Steps | Error, K | Ours, s | Plain steps | Plain, s | Ratio", rows)
    return agree


def against_calculix(folder: Path) -> bool:
    if not shutil.which("ccx"):
        print("CalculiX is not installed: apt-get install calculix-ccx\n")
        return True
    problem = problems.box(folder, 24)
    loose = {name: calculix.solve(problem, folder, name, STEPS, is_loose=True) for name in calculix.SOLVERS}
    solver = min(loose, key=lambda name: loose[name][1])
    runs = {
        "its own": calculix.solve(problem, folder, solver, STEPS, is_loose=False),
        "loosened": loose[solver],
    }
    # At 50 steps it jumps over the peak of c(T), so its error is not yet in proportion to the step.
    finer, finest = (
        calculix.solve(problem, folder, solver, times * STEPS, is_loose=True)[0] for times in (2, 4)
    )
    limit = 2 * finest - finer
    ours = command.fastest(problem.case(step=END / STEPS), folder, "seconds", converts=True)
    rows = [
        [name, f"{seconds:.1f}", f"{ours['seconds']:.2f}", f"{seconds / ours['seconds']:.1f}", f"{core:.2f}"]
        for name, (core, seconds) in runs.items()
    ]
    table("CalculiX's criteria | CalculiX, s | Ours, s | Ratio | Its final core, °C", rows)
    print(
        f"With {solver}. Extrapolated to short steps it gives {limit:.2f} °C; we give {ours['core']:.2f}.\n"
    )
    return abs(limit - ours["core"]) < _AGREEMENT


def _ours(problem: Problem, repeats: int = 3, **time: Any) -> tuple[np.ndarray, dict[str, Any]]:
    results = (ft.solve(problem.case(**time)) for _ in range(repeats))
    result = sorted(results, key=lambda one: one.summary["run"]["solve_seconds"])[repeats // 2]
    return np.interp(MARKS, result.times, result.probes["core"]), result.summary["run"]


@functools.cache
def _best_preconditioner(problem: Problem) -> str:
    trial = functools.partial(plain_dolfinx.solve, problem, STEPS, stop=_TRIAL_STEPS)
    return min(plain_dolfinx.PRECONDITIONERS, key=lambda name: trial(name)[1])


@functools.cache
def _plain(problem: Problem, steps: int) -> tuple[np.ndarray, float]:
    return plain_dolfinx.solve(problem, steps, _best_preconditioner(problem))


def _plain_to_accuracy(problem: Problem) -> tuple[int, float, np.ndarray]:
    """From 50 and 100 steps: the steps that second order needs, and their time, interpolated in its favour."""
    (coarse, coarse_seconds), (fine, seconds) = _plain(problem, STEPS), _plain(problem, 2 * STEPS)
    limit = fine + (fine - coarse) / 3
    steps = math.ceil(2 * STEPS * math.sqrt(np.abs(fine - limit).max() / _ACCURACY))
    return steps, seconds * (steps / (2 * STEPS)) ** min(1, math.log2(seconds / coarse_seconds)), limit
