"""Heat across a joint: Jᵀ·diag(w·h)·J, where J reads the jump. What leaves one side enters the other."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.contact import Contact
from fem_thermal.correlations.contact import PSEUDO_LAYER_MEDIA
from fem_thermal.fem.forms import NodeMatrix
from fem_thermal.fem.space import Space
from fem_thermal.mesh.catalogue import Joint
from fem_thermal.mesh.contact.mortar import Coupling
from fem_thermal.parallel import gather_rows
from fem_thermal.physics import switch
from fem_thermal.physics.audit import Audit, variables_at
from fem_thermal.physics.base import JacobianSink, State
from fem_thermal.physics.contact.faces import JointFaces
from fem_thermal.physics.contact.law import JointLaw
from fem_thermal.physics.heat.loads.load import STEFAN_BOLTZMANN
from fem_thermal.physics.heat.loads.term_with_loads import TermWithLoads
from fem_thermal.physics.term import finite_slope, signs_of, widest


class ContactTerm(TermWithLoads):
    def __init__(
        self, space: Space, contact: Contact, joint: Joint, couplings: list[Coupling], law: JointLaw
    ) -> None:
        self.place = f"contact[{joint.entry}]"
        self.account = (contact.name or self.place) if contact.friction else None
        self.contact, self.joint = contact, joint
        self._space, self._couplings, self._law = space, couplings, law
        self.coupling = coupling = couplings[0]
        self.force_coupling, self.slides = couplings[-1], law.stiffness.slides
        middle = (coupling.sides[0] + coupling.sides[1]) / 2
        self._positions = (middle @ space.positions[:, coupling.nodes].T).T
        self._is_seat = coupling.is_seat | (not contact.is_fit)
        self._seat_area = joint.fit.area if contact.is_fit else joint.area
        self._jump = csr_array(coupling.sides[0] - coupling.sides[1])
        self._friction = (contact.friction.flux or contact.friction.power) if contact.friction else None
        reads = law.variables | (self._friction.variables & {"T"} if self._friction else set())
        self.is_linear = "T" not in reads and not contact.radiation
        self.radial_overlap, self.follows_elasticity = law.radial_overlap, law.follows_elasticity
        self.contact_pressure: dict[str, Any] = {"p": 0.0, "opening": 0.0} if law.follows_elasticity else {}
        """The pressure and the gap at its points, which the elasticity keeps up to date."""
        self._warnings: dict[str, str] = {}
        self._fixed: NodeMatrix | None = None
        if self.is_linear and "t" not in reads and not self.contact_pressure:
            variables = variables_at(self._positions, T=300.0, t=0.0, is_seat=self._is_seat)
            conductances = diags_array(coupling.weights * law.conductance(variables))
            self._fixed = NodeMatrix(coupling.nodes, csr_array(self._jump.T @ conductances @ self._jump))
        else:
            reach = abs(coupling.sides[0]) + abs(coupling.sides[1])
            self._pattern = csr_array(reach.T @ reach).nonzero()

    def integrate_finely(self, faces: JointFaces) -> None:
        """Its own points are too few for a coefficient that varies within a cell or a step. Collective."""
        self.is_steep = not self.is_linear and faces.has_switch(self.contact)
        self.loads = faces.friction_loads(self.contact, self.place)
        self._friction = None if self.loads else self._friction
        sampled = {
            "conductance": self.contact.conductance,
            "resistance": self.contact.resistance,
            "friction.flux": self._friction,
        }
        for key, coefficient in sampled.items():
            if warning := faces.sampling_warning(coefficient, self._positions, self.coupling.weights):
                self._warnings[key] = f"{self.place}.{key}, at '{self.joint.key}': {warning}"

    def limits(self, state: State) -> tuple[float, float]:
        own = self._released(self._variables(state)) if self._friction else 0.0
        return widest([signs_of(own), *(load.limits(state) for load in self.loads)])

    @property
    def may_feed_back(self) -> bool:
        return bool(self._friction and "T" in self._friction.variables)

    def without_friction(self) -> "ContactTerm":
        contact = self.contact.model_copy(update={"friction": None})
        return ContactTerm(self._space, contact, self.joint, self._couplings, self._law)

    def _variables(self, state: State) -> dict[str, Any]:
        temperature = state.temperature[self.coupling.nodes]
        # Taken from one of its own values, the jump is free of the round-off of 300 K.
        datum = temperature[0] if temperature.size else 0.0
        first, second = (side @ (temperature - datum) for side in self.coupling.sides)
        contact_pressure = state.cache.setdefault(self, self.contact_pressure)
        own = {"T": datum + (first + second) / 2, "jump": first - second, "t": state.time}
        return variables_at(self._positions, **own, is_seat=self._is_seat, **contact_pressure)

    def conductances(self, state: State) -> np.ndarray:
        """At its points, in W/K, with the latest contact pressure."""
        return self.coupling.weights * self._conductance(self._variables(state) | self.contact_pressure)

    def gap_effect(self, state: State, opening: np.ndarray | float) -> list[float]:
        """This rank's sums of the conductance, of the same with `opening` filled by air, and of the heat passed."""
        variables, weights = self._variables(state), self.coupling.weights
        conductance, contact = self._conductance(variables), self._law.conductance(variables)
        lost = contact - contact / (1 + contact * opening / PSEUDO_LAYER_MEDIA["air"])
        densities = conductance, conductance - lost, conductance * np.abs(variables["jump"])
        return [float(np.sum(weights * density)) for density in densities]

    def _conductance(self, variables: dict[str, Any]) -> Any:
        conductance = self._read(lambda **own: self._law.conductance(own), variables)
        if self.contact.radiation:
            first, second = variables["T"] + variables["jump"] / 2, variables["T"] - variables["jump"] / 2
            one, other = (
                self._read(emissivity, variables | {"T": face})
                for emissivity, face in zip(self.contact.radiation.emissivity, (first, second), strict=True)
            )
            # 1/(1/ε1 + (A1/A2)(1/ε2 − 1)), whichever side is the smaller.
            ratios = self.coupling.area_ratios.T
            reflected = ratios[0] * (1 - one) * other + ratios[1] * (1 - other) * one
            exchange = one * other / np.maximum(one * other + reflected, 1e-300)
            radiated = exchange * STEFAN_BOLTZMANN * (first**2 + second**2) * np.abs(first + second)
            conductance = conductance + radiated
        return conductance

    def _released(self, variables: dict[str, Any]) -> Any:
        if not (self._friction and self.contact.friction):
            return 0.0
        area = self.joint.area if self.contact.friction.power else 1.0
        return self._read(self._friction, variables) / area

    def _read(self, coefficient: Callable[..., Any], variables: dict[str, Any]) -> Any:
        return switch.softened(coefficient, variables) if self.is_steep else coefficient(**variables)

    def limit(self, state: State, change: np.ndarray) -> None:
        variables, nodes = self._variables(state), self.coupling.nodes
        mean = (self.coupling.sides[0] + self.coupling.sides[1]) / 2
        temperature, rise, shares = variables["T"], mean @ change[nodes], np.ones(len(nodes))
        reach, delta = mean.tocoo(), switch.delta_within_band(temperature)
        # A higher conductance may raise or lower the mean of the sides, so either way may oppose the change.
        for law, sign in (self._released, 1), (self._conductance, 1), (self._conductance, -1):

            def density(at: Any, law: Callable[..., Any] = law, sign: int = sign) -> Any:
                return sign * law(variables | {"T": at}) + 0 * at

            slope = (density(temperature + delta) - density(temperature)) / delta
            at_points = switch.share_to_switch(density, temperature, slope, rise)
            np.minimum.at(shares, reach.col, at_points[reach.row])
        change[nodes] *= shares

    def _gains(self, variables: dict[str, Any]) -> np.ndarray:
        """[side, point], in W."""
        passing, released = self._conductance(variables) * variables["jump"], self._released(variables)
        share = self.contact.friction.share if self.contact.friction else 0.0
        densities = [share * released - passing, (1 - share) * released + passing]
        return self.coupling.weights * np.array(densities)

    def add_residual(self, state: State, heat: np.ndarray) -> float:
        variables, (first, second) = self._variables(state), self.coupling.sides
        gains = self._gains(variables)
        heat[self.coupling.nodes] += gains[0] @ first + gains[1] @ second
        released = float(np.sum(self.coupling.weights * self._released(variables)))
        return released + sum(load.add_residual(state, heat) for load in self.loads)

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        if self._fixed:
            jacobian.add_scaled(self._fixed, 1.0)
            return
        variables, sides, nodes = self._variables(state), self.coupling.sides, self.coupling.nodes
        if self.is_linear:
            conductances = diags_array(self.coupling.weights * self._conductance(variables))
            matrix = self._jump.T @ conductances @ self._jump
        else:
            gains, mean = self._gains(variables), (sides[0] + sides[1]) / 2
            by_mean, by_jump = (finite_slope(self._gains, variables, gains, name) for name in ("T", "jump"))
            matrix = -sum(
                side.T @ (diags_array(by_mean[index]) @ mean + diags_array(by_jump[index]) @ self._jump)
                for index, side in enumerate(sides)
            )
        rows, columns = self._pattern
        values = csr_array(matrix)[rows, columns] if rows.size else np.empty(0)
        jacobian.add_entries(nodes[rows], nodes[columns], values, self.is_linear)

    def add_surface_flows(self, state: State, flows: np.ndarray) -> None:
        for gain, shares in zip(self._gains(self._variables(state)), self.coupling.patch_shares, strict=True):
            flows += gain @ shares
        for load in self.loads:
            load.add_surface_flows(state, flows)

    def add_jump(self, state: State, weighted: np.ndarray, weights: np.ndarray) -> None:
        """For a nodal mean of the jump, on both sides."""
        jump, nodes = self._variables(state)["jump"], self.coupling.nodes
        for side in self.coupling.sides:
            weighted[nodes] += (self.coupling.weights * jump) @ side.power(2)
            weights[nodes] += self.coupling.weights @ side.power(2)

    def audit(self, state: State, audit: Audit) -> None:
        variables = self._variables(state)
        for place, coefficient in coefficients_in(self.contact, self.place):
            if coefficient.variables:
                audit.observe(place, coefficient, variables)
        for load in self.loads:
            load.audit(state, audit)
        for key, warning in self._warnings.items():
            audit.note(f"{self.place}.{key}", 0.0, warning)
        # Before the first elastic solve, a coupled fit has no pressure to judge.
        if (model := self._law.model) and (not self.follows_elasticity or "mean_pressure" in variables):
            place = f"{self.place}.conductance, at '{self.joint.key}'"
            # An elastic fit is judged by its mean, as its edges are singular.
            on_seat = (model.pressure(variables) * np.ones(len(self._is_seat)))[self._is_seat]
            audit.track(place, model.range_warning, {"pressure": variables.get("mean_pressure", on_seat)})
        if self.contact.is_fit and (doubt := self.joint.fit.doubt):
            audit.track(f"{self.place}, at '{self.joint.key}'", lambda _: doubt, {"seat": self._seat_area})

    def report(self, state: State, is_active: bool) -> dict[str, Any]:
        """Means over its area, and totals, from the first side to the second. Collective."""
        variables, model = self._variables(state), self._law.model
        conductance = is_active * self._conductance(variables)
        presses = self._is_seat & (is_active or not self.contact.is_fit)
        densities = {
            "conductance": conductance,
            "mean_jump": variables["jump"],
            **({"pressure": model.pressure(variables) * presses} if model else {}),
            "heat_flow": conductance * variables["jump"],
            **({"friction_heat": is_active * self._released(variables)} if self._friction else {}),
        }
        here = [float(np.sum(self.coupling.weights * density)) for density in densities.values()]
        totals = dict(zip(densities, gather_rows(self._space.comm, here).sum(axis=0).tolist(), strict=True))
        if self.loads:
            flows = np.zeros(len(self._space.domain.catalogue.patch_zone))
            for load in self.loads if is_active else ():
                load.add_surface_flows(state, flows)
            totals["friction_heat"] = self._space.comm.allreduce(float(flows.sum()))
        areas = {"conductance": self.joint.area, "mean_jump": self.joint.area, "pressure": self._seat_area}
        means = {key: totals[key] / area for key, area in areas.items() if key in totals}
        return {"between": list(self.joint.bodies), "area": self.joint.area, **totals, **means}
