"""The runs of a design, judged against its targets and limits. A point is a share from 0 to 1 of each range."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_thermal.case.studies import Design, condition
from fem_thermal.errors import InputError
from fem_thermal.output.text.describe import brief
from fem_thermal.output.values import SummaryValue, find_values, key_paths, matching
from fem_thermal.quantities import spans
from fem_thermal.studies.runner import Outcome, Runner, Trial, first_trace
from fem_thermal.studies.settings import Setting


@dataclass(frozen=True)
class Requirement:
    output: SummaryValue
    sign: int
    """As in `Condition`."""
    bound: float
    scale: float
    """How much the value varies over the ranges."""
    slack: float
    """By how much a target may be missed."""

    @property
    def text(self) -> str:
        return f"{self.output.key} {['=', '≤', '≥'][self.sign]} {self.output.text(self.bound)}"

    def miss(self, outcome: Outcome) -> float:
        value = _finite(self.output, outcome, self.bound + self.scale)
        return (self.sign or 1) * (value - self.bound) / self.scale


@dataclass(frozen=True)
class Point:
    shares: np.ndarray
    numbers: list[float]
    outcome: Outcome
    values: np.ndarray
    """Those of the requirements."""
    misses: np.ndarray
    """Over their scales; a limit that holds has 0 or less."""
    excesses: np.ndarray
    """The part of each miss that is not allowed."""
    cost: float

    @property
    def is_solved(self) -> bool:
        return bool(np.isfinite(self.misses).all() and np.isfinite(self.cost))

    @property
    def violation(self) -> float:
        return float(np.linalg.norm(self.excesses)) if self.is_solved else np.inf


class DesignSpace:
    """Its methods are collective."""

    def __init__(
        self, runner: Runner, spec: Design, settings: list[Setting], fixed: dict[str, Any], scan: np.ndarray
    ) -> None:
        """The runs at the points of `scan` give each value its scale."""
        self._runner, self._fixed, self.settings = runner, fixed, settings
        self._spans = [spans.span(given) for given in spec.vary.values()]
        self.points: dict[tuple[float, ...], Point] = {}
        outcomes = self._run(scan)
        first_trace(outcomes)
        summaries = [one.summary for one in outcomes if one.summary]
        conditions = list(map(condition, [*spec.target, *spec.limits]))
        self._limits = [one.key for one in conditions if one.sign]
        self.requirements = [
            _requirement(output, one, outcomes, spec.tolerance)
            for one in conditions
            for output in find_values(summaries, [one.key], prefer_one=not one.sign)
        ]
        self.is_target = np.array([one.sign == 0 for one in self.requirements], bool)
        goal, self.direction = spec.maximise or spec.minimise, -1 if spec.maximise else 1
        self.goal_setting = list(spec.vary).index(goal) if goal in spec.vary else None
        self.goals = find_values(summaries, [goal]) if goal and self.goal_setting is None else []
        """Of several, the worst counts."""
        self.outputs = [*self.goals, *(one.output for one in self.requirements)]
        self.has_goal = bool(goal)
        self._cost_scale = max((_spread(one, outcomes) for one in self.goals), default=1.0) or 1.0
        self._never = 10 * max(summary["time"] for summary in summaries) + 1
        """As a goal, it is later than any time that a run could give."""
        self.at(scan)

    def values(self, numbers: Iterable[float]) -> dict[str, Any]:
        chosen = {one.key: one.written(number) for one, number in zip(self.settings, numbers, strict=True)}
        return self._fixed | chosen

    def at(self, rows: Any) -> list[Point]:
        rows = np.clip(rows, 0, 1)
        points = [self._judged(*pair) for pair in zip(rows, self._run(rows), strict=True)]
        return [self.points.setdefault(tuple(point.numbers), point) for point in points]

    def best(self) -> Point:
        """The cheapest that meets everything, or else the nearest to doing so."""

        def rank(point: Point) -> tuple[float, ...]:
            of_limits = -np.inf if self.is_target.any() else point.misses
            nearness = np.where(self.is_target, np.abs(point.misses), of_limits)
            return point.violation, np.nan_to_num(point.cost), np.nan_to_num(nearness).max(initial=-np.inf)

        return min(self.points.values(), key=rank)

    def resolution(self, shares: np.ndarray, tolerance: float) -> np.ndarray:
        """The change of each share that is `tolerance` times its setting."""
        sizes = []
        for span, setting, share in zip(self._spans, self.settings, shares, strict=True):
            slope = (span.at(share + 1e-6) - span.at(share)) / 1e-6
            size = tolerance * np.clip(abs(span.at(share)) / slope, 0.01, 1)
            sizes.append(0.4 / slope if setting.is_whole else size)
        return np.array(sizes)

    def _numbers(self, shares: np.ndarray) -> list[float]:
        exact = (span.at(share) for span, share in zip(self._spans, shares, strict=True))
        return [
            round(value) if one.is_whole else float(f"{value:.8g}")
            for one, value in zip(self.settings, exact, strict=True)
        ]

    def _run(self, rows: np.ndarray) -> list[Outcome]:
        trials = []
        for shares in rows:
            values = self.values(self._numbers(shares))
            trials.append(Trial(values, name=brief({one.key: values[one.key] for one in self.settings})))
        return self._runner.run(trials)

    def _judged(self, shares: np.ndarray, outcome: Outcome) -> Point:
        wanted = self.requirements
        values = np.array([one.output.read(outcome.summary) for one in wanted])
        misses = np.array([one.miss(outcome) for one in wanted])
        allowed = np.array([one.slack / one.scale for one in wanted])
        excesses = np.maximum(np.where(self.is_target, np.abs(misses), misses) - allowed, 0)
        if not (outcome.summary and self._is_covered(outcome.summary)):
            cost = np.nan
        elif self.goal_setting is not None:
            cost = self.direction * shares[self.goal_setting]
        else:
            costs = [self.direction * _finite(one, outcome, self._never) for one in self.goals]
            cost = np.max(costs or [0.0]) / self._cost_scale
        return Point(shares, self._numbers(shares), outcome, values, misses, excesses, float(cost))

    def _is_covered(self, summary: dict[str, Any]) -> bool:
        """A run may have a value under a limit that the scan's runs lacked, and that is therefore not checked."""
        checked, paths = {one.output.path for one in self.requirements}, list(key_paths(summary))
        return all(set(matching(pattern, paths)) <= checked for pattern in self._limits)


def _finite(output: SummaryValue, outcome: Outcome, late: float) -> float:
    """The search needs a number for never: one that is `late` at least, and no earlier than the run's end."""
    value = output.read(outcome.summary)
    return max(late, outcome.summary["time"]) if outcome.summary and value == np.inf else value


def _spread(output: SummaryValue, outcomes: list[Outcome]) -> float:
    values = [_finite(output, one, 0.0) for one in outcomes]
    return float(np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values)))


def _requirement(
    output: SummaryValue, wanted: spans.Condition, outcomes: list[Outcome], tolerance: float
) -> Requirement:
    if wanted.margin and wanted.sign:
        raise InputError("a margin belongs to a target, not to a limit", wanted.key)
    bound = output.number(wanted.value)
    scale = _spread(output, outcomes) or abs(bound) or 1.0
    slack = tolerance * min(abs(bound) or scale, 5 * scale)
    if wanted.margin:
        slack = abs(output.number(wanted.margin, is_difference=True))
    return Requirement(output, wanted.sign, bound, scale, 0.0 if wanted.sign else slack)
