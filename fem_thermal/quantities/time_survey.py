"""The course of a formula over a whole run, on panels that are fine enough for its shortest pulse."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_thermal.quantities.coefficient import Coefficient, Computed
from fem_thermal.quantities.interval import Interval

_FIRST_PANELS = 4093
_FIRST_PANELS_WITHOUT_BOUNDS = 20_011
_MOST_PANELS = 6_000_000
_BATCH = 100_000
_ACCURACY = 1e-7
"""Of each panel, against the integral over the run."""
_POINTS = 0.5 + np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18
_SAMPLES = np.array([1e-9, *_POINTS, 1 - 1e-9])
_SIMPSON = np.array([1.0, 0.0, 4.0, 0.0, 1.0]) / 6
_TRIED_SHARES = (0.5, 0.13, 0.81)
"""Of the other variables' ranges, where a function that has no bounds is sampled."""


class TimeSurvey:
    """If the coefficient reads more than t, `values` stand for its range over the `ranges` of the rest."""

    def __init__(
        self, coefficient: Coefficient, end: float, ranges: Mapping[str, tuple[float, float]] | None = None
    ) -> None:
        self._coefficient = coefficient
        self._ranges = {name: (ranges or {})[name] for name in coefficient.variables - {"t"}}
        self.has_ranges = bool(self._ranges)
        self._has_bounds = self._bounds(Interval.of(np.zeros(1), np.full(1, end))) is not None
        # Uneven panels cannot fall into step with a periodic formula.
        self._random = np.random.default_rng(0)
        count = _FIRST_PANELS if self._has_bounds or self._ranges else _FIRST_PANELS_WITHOUT_BOUNDS
        shifts = np.pad(self._random.uniform(-0.2, 0.2, count - 1), 1)
        self.doubt = 0.0
        """The likely error of the integral, where it had too much detail to follow."""
        with np.errstate(all="ignore"):
            starts, self.values, integrals = self._refined(end * (np.arange(count + 1) + shifts) / count)
        self.edges = np.append(starts, end)
        self.times = (self.edges[1:] + self.edges[:-1]) / 2
        """Those of the `values`."""
        self.running = np.append(0.0, np.cumsum(integrals))
        """The integral up to each edge."""
        self.magnitude = float(np.abs(integrals).sum())

    @functools.cached_property
    def turns(self) -> np.ndarray:
        """The indices of its peaks and troughs."""
        rises = np.diff(self.values)
        noise = 1e-9 * np.abs(rises).max() + 1e-14 * np.abs(self.values).max()
        moving = np.flatnonzero(np.abs(rises) > noise)
        turns = np.flatnonzero(np.diff(np.sign(rises[moving])))
        middles = (self.times[moving[turns] + 1] + self.times[moving[turns + 1]]) / 2
        return np.searchsorted(self.times, middles).clip(moving[turns] + 1, moving[turns + 1])

    def at(self, times: np.ndarray) -> np.ndarray:
        return _level(*self._at(times))

    def integrals(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        last = len(self.times) - 1
        first = (np.searchsorted(self.edges, starts, "right") - 1).clip(0, last)
        final = (np.searchsorted(self.edges, ends, "left") - 1).clip(first, last)
        inner = np.minimum(self.edges[first + 1], ends)
        left = np.concatenate([starts, np.maximum(self.edges[final], inner)])
        widths = np.concatenate([inner, ends]) - left
        parts = self.at(left[:, None] + widths[:, None] * _POINTS) @ _WEIGHTS * widths
        whole = self.running[np.maximum(final, first + 1)] - self.running[first + 1]
        return parts[: len(starts)] + whole + parts[len(starts) :]

    def _refined(self, edges: np.ndarray) -> tuple[np.ndarray, ...]:
        left, right, done = edges[:-1], edges[1:], []
        allowance = _MOST_PANELS if self._has_bounds else _MOST_PANELS // 50
        usual, settled = None, 0.0
        while left.size:
            batches = [slice(start, start + _BATCH) for start in range(0, left.size, _BATCH)]
            judged = [self._judged(left[one], right[one]) for one in batches]
            values, integrals, errors, hidden = np.hstack(judged)
            allowance -= left.size
            # A pulse is judged against the changes of the formula, and not against its offset.
            usual = np.median(values) if usual is None else usual
            sizes = np.abs(integrals - usual * (right - left)) + 1e-5 * np.abs(integrals)
            is_open = errors + hidden > _ACCURACY * (settled + sizes.sum())
            is_open &= right - left > 1e-13 * edges[-1]
            if 2 * is_open.sum() > allowance:
                self.doubt = float(np.linalg.norm(errors[is_open]) + np.nan_to_num(hidden, posinf=0).max())
                is_open[:] = False
            done.append(np.array([left, values, integrals])[:, ~is_open])
            settled += sizes[~is_open].sum()
            left, right = left[is_open], right[is_open]
            middle = left + (right - left) * self._random.uniform(0.4, 0.6, left.size)
            left, right = np.append(left, middle), np.append(middle, right)
        panels = np.hstack(done)
        return tuple(panels[:, np.argsort(panels[0])])

    def _judged(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Each panel's middle value and integral, the error of that, and what may lie unseen between samples."""
        widths = right - left
        low, high = self._at(left[:, None] + widths[:, None] * _SAMPLES)
        samples, hidden = _level(low, high), np.zeros_like(widths)
        if self._has_bounds and (bounds := self._bounds(Interval.of(left, right))) is not None:
            beyond = np.fmax(bounds.high - high.max(axis=1), 0) + np.fmax(low.min(axis=1) - bounds.low, 0)
            # Bounds that stay infinite, as for sin(t)/t, say nothing.
            hidden = np.where(np.isfinite(beyond), beyond, np.ptp(samples, axis=1))
        mean = samples[:, 1:-1] @ _WEIGHTS
        error = np.abs(samples @ _SIMPSON - mean)
        return np.array([samples[:, 2], widths * mean, widths * error, widths * hidden])

    def _bounds(self, time: Any) -> Interval | None:
        others = {name: Interval.of(*np.array(pair)[:, None]) for name, pair in self._ranges.items()}
        return self._coefficient.bounds(t=time, **others)

    def _at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._ranges and self._has_bounds and (bounds := self._bounds(times)) is not None:
            return _finite(bounds.low, times), _finite(bounds.high, times)
        tried = []
        for share in _TRIED_SHARES[: None if self._ranges else 1]:
            others = {name: low + share * (high - low) for name, (low, high) in self._ranges.items()}
            tried.append(_finite(self._coefficient(t=times, **others), times))
        return functools.reduce(np.minimum, tried), functools.reduce(np.maximum, tried)


def survey_of(
    coefficient: Coefficient, end: float, ranges: Mapping[str, tuple[float, float]] | None = None
) -> TimeSurvey | None:
    """None if the function raises: should the run reach that fault, it reports it with its time."""
    key = (end, *((ranges or {})[name] for name in sorted(coefficient.variables - {"t"})))
    if key not in coefficient.surveys:
        try:
            coefficient.surveys[key] = TimeSurvey(coefficient, end, ranges)
        except Exception:  # a user's function may raise anything
            coefficient.surveys[key] = None
    return coefficient.surveys[key]


def integral_over_time(coefficient: Coefficient, start: float, end: float) -> float:
    """Of a coefficient that reads t alone, with its shortest pulses."""
    is_formula = isinstance(coefficient, Computed) and coefficient.variables
    if end > start and is_formula and (survey := survey_of(coefficient, end)):
        return float(survey.integrals(np.array([start]), np.array([end]))[0])
    edges = np.unique([start, *coefficient.knots("t", start, end), end])
    return float(np.sum(coefficient(t=(edges[1:] + edges[:-1]) / 2) * np.diff(edges)))


def _finite(values: Any, like: np.ndarray) -> np.ndarray:
    return np.broadcast_to(np.where(np.isfinite(values), values, 0.0), like.shape)


def _level(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The value itself if they are equal. Unlike their mean, it also follows a range that widens both ways."""
    return high if low is high else 2 * high - low
