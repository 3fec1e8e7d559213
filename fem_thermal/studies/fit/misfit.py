"""How far a case lies from the readings, and how that changes with each unknown."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_thermal.errors import InputError, SolveError, unknown_name
from fem_thermal.output.values import CELSIUS, SummaryValue, find_values
from fem_thermal.output.warning_kinds import further
from fem_thermal.quantities import units
from fem_thermal.series import StepPlan, Trace, derivatives, has_tangent
from fem_thermal.studies.fit.readings import Readings
from fem_thermal.studies.fit.unknowns import Unknowns
from fem_thermal.studies.interpolation import interpolation
from fem_thermal.studies.runner import Runner, Trial

_TANGENT_PERTURBATION, _SMOOTH_PERTURBATION, _ROUGH_PERTURBATION = 1e-5, 1e-3, 2e-2
"""The last, taken both ways, rises above the noise of remeshing, stop conditions and coupled fields."""
_SAME_JACOBIAN = 0.01
"""So near the last Jacobian, a new one is not worth its runs."""
_MOST_TANGENT_UNKNOWNS = 5_000_000


@dataclass(frozen=True)
class Channel:
    """The readings of one probe, or of one value of the summary."""

    name: str
    output: SummaryValue
    times: np.ndarray | None
    measured: np.ndarray
    noise: float | None


class Misfit:
    """Residuals are the model less the readings, over the stated noise. Its methods are collective."""

    def __init__(self, runner: Runner, unknowns: Unknowns, readings: Readings, noise: Any) -> None:
        self._runner, self.unknowns, case = runner, unknowns, runner.case
        self._probes = list(case.probes)
        self._steps: StepPlan | None = None
        self._latest: tuple[np.ndarray, np.ndarray] | None = None
        self._cut: dict[str, Any] = {}
        moves_times = any(one.key.startswith("time") for one in unknowns.all)
        if case.time and not readings.singles and not moves_times:
            last = max(float(one.times[-1]) for one in readings.histories)
            self._cut = {"time.end": last} if 0 < last < 0.9 * case.time.latest_end else {}
        zero = np.zeros(unknowns.size)
        self.channels = _channels(self.plan_steps(zero).summary, readings, noise)
        self.is_noise_stated = self.channels[0].noise is not None
        self.measured = np.concatenate([one.measured for one in self.channels])
        self.noise = np.concatenate([np.full(len(one.measured), one.noise or 1.0) for one in self.channels])
        start, tangents = case.with_values(unknowns.values(zero)), np.zeros(unknowns.size, bool)
        for one in unknowns.all:
            perturbed = start.with_values(self._perturbed(zero, one.part.start, _TANGENT_PERTURBATION))
            tangents[one.part] = has_tangent(start, perturbed)
        self._has_tangent = tangents & (not readings.singles)
        is_noisy = "noisy" in derivatives(case)
        remeshes = [one.key.startswith("mesh") for one in unknowns.all for _ in one.start]
        self._is_rough = np.array(remeshes) | is_noisy | (~tangents if case.time else False)
        self.used_tangents = False

    def own_warnings(self, summary: dict[str, Any]) -> list[str]:
        """A run's and those of the run that chose its steps, less those that come of ending at the last reading."""
        warnings = summary["warnings"] + further(self._planning_warnings, summary["warnings"])
        of_the_cut = ("time.outputs", "the stage", "answers.") if self._cut else ()
        return [warning for warning in warnings if not warning.startswith(of_the_cut)]

    def plan_steps(self, vector: np.ndarray) -> Trace:
        """Let the case choose its steps here, and keep them for all runs until the next call."""
        trace = self._runner.trace(Trial(self.unknowns.values(vector) | self._cut))
        self._latest, self._planning_warnings = None, trace.summary["warnings"]
        self._steps = trace.steps if self._runner.case.time else None
        return trace

    def trace(self, vector: np.ndarray) -> Trace:
        return self._runner.trace(self._trial(self.unknowns.values(vector)))

    def residuals(self, vector: np.ndarray) -> np.ndarray:
        """Infinite if the run fails, from which the optimiser steps back."""
        (outcome,) = self._runner.run([self._trial(self.unknowns.values(vector))])
        return (self._modelled(outcome.trace) - self.measured) / self.noise

    def jacobian(self, vector: np.ndarray, afresh: bool = False) -> np.ndarray:
        if afresh or self._latest is None or np.abs(vector - self._latest[0]).max() > _SAME_JACOBIAN:
            self._latest = vector, self._differences(vector)
        return self._latest[1]

    def _differences(self, vector: np.ndarray) -> np.ndarray:
        low, high = self.unknowns.bounds()
        inward = np.where(high - vector < vector - low, -1.0, 1.0)
        batches = self._batches()
        by_tangent = {index for batch in batches for index in batch}
        both_ways = (_ROUGH_PERTURBATION, -_ROUGH_PERTURBATION)
        moves = [
            (index, move)
            for index in sorted(set(range(len(vector))) - by_tangent)
            for size in (both_ways if self._is_rough[index] else [inward[index] * _SMOOTH_PERTURBATION])
            if (move := np.clip(size, low[index] - vector[index], high[index] - vector[index]))
        ]
        values, tangent = self.unknowns.values(vector), inward * _TANGENT_PERTURBATION
        trials = [
            self._trial(values, [self._perturbed(vector, index, tangent[index]) for index in batch])
            for batch in batches
        ]
        trials += [self._trial(values | self._perturbed(vector, *move)) for move in moves]
        outcomes, here = self._runner.run(trials), self._modelled(self.trace(vector))
        changes, lengths = np.zeros((len(vector), len(here))), np.zeros(len(vector))
        for batch, outcome in zip(batches, outcomes, strict=False):
            if trace := outcome.trace:
                self.used_tangents = True
                for index, probes in zip(batch, trace.perturbed, strict=True):
                    changes[index] = self._modelled(trace, probes - trace.probes)
                    lengths[index] = tangent[index]
        for (index, move), outcome in zip(moves, outcomes[len(batches) :], strict=True):
            if np.isfinite(change := self._modelled(outcome.trace) - here).all():
                changes[index] += np.sign(move) * change
                lengths[index] += abs(move)
        if not lengths.all():
            error = next((one.error for one in outcomes if one.error), "a value is missing from its summary")
            raise SolveError(f"the fit cannot go on, as a run right beside {values} failed: {error}")
        return (changes / lengths[:, None] / self.noise).T

    def _batches(self) -> list[list[int]]:
        """The unknowns that share a run. A tangent needs that run again, so it pays from two to a run."""
        indices = np.flatnonzero(self._has_tangent)
        groups = self._runner.group_count(max(1, len(indices)))
        count = max(groups, math.ceil(len(indices) * self._runner.unknowns / _MOST_TANGENT_UNKNOWNS))
        return [batch.tolist() for batch in np.array_split(indices, count)] if len(indices) > count else []

    def _trial(self, values: dict[str, Any], deltas: list[dict[str, Any]] | None = None) -> Trial:
        return Trial(values | self._cut, self._steps, deltas or ())

    def _perturbed(self, vector: np.ndarray, index: int, move: float) -> dict[str, Any]:
        before = self.unknowns.values(vector)
        after = self.unknowns.values(vector + move * (np.arange(len(vector)) == index))
        return {key: value for key, value in after.items() if value != before[key]}

    def _modelled(self, trace: Trace | None, probes: np.ndarray | None = None) -> np.ndarray:
        if trace is None:
            return np.full(len(self.measured), np.inf)
        probes = trace.probes if probes is None else probes
        return np.concatenate([
            np.full(len(one.measured), one.output.read(trace.summary))
            if one.times is None
            else interpolation(trace.times, one.times) @ probes[:, self._probes.index(one.name)]
            for one in self.channels
        ])  # fmt: skip


