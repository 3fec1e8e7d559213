"""The instants that steps must land on."""

from dataclasses import dataclass

import numpy as np

from fem_thermal.case.answers import CoolingRate
from fem_thermal.case.base import coefficients_in
from fem_thermal.case.model import Case
from fem_thermal.physics.stage import StageTerms
from fem_thermal.quantities.coefficient import Coefficient
from fem_thermal.solver.time.time_course import TimeCourse


@dataclass(frozen=True)
class Stop:
    time: float
    is_snapshot: bool = False
    is_break: bool = False
    """A load jumps or kinks here."""


class Schedule:
    """The stops of one stage, in order; the last is its end."""

    def __init__(
        self,
        case: Case,
        stage: str,
        start: float,
        end: float,
        terms: StageTerms,
        bounds: np.ndarray,
        is_adaptive: bool,
    ) -> None:
        """`bounds` are the corners of the part."""
        assert case.time
        self.resolution = 1e-12 * end
        """Instants closer than this are one."""
        timed = timed_coefficients(case, [stage])
        for term in terms.terms:
            term.list_timed(timed)
        for field in terms.coupled:
            field.list_timed(timed)
        self.courses = [
            TimeCourse(place, coefficient, case.time, start, end, bounds)
            for place, coefficient in timed.items()
            if "t" in coefficient.variables
        ]
        stops = [Stop(end, is_break=True)]
        stops += [Stop(float(time), is_break=True) for course in self.courses for time in course.breaks]
        stops += [Stop(time, is_snapshot=True) for time in case.time.output_times]
        rates = [answer for answer in case.answers.values() if isinstance(answer, CoolingRate)]
        stops += [Stop(float(time)) for answer in rates for time in (answer.from_, answer.to)]
        if is_adaptive or case.time.step:
            stops += [Stop(float(time)) for course in self.courses for time in course.marks]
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


def timed_coefficients(case: Case, stages: list[str]) -> dict[str, Coefficient]:
    active = {"materials": case.materials} | {
        place: load for place, load in case.loads().items() if any(map(load.acts_in, stages))
    }
    return {
        place: coefficient for place, coefficient in coefficients_in(active) if "t" in coefficient.variables
    }
