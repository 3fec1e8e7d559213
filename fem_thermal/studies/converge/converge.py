"""Estimates the errors of a case's mesh and of its steps, by halving each in turn."""

import functools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from mpi4py import MPI

from fem_thermal.case.model import Case
from fem_thermal.case.studies import Converge
from fem_thermal.errors import InputError, SolveError
from fem_thermal.output.values import SummaryValue, default_patterns, find_values
from fem_thermal.output.warning_kinds import further
from fem_thermal.report.plotting import label, panels
from fem_thermal.series import StepPlan, Trace
from fem_thermal.studies.converge.richardson import Estimate, estimate
from fem_thermal.studies.driver import Options, Plan, run_study
from fem_thermal.studies.interpolation import interpolation
from fem_thermal.studies.runner import Runner, Trial
from fem_thermal.studies.study import Study, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 10


def converge(
    case: Case,
    comm: MPI.Comm | None = None,
    *,
    levels: int | None = None,
    only: Literal["mesh", "steps"] | None = None,
    outputs: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
    max_wall_time: str | float | None = None,
    ranks_per_run: int | None = None,
    **arguments: Any,
) -> Study:
    """Estimates the discretisation errors of a case, by Richardson extrapolation.

    It solves the case, then halves the cells at the same time steps, and halves the steps on the same mesh.
    `levels`, `only` and `outputs` are the keys of the case's [converge] section, and each one that is given
    replaces its key.

    Args:
        case: The case to study. It is not changed.
        comm: The MPI communicator whose ranks share the runs. All of them must make this call. The default is
            all ranks.
        levels: The number of meshes, and of step sizes, from 2 to 8. The case itself is the first. The default
            is 3. With 2 levels the order of convergence is assumed, as it cannot be observed.
        only: "mesh" or "steps", to refine only that one. By default both are refined.
        outputs: The keys of further values of the summary, such as "heat_flow.*". The probes are always
            included. The default is the answers.
        out: The results folder. Without it no files are written.
        overwrite: Whether earlier results in `out` are replaced.
        resume: Whether the finished runs in `out` are used again, so that only the others are solved.
        progress: Whether a line is printed for each run, followed by the findings.
        max_wall_time: The wall time after which the study stops, in seconds or as text such as "90 min" or
            "01:30:00". This needs `out`.
        ranks_per_run: The number of ranks that solve one run together. By default the size of the mesh decides.
        **arguments: There are no further keywords. A misspelt one raises an `InputError` that names it.

    Returns:
        The study. Its `table` has a row for each output, with the value, its unit, the extrapolated value, the
        estimated error and a bound on that error. The error of a temperature is in K.

    Raises:
        InputError: The case, an argument or the results folder cannot be used.
        SolveError: The case itself failed, no finer level could be solved, or the results cannot be written.
        Stopped: A signal or `max_wall_time` stopped the study. It goes on with `resume=True`.
    """
    arguments |= {"levels": levels, "only": only, "outputs": outputs}
    options = Options(comm, out, overwrite, resume, progress, max_wall_time, ranks_per_run)
    return run_study("converge", _prepare, case, arguments, [], options)


def _prepare(case: Case, spec: Converge) -> Plan:
    if spec.only == "steps" and not case.time:
        raise InputError("a steady state has no steps", "converge.only")
    if case.start_from and spec.only != "steps":
        raise InputError("start_from needs the same mesh; give --only steps", "converge")
    causes = [cause for cause in ("mesh", "steps")[: 2 if case.time else 1] if spec.only in (None, cause)]

    def carry_out(runner: Runner) -> Study:
        given = runner.trace(Trial({}, name="the case as it is"))
        patterns = ["probes.*.final"] * bool(case.probes) + (spec.outputs or default_patterns(case))
        outputs = find_values([given.summary], patterns)
        series: dict[str, list[Trace]] = {}
        warnings = list(given.summary["warnings"])
        for cause in reversed(causes):
            finer, error = _finer_runs(runner, given, cause, spec.levels)
            warnings += [f"the {cause} could be halved only {len(finer)} times: {error}"] if error else []
            series |= {cause: [given, *finer]} if finer else {}
        if not series:
            raise SolveError(warnings[-1])
        for cause, traces in series.items():
            theirs = [one for trace in traces[:0:-1] for one in trace.summary["warnings"]]
            warnings += [f"with finer {cause}, {one}" for one in further(theirs, given.summary["warnings"])]
        return _findings(case, dict(sorted(series.items())), outputs, warnings)

    return Plan(carry_out, spec.outputs)


