"""Surface loads that reach the solid through thin layers."""

from typing import Any

import numpy as np

from fem_thermal.physics import switch
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import LoadWindow, State
from fem_thermal.physics.heat.layers import LayerStack
from fem_thermal.physics.heat.loads.load import Load
from fem_thermal.physics.heat.loads.rules import LoadQuadrature
from fem_thermal.physics.heat.loads.term_with_loads import TermWithLoads
from fem_thermal.physics.term import finite_slope, widest
from fem_thermal.quantities.coefficient import Coefficient


class Coated(Load, TermWithLoads):
    """The `loads`, or the `fixed` temperature, act on the outer face, whose temperature is solved at each point."""

    def __init__(
        self,
        place: str,
        account: str,
        rule: LoadQuadrature,
        layers: LayerStack,
        loads: list[Load],
        fixed: Coefficient | None,
        is_switch: bool = False,
    ) -> None:
        coefficients = {f"{place}.temperature": fixed} if fixed else {}
        super().__init__(place, account, rule, True, coefficients, is_switch)
        self._layers, self.loads, self._fixed = layers, loads, fixed
        self.is_linear = "T" not in layers.variables and all(load.is_linear for load in loads)

    def density(self, variables: dict[str, Any]) -> Any:
        face = self._face(variables)
        if self._fixed:
            return (face - variables["T"]) / self._resistance(variables, face)
        return self._supplied(variables | {"T": face})

    @property
    def may_feed_back(self) -> bool:
        return "T" in self._layers.variables or any(load.may_feed_back for load in self.loads)

    def limits_at(self, variables: dict[str, Any]) -> tuple[float, float]:
        face = self._face(variables)
        if self._fixed:
            return float(np.min(face, initial=np.inf)), float(np.max(face, initial=-np.inf))
        return widest(load.limits_at(load.completed(variables | {"T": face})) for load in self.loads)

    def prepare(self, time: float, window: LoadWindow | None) -> None:
        Load.prepare(self, time, window)
        TermWithLoads.prepare(self, time, window)

    def drops(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The temperature of the outer face, and how far it lies above the solid's."""
        pairs = [np.broadcast_arrays(self._face(own), own["T"]) for _, own in self._parts(state)]
        face, solid = (np.concatenate([pair[side].ravel() for pair in pairs]) for side in (0, 1))
        return face, face - solid

    def audit(self, state: State, audit: Audit) -> None:
        super().audit(state, audit)
        for _, variables in self._parts(state):
            outer = variables | {"T": self._face(variables) + 0 * variables["T"]}
            for load in self.loads:
                load.audit_at(load.completed(outer), audit)

    def _supplied(self, variables: dict[str, Any]) -> Any:
        return sum(load.density(load.completed(variables)) for load in self.loads)

    def _resistance(self, variables: dict[str, Any], face: Any) -> Any:
        middle, resistance = variables | {"T": (variables["T"] + face) / 2}, self._layers.resistance
        if self.is_steep and "T" in self._layers.variables:
            return switch.softened(lambda **own: resistance(own), middle)
        return resistance(middle)

    def _face(self, variables: dict[str, Any]) -> Any:
        if self._fixed:
            return self._fixed(**variables)

        def mismatch(outer: dict[str, Any]) -> Any:
            drop = self._resistance(variables, outer["T"]) * self._supplied(outer)
            return outer["T"] - variables["T"] - drop

        outer = dict(variables)
        low, high, correction = np.array(-np.inf), np.array(np.inf), np.array(np.inf)
        for _ in range(100):
            value, before = mismatch(outer), np.abs(correction)
            correction = value / np.maximum(finite_slope(mismatch, outer, value), 0.1)
            if self.is_steep:
                # Newton's method alone would jump to and fro across a switch.
                low, high = np.where(value < 0, outer["T"], low), np.where(value > 0, outer["T"], high)
                is_slow = np.isfinite(high - low) & (np.abs(correction) > np.maximum(before / 2, 1e-9))
                with np.errstate(invalid="ignore"):
                    correction = np.where(is_slow, outer["T"] - (low + high) / 2, correction)
            outer["T"] = outer["T"] - correction
            if not np.any(np.abs(correction) > 1e-13 * (np.abs(outer["T"]) + 1)):
                return outer["T"]
        return np.full_like(outer["T"], np.nan)
