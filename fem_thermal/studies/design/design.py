"""Finds settings that meet a target under limits, or says that none does."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI

from fem_thermal.case.model import Case
from fem_thermal.case.studies import Design, condition, flattened
from fem_thermal.errors import InputError
from fem_thermal.output.values import NEVER, SummaryValue
from fem_thermal.output.warning_kinds import further
from fem_thermal.quantities import spans
from fem_thermal.report.plotting import label, panels, plain
from fem_thermal.studies.design.search import scan_points, search
from fem_thermal.studies.design.space import DesignSpace, Point
from fem_thermal.studies.driver import Options, Plan, run_study
from fem_thermal.studies.runner import Runner, Trial
from fem_thermal.studies.settings import Setting, require_distinct
from fem_thermal.studies.study import Study, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AS_GIVEN = "as given"
_NEAR = 2e-3
"""In scales: a target that the value's own noise hides is met within this."""
_MOST_PANELS = 9


def design(
    case: Case,
    comm: MPI.Comm | None = None,
    *,
    vary: Mapping[str, Any] | None = None,
    target: str | Sequence[str] | Mapping[str, Any] | None = None,
    limits: str | Sequence[str] | None = None,
    maximise: str | None = None,
    minimise: str | None = None,
    tolerance: float | None = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
    max_wall_time: str | float | None = None,
    ranks_per_run: int | None = None,
    **arguments: Any,
) -> Study:
    """Finds settings of a case that meet targets and limits, or that maximise or minimise a value.

    The arguments from `vary` to `variants` are the keys of the case's [design] section, and each one that is
    given replaces its key. If both `vary` and a target or a goal are given, the section is ignored.

    Args:
        case: The case to study. It is not changed.
        comm: The MPI communicator whose ranks share the runs. All of them must make this call. The default is
            all ranks.
        vary: The range of each setting, under its dotted key, such as "1000..12000 rpm" or (100, 2000). Bare
            numbers are in SI units.
        target: One or more values of the summary to reach, as in "probes.tread.final = 1450 degC ± 1 K". The
            margin is optional. A bare number is in the unit that the summary uses.
        limits: One or more bounds on values of the summary, as in "answers.*_rise <= 10 K".
        maximise: The key of a setting, or of a value of the summary, to make as large as the limits allow.
        minimise: The key of a setting, or of a value of the summary, to make as small as the limits allow.
        tolerance: The relative accuracy of the settings and the targets. The default is 2e-4.
        variants: Changes to the case, under a name for each variant. The search is repeated for each of them.
        out: The results folder. Without it no files are written.
        overwrite: Whether earlier results in `out` are replaced.
        resume: Whether the finished runs in `out` are used again, so that only the others are solved.
        progress: Whether a line is printed for each run, followed by the findings.
        max_wall_time: The wall time after which the study stops, in seconds or as text such as "90 min" or
            "01:30:00". This needs `out`.
        ranks_per_run: The number of ranks that solve one run together. By default the size of the mesh decides.
        **arguments: There are no further keywords. A misspelt one raises an `InputError` that names it.

    Returns:
        The study. If `summary["found"]` is true, `summary["settings"]` and `case` hold the chosen settings.
        Otherwise `summary["nearest"]` holds the settings that came closest.

    Raises:
        InputError: The case, an argument or the results folder cannot be used.
        SolveError: All runs of the first scan failed, or the results cannot be written.
        Stopped: A signal or `max_wall_time` stopped the study. It goes on with `resume=True`.
    """
    keys = {"vary": vary, "target": target, "limits": limits, "maximise": maximise, "minimise": minimise}
    arguments |= keys | {"tolerance": tolerance, "variants": variants}
    asks_anew = vary and (target or maximise or minimise)
    rivals = set(Design.model_fields) if asks_anew else {"maximise", "minimise"}
    options = Options(comm, out, overwrite, resume, progress, max_wall_time, ranks_per_run)
    return run_study("design", _prepare, case, arguments, [rivals], options)


