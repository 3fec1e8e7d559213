"""Surface loads that reach the solid through thin layers."""

from typing import Any

import numpy as np

from fem_thermal.mesh.quadrature import Quadrature
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.joint_law import LayerStack
from fem_thermal.physics.loads import Load
from fem_thermal.physics.term import State, finite_slope
from fem_thermal.quantities.coefficient import Coefficient


class Coated(Load):
    """The `loads`, or the `held` temperature, act on the outer face, whose temperature is solved at each point."""

    def __init__(
        self,
        place: str,
        account: str,
        points: Quadrature,
        layers: LayerStack,
        loads: list[Load],
        held: Coefficient | None,
    ) -> None:
        super().__init__(place, account, points, True, {f"{place}.temperature": held} if held else {})
        self._layers, self._loads, self._held = layers, loads, held
        self.is_linear = "T" not in layers.variables and all(load.is_linear for load in loads)

    def density(self, variables: dict[str, Any]) -> Any:
        face = self._face(variables)
        return (
            (face - variables["T"]) / self._resistance(variables, face)
            if self._held
            else self._supplied(variables | {"T": face})
        )

    def drops(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The temperature of the outer face, and how far it lies above the solid's."""
        variables = self._variables(state)
        face = self._face(variables) + 0 * variables["T"]
        return face, face - variables["T"]

    def audit(self, state: State, audit: Audit) -> None:
        super().audit(state, audit)
        for load in self._loads:
            load.audit_at(load.completed(self._variables(state) | {"T": self.drops(state)[0]}), audit)

    def _supplied(self, variables: dict[str, Any]) -> Any:
        return sum(load.density(load.completed(variables)) for load in self._loads)

    def _resistance(self, variables: dict[str, Any], face: Any) -> Any:
        return self._layers.resistance(variables | {"T": (variables["T"] + face) / 2})

    def _face(self, variables: dict[str, Any]) -> Any:
        if self._held:
            return self._held(**variables)

        def mismatch(outer: dict[str, Any]) -> Any:
            return (
                outer["T"] - variables["T"] - self._resistance(variables, outer["T"]) * self._supplied(outer)
            )

        outer = dict(variables)
        for _ in range(100):
            value = mismatch(outer)
            correction = value / np.maximum(finite_slope(mismatch, outer, value), 0.1)
            outer["T"] = outer["T"] - correction
            if not np.any(np.abs(correction) > 1e-13 * (np.abs(outer["T"]) + 1)):
                return outer["T"]
        return np.full_like(outer["T"], np.nan)
