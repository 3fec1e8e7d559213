"""Finds settings that meet a target under limits, or says that none does."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI

from fem_thermal.case.model import Case
from fem_thermal.case.studies import Design, condition, flattened
from fem_thermal.errors import InputError
from fem_thermal.output.values import NEVER
from fem_thermal.output.warning_kinds import further
from fem_thermal.quantities import spans
from fem_thermal.report.plotting import label, panels, plain
from fem_thermal.studies.design.search import scan_points, search
from fem_thermal.studies.design.space import DesignSpace, Point
from fem_thermal.studies.driver import Plan, run_study
from fem_thermal.studies.runner import Runner, Trial
from fem_thermal.studies.settings import Setting, require_distinct
from fem_thermal.studies.study import Study, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AS_GIVEN = "as given"
_NEAR = 2e-3
"""In scales: a target that the figure's own noise hides is met within this."""
_MOST_PANELS = 9


def design(case: Case, comm: MPI.Comm | None = None, **arguments: Any) -> Study:
    """Takes the keys of [design], and out, overwrite, resume, progress, max_wall_time and ranks_per_run."""
    asks_anew = arguments.get("vary") and any(
        arguments.get(key) for key in ("target", "maximise", "minimise")
    )
    rivals = set(Design.model_fields) if asks_anew else {"maximise", "minimise"}
    return run_study("design", _prepare, case, comm, arguments, [rivals])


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
        raise InputError(
            "a whole number can be a design's only setting; else give its values as variants", whole[0]
        )
    variants: dict[str, dict[str, Any]] = {_AS_GIVEN: {}} | {
        name: flattened(values) for name, values in spec.variants.items()
    }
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
        answers[name] = {
            "found": found,
            "settings" if found else "nearest": {
                one.key: {"value": number, "unit": one.unit}
                for one, number in zip(space.settings, best.numbers, strict=True)
            },
            "requirements": [
                {
                    "key": one.figure.key,
                    "condition": one.text,
                    **_valued(value),
                    "unit": one.figure.unit,
                    "met": bool(met),
                }
                for one, value, met in zip(space.requirements, best.figures, is_met, strict=True)
            ],
            "goal": {
                one.key: {**_valued(one.read(best.outcome.summary)), "unit": one.unit}
                for one in space.goal_figures
            },
        }
        if found:
            cases[name] = case.with_values(space.values(best.numbers))
        where = ", ".join(
            f"{one.key} = {one.text(number)}"
            for one, number in zip(space.settings, best.numbers, strict=True)
        )
        refusal = f"no setting in range meets the requirements, by {len(space.points)} runs; the nearest is "
        lines.append(prefix + refusal * (not found) + where)
        lines += [f"  {one.key} is {one.text(one.read(best.outcome.summary))}" for one in space.goal_figures]
        lines += [
            f"  {one.text}: {one.figure.text(value)}"
            + _covered(best, value, one.bound)
            + ", not met" * (not met)
            for one, value, met in zip(space.requirements, best.figures, is_met, strict=True)
        ]
        warnings += [prefix + warning for warning in _warnings(space, best, found)]
    summary = answers.pop(_AS_GIVEN) | {"variants": answers, "warnings": warnings}
    return Study(
        summary,
        {"design": _table(spaces)},
        lines,
        functools.partial(_draw, spaces),
        cases.pop(_AS_GIVEN, None),
        cases,
    )


def _valued(value: float) -> dict[str, Any]:
    return {"value": None, "text": NEVER} if value == np.inf else {"value": value}


def _covered(point: Point, value: float, bound: float) -> str:
    summary = point.outcome.summary
    is_short = summary and summary["stages"] and value == np.inf and summary["time"] < bound
    return f" (the run covers only {summary['time']:.6g} s)" if summary and is_short else ""


def _met(space: DesignSpace, point: Point) -> np.ndarray:
    """A target also counts if the runs lie closely on both sides of it."""
    misses = np.array([one.misses for one in space.points.values()]).reshape(len(space.points), -1)
    is_straddled = ((misses > 0) & (misses < 5 * _NEAR)).any(axis=0) & (
        (misses < 0) & (misses > -5 * _NEAR)
    ).any(axis=0)
    return (point.excesses == 0) | (space.is_target & is_straddled & (np.abs(point.misses) < _NEAR))


