"""Reactions at the nodes. Each is advanced over a step along a straight path in temperature.

The result is bounded, monotone and continuous in the end temperature however long the step, so Newton's
method can treat it as part of the enthalpy.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_thermal.case.changes import Product, Reaction
from fem_thermal.physics import switch
from fem_thermal.quantities.antiderivative import RANGE, Antiderivative
from fem_thermal.quantities.units import ZERO_CELSIUS

_GAS_CONSTANT = 8.314462618
_GAMMA = 1 - np.sqrt(0.5)


@dataclass(frozen=True)
class Path:
    start: np.ndarray
    end: np.ndarray
    time: float
    span: float

    def halves(self, middle: np.ndarray) -> tuple["Path", "Path"]:
        half = self.span / 2
        return Path(self.start, middle, self.time, half), Path(middle, self.end, self.time + half, half)


class Kinetics(ABC):
    """Its state has a row per variable and a column per node. The first rows are the fractions in `names`."""

    place: str
    names: tuple[str, ...]
    heats: list[float]
    """What each fraction releases, in J/m³."""
    product: Product | None
    heat_temperature: float = ZERO_CELSIUS + 25
    """Where those heats hold, if the product's specific heat differs."""
    is_steep: bool = False

    @abstractmethod
    def initial(self, temperature: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def advance(self, state: np.ndarray, path: Path) -> np.ndarray: ...

    def fields(self, state: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.names, state, strict=False))


class RateIntegral:
    """∫k(T) dt along a path. It is exact, so a step cannot miss a narrow nose or cut-off of k."""

    def __init__(self, rate: Callable[[np.ndarray], Any], knots: Any = ()) -> None:
        def floored(temperature: np.ndarray) -> Any:
            return np.maximum(rate(np.maximum(temperature, 1.0)), 1e-60)

        self._curve = Antiderivative(floored, np.asarray(knots, dtype=float), RANGE[0])

    def __call__(self, path: Path) -> np.ndarray:
        rise = path.end - path.start
        # Over a tiny rise the difference would be round-off; widen it about its middle.
        padding = np.where(np.abs(rise) < 1e-4, (1e-4 - rise) / 2, 0)
        end, start = path.end + padding, path.start - padding
        return path.span * np.maximum((self._curve(end)[0] - self._curve(start)[0]) / (end - start), 0)


class _OneFraction(Kinetics):
    def __init__(self, place: str, reaction: Reaction, density: float) -> None:
        self.place, self._reaction = place, reaction
        self.names, self.product = (reaction.name,), reaction.product
        self.heats = [reaction.released(density)]

    def initial(self, temperature: np.ndarray) -> np.ndarray:
        return np.full((1, len(temperature)), self._reaction.initial or 0.0)


class _Band(_OneFraction):
    """dX/dt = (X_eq(T) − X)/τ, with τ = 0 unless given."""

    is_steep = True

    def initial(self, temperature: np.ndarray) -> np.ndarray:
        state = super().initial(temperature)
        return self.advance(state, Path(temperature, temperature, 0.0, 0.0))

    def advance(self, state: np.ndarray, path: Path) -> np.ndarray:
        reaction = self._reaction
        if reaction.time_constant is None:
            reached = reaction.equilibrium(path.end) + 0 * state
        elif not path.span:
            return state
        else:
            first, last = reaction.equilibrium(path.start), reaction.equilibrium(path.end)
            lapse = path.span / reaction.time_constant
            reached = last + (last - first) * np.expm1(-lapse) / lapse + (state - first) * np.exp(-lapse)
        return reached if reaction.reversible else np.maximum(reached, state)


class _Activated(_OneFraction):
    """Laws that have a closed form in ∫k dt."""

    def __init__(self, place: str, reaction: Any, density: float) -> None:
        super().__init__(place, reaction, density)
        if reaction.rate:
            self._integral = RateIntegral(lambda T: reaction.rate(T=T), reaction.rate.knots("T", *RANGE))
        else:
            self._integral = RateIntegral(
                lambda T: reaction.prefactor * np.exp(-reaction.activation_energy / (_GAS_CONSTANT * T))
            )