def _prepare(case: Case, spec: Design) -> Plan:
    require_distinct(case, list(spec.vary))
    goal = spec.maximise or spec.minimise
    keys = [condition(text).key for text in (*spec.target, *spec.limits)]
    keys += [goal] if goal and goal not in spec.vary else []
    if _AS_GIVEN in spec.variants:
        raise InputError(f"'{_AS_GIVEN}' stands for the case itself; choose another name", "design.variants")
    ranges = {key: spans.span(given) for key, given in spec.vary.items()}
    settings = [Setting.of(case, key, span.unit) for key, span in ranges.items()]
    if len(settings) > 1 and (whole := [one.key for one in settings if one.is_whole]):
        advice = "a whole number can be a design's only setting; else give its values as variants"
        raise InputError(advice, whole[0])
    variants = {name: flattened(values) for name, values in {_AS_GIVEN: {}, **spec.variants}.items()}
    for values in variants.values():
        case.with_values(values | {one.key: one.written(ranges[one.key].at(0.5)) for one in settings})

    def carry_out(runner: Runner) -> Study:
        spaces = {}
        for name, values in variants.items():
            spaces[name] = DesignSpace(runner, spec, settings, values, scan_points(len(settings), 0))
            search(spaces[name], spec.tolerance)
        return _findings(case, spaces)

    return Plan(carry_out, keys, [Trial(values) for values in variants.values()], list(spec.variants))


def _findings(case: Case, spaces: dict[str, DesignSpace]) -> Study:
    answers, cases, lines = {}, {}, []
    warnings = [warning for one in spaces[_AS_GIVEN].settings for warning in one.warnings()]
    for name, space in spaces.items():
        best, prefix = space.best(), f"{name}: " * (len(spaces) > 1)
        is_met = _met(space, best)
        found = best.is_solved and bool(is_met.all())
        chosen = list(zip(space.settings, best.numbers, strict=True))
        judged = list(zip(space.requirements, best.values, is_met.tolist(), strict=True))
        goals = {one: one.read(best.outcome.summary) for one in space.goals}
        settings = {one.key: {"value": number, "unit": one.unit} for one, number in chosen}
        answers[name] = {
            "found": found,
            "settings" if found else "nearest": settings,
            "requirements": [
                {"key": one.output.key, "condition": one.text, **_valued(one.output, value), "met": met}
                for one, value, met in judged
            ],
            "goal": {one.key: _valued(one, value) for one, value in goals.items()},
        }
        if found:
            cases[name] = case.with_values(space.values(best.numbers))
        where = ", ".join(f"{one.key} = {one.text(number)}" for one, number in chosen)
        refusal = f"no setting in range meets the requirements, by {len(space.points)} runs; the nearest is "
        lines.append(prefix + refusal * (not found) + where)
        lines += [f"  {one.key} is {one.text(value)}" for one, value in goals.items()]
        for one, value, met in judged:
            remarks = _covered(best, value, one.bound) + ", not met" * (not met)
            lines.append(f"  {one.text}: {one.output.text(value)}{remarks}")
        warnings += [prefix + warning for warning in _warnings(space, best, found)]
    summary = answers.pop(_AS_GIVEN) | {"variants": answers, "warnings": warnings}
    draw = functools.partial(_draw, spaces)
    return Study(summary, {"design": _table(spaces)}, lines, draw, cases.pop(_AS_GIVEN, None), cases)


def _valued(output: SummaryValue, value: float) -> dict[str, Any]:
    number = {"value": None, "text": NEVER} if value == np.inf else {"value": value}
    return number | {"unit": output.unit}


def _covered(point: Point, value: float, bound: float) -> str:
    summary = point.outcome.summary
    is_short = summary and summary["stages"] and value == np.inf and summary["time"] < bound
    return f" (the run covers only {summary['time']:.6g} s)" if summary and is_short else ""


def _met(space: DesignSpace, point: Point) -> np.ndarray:
    """A target also counts if the runs lie closely on both sides of it."""
    misses = np.array([one.misses for one in space.points.values()]).reshape(len(space.points), -1)
    is_close = np.abs(misses) < 5 * _NEAR
    is_straddled = (is_close & (misses > 0)).any(axis=0) & (is_close & (misses < 0)).any(axis=0)
    return (point.excesses == 0) | (space.is_target & is_straddled & (np.abs(point.misses) < _NEAR))