def _warnings(space: DesignSpace, best: Point, found: bool) -> Iterator[str]:
    if failed := [one for one in space.points.values() if not one.is_solved]:
        lacking = [
            one.figure.key
            for one, value in zip(space.requirements, failed[0].figures, strict=True)
            if np.isnan(value)
        ]
        cause = failed[0].outcome.error or f"it gives no value for {', '.join(lacking) or 'a figure'}"
        yield f"{len(failed)} of {len(space.points)} runs failed, and count as not allowed; the first: {cause}"
    own = _warnings_of(best)
    yield from (f"in the {'chosen' if found else 'nearest'} run, {warning}" for warning in own)
    # That no better setting is allowed rests on the runs that were turned down.
    others = [
        one for one in space.points.values() if one.violation > 0 and (not found or one.cost < best.cost)
    ]
    others.sort(key=lambda one: float(np.linalg.norm(one.shares - best.shares)))
    for warning in further(
        (text for one in others[: 1 if found else None] for text in _warnings_of(one)), own
    ):
        yield f"in a run that was turned down, {warning}"
    if not found:
        return
    if best.violation > 0:
        yield "a target is met only roughly, as its figure jumps between nearly equal runs; lower time.tolerance"
    for setting, share in zip(space.settings, best.shares, strict=True):
        if space.has_goal and min(share, 1 - share) < 1e-6:
            yield f"{setting.key} lies at the end of its range; a wider one may give a better answer"


def _warnings_of(point: Point) -> list[str]:
    return point.outcome.summary["warnings"] if point.outcome.summary else []


def _table(spaces: dict[str, DesignSpace]) -> Table:
    runs = [
        (name, space, point) for name, space in spaces.items() for _, point in sorted(space.points.items())
    ]
    first = spaces[_AS_GIVEN]
    figures = [*first.goal_figures, *(one.figure for one in first.requirements)]
    return {
        **({"variant": [name for name, *_ in runs]} if len(spaces) > 1 else {}),
        **{
            one.heading: np.array([point.numbers[at] for *_, point in runs])
            for at, one in enumerate(first.settings)
        },
        **{one.heading: np.array([one.read(point.outcome.summary) for *_, point in runs]) for one in figures},
        "status": [_status(space, point) for _, space, point in runs],
        "notes": [str(point.outcome.error or "") for *_, point in runs],
    }


def _status(space: DesignSpace, point: Point) -> str:
    if not point.is_solved:
        return "failed"
    return "not met" if not _met(space, point).all() else "chosen" if point is space.best() else "met"


def _draw(spaces: dict[str, DesignSpace], figure: "Figure") -> None:
    first = spaces[_AS_GIVEN]
    outputs = dict.fromkeys([*first.goal_figures, *(one.figure for one in first.requirements)])
    pairs = [(output, at) for output in outputs for at in range(len(first.settings))][:_MOST_PANELS]
    handles: dict[str, Any] = {}
    across = 2 if len(first.settings) == 2 else 3
    for axes, (output, at) in zip(panels(figure, len(pairs), across), pairs, strict=True):
        for name, space in spaces.items():
            points, best = [point for _, point in sorted(space.points.items())], space.best()
            values = [output.read(point.outcome.summary) for point in points]
            style = "o-" if len(space.settings) == 1 else "o"
            (handles[plain(name) if len(spaces) > 1 else "runs"],) = axes.plot(
                [point.numbers[at] for point in points], values, style, markersize=4
            )
            if _status(space, best) == "chosen":
                (handles["chosen"],) = axes.plot(
                    best.numbers[at], output.read(best.outcome.summary), "k*", markersize=12, zorder=3
                )
        for one in first.requirements:
            if one.figure == output:
                handles["limit" if one.sign else "target"] = axes.axhline(
                    one.bound, color="tab:red" if one.sign else "tab:green", linestyle="--"
                )
        axes.set(xlabel=label(first.settings[at].heading), ylabel=label(output.heading))
    figure.legend(handles.values(), list(handles), loc="outside lower center", ncols=5, frameon=False)
