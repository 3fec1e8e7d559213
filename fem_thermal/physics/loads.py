"""Heat put in at surfaces and in volumes: fluxes, sources, convection and radiation."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_thermal.mesh.quadrature import Quadrature
from fem_thermal.physics.audit import Audit, variables_at
from fem_thermal.physics.term import Slopes, State, Term, finite_slope
from fem_thermal.quantities.coefficient import Coefficient

STEFAN_BOLTZMANN = 5.670374419e-8


class Load(Term):
    """A density q(T, t, x) of heat into the solid, integrated over `points`."""

    def __init__(
        self,
        place: str,
        account: str,
        points: Quadrature,
        on_surface: bool,
        coefficients: Mapping[str, Coefficient],
    ) -> None:
        self.place, self.account = place, account
        self._points, self._on_surface, self._coefficients = points, on_surface, coefficients
        self._reads = frozenset().union(*(coefficient.variables for coefficient in coefficients.values()))
        self.is_linear = "T" not in self._reads

    @abstractmethod
    def density(self, variables: dict[str, Any]) -> Any: ...

    def slope(self, variables: dict[str, Any]) -> Any:
        return finite_slope(self.density, variables, self.density(variables))

    def _variables(self, state: State) -> dict[str, Any]:
        if self not in state.cache:
            temperature = self._points.values(state.temperature)
            state.cache[self] = self.completed(
                variables_at(self._points.positions, T=temperature, t=state.time)
            )
        return state.cache[self]

    def completed(self, variables: dict[str, Any]) -> dict[str, Any]:
        """With any further variables that its density reads."""
        return variables

    def _amounts(self, state: State) -> np.ndarray:
        return self._points.weights * self.density(self._variables(state))

    def add_heat(self, state: State, heat: np.ndarray) -> float:
        amounts = self._amounts(state)
        self._points.add_to_nodes(amounts, heat)
        return float(amounts.sum())

    def add_slopes(self, state: State, slopes: Slopes) -> None:
        points = self._points
        conductances = -points.weights * self.slope(self._variables(state))
        if points.is_nodal:
            slopes.add_diagonal(points.nodes.ravel(), conductances.ravel())
        else:
            slopes.add_elements(points.nodes, (conductances[:, None, :] * points.basis.T) @ points.basis)

    def add_surface_flows(self, state: State, flows: np.ndarray) -> None:
        if self._on_surface:
            flows += self._points.by_label(self._amounts(state), len(flows))

    def audit(self, state: State, audit: Audit) -> None:
        if self._reads:
            self.audit_at(self._variables(state), audit)

    def audit_at(self, variables: dict[str, Any], audit: Audit) -> None:
        for key, coefficient in self._coefficients.items():
            audit.observe(key, coefficient, variables)


class Supply(Load):
    """A flux, or a source; `scale` turns a total power into a density."""

    def __init__(
        self,
        place: str,
        account: str,
        points: Quadrature,
        on_surface: bool,
        strength: Coefficient,
        scale: float,
    ) -> None:
        super().__init__(place, account, points, on_surface, {place: strength})
        self._strength, self._scale = strength, scale
        self._kept: tuple[float, np.ndarray] | None = None

    def density(self, variables: dict[str, Any]) -> Any:
        return self._scale * self._strength(**variables)

    def add_heat(self, state: State, heat: np.ndarray) -> float:
        if not self.is_linear:
            return super().add_heat(state, heat)
        # It does not read T, so one evaluation serves all of a step's iterations.
        time = state.time if "t" in self._reads else 0.0
        if self._kept is None or self._kept[0] != time:
            own = np.zeros_like(heat)
            super().add_heat(state, own)
            self._kept = time, own
        heat += self._kept[1]
        return float(self._kept[1].sum())

    def add_slopes(self, state: State, slopes: Slopes) -> None:
        if not self.is_linear:
            super().add_slopes(state, slopes)


class Film(Load):
    """Exchange with surroundings at an ambient temperature."""

    strength_key: str

    def __init__(
        self, place: str, account: str, points: Quadrature, strength: Coefficient, ambient: Coefficient
    ) -> None:
        coefficients = {f"{place}.ambient": ambient, f"{place}.{self.strength_key}": strength}
        super().__init__(place, account, points, True, coefficients)
        self._strength, self._ambient = strength, ambient

    def completed(self, variables: dict[str, Any]) -> dict[str, Any]:
        return variables | {"T_ambient": self._ambient(**variables)}


class Convection(Film):
    strength_key = "h"

    def density(self, variables: dict[str, Any]) -> Any:
        return self._strength(**variables) * (variables["T_ambient"] - variables["T"])

    def slope(self, variables: dict[str, Any]) -> Any:
        return super().slope(variables) if "T" in self._reads else -self._strength(**variables)


class Radiation(Film):
    strength_key = "emissivity"

    def __init__(
        self, place: str, account: str, points: Quadrature, strength: Coefficient, ambient: Coefficient
    ) -> None:
        super().__init__(place, account, points, strength, ambient)
        self.is_linear = False

    def density(self, variables: dict[str, Any]) -> Any:
        emitted = emissive_power(variables["T"])
        return self._strength(**variables) * (emissive_power(variables["T_ambient"]) - emitted)

    def slope(self, variables: dict[str, Any]) -> Any:
        if "T" in self._reads:
            return super().slope(variables)
        temperature = np.abs(variables["T"])
        return -4 * STEFAN_BOLTZMANN * self._strength(**variables) * temperature * temperature * temperature


def emissive_power(temperature: Any) -> Any:
    """σT⁴, made odd so that Newton's method cannot settle on the negative root."""
    return STEFAN_BOLTZMANN * temperature * temperature * temperature * np.abs(temperature)
