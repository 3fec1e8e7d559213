"""The factor of a flux or source that reads t alone. Whatever the steps are, they get its exact energy."""

from typing import Any

import numpy as np

from fem_thermal.physics.base import LoadWindow
from fem_thermal.quantities.coefficient import Coefficient, Kind
from fem_thermal.quantities.time_survey import TimeSurvey

_NEGLIGIBLE_OF_RUN, _NEGLIGIBLE_OF_STEP = 3e-5, 0.02
"""A step that misses less than both shares of the energy follows the load, and reads it at its end."""
_STRAIGHT = 2e-3
"""The relative error of the trapezoidal rule."""
_FEWEST_CYCLES = 200
"""To be worth averaging."""
_MOST_PIECES = 20_000


class CycleMean(Coefficient):
    """Straight pieces, each with the exact integral of the formula that it stands for."""

    kind, variables, written = Kind(""), frozenset("t"), "the mean over its cycles"

    def __init__(self, pieces: list[tuple[float, float, float, float]]) -> None:
        """Each piece's start, end, mean and slope."""
        self._starts, ends, self._means, self._slopes = np.array(sorted(pieces)).T
        self._middles = (self._starts + ends) / 2

    def __call__(self, **values: Any) -> Any:
        piece = np.searchsorted(self._starts[1:], values["t"], "right")
        return self._means[piece] + self._slopes[piece] * (values["t"] - self._middles[piece])

    def knots(self, variable: str, low: float, high: float) -> np.ndarray:
        return self._starts[(self._starts > low) & (self._starts < high)]


class Amplitude:
    def __init__(self, coefficient: Coefficient, survey: TimeSurvey | None) -> None:
        self.coefficient, self._survey = coefficient, survey
        self._short_step = _short_step(survey) if survey else 0.0

    def __call__(self, time: float, window: LoadWindow | None = None) -> float:
        value, survey = float(self.coefficient(t=time)), self._survey
        if window is None or survey is None or window.ends[0] - min(window.starts) < 2 * self._short_step:
            return value
        integrals = survey.integrals(np.array(window.starts), np.array(window.ends))
        exact = float(integrals @ window.weights)
        if window.instant_weight:
            exact += window.instant_weight * float(self.coefficient(t=window.instant))
        usual = survey.magnitude * (window.ends[0] - window.starts[0]) / survey.edges[-1]
        of_step = _NEGLIGIBLE_OF_STEP * max(abs(integrals[0]), usual)
        allowed = min(_NEGLIGIBLE_OF_RUN * survey.magnitude, of_step)
        # It fades in, as the error control and a parameter fit's derivatives would both notice a jump.
        ratio = min(abs(exact - value) / window.weights[0] / max(allowed, 1e-300), 1e3) ** 4
        return value + (exact - value) * ratio / (1 + ratio)


def _short_step(survey: TimeSurvey) -> float:
    """A step below which the formula is so nearly straight that no correction is worth its cost."""
    times, values = survey.times, survey.values
    bends = 2 * np.abs(np.diff(np.diff(values) / np.diff(times))) / (times[2:] - times[:-2])
    sizes = np.maximum(np.abs(values[1:-1]), survey.magnitude / survey.edges[-1]) + 1e-300
    return float(np.sqrt(12 * _STRAIGHT / max((bends / sizes).max(), 1e-300)))


def _swings(values: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """The range of the values between each mark and the next."""
    return (np.maximum.reduceat(values, marks) - np.minimum.reduceat(values, marks))[:-1]


class Cycles:
    """The ripple of a formula that rises and falls many times."""

    def __init__(self, survey: TimeSurvey) -> None:
        self._survey, marks = survey, survey.turns[::2]
        self.count = len(marks)
        self.is_fast = self.count >= _FEWEST_CYCLES
        if not self.is_fast:
            return
        lengths = np.diff(survey.times[marks])
        self.period = float(lengths[lengths < 10 * np.median(lengths)].mean())
        ripple = survey.running - np.interp(survey.edges, survey.edges[marks], survey.running[marks])
        self.energy, self.height = (
            float(_swings(one, marks)[lengths < 10 * self.period].max()) for one in (ripple, survey.values)
        )
        """How far its running integral, and its value, swing within one cycle."""

    def mean(self) -> CycleMean | None:
        """None if it has no course that is much slower than its cycles."""
        times, running = self._survey.edges, self._survey.running
        allowed = 1.5 * self.energy + 2 * self._survey.doubt
        pieces, waiting = [], [(0, len(times) - 1)]
        while waiting:
            first, last = waiting.pop()
            length, since = times[last] - times[first], times[first : last + 1] - times[first]
            mean = (running[last] - running[first]) / length
            rest = running[first : last + 1] - running[first] - mean * since
            arch = since * (since - length) / 2
            slope = (rest @ arch) / (arch @ arch) if last - first > 1 else 0.0
            # Beyond this the mean of a load that only heats would cool.
            slope = float(np.clip(slope, -2 * abs(mean) / length, 2 * abs(mean) / length))
            misses = np.abs(rest - slope * arch)
            if misses.max() <= allowed:
                pieces.append((times[first], times[last], mean, slope))
            else:
                middle = first + int(np.abs(rest).argmax().clip(1, last - first - 1))
                waiting += [(first, middle), (middle, last)]
            if len(pieces) + len(waiting) > min(self.count / 2, _MOST_PIECES):
                return None
        return CycleMean(pieces)
