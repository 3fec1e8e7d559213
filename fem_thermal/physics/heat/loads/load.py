"""Heat put in at surfaces and in volumes, and its exchange with the surroundings."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_thermal.physics import switch
from fem_thermal.physics.audit import Audit, variables_at
from fem_thermal.physics.base import JacobianSink, LoadWindow, State, Term
from fem_thermal.physics.heat.loads.rules import AdaptiveQuadrature, LoadQuadrature, Part
from fem_thermal.physics.term import finite_slope, signs_of, widest
from fem_thermal.quantities.coefficient import Coefficient

STEFAN_BOLTZMANN = 5.670374419e-8


class Load(Term):
    """A density q(T, t, x) of heat into the solid, integrated by `rule`."""

    def __init__(
        self,
        place: str,
        account: str,
        rule: LoadQuadrature,
        on_surface: bool,
        coefficients: Mapping[str, Coefficient],
        is_switch: bool = False,
    ) -> None:
        self.place, self.account, self.is_steep = place, account, is_switch
        self._rule, self._on_surface, self._coefficients = rule, on_surface, coefficients
        self.reads = frozenset().union(*(coefficient.variables for coefficient in coefficients.values()))
        self.is_linear = "T" not in self.reads

    @abstractmethod
    def density(self, variables: dict[str, Any]) -> Any: ...

    def slope(self, variables: dict[str, Any]) -> Any:
        density = self.density(variables)
        if not self.is_steep:
            return finite_slope(self.density, variables, density)
        # A switch that feeds itself is passed through, and its slope would only mislead Newton's method.
        deltas = switch.delta_within_band(variables["T"]), 1.0
        slope, wide = (finite_slope(self.density, variables, density, delta=one) for one in deltas)
        return np.where(slope > 10 * np.abs(wide), 0.0, slope)

    def completed(self, variables: dict[str, Any]) -> dict[str, Any]:
        """With any further variables that its density reads."""
        return variables

    @property
    def may_feed_back(self) -> bool:
        return "T" in self.reads

    def limits(self, state: State) -> tuple[float, float]:
        return widest(self.limits_at(variables) for _, variables in self._parts(state))

    def limits_at(self, variables: dict[str, Any]) -> tuple[float, float]:
        return signs_of(self.density(variables))

    def prepare(self, time: float, window: LoadWindow | None) -> None:
        self._rule.update(time)

    def add_residual(self, state: State, heat: np.ndarray) -> float:
        power = 0.0
        for part, variables in self._parts(state):
            amounts = self._rule.amounts(part.points, self.density(variables))
            part.points.add_to_nodes(amounts, heat)
            power += float(amounts.sum())
        return power

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        self._rule.add_jacobian(
            jacobian, [(part, self.slope(variables)) for part, variables in self._parts(state)]
        )

    def limit(self, state: State, change: np.ndarray) -> None:
        shares = np.ones_like(change)
        for part, variables in self._parts(state):
            nodes = self._rule.nodes_read(part.points)
            own = switch.share_to_switch(
                lambda temperature, others=variables: self.density(others | {"T": temperature}),  # type: ignore[misc]
                variables["T"],
                self.slope(variables),
                change[nodes],
            )
            np.minimum.at(shares, np.broadcast_to(nodes, own.shape), own)
        change *= shares

    def add_surface_flows(self, state: State, flows: np.ndarray) -> None:
        if self._on_surface:
            self.prepare(state.time, None)
            for part, variables in self._parts(state):
                flows += part.points.by_label(
                    self._rule.amounts(part.points, self.density(variables)), len(flows)
                )

    def audit(self, state: State, audit: Audit) -> None:
        if self.reads:
            for _, variables in self._parts(state):
                self.audit_at(variables, audit)
        self._note_doubt(state, audit)

    def audit_at(self, variables: dict[str, Any], audit: Audit) -> None:
        for key, coefficient in self._coefficients.items():
            audit.observe(key, coefficient, variables)

    def _parts(self, state: State) -> list[tuple[Part, dict[str, Any]]]:
        if self not in state.cache:
            parts = []
            for part in self._rule.parts:
                temperature = self._rule.temperatures(part.points, state.temperature)
                parts.append(
                    (part, self.completed(variables_at(part.points.positions, T=temperature, t=state.time)))
                )
            state.cache[self] = parts
        return state.cache[self]

    def _strength_at(self, strength: Coefficient, variables: dict[str, Any]) -> Any:
        return switch.softened(strength, variables) if self.is_steep else strength(**variables)

    def _note_doubt(self, state: State, audit: Audit) -> None:
        if isinstance(rule := self._rule, AdaptiveQuadrature) and (doubt := rule.doubt):
            audit.note(
                f"{self.place} integral",
                doubt.severity,
                f"{self.place}: {doubt.text(self._scale_at(state.time))}",
            )

    def _scale_at(self, time: float) -> float | None:
        """What turns the integral of its shape into its power, if anything does."""
        return None


class Robin(Load):
    """Exchange with surroundings at an ambient temperature."""

    strength_key: str
    is_proportional = True
    """To the difference of the temperatures, if its strength is constant."""

    def __init__(
        self,
        place: str,
        account: str,
        rule: LoadQuadrature,
        strength: Coefficient,
        ambient: Coefficient,
        is_switch: bool = False,
    ) -> None:
        coefficients = {f"{place}.ambient": ambient, f"{place}.{self.strength_key}": strength}
        super().__init__(place, account, rule, True, coefficients, is_switch)
        self._strength, self._ambient = strength, ambient
        self.is_linear &= self.is_proportional

    def completed(self, variables: dict[str, Any]) -> dict[str, Any]:
        return variables | {"T_ambient": self._ambient(**variables)}

    def limits_at(self, variables: dict[str, Any]) -> tuple[float, float]:
        return float(np.min(variables["T_ambient"], initial=np.inf)), float(
            np.max(variables["T_ambient"], initial=-np.inf)
        )


class Convection(Robin):
    strength_key = "h"

    def density(self, variables: dict[str, Any]) -> Any:
        return self._strength_at(self._strength, variables) * (variables["T_ambient"] - variables["T"])

    def slope(self, variables: dict[str, Any]) -> Any:
        return super().slope(variables) if "T" in self.reads else -self._strength(**variables)


class Radiation(Robin):
    strength_key = "emissivity"
    is_proportional = False

    def density(self, variables: dict[str, Any]) -> Any:
        emitted = emissive_power(variables["T"])
        return self._strength_at(self._strength, variables) * (
            emissive_power(variables["T_ambient"]) - emitted
        )

    def slope(self, variables: dict[str, Any]) -> Any:
        if "T" in self.reads:
            return super().slope(variables)
        temperature = np.abs(variables["T"])
        return -4 * STEFAN_BOLTZMANN * self._strength(**variables) * temperature * temperature * temperature


def emissive_power(temperature: Any) -> Any:
    """σT⁴, made odd so that Newton's method cannot settle on the negative root."""
    return STEFAN_BOLTZMANN * temperature * temperature * temperature * np.abs(temperature)
