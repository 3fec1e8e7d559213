"""Runs a case over grids, lists, factorial designs or samples."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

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
from fem_thermal.studies.driver import Options, Plan, run_study
from fem_thermal.studies.runner import Outcome, Runner, Trial, first_trace
from fem_thermal.studies.settings import Setting, as_number, require_distinct
from fem_thermal.studies.study import Study
from fem_thermal.studies.sweep import factorial, sampling
from fem_thermal.studies.sweep import plot as sweep_plot
from fem_thermal.studies.sweep.table import Row, SweepTable

_DEFAULT_COUNT = 5
_ROWS_SHOWN = 20


def sweep(
    case: Case,
    comm: MPI.Comm | None = None,
    *,
    vary: Mapping[str, Any] | None = None,
    plan: Literal["grid", "paired", "factorial"] | None = None,
    uncertain: Mapping[str, Any] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    outputs: str | Sequence[str] | None = None,
    keep_fields: bool | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
    max_wall_time: str | float | None = None,
    ranks_per_run: int | None = None,
    **arguments: Any,
) -> Study:
    """Runs a case for many values of its inputs.

    The arguments from `vary` to `keep_fields` are the keys of the case's [sweep] section, and each one that is
    given replaces its key. Either `vary` or `uncertain` must be in one of the two places.

    Args:
        case: The case to study. It is not changed.
        comm: The MPI communicator whose ranks share the runs. All of them must make this call. The default is
            all ranks.
        vary: The values of each input, under its dotted key. They are a list, such as ["1 mm", "2 mm"], or a
            range, such as "100..800 degC:15" or "10..1e4:4:log". Bare numbers are in SI units.
        plan: How the values in `vary` are combined. "grid", the default, runs all combinations. "paired" takes
            the lists side by side. "factorial" takes two levels of each input, and adds a regression.
        uncertain: The distribution of each uncertain input, under its dotted key: "normal(600, 50)",
            "lognormal(600, 1.5)", "triangular(1, 2, 4)" or a range. Bare numbers are in SI units.
        samples: The number of runs for the uncertain inputs. The default is 64.
        seed: The seed of the Sobol sequence that gives the samples. The default is 0.
        outputs: The keys of the values of a run's summary that go into the table, such as "probes.*.max". The
            default is the answers and the probes' final temperatures.
        keep_fields: Whether the whole results of each run are written under runs/. This needs `out`.
        out: The results folder. Without it no files are written.
        overwrite: Whether earlier results in `out` are replaced.
        resume: Whether the finished runs in `out` are used again, so that only the others are solved.
        progress: Whether a line is printed for each run, followed by the findings.
        max_wall_time: The wall time after which the study stops, in seconds or as text such as "90 min" or
            "01:30:00". This needs `out`.
        ranks_per_run: The number of ranks that solve one run together. By default the size of the mesh decides.
        **arguments: There are no further keywords. A misspelt one raises an `InputError` that names it.

    Returns:
        The study. Its `table` has a row for each run, with the inputs, the outputs and the status.

    Raises:
        InputError: The case, an argument or the results folder cannot be used.
        SolveError: All runs failed, or the results cannot be written. A single failed run is only a warning.
        Stopped: A signal or `max_wall_time` stopped the study. It goes on with `resume=True`.
    """
    if keep_fields and not out:
        raise InputError("keep_fields needs a results folder", "--out")
    keys = {"vary": vary, "plan": plan, "uncertain": uncertain, "samples": samples, "seed": seed}
    arguments |= keys | {"outputs": outputs, "keep_fields": keep_fields}
    rivals = [{"vary", "uncertain", "plan"}] if vary or uncertain else []
    options = Options(comm, out, overwrite, resume, progress, max_wall_time, ranks_per_run)
    return run_study("sweep", functools.partial(_prepare, out=out), case, arguments, rivals, options)


def _prepare(case: Case, spec: Sweep, out: str | Path | None) -> Plan:
    keys = list(spec.vary or spec.uncertain)
    require_distinct(case, keys)
    settings, rows, warnings = sampling.draw(case, spec) if spec.uncertain else (*_planned(case, spec), [])
    warnings += [warning for setting in settings for warning in setting.warnings()]
    folder = Path(out) / RUNS if out and spec.keep_fields else None
    trials = [
        Trial(dict(zip(keys, row, strict=True)), out=folder and folder / f"{number:04d}")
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
        outputs = find_values([one.summary for one in outcomes if one.summary], patterns)
        table = SweepTable(settings, rows, outputs, outcomes)
        study = _analysed(spec, table, outcomes, list(case.probes))
        study.summary = {"plan": "samples" if spec.uncertain else spec.plan, **study.summary}
        of_runs = run_warnings.counted(outcomes) + table.warnings
        study.summary["warnings"] = warnings + of_runs + study.summary.get("warnings", [])
        study.tables = {"sweep": table.columns, **study.tables}
        return study

    return Plan(carry_out, spec.outputs, trials)


def _planned(case: Case, spec: Sweep) -> tuple[list[Setting], list[Row]]:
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
    for run, (row, outcome) in enumerate(zip(table.rows, outcomes[:_ROWS_SHOWN], strict=False)):
        found = ", ".join(f"{one.key} {one.text(table.by_output[one][run])}" for one in table.outputs[:4])
        lines.append(f"{', '.join(map(brief, row))}: {found if outcome.trace else 'failed'}")
    lines += [f"and {len(outcomes) - _ROWS_SHOWN} more runs"] * (len(outcomes) > _ROWS_SHOWN)
    extremes = {
        one.key: {"unit": one.unit, "min": np.fmin.reduce(values), "max": np.fmax.reduce(values)}
        | ({"never": int(np.isinf(values).sum())} if np.isinf(values).any() else {})
        for one, values in table.by_output.items()
    }
    draw = functools.partial(sweep_plot.curves, table, spec.plan == "paired")
    return Study({"outputs": extremes}, {}, lines, draw)