def _warnings(space: DesignSpace, best: Point, found: bool) -> Iterator[str]:
    if failed := [one for one in space.points.values() if not one.is_solved]:
        lacking = [space.requirements[at].output.key for at in np.flatnonzero(np.isnan(failed[0].values))]
        cause = (
            failed[0].outcome.error or f"it gives no value for {', '.join(lacking) or 'a key of the summary'}"
        )
        yield f"{len(failed)} of {len(space.points)} runs failed, and count as not allowed; the first: {cause}"
    own = best.outcome.warnings
    yield from (f"in the {'chosen' if found else 'nearest'} run, {warning}" for warning in own)
    # That no better setting is allowed rests on the runs that were turned down.
    refused = [one for one in space.points.values() if one.violation > 0]
    others = [one for one in refused if not found or one.cost < best.cost]
    others.sort(key=lambda one: float(np.linalg.norm(one.shares - best.shares)))
    theirs = [text for one in others[: 1 if found else None] for text in one.outcome.warnings]
    for warning in further(theirs, own):
        yield f"in a run that was turned down, {warning}"
    if not found:
        return
    if best.violation > 0:
        yield "a target is met only roughly, as its value jumps between nearly equal runs; lower time.tolerance"
    for setting, share in zip(space.settings, best.shares, strict=True):
        if space.has_goal and min(share, 1 - share) < 1e-6:
            yield f"{setting.key} lies at the end of its range; a wider one may give a better answer"


def _table(spaces: dict[str, DesignSpace]) -> Table:
    runs = [(name, point) for name, space in spaces.items() for _, point in sorted(space.points.items())]
    first, points = spaces[_AS_GIVEN], [point for _, point in runs]
    table: Table = {"variant": [name for name, _ in runs]} if len(spaces) > 1 else {}
    for at, setting in enumerate(first.settings):
        table[setting.heading] = np.array([point.numbers[at] for point in points])
    for output in first.outputs:
        table[output.heading] = np.array([output.read(point.outcome.summary) for point in points])
    table["status"] = [_status(spaces[name], point) for name, point in runs]
    return table | {"notes": [str(point.outcome.error or "") for point in points]}


def _status(space: DesignSpace, point: Point) -> str:
    if not point.is_solved:
        return "failed"
    return "not met" if not _met(space, point).all() else "chosen" if point is space.best() else "met"


def _draw(spaces: dict[str, DesignSpace], figure: "Figure") -> None:
    first = spaces[_AS_GIVEN]
    outputs = dict.fromkeys(first.outputs)
    pairs = [(output, at) for output in outputs for at in range(len(first.settings))][:_MOST_PANELS]
    handles: dict[str, Any] = {}
    across = 2 if len(first.settings) == 2 else 3
    for axes, (output, at) in zip(panels(figure, len(pairs), across), pairs, strict=True):
        for name, space in spaces.items():
            points, best = [point for _, point in sorted(space.points.items())], space.best()
            x = [point.numbers[at] for point in points]
            y = [output.read(point.outcome.summary) for point in points]
            style = "o-" if len(space.settings) == 1 else "o"
            (handles[plain(name) if len(spaces) > 1 else "runs"],) = axes.plot(x, y, style, markersize=4)
            if _status(space, best) == "chosen":
                value = output.read(best.outcome.summary)
                (handles["chosen"],) = axes.plot(best.numbers[at], value, "k*", markersize=12, zorder=3)
        for one in first.requirements:
            if one.output == output:
                kind, colour = ("limit", "tab:red") if one.sign else ("target", "tab:green")
                handles[kind] = axes.axhline(one.bound, color=colour, linestyle="--")
        axes.set(xlabel=label(first.settings[at].heading), ylabel=label(output.heading))
    figure.legend(handles.values(), list(handles), loc="outside lower center", ncols=5, frameon=False)
