"""The instants that steps must land on."""

from dataclasses import dataclass

import numpy as np

from fem_thermal.case.answers import CoolingRate
from fem_thermal.case.base import coefficients_in
from fem_thermal.case.model import Case
from fem_thermal.quantities.coefficient import Coefficient, Computed

_SAMPLES = 100_001


@dataclass(frozen=True)
class Stop:
    time: float
    is_snapshot: bool = False
    is_break: bool = False
    """A load jumps or kinks here."""


class Schedule:
    """The stops of one stage, in order; the last is its end."""

    def __init__(self, case: Case, stage: str, start: float, end: float, is_adaptive: bool) -> None:
        assert case.time
        self.resolution = 1e-12 * end
        """Instants closer than this are one."""
        extremes = [_extremes(coefficient, start, end) for coefficient in _timed(case, stage) if is_adaptive]
        stops = [Stop(float(time), is_break=True) for time in breaks_in(case, stage, start, end)]
        stops += [Stop(time, is_snapshot=True) for time in case.time.output_times]
        rates = [answer for answer in case.answers.values() if isinstance(answer, CoolingRate)]
        stops += [Stop(float(time)) for answer in rates for time in (answer.from_, answer.to)]
        stops += [Stop(float(time)) for times in extremes for time in times]
        self._stops: list[Stop] = []
        for stop in sorted(stops, key=lambda stop: stop.time, reverse=True):
            if not start + self.resolution < stop.time <= end + self.resolution:
                continue
            if self._stops and self._stops[-1].time - stop.time <= self.resolution:
                other = self._stops.pop()
                time = (
                    stop.time if stop.is_snapshot or (stop.is_break and not other.is_snapshot) else other.time
                )
                stop = Stop(time, stop.is_snapshot or other.is_snapshot, stop.is_break or other.is_break)
            self._stops.append(stop)

    def after(self, time: float) -> Stop | None:
        while self._stops and self._stops[-1].time <= time:
            self._stops.pop()
        return self._stops[-1] if self._stops else None


def breaks_in(case: Case, stage: str, start: float, end: float) -> np.ndarray:
    return np.concatenate(
        [[end], *(coefficient.knots("t", start, end) for coefficient in _timed(case, stage))]
    )


def _timed(case: Case, stage: str) -> list[Coefficient]:
    active = [case.materials, *(load for load in case.loads().values() if load.acts_in(stage))]
    return [coefficient for _, coefficient in coefficients_in(active) if "t" in coefficient.variables]


def _extremes(coefficient: Coefficient, start: float, end: float) -> np.ndarray:
    """The peaks and troughs of a formula of time. A step that lands on one cannot miss a smooth pulse."""
    if not isinstance(coefficient, Computed) or not coefficient.variables <= {"t", "T", "T_ambient", "X"}:
        return np.empty(0)
    times = np.linspace(start, end, _SAMPLES)
    try:
        values = np.broadcast_to(coefficient(t=times, T=500.0, T_ambient=300.0, X=0.5), times.shape)
    except Exception:  # a user's function: if the run reaches the fault, it reports it with its time
        return np.empty(0)
    rises = np.diff(np.nan_to_num(values, posinf=0, neginf=0))
    moving = np.flatnonzero(
        np.abs(rises) > 1e-9 * np.abs(rises).max() + 1e-14 * np.nanmax(np.abs(values), initial=0)
    )
    turns = np.flatnonzero(np.diff(np.sign(rises[moving])))
    return times[(moving[turns] + 1 + moving[turns + 1]) // 2]
