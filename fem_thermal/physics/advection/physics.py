"""Solids that move through their mesh, as physics."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.fem.space import Space
from fem_thermal.physics.advection.term import AdvectionTerm, ReactionSweep
from fem_thermal.physics.advection.velocity import Motion, Velocity
from fem_thermal.physics.audit import variables_at
from fem_thermal.physics.base import Part, Physics
from fem_thermal.physics.heat.layers import mean_conductivity
from fem_thermal.physics.heat.physics import Materials
from fem_thermal.physics.model import Model
from fem_thermal.physics.own_physics import left_behind
from fem_thermal.physics.phase_change.storage import ReactingStorage


class Advection(Physics):
    """Each body has one velocity. A physics that moves material adds a function to `causes` as it is built."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.causes: list[Callable[[str], list[Motion]]] = []
        """Each gives its motions in a stage."""
        self._warnings: dict[str, None] = {}

    def terms(self, stage: str) -> list[Part]:
        motions, terms = [motion for cause in self.causes for motion in cause(stage)], []
        end = self.case.time.latest_end if self.case.time else 0.0
        for body in dict.fromkeys(motion.body for motion in motions):
            own = [motion for motion in motions if motion.body == body]
            terms += self._terms_of(body, Velocity(own, len(self.space.cells), end))
        carried = dict.fromkeys(term.reacting for term in terms if term.reacting)
        sweeps = [ReactionSweep(one, [term for term in terms if term.reacting is one]) for one in carried]
        return [*terms, *sweeps]

    def _terms_of(self, body: str, velocity: Velocity) -> list[AdvectionTerm]:
        model, material, place = self.model, self.case.bodies[body].material, velocity.motions[0].place
        self.case.require_capacity(material, place.rpartition(".")[2])
        storage = model.find(Materials).storage_of(material)
        if isinstance(storage, ReactingStorage) and self.space.degree > 1:
            raise InputError("a material that reacts can wear only with degree = 1", place)
        self._warnings |= dict.fromkeys(left_behind(model, model.binding.body_zones[body], place))
        diffusivity = _diffusivity(self.case, self.space, material, model.anchor)
        return [AdvectionTerm(motion, velocity, storage, diffusivity) for motion in velocity.motions]

    def setup_warnings(self) -> list[str]:
        return list(self._warnings)


def _diffusivity(case: Case, space: Space, name: str, temperature: float) -> float:
    centre = np.pad(space.domain.catalogue.bounds.mean(axis=0), (0, 3 - space.domain.dim))
    typical = variables_at(centre, T=temperature, t=0.0)
    material: Any = case.materials[name]
    capacity = material.density(**typical) * material.heat_capacity(**typical)
    return float(mean_conductivity(material)[0](typical) / capacity)