class _Arrhenius(_Activated):
    """dX/dt = k·(1 − X)ⁿ."""

    def advance(self, state: np.ndarray, path: Path) -> np.ndarray:
        power, left = 1 - (1.0 if self._reaction.order is None else self._reaction.order), 1 - state
        if power == 0:
            return 1 - left * np.exp(-self._integral(path))
        powered = np.maximum(left, 1e-30) ** power - power * self._integral(path)
        return 1 - np.maximum(powered, 0) ** (1 / power)


class _Jmak(_Activated):
    """X = 1 − exp(−(∫k dt)ⁿ). The second row of its state is that integral."""

    def initial(self, temperature: np.ndarray) -> np.ndarray:
        (fraction,) = super().initial(temperature)
        progress = (-np.log(np.maximum(1 - fraction, 1e-300))) ** (1 / (self._reaction.exponent or 1.0))
        return np.array([fraction, progress])

    def advance(self, state: np.ndarray, path: Path) -> np.ndarray:
        exponent, progress = self._reaction.exponent or 1.0, state[1] + self._integral(path)
        return np.array([1 - (1 - state[0]) * np.exp(state[1] ** exponent - progress**exponent), progress])


class _RateLaw(_OneFraction):
    """A user's dX/dt, by the L-stable two-stage method."""

    def __init__(self, place: str, reaction: Reaction, density: float) -> None:
        super().__init__(place, reaction, density)
        assert reaction.rate
        self._rate = reaction.rate
        self.is_steep = switch.is_switch(self._rate, np.zeros((2, 3)), 0.0)

    def advance(self, state: np.ndarray, path: Path) -> np.ndarray:
        if not path.span:
            return state
        start, span = state[0], _GAMMA * path.span
        least = 0 * start if self._reaction.reversible else start
        temperature = path.start + _GAMMA * (path.end - path.start)
        inner = self._stage(start, least, span, temperature, path.time + span)
        # Before the end, as a law that jumps there has its earlier value throughout the step.
        end_time = path.time + path.span * (1 - 1e-9)
        base = start + (inner - start) * (1 - _GAMMA) / _GAMMA
        return self._stage(base, least, span, path.end, end_time)[None]

    def _stage(
        self, base: np.ndarray, least: np.ndarray, span: float, temperature: np.ndarray, time: float
    ) -> np.ndarray:
        """Solves X = base + span·rate(X) within [least, 1], by Newton's method inside a shrinking bracket."""

        def residual(fraction: np.ndarray) -> np.ndarray:
            at = {"T": temperature, "t": time, "X": fraction}
            rate = switch.softened(self._rate, at) if self.is_steep else self._rate(**at)
            return fraction - base - span * rate

        low, high = least, np.ones_like(least)
        fraction = base.clip(low, high)
        for _ in range(60):
            value, delta = residual(fraction), np.where(fraction > 0.5, -1e-8, 1e-8)
            low, high = np.where(value < 0, fraction, low), np.where(value > 0, fraction, high)
            slope = (residual(fraction + delta) - value) / delta
            proposed = (fraction - value / np.where(slope > 0.01, slope, 1.0)).clip(least, 1)
            is_inside = ((low < proposed) | (low == least)) & ((proposed < high) | (high == 1))
            proposed = np.where(is_inside | (np.abs(proposed - fraction) < 1e-15), proposed, (low + high) / 2)
            fraction, moved = np.where(np.isfinite(value), proposed, np.nan), np.abs(proposed - fraction)
            if not np.any(moved > 1e-14):
                break
        return fraction


def reaction_kinetics(place: str, reaction: Reaction, density: float) -> Kinetics:
    laws: dict[str, Any] = {"band": _Band, "arrhenius": _Arrhenius, "jmak": _Jmak, "rate": _RateLaw}
    return laws[reaction.law](place, reaction, density)
