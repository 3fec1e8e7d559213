"""Enthalpy and the Kirchhoff potential of a material, as functions of the nodal temperatures."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fem_thermal.physics.audit import Audit, require_physical
from fem_thermal.physics.base import State
from fem_thermal.quantities.antiderivative import RANGE, Antiderivative
from fem_thermal.quantities.coefficient import Coefficient, Computed


class PropertyIntegral:
    """∫ integrand dT from `anchor`, at `nodes`. `factors` are the coefficients in it, under their keys."""

    def __init__(
        self,
        integrand: Callable[[Any], Any],
        factors: Mapping[str, Coefficient],
        nodes: np.ndarray | slice,
        anchor: float,
        extra_knots: tuple[float, ...] = (),
    ) -> None:
        self._nodes, self._anchor = nodes, anchor
        self._factors = {place: factor for place, factor in factors.items() if "T" in factor.variables}
        self.is_linear = not (self._factors or extra_knots)
        self.is_steep = False
        if self.is_linear:
            self._slope = float(integrand(anchor))
        else:
            knots = [factor.knots("T", *RANGE) for factor in self._factors.values()]
            self._curve = Antiderivative(integrand, np.concatenate([*knots, extra_knots]), anchor)
            self.is_steep = self._curve.is_steep()

    def __call__(self, temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """Its value and slope at any temperatures."""
        if self.is_linear:
            return self._slope * (temperature - self._anchor), self._slope
        return self._curve(temperature)

    def at(self, state: State) -> tuple[np.ndarray, np.ndarray | float]:
        if self not in state.cache:
            state.cache[self] = self(state.temperature[self._nodes])
        return state.cache[self]

    def peaks(self) -> list[tuple[float, float]]:
        return self._curve.peaks() if self.is_steep else []

    def limit(self, state: State, change: np.ndarray) -> None:
        """Shorten Newton's `change` at nodes where it would take in far more than Newton reckoned with.

        Such a node then stops inside the peak that it would have jumped, where the next iteration sees it.
        """
        value, slope = self.at(state)
        temperature, own_change = state.temperature[self._nodes], change[self._nodes]
        expected = slope * own_change
        overshot = np.abs(self(temperature + own_change)[0] - value) > 1.5 * np.abs(expected)
        shorter = self._curve.inverse((value + expected)[overshot]) - temperature[overshot]
        own_change[overshot] = np.clip(shorter, *np.sort([0 * shorter, own_change[overshot]], axis=0))
        change[self._nodes] = own_change

    def audit(self, state: State, audit: Audit) -> None:
        if self.is_linear:
            return
        temperature = state.temperature[self._nodes]
        span = np.array([temperature.min(), temperature.max()]) if temperature.size else np.empty(0)
        for place, factor in self._factors.items():
            if not isinstance(factor, Computed):
                audit.observe(place, factor, {"T": span})
            elif span.size and self._curve.may_be_bad(*span):
                # Noise may carry a node just past the end of a formula's domain.
                margin = min(0.01, np.ptp(span) / 2)
                require_physical(place, factor, {"T": np.linspace(span[0] + margin, span[1] - margin, 2000)})
