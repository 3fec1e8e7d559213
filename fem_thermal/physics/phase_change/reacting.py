"""All reactions of one material, as a part of its enthalpy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.part import Material
from fem_thermal.errors import InputError
from fem_thermal.fem.space import Space
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import State
from fem_thermal.physics.phase_change.austenite import Decomposition
from fem_thermal.physics.phase_change.kinetics import Kinetics, Path, reaction_kinetics
from fem_thermal.physics.property_integral import PropertyIntegral
from fem_thermal.physics.variable import InternalVariable, VariableState
from fem_thermal.quantities.coefficient import Coefficient


class Reacting(InternalVariable):
    """Its values hold an array [row, node] for each kinetics, over the nodes of the material."""

    noun = "a reaction"

    def __init__(
        self,
        place: str,
        material: Material,
        nodes: np.ndarray | slice,
        enthalpy: PropertyIntegral,
        anchor: float,
        start: float,
    ) -> None:
        """A heat per mass takes the density at the temperature `start`."""
        assert material.density
        self.place, self.nodes, self._material, self._enthalpy = place, nodes, material, enthalpy
        self._start, density = start, float(material.density(T=start))
        self.kinetics: list[Kinetics] = [
            reaction_kinetics(f"{place}.reactions[{index}]", reaction, density)
            for index, reaction in enumerate(material.reactions)
        ]
        if material.austenite:
            self.kinetics.append(Decomposition(f"{place}.austenite", material.austenite, density))
        self._surpluses = [self._surplus(kinetics, anchor) for kinetics in self.kinetics]
        self.is_steep = any(kinetics.is_steep for kinetics in self.kinetics)
        capacity = float(np.mean(enthalpy(np.array([anchor]))[1]))
        self._error_scales = [
            np.maximum(np.abs(one.heats) / capacity, self.kelvin_per_unit)[:, None] for one in self.kinetics
        ]

    def _surplus(self, kinetics: Kinetics, anchor: float) -> Callable[[np.ndarray], Any]:
        """What the product holds beyond the original, through its own specific heat."""
        density, original = self._material.density, self._material.heat_capacity
        own = kinetics.product.specific_heat if kinetics.product else None
        if not (own and density and original):
            return lambda _: 0.0

        def integral(heat: Coefficient) -> PropertyIntegral:
            factors = {"density": density, "heat": heat}
            return PropertyIntegral(lambda T: density(T=T) * heat(T=T), factors, self.nodes, anchor)

        first, second = integral(own), integral(original)

        def difference(temperature: np.ndarray) -> np.ndarray:
            return first(temperature)[0] - second(temperature)[0]

        datum = difference(np.array([kinetics.heat_temperature]))
        return lambda temperature: difference(temperature) - datum

    def initial(self, temperature: np.ndarray) -> list[np.ndarray]:
        return [kinetics.initial(temperature[self.nodes]) for kinetics in self.kinetics]

    def advance(self, old: VariableState, state: State) -> list[np.ndarray]:
        return self._advanced(old, state.temperature[self.nodes], state.time)

    def save(self, store: StateStore, now: VariableState) -> None:
        store.values |= {f"{self.place}.reactions": self._layout, f"{self.place}.start": self._start}
        store.put_nodes(f"{self.place}.temperature", now.temperature, self.nodes)
        for index, rows in enumerate(now.values):
            store.put_nodes(f"{self.place}.state[{index}]", rows, self.nodes)

    def restored(self, store: StateStore, time: float) -> VariableState:
        rows = [store.nodes(f"{self.place}.state[{at}]", self.nodes) for at in range(len(self.kinetics))]
        return VariableState(time, store.nodes(f"{self.place}.temperature", self.nodes), rows)

    def start(self, temperature: np.ndarray, earlier: StateStore | None) -> VariableState:
        """Where an earlier run left this material, if it reacted there."""
        if not earlier or (layout := earlier.values.get(f"{self.place}.reactions")) is None:
            return VariableState(0.0, temperature[self.nodes], self.initial(temperature))
        if layout == self._layout:
            old = self.restored(earlier, 0.0)
            # Nodes that had another material were stored as 0 K.
            if not earlier.comm.allreduce(int(not old.temperature.all())):
                return old
        raise InputError(
            f"{self.place} had other reactions or bodies in that run; rename it to start its fractions afresh",
            "start_from",
        )

    @property
    def _layout(self) -> list[list[Any]]:
        return [[len(one.initial(np.empty(0))), *one.names] for one in self.kinetics]

    def _stepped(self, old: VariableState, state: State) -> VariableState:
        return VariableState(state.time, state.temperature[self.nodes], self.advance(old, state))

    def enthalpy(self, now: VariableState) -> np.ndarray:
        return self.chemical(now.temperature, now.values)

    def chemical(self, temperature: np.ndarray, states: list[np.ndarray]) -> np.ndarray:
        """In J/m³, beyond that of the unreacted material."""
        total = np.zeros_like(temperature)
        for kinetics, surplus, state in zip(self.kinetics, self._surpluses, states, strict=True):
            stored = surplus(temperature)
            for heat, fraction in zip(kinetics.heats, state, strict=False):
                total += fraction * (stored - heat)
        return total

    def capacity(self, state: State) -> np.ndarray:
        """d(enthalpy)/dT at the end of the step."""
        key = (self, "capacity")
        if key not in state.cache:
            now, (delta, states) = self.at(state), self._perturbed(state)
            perturbed = self.chemical(now.temperature + delta, states)
            slope = (perturbed - self.chemical(now.temperature, now.values)) / delta
            # Past ignition the true slope is negative, and Newton's method would walk away from the answer.
            state.cache[key] = np.maximum(slope, -0.9 * self._enthalpy.at(state)[1])
        return state.cache[key]

    def fraction_slopes(self, state: State) -> list[np.ndarray]:
        """d(states)/dT at the end of the step."""
        delta, states = self._perturbed(state)
        return [(after - now) / delta for after, now in zip(states, self.at(state).values, strict=True)]

    def _perturbed(self, state: State) -> tuple[np.ndarray, list[np.ndarray]]:
        key = (self, "perturbed")
        if key not in state.cache:
            now, origin = self.at(state), state.origin[self]
            # Onward in the direction of the step, as an irreversible law has a kink where it starts.
            delta = np.where(now.temperature < origin.temperature, -1e-5, 1e-5)
            state.cache[key] = delta, self._advanced(origin, now.temperature + delta, state.time)
        return state.cache[key]

    def limit(self, state: State, change: np.ndarray) -> None:
        """As `PropertyIntegral.limit`, for the enthalpy with the reactions in it."""
        origin, now, own = state.origin[self], self.at(state), change[self.nodes]
        stored = self._enthalpy.at(state)[0] + self.chemical(now.temperature, now.values)
        expected = np.abs((self._enthalpy.at(state)[1] + self.capacity(state)) * own)

        def taken(which: Any, shares: Any) -> np.ndarray:
            trial = now.temperature[which] + shares * own[which]
            values = [rows[:, which] for rows in origin.values]
            part = VariableState(origin.time, origin.temperature[which], values)
            chemical = self.chemical(trial, self._advanced(part, trial, state.time))
            return (self._enthalpy(trial)[0] + chemical - stored[which]) * np.sign(own[which])

        overshot = np.flatnonzero((taken(slice(None), 1.0) > 1.5 * expected) & (np.abs(own) > 1e-4))
        low, high = np.zeros(len(overshot)), np.ones(len(overshot))
        for _ in range(16 if overshot.size else 0):
            middle = (low + high) / 2
            too_far = taken(overshot, middle) > expected[overshot]
            low, high = np.where(too_far, low, middle), np.where(too_far, middle, high)
        own[overshot] *= high
        change[self.nodes] = own

    def step_error(self, space: Space, state: State, bulge: np.ndarray) -> np.ndarray:
        origin, now = state.origin[self], self.at(state)
        path = Path(origin.temperature, now.temperature, origin.time, state.time - origin.time)
        first, second = path.halves((path.start + path.end) / 2 + bulge[self.nodes])
        error = moved = np.zeros_like(now.temperature)
        parts = zip(self.kinetics, self._error_scales, origin.values, now.values, strict=True)
        for kinetics, scale, before, after in parts:
            finer = kinetics.advance(kinetics.advance(before, first), second)
            error = np.maximum(error, np.max(scale * np.abs(finer - after)[: len(scale)], axis=0) * 4 / 3)
            moved = np.maximum(moved, np.max(scale * np.abs(before - after)[: len(scale)], axis=0))
        at_nodes = np.zeros((2, space.size))
        at_nodes[:, self.nodes] = error, moved
        return at_nodes

    def fields(self, state: State) -> dict[str, np.ndarray]:
        pairs = zip(self.kinetics, self.at(state).values, strict=True)
        return {name: values for kinetics, rows in pairs for name, values in kinetics.fields(rows).items()}

    def audit(self, state: State, audit: Audit) -> None:
        now = self.at(state)
        for index, (reaction, rows) in enumerate(zip(self._material.reactions, now.values, strict=False)):
            variables = {"T": now.temperature, "t": state.time, "X": rows[0]}
            # A conversion is meant to hold its end values.
            laws = {"rate": reaction.rate, "product": reaction.product}
            for place, coefficient in coefficients_in(laws, f"{self.place}.reactions[{index}]"):
                audit.observe(place, coefficient, variables)
        if austenite := self._material.austenite:
            for place, coefficient in coefficients_in(austenite.product, f"{self.place}.austenite.product"):
                audit.observe(place, coefficient, {"T": now.temperature})
            formed = now.values[-1][:3].sum(axis=0) > 0.01
            ae1, _, ms = austenite.critical_temperatures
            hot, cold = {"T": now.temperature[formed]}, {"T": now.temperature[~formed & (state.time == 0)]}
            reheated = (
                "steel that had transformed was heated past Ae1, but does not turn back to austenite here"
            )
            too_cold = "the steel starts below Ms, but is taken to be austenite"
            place = f"{self.place}.austenite"
            audit.track(place, lambda extent: reheated if extent["T"][1] > ae1 + 10 else None, hot)
            audit.track(f"{place}.ms", lambda extent: too_cold if extent["T"][0] < ms else None, cold)

    def _advanced(self, origin: VariableState, temperature: np.ndarray, time: float) -> list[np.ndarray]:
        path = Path(origin.temperature, temperature, origin.time, max(time - origin.time, 0.0))
        return [one.advance(rows, path) for one, rows in zip(self.kinetics, origin.values, strict=True)]
