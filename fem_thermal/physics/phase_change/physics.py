"""Latent heat, reactions and the decomposition of austenite as physics."""

import functools
import math

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.base import ANY_KEY, AcceptedStep, Fields, KeyPath, Physics, State, Summary
from fem_thermal.physics.heat.material_terms import conductivity_entries
from fem_thermal.physics.heat.physics import Materials
from fem_thermal.physics.initial import typical_temperature
from fem_thermal.physics.model import Model
from fem_thermal.physics.phase_change.blended_conduction import BlendedConduction
from fem_thermal.physics.phase_change.fractions import UNITS, Fractions, field_text
from fem_thermal.physics.phase_change.front_watch import FrontWatch
from fem_thermal.physics.phase_change.reacting import Reacting
from fem_thermal.physics.phase_change.storage import ReactingStorage

_RIPPLE_FACTOR = 6.0
"""Chosen on the Neumann problem, where the error in time then stays below that of the mesh."""


class PhaseChange(Physics):
    """A steady state has none, and nor has a fluid."""

    sections = ("fields",)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        case, self._materials = self.case, model.find(Materials)
        fluids = {case.bodies[name].material for name in case.fluid_bodies}
        solids = [name for name in model.materials if case.time and name not in fluids]
        names = [name for name in solids if case.materials[name].reactions or case.materials[name].austenite]
        reacting = {name: self._reacting(name) for name in names}
        self.variables, self._fractions = list(reacting.values()), Fractions(model, solids, reacting)

    def _reacting(self, name: str) -> Reacting:
        model, material, place = self.model, self.case.materials[name], f"materials.{name}"
        region = model.materials[name]
        storage = ReactingStorage(region, place, material, model.anchor, self._start_temperature(name))
        self._materials.storage[name], reacting = storage, storage.reacting
        if any(one.product and one.product.conductivity for one in reacting.kinetics):
            place += ".conductivity"
            entries = conductivity_entries(place, material.conductivity, self.space.domain.dim)
            self._materials.conduction[name] = BlendedConduction(self.space, region, place, entries, reacting)
        return reacting

    def _start_temperature(self, name: str) -> float:
        """The material's mean when its reactions began."""
        if earlier := self.model.earlier:
            stored = earlier.values.get(f"materials.{name}.start")
            return stored or self.model.materials[name].statistics(earlier.nodes("temperature"))["mean"]
        own = {key: body for key, body in self.case.bodies.items() if body.material == name}
        centre = self.space.domain.catalogue.bounds.mean(axis=0)
        return typical_temperature(self.case.model_copy(update={"bodies": own}), centre)

    @functools.cached_property
    def _fronts(self) -> list[FrontWatch]:
        steep = [storage for storage in self._materials.storages() if storage.is_steep]
        return [watch for storage in steep if (watch := FrontWatch(self.space, storage)).bands]

    def tolerance_factor(self, before: np.ndarray, after: np.ndarray, tolerance: float) -> float:
        if not self._fronts:
            return 1.0
        here = max(front.ripple(before, after) for front in self._fronts)
        return _RIPPLE_FACTOR * math.sqrt(float(gather_rows(self.space.comm, [here]).max()) / tolerance)

    def columns(self) -> list[str]:
        return [f"{probe}:{field}" for probe, field in self._fractions.columns]

    def observe(self, step: AcceptedStep) -> list[float]:
        return self._fractions.at_probes(step.state)

    def nodal_fields(self, state: State) -> Fields:
        return self._fractions.at_nodes(state)

    def summary(self, state: State) -> Summary:
        return {"fields": self._fractions.report(state)}

    def warnings(self, state: State) -> list[str]:
        return self._fractions.warnings(state)

    @staticmethod
    def describe(summary: Summary) -> list[str]:
        return [
            f"probe {name}: " + ", ".join(field_text(*pair) for pair in fields.items() if pair[1] is not None)
            for name, fields in summary["fields"].get("probes", {}).items()
        ]

    @staticmethod
    def summary_keys(case: Case, catalogue: Catalogue | None) -> list[KeyPath]:
        if not any(one.reactions or one.austenite for one in case.materials.values()):
            return []
        kinds = ("probes", "bodies")
        return [("fields", kind, name, ANY_KEY) for kind in kinds for name in getattr(case, kind)]

    @staticmethod
    def unit_of(path: KeyPath) -> str | None:
        return UNITS.get(path[3], "") if path[0] == "fields" and path[3:] else None
