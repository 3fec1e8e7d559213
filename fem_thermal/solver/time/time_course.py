"""Where the steps must land to follow one coefficient of t, and a warning if they cannot."""

import numpy as np

from fem_thermal.case.time import Time
from fem_thermal.physics.timed import AMPLITUDE, MOST_CYCLES, is_followed
from fem_thermal.quantities.coefficient import Coefficient, Computed
from fem_thermal.quantities.time_survey import TimeSurvey, survey_of

_RANGES = {
    "T": (250.0, 1500.0),
    "T_ambient": (300.0, 300.0),
    "X": (0.0, 1.0),
    "p": (1e7, 1e7),
    "H": (1e4, 1e4),
}
"""Over which the other variables are tried."""
_PULSED = 0.1
"""The share of the time that holds half of a pulsed coefficient's integral, at most."""
_ACCURACY, _ACCURACY_OF_AMPLITUDE = 1e-5, 1e-3
"""Of each step across a pulse, against that pulse's integral."""
_OF_BOUNDS = 1e-3


class TimeCourse:
    def __init__(
        self, place: str, coefficient: Coefficient, time: Time, start: float, end: float, bounds: np.ndarray
    ) -> None:
        self._place, self._span = place, (start, end)
        self._longest = time.step or time.max_step or (end - start) / 20
        self.marks = np.empty(0)
        """Peaks, troughs and points across short pulses, none of which a step may then jump."""
        self._lost: TimeSurvey | None = None
        """Set if it is too fast to follow."""
        self._seen = np.zeros(3)
        corners = np.pad(bounds, ((0, 0), (0, 3 - bounds.shape[1])))
        ranges = _RANGES | dict(zip("xyz", map(tuple, corners.T), strict=True))
        formulas = (coefficient.factors or [coefficient]) if isinstance(coefficient, Computed) else []
        surveys = [survey_of(one, time.latest_end, ranges) for one in formulas if "t" in one.variables]
        counts = [(survey, survey.times[survey.turns]) for survey in surveys if survey]
        counts = [(survey, turns[(turns > start) & (turns < end)]) for survey, turns in counts]
        allowed = max(2 * MOST_CYCLES, (end - start) / (time.step or time.max_step or np.inf))
        for survey, turns in counts:
            if survey.doubt or len(turns) > allowed:
                self._lost, self.breaks = survey, np.empty(0)
                return
        self.breaks = coefficient.knots("t", start, end)
        is_amplitude = place.endswith(AMPLITUDE)
        for survey, turns in counts:
            if time.step and is_followed(survey, time.step):
                continue
            self.marks = np.append(self.marks, turns)
            # An amplitude has its energy anyway, and that makes the error control see it.
            if time.step or not is_amplitude:
                accuracy = _ACCURACY_OF_AMPLITUDE if is_amplitude else _ACCURACY
                self.marks = np.append(self.marks, self._across_pulses(survey, accuracy))

    def observe(self, start: float, end: float) -> None:
        """An accepted step."""
        if survey := self._lost:
            exact = survey.integrals(np.array([start]), np.array([end]))[0]
            sampled = survey.at(np.array([end]))[0]
            self._seen += [end - start, exact, (end - start) * sampled]

    def warnings(self) -> list[str]:
        if not self._lost or not self._seen[0] or self._place.endswith(AMPLITUDE):
            return []
        exact, seen = self._seen[1:] / self._seen[0]
        return [
            f"{self._place}: it rises and falls more often than the steps can follow. Where they read it, its part "
            f"that varies has a mean of {seen:.5g}, against a true mean of {exact:.5g}. Give its mean instead"
        ]

    def _across_pulses(self, survey: TimeSurvey, accuracy: float) -> np.ndarray:
        """Steps that are short enough to give a pulse its energy, however little it heats."""
        widths = np.diff(survey.edges)
        order = np.argsort(survey.values)
        usual = survey.values[order][np.searchsorted(np.cumsum(widths[order]), survey.edges[-1] / 2)]
        heights = np.abs(survey.values - usual)
        order = np.argsort(-heights)
        reached = np.cumsum((heights * widths)[order])
        if not reached[-1] or widths[order][reached < reached[-1] / 2].sum() > _PULSED * survey.edges[-1]:
            return np.empty(0)
        allowed, (start, end) = accuracy * reached[-1] / (len(survey.turns) // 2 + 1), self._span
        edges, marks = np.unique([start, *self.breaks, end]), [np.empty(0)]
        left, right = edges[:-1], edges[1:]
        while 0 < left.size <= 2 * MOST_CYCLES:
            # The ends lie just inside, as it may jump there.
            margin, middle = 1e-12 * end, (left + right) / 2
            first, centre, last = (survey.at(one) for one in (left + margin, middle, right - margin))
            halves = survey.integrals(left, middle), survey.integrals(middle, right)
            miss = np.abs(halves[0] + halves[1] - (right - left) * (first + last) / 2)
            miss += np.abs(halves[0] - (middle - left) * (first + centre) / 2)
            # Bounds do not show how much of a moving load is on the part, so all of its pass is followed.
            miss += survey.has_ranges * _OF_BOUNDS * np.abs(halves[0] + halves[1] - usual * (right - left))
            is_long = (miss > allowed) & (right - left > 1e2 * margin)
            marks.append(middle[is_long & (right - left < 2 * self._longest)])
            left = np.append(left[is_long], middle[is_long])
            right = np.append(middle[is_long], right[is_long])
        return np.concatenate(marks)
