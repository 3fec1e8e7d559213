"""The inductors that act in a stage, as sources of heat under their drives."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.model import Case
from fem_thermal.errors import SolveError
from fem_thermal.fem.probes import Probes
from fem_thermal.fem.space import Space
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import CoupledField, JacobianSink, State, Term
from fem_thermal.physics.coupled_field import Lag
from fem_thermal.physics.induction.drive import controlled_amplitudes, currents_for_powers
from fem_thermal.physics.induction.electromagnetic import FieldModel, Joule
from fem_thermal.physics.induction.inductor import Inductor, interact
from fem_thermal.physics.term import ONLY_HEATS

_CURIE_FACTOR = 5.0
"""Each new field moves the heat at a Curie front by a jump. The front acts as a thermostat, so those errors die out."""
_LEAST_AMPLITUDE = 0.1
"""A controller that has shut off may open again within the step, so its field is kept ready for this share."""


@dataclass(frozen=True)
class Delivery:
    current: float
    joule: Joule
    """The inductor's share of the heat, per square ampere of its current."""

    @property
    def power(self) -> float:
        return self.current**2 * self.joule.total


class InductionTerm(Term):
    """One inductor's share of the heat."""

    is_linear = True

    def __init__(self, inductor: Inductor, heating: "InductionHeating") -> None:
        self.place, self.account, self.entry = inductor.place, inductor.account, inductor.entry
        self._inductor, self._heating = inductor, heating

    def add_residual(self, state: State, heat: np.ndarray) -> float:
        delivery = self._heating.delivery(self._inductor, state)
        own = delivery.current**2 * delivery.joule.at_nodes
        heat += own
        return float(own.sum())

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        return None

    def limits(self, state: State) -> tuple[float, float]:
        return ONLY_HEATS

    def audit(self, state: State, audit: Audit) -> None:
        for place, coefficient in coefficients_in(self.entry, self.place):
            audit.observe(place, coefficient, {"t": state.time})