def _finer_runs(
    runner: Runner, given: Trace, cause: str, levels: int
) -> tuple[list[Trace], Exception | None]:
    """Finer meshes take the given run's own steps, and finer steps divide them, so that one thing changes at a time."""
    case, steps = runner.case, given.steps if runner.case.time else None
    if steps is not None and cause == "steps":
        parts = [2**level for level in range(1, levels)]
        outcomes = runner.run([Trial({}, _divided(steps, n), name=f"steps divided by {n}") for n in parts])
    else:
        outcomes, growth = [], 8.0
        for level in range(1, levels):
            trial = Trial({"mesh.refine": (case.mesh.refine or 0) + level}, steps)
            outcomes += runner.run([trial], growth**level)
            if not (summary := outcomes[-1].summary):
                break
            growth = (summary["run"]["cells"] / given.summary["run"]["cells"]) ** (1 / level)
    traces: list[Trace] = []
    for outcome in outcomes:
        if not outcome.trace:
            return traces, outcome.error
        traces.append(outcome.trace)
    return traces, None


def _divided(steps: StepPlan, parts: int) -> StepPlan:
    divided = {}
    for name, ends in steps.items():
        places = np.arange(1, parts * len(ends) + 1) / parts
        divided[name] = np.interp(places, np.arange(len(ends) + 1), [0, *ends]).tolist()
    return divided


def _findings(
    case: Case, series: dict[str, list[Trace]], outputs: list[SummaryValue], warnings: list[str]
) -> Study:
    given, expected = next(iter(series.values()))[0], {"mesh": case.mesh.degree + 1, "steps": 2}
    by_key, lines, over_time = {}, [], {}
    for output in outputs:
        levels = {cause: np.array([[output.read(one.summary)] for one in series[cause]]) for cause in series}
        value = output.read(given.summary)
        if not all(np.isfinite(values).all() for values in levels.values()):
            by_key[output.key] = _without_estimate(output, value, levels)
            lines.append(f"{output.key} = {output.text(value)}")
            if len(texts := {output.text(one) for values in levels.values() for one in values.ravel()}) > 1:
                listed = ", ".join(sorted(texts))
                warnings.append(f"{output.key} has no error estimate, as the levels give {listed}")
            continue
        estimates = {cause: estimate(values, expected[cause]) for cause, values in levels.items()}
        found = _described(estimates, 0)
        extrapolated = value - found["error"]
        by_key[output.key] = {"value": value, "unit": output.unit, "extrapolated": extrapolated, **found}
        parts = (
            f"{cause} {one.errors[0]:+.2g}" + f" at order {one.order:.1f}" * bool(one.order > 0)
            for cause, one in estimates.items()
        )
        error = f"{found['error']:+.2g} {output.unit.replace('degC', 'K')}"
        lines.append(f"{output.key} = {output.text(value)}, error {error} ({', '.join(parts)})")
        for cause, one in estimates.items():
            if not one.is_regular and abs(one.errors[0]) > 0.2 * found["bound"]:
                warnings.append(
                    f"{output.key} does not settle steadily with finer {cause}, so its error is rough; add a level"
                )
    probes = {name: dict(by_key[f"probes.{name}.final"]) for name in case.probes}
    for column, name in enumerate(case.probes if case.time else ()):
        estimates = {}
        for cause, traces in series.items():
            histories = [interpolation(one.times, given.times) @ one.probes[:, column] for one in traces]
            estimates[cause] = estimate(np.array(histories), expected[cause])
        over_time[name] = errors = np.sum([one.errors for one in estimates.values()], axis=0)
        worst = int(np.abs(errors).argmax())
        probes[name]["worst"] = {"time": given.times[worst], **_described(estimates, worst)}
        lines.append(f"probe {name} is furthest off at {given.times[worst]:.4g} s, by {errors[worst]:+.2g} K")
    if any(len(traces) < 3 for traces in series.values()):
        warnings.append("two levels show no order, so the expected one is assumed")
    runs = [(cause, level, one.summary) for cause in series for level, one in enumerate(series[cause])]
    levels_table: Table = {
        "halved": [cause for cause, *_ in runs],
        "times": [level for _, level, _ in runs],
        **{key: [summary["run"][key] for *_, summary in runs] for key in ("dofs", "steps")},
        **{one.heading: np.array([one.read(summary) for *_, summary in runs]) for one in outputs},
    }
    table: Table = {"output": list(by_key)}
    for key in ("value", "unit", "extrapolated", "error", "bound"):
        table[key] = [one[key] for one in by_key.values()]
    for cause in series:
        table |= {
            f"{cause}_{key}": [one[cause][key] for one in by_key.values()] for key in ("error", "order")
        }
    draw = functools.partial(_draw, series, outputs, given.times, over_time)
    summary = {"probes": probes, "outputs": by_key, "warnings": warnings}
    return Study(summary, {"converge": table, "levels": levels_table}, lines, draw)


