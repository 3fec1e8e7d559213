"""An inductor as a source of heat, under its drive."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.induction import Induction
from fem_thermal.case.model import Case
from fem_thermal.mesh.probes import Probes
from fem_thermal.mesh.space import Space
from fem_thermal.mesh.stash import Stash
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.curie_depth import CurieDepth
from fem_thermal.physics.eddy_current import EddyCurrent
from fem_thermal.physics.electromagnetic import FieldModel, Joule
from fem_thermal.physics.plane_wave import PlaneWave
from fem_thermal.physics.region import Region
from fem_thermal.physics.term import Coupled, Slopes, State, Term

_CURIE_LEEWAY = 5.0
"""Each new field moves the heat at a Curie front by a jump. The front acts as a thermostat, so those errors die out."""


@dataclass(frozen=True)
class Delivery:
    current: float
    joule: Joule

    @property
    def power(self) -> float:
        return self.current**2 * self.joule.total


class InductionTerm(Term, Coupled):
    is_linear = True

    def __init__(
        self,
        case: Case,
        space: Space,
        binding: Binding,
        place: str,
        entry: Induction,
        probes: Probes,
        materials: dict[str, Region],
    ) -> None:
        self.place, self.account, self.entry = place, entry.name or place, entry
        self._space, self._probes = space, probes
        self.field: FieldModel = (EddyCurrent if entry.coil else PlaneWave)(
            case, space, binding, place, entry
        )
        self._accepted_solves = 0
        self._duty = 1.0
        """The controller's share of the greatest power."""
        catalogue = space.domain.catalogue
        mirrors = [
            name
            for name in entry.symmetry or []
            if any(name in (group.name, str(group.number)) for group in catalogue.surfaces)
        ]
        outside = np.setdiff1d(catalogue.outer_patches, catalogue.patches(mirrors, place))
        curie_points = [
            (region, curie) for name, region in materials.items() if (curie := case.materials[name].curie)
        ]
        patches = catalogue.patches(entry.on, f"{place}.on") if entry.on else outside
        self.curie_depth = CurieDepth(space, patches, curie_points) if curie_points else None

    def _current(self, time: float, heat_per_square_ampere: float | None) -> float:
        entry = self.entry
        if entry.control:
            return float(entry.control.max_current * np.sqrt(self._duty))
        if entry.current:
            return float(entry.current(t=time))
        assert entry.power
        return float(np.sqrt(entry.power(t=time) / heat_per_square_ampere)) if heat_per_square_ampere else 0.0

    def delivery(self, state: State) -> Delivery:
        """As it was when `state` was solved for."""
        if self not in state.cache:
            state.cache[self] = Delivery(self._current(state.time, self.field.joule.total), self.field.joule)
        return state.cache[self]

    def add_heat(self, state: State, heat: np.ndarray) -> float:
        delivery = self.delivery(state)
        own = delivery.current**2 * delivery.joule.at_nodes
        heat += own
        return float(own.sum())

    def add_slopes(self, state: State, slopes: Slopes) -> None:
        return None

    def refresh(self, state: State, slack: float) -> bool:
        # A controller that has shut off may open again within the step.
        floor = 0.1 * self.entry.control.max_current if self.entry.control else 0.0
        if self.field.solves and not max(self._current(state.time, self.field.joule.total), floor):
            return False
        return self.field.update(
            state.temperature,
            lambda heat: max(self._current(state.time, heat), floor),
            slack * self.entry.tolerance,
        )

    def steer(self, state: State, response: Callable[[np.ndarray], np.ndarray]) -> bool:
        if not (control := self.entry.control):
            return False
        probe = self._probes.names.index(control.probe)
        wanted = (
            0.5
            + float(control.set_point(t=state.time) - self._probes.read(state.temperature)[probe])
            / control.band
        )
        if abs(np.clip(wanted, 0, 1) - self._duty) < 1e-9:
            return False
        # The probe answers within the step, so the law is solved together with that answer.
        full = response(control.max_current**2 * self.field.joule.at_nodes)
        gain = max(float(self._probes.read(full)[probe]), 0.0) / control.band
        duty = float(np.clip((wanted + gain * self._duty) / (1 + gain), 0, 1))
        moved, self._duty = abs(duty - self._duty) * max(gain, 1.0), duty
        return moved > 0.01

    def audit(self, state: State, audit: Audit) -> None:
        for place, coefficient in coefficients_in(self.entry, self.place):
            audit.observe(place, coefficient, {"t": state.time})

    def save(self, stash: Stash) -> None:
        stash.values[self.place] = {"duty": self._duty, "solves": self.field.solves}
        if self.field.solves:
            self.field.save(stash, f"{self.place}.field")

    def restore(self, stash: Stash) -> None:
        saved = stash.values[self.place]
        if saved["solves"]:
            self.field.restore(stash, f"{self.place}.field")
        self._duty = saved["duty"]
        self._accepted_solves = self.field.solves = saved["solves"]

    def leeway(self, state: State) -> float:
        is_moving = (
            self.field.solves > self._accepted_solves
            and self.curie_depth
            and self.curie_depth(state.temperature) > 0
        )
        return _CURIE_LEEWAY if is_moving else 1.0

    def accept(self, state: State, audit: Audit) -> None:
        self._accepted_solves = self.field.solves
        if current := self.delivery(state).current:
            self.field.conductors.audit(
                self.field.temperatures(state.temperature), self.field.unit_field * current, audit
            )
            self.field.note_resolution()
