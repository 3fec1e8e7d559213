"""How time and memory go with the size, the ranks and the steps, and what a run costs beside its solve."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from markdown_table import table

import fem_thermal as ft
from benchmarks import command, problems
from benchmarks.problems import END, STEPS
from fem_thermal.physics.model import Model
from fem_thermal.runtime import world
from fem_thermal.solver.linear.multigrid import Multigrid
from fem_thermal.solver.residual import HeatEquation, ImplicitStage

_SAME = 1e-3
"""In kelvin, between rank counts."""


def sizes(folder: Path) -> bool:
    small, large = (problems.box(folder, cells).case(step=END / STEPS) for cells in (46, 100))
    runs = [command.run(case, folder, converts=is_new) for case in (small, large) for is_new in (True, False)]
    rows = [
        [
            f"{run['dofs']:,}",
            mesh,
            *(f"{run[f'{part}_seconds']:.1f}" for part in ("setup", "solve", "write")),
            f"{run['draw_seconds']:.1f}",
            f"{run['seconds']:.1f}",
            f"{run['write_seconds'] / run['seconds']:.0%}, {run['draw_seconds'] / run['seconds']:.0%}",
            f"{run['linear_iterations']}",
            f"{run['peak_memory'] / 1e9:.2f}",
        ]
        for run, mesh in zip(runs, ["new", "converted"] * 2, strict=True)
    ]
    table(
        "Nodes | Mesh | Set-up, s | Solve, s | Writing, s | Drawing, s | Command, s | "
        "Shares of writing, drawing | Iterations | Peak, GB",
        rows,
    )
    times = [sum(run["solve_seconds"] for run in pair) for pair in (runs[:2], runs[2:])]
    memory = max(run["peak_memory"] / run["dofs"] for run in runs[2:])
    print(
        f"Solve time grows {times[1] / times[0]:.1f} times. Memory: {memory / 1e3:.2f} GB per million nodes.\n"
    )
    return abs(runs[0]["core"] - runs[-1]["core"]) < 0.01


def ranks(folder: Path) -> bool:
    case = problems.box(folder, 60).case(step=END / STEPS)
    command.run(case.with_values({"time.end": 4}), folder)
    pairs = [[command.run(case, folder, count) for count in (1, 2)] for _ in range(3)]
    runs = [min(column, key=lambda run: run["solve_seconds"]) for column in zip(*pairs, strict=True)]
    runs += [command.run(case, folder, count) for count in (3, 4, 8)]
    rows = [
        [f"{run[key]}" for key in ("ranks", "newton_iterations", "linear_iterations")]
        + [f"{run['peak_memory'] / 1e6:.0f}", f"{run['solve_seconds']:.1f}", f"{run['imbalance']:.0e}"]
        for run in runs
    ]
    table(
        "Ranks | Newton iterations | Krylov iterations | Largest peak, MB | Solve, s | Relative energy imbalance",
        rows,
    )
    gain = runs[0]["solve_seconds"] / runs[1]["solve_seconds"]
    print(f"{runs[0]['dofs']:,} nodes: 2 ranks are {gain:.2f} times as fast as 1.\n")
    return bool(np.ptp([run["core"] for run in runs]) < _SAME)


def overheads(folder: Path) -> bool:
    helping = min(command.seconds_of("--help") for _ in range(3))
    small = command.fastest(problems.box(folder, 8).case(), folder, "seconds")
    slab = command.fastest(ft.load("rail-1d"), folder, "seconds")
    peaks = [
        command.run(problems.box(folder, 16).case(step=END / steps), folder) for steps in (1_000, 10_000)
    ]
    rows = [
        ["`--help`", f"{helping:.2f} s"],
        *(
            [f"a whole run of {name}: {run['dofs']} nodes, {run['steps']} steps", f"{run['seconds']:.2f} s"]
            for name, run in (("`rail-1d`", slab), ("the box", small))
        ),
        *(
            [
                f"peak memory of {run['dofs']:,} nodes after {run['steps']:,} steps",
                f"{run['peak_memory'] / 1e6:.1f} MB",
            ]
            for run in peaks
        ),
    ]
    table("Overhead | Value", rows)
    return abs(peaks[0]["core"] - peaks[1]["core"]) < 0.01


def bandwidth(folder: Path) -> bool:
    """One sweep of the multigrid cycle, beside adding arrays that are far larger than the caches."""
    model = Model(problems.box(folder, 100).case(), world())
    balance, state = HeatEquation(model, model.stage_terms("run"), model.storages), model.initial_state
    balance.linearise(state, ImplicitStage(END / STEPS, balance.energy(state)))
    level = Multigrid(balance.jacobian.matrix, balance.jacobian.lumped).top
    one, other = np.ones((2, 50_000_000))
    works: dict[str, tuple[Callable[[], object], int]] = {
        "a += b on 400 MB": (lambda: np.add(one, other, out=one), 3 * one.nbytes),
        "a Jacobi sweep": (level.sweeps[1], level.couplings.bytes + 5 * 4 * level.size),
    }
    rates = {}
    for name, (work, size) in works.items():
        marks = [time.perf_counter()]
        for _ in range(10):
            work()
            marks.append(time.perf_counter())
        rates[name] = size / np.median(np.diff(marks)) / 1e9
    table(
        "Loop | GB/s | Share",
        [[name, f"{rate:.1f}", f"{rate / next(iter(rates.values())):.0%}"] for name, rate in rates.items()],
    )
    return True


def built_in(folder: Path) -> bool:
    rows = []
    for name in (
        "rail",
        "disc",
        "spindle",
        "spindle-warm-up",
        "insert",
        "wheel",
        "wheel-preheat",
        "rail-air",
    ):
        run = command.run(ft.load(name), folder, ranks=2)
        rows.append([f"`{name}`", f"{run['dofs']:,}", f"{run['seconds']:.1f}"])
    table("Case | Unknowns | Command on 2 ranks, s", rows)
    return True