class InductionHeating(CoupledField):
    """All inductors of a stage, as their fields add up and their controllers heat each other's probes."""

    def __init__(self, case: Case, space: Space, probes: Probes, inductors: list[Inductor]) -> None:
        self._comm, self._probes, self._inductors = space.comm, probes, inductors
        self.place = " and ".join(one.place for one in inductors)
        self._acting: dict[FieldModel, list[Inductor]] = {}
        for inductor in inductors:
            self._acting.setdefault(inductor.field, []).append(inductor)
        self._controls = {one: one.entry.control for one in inductors if one.entry.control}
        self._unjoined = [
            (one, other)
            for one, other in itertools.combinations(inductors, 2)
            if one.field is not other.field and interact(case, one.entry, other.entry)
        ]

    def terms(self) -> list[InductionTerm]:
        return [InductionTerm(one, self) for one in self._inductors]

    def unsettled(self) -> dict[str, Lag]:
        words = "the field and the permeability", "Check that B = μ·H rises smoothly with H"
        return {field.name: Lag(field.unsettled, None, *words) for field in self._acting if field.unsettled}

    def delivery(self, inductor: Inductor, state: State) -> Delivery:
        """As it was when `state` was solved for. Not collective."""
        if inductor not in state.cache:
            field = inductor.field
            currents = self._currents(field, state.time)
            for one in self._acting[field]:
                state.cache[one] = Delivery(float(currents[one.index]), field.share(one.index, currents))
        return state.cache[inductor]

    def _currents(self, field: FieldModel, time: float, perturbed: Inductor | None = None) -> np.ndarray:
        """Of all the field's inductors, with one ampere more in a `perturbed` one."""
        currents, powers = np.zeros((2, len(field.entries)))
        for one in self._acting[field]:
            if control := one.entry.control:
                currents[one.index] = control.max_current * np.sqrt(one.duty) + (one is perturbed)
            elif one.entry.current:
                currents[one.index] = one.entry.current(t=time)
            elif one.entry.power:
                powers[one.index] = one.entry.power(t=time)
        if not (field.is_solved and powers.any()):
            return currents
        if (found := currents_for_powers(field.resistances, currents, powers)) is None:
            reason = "their fields cancel, so no currents deliver their power; check phase"
            raise SolveError(f"{field.name}: {reason}")
        return found

    def refresh(self, state: State, slack: float) -> bool:
        def currents_for(field: FieldModel) -> np.ndarray:
            currents, least = self._currents(field, state.time), np.zeros(len(field.entries))
            for one, control in self._controls.items():
                if one.field is field:
                    least[one.index] = _LEAST_AMPLITUDE * control.max_current
            return least if np.all(currents <= least) else currents

        was_stale = False
        for field in self._acting:
            field.unsettled = 0.0
            if not field.is_solved or currents_for(field).any():
                was_stale |= field.update(_temperatures(field, state), currents_for, slack)
        return was_stale

    def steer(self, state: State, response: Callable[[np.ndarray], np.ndarray]) -> bool:
        if not (controls := list(self._controls.values())):
            return False
        probes = [self._probes.names.index(control.probe) for control in controls]
        bands = np.array([control.band for control in controls])
        set_points = np.array([float(control.set_point(t=state.time)) for control in controls])
        wanted = 0.5 + (set_points - self._probes.read(state.temperature)[probes]) / bands
        duties = np.array([one.duty for one in self._controls])
        if np.abs(wanted.clip(0, 1) - duties).max() < 1e-9:
            return False
        # The probes answer within the step, so the laws are solved together with those answers.
        quadratic, linear = self._gains(
            state.time, lambda heat: self._probes.read(response(heat))[probes] / bands
        )
        old = np.sqrt(duties)
        new = controlled_amplitudes(old, wanted, quadratic, linear)
        for one, amplitude in zip(self._controls, new.tolist(), strict=True):
            one.duty = amplitude**2
        rises = quadratic @ new @ new - quadratic @ old @ old + linear @ (new - old)
        return bool(max(np.abs(new**2 - duties).max(), np.abs(rises).max()) > 0.01)

    def _gains(self, time: float, rises: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The arguments of `controlled_amplitudes`. `rises` gives the probes' answer to heat at the nodes."""
        controlled, count = list(self._controls), len(self._controls)
        full = [
            control.max_current * np.eye(len(one.field.entries))[one.index]
            for one, control in self._controls.items()
        ]
        quadratic, linear = np.zeros((count,) * 3), np.zeros((count, count))
        for row, inductor in enumerate(controlled):
            field = inductor.field
            own = field.share(inductor.index, full[row]).at_nodes
            quadratic[:, row, row] = rises(full[row].max() ** 2 * own)
            if len(self._acting[field]) == 1:
                continue
            currents = self._currents(field, time)
            is_other = np.ones(len(currents), bool)
            for column, other in enumerate(controlled):
                if other.field is field:
                    is_other[other.index] = False
                    if column < row:
                        mixed = rises(field.joule(full[row], full[column]).at_nodes)
                        quadratic[:, row, column] = quadratic[:, column, row] = mixed
            if currents[is_other].any():
                # An inductor that is driven by power gives way as this one's current rises.
                giving = (self._currents(field, time, inductor) - currents) * is_other * full[row].max()
                heats = field.joule(full[row], currents * is_other), field.joule(giving, currents)
                linear[:, row] = rises(2 * (heats[0].at_nodes + heats[1].at_nodes))
        return quadratic, linear

    def tolerance_factor(self, state: State) -> float:
        solved_anew = (one for one in self._inductors if one.field.solves > one.accepted_solves)
        is_moving = any(one.curie_depth and one.curie_depth(state.temperature) > 0 for one in solved_anew)
        return _CURIE_FACTOR if is_moving else 1.0

    def accept(self, state: State, audit: Audit) -> None:
        if not all(field.is_solved for field in self._acting):
            self.refresh(state, 1.0)
        for field, inductors in self._acting.items():
            currents = np.zeros(len(field.entries))
            for one in inductors:
                one.accepted_solves, currents[one.index] = field.solves, self.delivery(one, state).current
            if currents.any():
                field.conductors.audit(_temperatures(field, state), field.strength(currents), audit)
                field.note_accuracy(currents)
        for one, other in self._unjoined:
            deliveries = self.delivery(one, state), self.delivery(other, state)
            first, second = (np.abs(own.current**2 * own.joule.in_cells) for own in deliveries)
            # |E₁ + E₂|² differs from |E₁|² + |E₂|² by at most 2·|E₁|·|E₂|.
            here = [2 * np.sqrt(first * second).sum(), first.sum() + second.sum()]
            bound, total = gather_rows(self._comm, here).sum(axis=0).tolist()
            one.overlaps[other.place] = max(one.overlaps.get(other.place, 0.0), bound / max(total, 1e-300))


def _temperatures(field: FieldModel, state: State) -> np.ndarray:
    if field not in state.cache:
        state.cache[field] = field.temperatures(state.temperature)
    return state.cache[field]
