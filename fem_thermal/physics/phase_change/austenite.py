"""Austenite to pearlite, bainite and martensite, by the additivity rule."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from fem_thermal.case.changes import Austenite, Curves
from fem_thermal.correlations import steel
from fem_thermal.physics.phase_change.kinetics import Kinetics, Path, RateIntegral
from fem_thermal.quantities.units import ZERO_CELSIUS

# Rows of the state after the three fractions.
_PROGRESS, _PEARLITE_MOMENT, _RATE_AT_700, _COLDEST = slice(3, 5), 5, 6, 7
_AT_START, _AT_FINISH = -np.log(0.99), -np.log(0.01)
TRACE = 0.01
"""The least fraction that counts as formed."""


class _Growth(Protocol):
    def __call__(self, progress: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray]:
        """The new progress, and the share of the remaining austenite that it leaves."""


class _Li:
    def __init__(self, rate: Callable[..., Any], spec: Austenite, low: float, high: float) -> None:
        def windowed(temperature: np.ndarray) -> np.ndarray:
            inside = (temperature > low) & (temperature < high)
            return inside * rate(temperature, spec.composition, spec.grain_size, high)

        self._low, self._high = low, high
        self._integral = RateIntegral(windowed, [low, high])

    def __call__(self, progress: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray]:
        hottest, coldest = np.maximum(path.start, path.end), np.minimum(path.start, path.end)
        in_window = (hottest > self._low) & (coldest < self._high)
        growing = np.flatnonzero(in_window & (progress < steel.FULL_PROGRESS))
        reached, survival = progress.copy(), np.ones_like(progress)
        if growing.size:
            own_path = Path(path.start[growing], path.end[growing], path.time, path.span)
            reached[growing] += self._integral(own_path)
            after, before = (1 - steel.fraction_at(own[growing]) for own in (reached, progress))
            survival[growing] = after / np.maximum(before, 1e-300)
        return reached, survival


class _Diagram:
    """At each temperature, the JMAK curve through the diagram's 1 % and 99 %. Its progress is −ln(1 − X)."""

    def __init__(self, curves: Any, coldest: float) -> None:
        self._curves = curves
        low, high = curves.temperature_range
        low = max(low, coldest)

        def rate(temperature: np.ndarray) -> np.ndarray:
            finish = np.exp(self._curves.finish.logarithm(temperature))
            speed = _AT_FINISH ** (1 / self._exponent(temperature)) / finish
            return np.where((temperature >= low - 1e-3) & (temperature <= high + 1e-3), speed, 0)

        self._range = low, high
        knots = [low - 1e-3, high + 1e-3, *self._curves.start.arguments, *self._curves.finish.arguments]
        self._integral = RateIntegral(rate, knots)

    def _exponent(self, temperature: np.ndarray) -> np.ndarray:
        temperature = temperature.clip(*self._range)
        lag = self._curves.finish.logarithm(temperature) - self._curves.start.logarithm(temperature)
        return np.log(_AT_FINISH / _AT_START) / lag

    def __call__(self, progress: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray]:
        exponent = self._exponent((path.start + path.end) / 2)
        reached = np.minimum((progress ** (1 / exponent) + self._integral(path)) ** exponent, 1e6)
        return reached, np.exp(np.minimum(progress - reached, 0))


def _none(progress: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray]:
    return progress, np.ones_like(progress)


class Decomposition(Kinetics):
    names = ("pearlite", "bainite", "martensite")
    heat_temperature = steel.EUTECTOID

    def __init__(self, place: str, spec: Austenite, density: float) -> None:
        self.place, self._spec, self.product = place, spec, spec.product
        self.heats = [density * heat for heat in spec.heats]
        self._ae1, bs, self._ms = spec.critical_temperatures

        def growth(curves: Curves | None, rate: Callable[..., Any], low: float, high: float) -> _Growth:
            if curves:
                return _Diagram(curves, self._ms)
            return _Li(rate, spec, low, high) if spec.composition else _none

        self._growths = [
            growth(spec.pearlite, steel.pearlite_rate, bs, self._ae1),
            growth(spec.bainite, steel.bainite_rate, self._ms, bs),
        ]

    def initial(self, temperature: np.ndarray) -> np.ndarray:
        state = np.zeros((_COLDEST + 1, len(temperature)))
        state[_COLDEST] = np.minimum(temperature, self._ms)
        return state

    def advance(self, state: np.ndarray, path: Path) -> np.ndarray:
        new = state.copy()
        austenite = np.maximum(1 - state[:3].sum(axis=0), 0)
        new[_COLDEST] = np.minimum(state[_COLDEST], path.end)
        grown = [growth(row, path) for growth, row in zip(self._growths, state[_PROGRESS], strict=True)]
        new[_PROGRESS], survivals = zip(*grown, strict=True)
        past_martensite = np.exp(steel.MARTENSITE_RATE * (new[_COLDEST] - state[_COLDEST]))
        for row, survival in enumerate([*survivals, past_martensite]):
            new[row] += austenite * (1 - survival)
            austenite = austenite * survival
        new[_PEARLITE_MOMENT] += (new[0] - state[0]) * np.minimum((path.start + path.end) / 2, self._ae1)
        crosses = (path.start >= steel.HARDNESS_TEMPERATURE) & (path.end < steel.HARDNESS_TEMPERATURE)
        crosses &= state[_RATE_AT_700] == 0
        new[_RATE_AT_700, crosses] = (path.start - path.end)[crosses] / max(path.span, 1e-9)
        return new

    def fields(self, state: np.ndarray) -> dict[str, np.ndarray]:
        """Those that a node has no value of are NaN."""
        fractions = state[:3]
        formed_at = state[_PEARLITE_MOMENT] / np.where(state[0] > TRACE, state[0], np.nan)
        fields = {
            **super().fields(state),
            "austenite": np.maximum(1 - fractions.sum(axis=0), 0),
            "transformation_temperature": formed_at - ZERO_CELSIUS,
            "lamellar_spacing": steel.lamellar_spacing(np.maximum(self._ae1 - formed_at, 1.0)),
        }
        if self._spec.estimate_hardness:
            # The formulas say nothing of austenite, nor of a node that never cooled through 700 °C.
            is_known = (fractions.sum(axis=0) > 0.5) & (state[_RATE_AT_700] > 0)
            phases = steel.hardnesses(self._spec.composition, np.where(is_known, state[_RATE_AT_700], np.nan))
            fields["hardness"] = np.sum(fractions * phases, axis=0) / np.maximum(fractions.sum(axis=0), TRACE)
        return fields