def _channels(summary: dict[str, Any], readings: Readings, noise: Any) -> list[Channel]:
    names = [one.probe for one in readings.histories] + [one.key for one in readings.singles]
    for name in noise if isinstance(noise, Mapping) else ():
        if name not in names:
            raise InputError(unknown_name("reading", name, names), "fit.noise")

    def noise_of(name: str, output: SummaryValue, own: str, size: float) -> float | None:
        common = noise if output.unit in (CELSIUS, "K") or len(names) == 1 else None
        if (given := own or (noise.get(name) if isinstance(noise, Mapping) else common)) is None:
            return None
        number, unit = units.split(given)
        level = abs(size) * number / 100 if unit == "%" and output.unit else output.number(given, True)
        if level <= 0:
            raise InputError(f"the noise of '{name}' must be positive", "fit.noise")
        return level

    channels = []
    for history in readings.histories:
        output = SummaryValue(history.probe, (), CELSIUS)
        level = noise_of(history.probe, output, "", float(np.abs(history.celsius).mean()))
        channels.append(Channel(history.probe, output, history.times, history.celsius, level))
    for single in readings.singles:
        key = f'probes."{single.key}".final' if single.key in summary["probes"] else single.key
        output, *others = find_values([summary], [key], prefer_one=True)
        if others or not math.isfinite(output.read(summary)):
            raise InputError("a reading is of one value, which the run must give", single.key)
        value = output.number(single.value)
        level = noise_of(single.key, output, single.noise, value)
        channels.append(Channel(single.key, output, None, np.array([value]), level))
    unstated = [one.name for one in channels if one.noise is None]
    has_mixed_units = len({one.output.unit.replace(CELSIUS, "K") for one in channels}) > 1
    if unstated and (len(unstated) < len(channels) or has_mixed_units):
        advice = f"to weigh the readings against each other, give the noise of {', '.join(unstated)} too"
        raise InputError(advice, "fit.noise")
    return channels