def _without_estimate(output: SummaryValue, value: float, causes: Iterable[str]) -> dict[str, Any]:
    unknown = dict.fromkeys(("extrapolated", "error", "bound"), np.nan)
    parts = {cause: {"error": np.nan, "order": np.nan} for cause in causes}
    return {"value": value, "text": output.text(value), "unit": output.unit, **unknown, **parts}


def _described(estimates: dict[str, Estimate], at: int) -> dict[str, Any]:
    """The bound has the usual safety factor of 1.25 (Roache), and lets no two errors cancel."""
    parts = {cause: {"error": float(one.errors[at]), "order": one.order} for cause, one in estimates.items()}
    errors = [part["error"] for part in parts.values()]
    return {"error": sum(errors), "bound": 1.25 * sum(map(abs, errors)), **parts}


def _draw(
    series: dict[str, list[Trace]],
    outputs: list[SummaryValue],
    times: np.ndarray,
    over_time: dict[str, np.ndarray],
    figure: "Figure",
) -> None:
    spaces = panels(figure, len(series) + bool(over_time))
    shown = [one for one in outputs if one.unit == outputs[0].unit][:_MOST_CURVES]
    for axes, (cause, traces) in zip(spaces, series.items(), strict=False):
        values = np.array([[one.read(trace.summary) for one in shown] for trace in traces])
        changes = np.abs(np.diff(np.where(np.isinf(values), np.nan, values), axis=0))
        halvings = np.arange(1, len(traces))
        lines = axes.plot(halvings, changes, "o-")
        lines += axes.plot(halvings, np.fmax.reduce(changes[0]) * 2 / 4.0 ** (halvings - 1), "k:")
        ylabel = f"change from the level before, {outputs[0].unit.replace('degC', 'K')}"
        axes.set(xlabel=f"halvings of the {cause}", ylabel=ylabel, xticks=halvings)
        axes.set_yscale("log" if (changes > 0).any() else "linear")
    names = [label(one.key.removeprefix("probes.").removesuffix(".final")) for one in shown]
    figure.legend(lines, [*names, "order 2"], loc="outside lower center", ncols=5, frameon=False)
    for errors in list(over_time.values())[:_MOST_CURVES]:
        spaces[-1].plot(times, errors)
        spaces[-1].set(xlabel="time, s", ylabel="estimated error of the case as given, K")
