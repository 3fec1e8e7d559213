"""Runs a case over grids, lists, factorial designs or samples."""

import functools
import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from fem_thermal.case.model import Case
from fem_thermal.case.studies import Sweep
from fem_thermal.errors import InputError
from fem_thermal.files.layout import RUNS
from fem_thermal.output.text.describe import brief
from fem_thermal.output.values import default_patterns, find_values, reached_every_stage
from fem_thermal.quantities import spans
from fem_thermal.studies import run_warnings
from fem_thermal.studies.driver import Plan, run_study
from fem_thermal.studies.runner import Outcome, Runner, Trial, first_trace
from fem_thermal.studies.settings import Setting, as_number, require_distinct
from fem_thermal.studies.study import Study
from fem_thermal.studies.sweep import factorial, sampling
from fem_thermal.studies.sweep import plot as sweep_plot
from fem_thermal.studies.sweep.table import SweepTable

_DEFAULT_COUNT = 5
_ROWS_SHOWN = 20


def sweep(case: Case, comm: MPI.Comm | None = None, **arguments: Any) -> Study:
    """Takes the keys of [sweep], and out, overwrite, resume, progress, max_wall_time and ranks_per_run."""
    if arguments.get("keep_fields") and not arguments.get("out"):
        raise InputError("keep_fields needs a results folder", "--out")
    method = functools.partial(_prepare, out=arguments.get("out"))
    is_new = arguments.get("vary") or arguments.get("uncertain")
    return run_study(
        "sweep", method, case, comm, arguments, [{"vary", "uncertain", "plan"}] if is_new else []
    )


def _prepare(case: Case, spec: Sweep, out: str | Path | None) -> Plan:
    require_distinct(case, list(spec.vary or spec.uncertain))
    settings, rows, warnings = sampling.draw(case, spec) if spec.uncertain else (*_planned(case, spec), [])
    warnings += [warning for setting in settings for warning in setting.warnings()]
    folder = Path(out) / RUNS if out and spec.keep_fields else None
    trials = [
        Trial(
            dict(zip((one.key for one in settings), row, strict=True)),
            out=folder and folder / f"{number:04d}",
        )
        for number, row in enumerate(rows, start=1)
    ]
    _require_one_valid(case, trials)
    has_same_names = all(as_number(value) for row in rows for value in row)

    def carry_out(runner: Runner) -> Study:
        patterns = spec.outputs or default_patterns(case)
        # A wrong key should show after the first runs, and not after the last.
        first = [one.summary for one in runner.run(trials[: runner.group_count(len(trials))]) if one.summary]
        if first and has_same_names and all(reached_every_stage(case, summary) for summary in first):
            find_values(first, patterns)
        outcomes = runner.run(trials)
        first_trace(outcomes)
        figures = find_values([one.summary for one in outcomes if one.summary], patterns)
        table = SweepTable(settings, rows, figures, outcomes)
        study = _analysed(spec, table, outcomes, list(case.probes))
        study.summary = {"plan": "samples" if spec.uncertain else spec.plan, **study.summary}
        study.summary["warnings"] = [
            *warnings,
            *run_warnings.counted(outcomes),
            *table.warnings,
            *study.summary.get("warnings", []),
        ]
        study.tables = {"sweep": table.columns, **study.tables}
        return study

    return Plan(carry_out, spec.outputs, trials)


def _planned(case: Case, spec: Sweep) -> tuple[list[Setting], list[tuple[Any, ...]]]:
    settings, columns = [], []
    for key, given in spec.vary.items():
        values = spans.levels(given, 2 if spec.plan == "factorial" else _DEFAULT_COUNT)
        numbers = [number for value in values if (number := as_number(value))]
        setting = Setting.of(case, key, numbers[-1][1] if numbers else None)
        if setting.is_whole and len(numbers) == len(values):
            values = [setting.written(number) for number, _ in numbers]
            if not spans.is_span(given) and values != [number for number, _ in numbers]:
                raise InputError("it takes whole numbers", key)
            values = list(dict.fromkeys(values)) if spec.plan == "grid" else values
        if spec.plan == "factorial" and (len(values) != 2 or values[0] == values[1]):
            raise InputError("a factorial design takes two different levels of each input", key)
        settings.append(setting)
        columns.append(values)
    counts = [len(values) for values in columns]
    if spec.plan == "paired":
        if len(set(counts)) > 1:
            raise InputError(f"paired lists must be equally long, but have {counts} values", "sweep.vary")
        return settings, list(zip(*columns, strict=True))
    if math.prod(counts) > spans.MOST_RUNS:
        raise InputError(f"this makes more than {spans.MOST_RUNS:,} runs", "sweep.vary")
    return settings, list(itertools.product(*columns))


def _require_one_valid(case: Case, trials: list[Trial]) -> None:
    """A wrong value costs its own run; a wrong key or unit is refused before anything is written."""
    faults = []
    for trial in trials[:: max(1, len(trials) // 97)] + trials[-1:]:
        try:
            case.with_values(trial.values)
            return
        except InputError as error:
            faults.append(error)
    raise faults[0]


def _analysed(spec: Sweep, table: SweepTable, outcomes: list[Outcome], probes: list[str]) -> Study:
    if spec.uncertain:
        return sampling.analyse(table, [one.trace for one in outcomes if one.trace], probes)
    if spec.plan == "factorial":
        return factorial.analyse(table)
    lines = []
    for row, values, outcome in list(zip(table.rows, table.outputs, outcomes, strict=True))[:_ROWS_SHOWN]:
        found = ", ".join(
            f"{one.key} {one.text(value)}" for one, value in zip(table.figures[:4], values, strict=False)
        )
        lines.append(f"{', '.join(map(brief, row))}: {found if outcome.trace else 'failed'}")
    lines += [f"and {len(outcomes) - _ROWS_SHOWN} more runs"] * (len(outcomes) > _ROWS_SHOWN)
    extremes = {
        one.key: {"unit": one.unit, "min": np.fmin.reduce(values), "max": np.fmax.reduce(values)}
        | ({"never": int(np.isinf(values).sum())} if np.isinf(values).any() else {})
        for one, values in zip(table.figures, table.outputs.T, strict=True)
    }
    return Study(
        {"outputs": extremes}, {}, lines, functools.partial(sweep_plot.curves, table, spec.plan == "paired")
    )
