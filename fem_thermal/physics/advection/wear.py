"""Makes terms of the boundary entries that wear."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fem_thermal.case.loads import Boundary
from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.fem.space import Space
from fem_thermal.physics.advection.term import ReactionSweep, Wear, WornSurface
from fem_thermal.physics.advection.wear_motion import streams
from fem_thermal.physics.audit import variables_at
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.heat.layers import mean_conductivity
from fem_thermal.physics.heat.storage import MaterialStorage


def wear_terms(
    case: Case,
    space: Space,
    binding: Binding,
    stage: str,
    storage_of: Callable[[str], MaterialStorage],
    typical_temperature: float,
) -> list[Wear]:
    """One for each entry and each body behind it. The entries of a body share its velocity field. Collective."""
    catalogue, terms = space.domain.catalogue, []
    times = np.linspace(0, case.time.latest_end if case.time else 0, 1001)
    by_stage = {name: _worn_surfaces(case, space, binding, name) for name in case.stage_names}
    for body, surfaces in by_stage[stage].items():
        material = case.bodies[body].material
        case.require_capacity(material, "wear")
        storage = storage_of(material)
        if storage.reacting and space.degree > 1:
            raise InputError("a material that reacts can wear only with degree = 1", surfaces[0].place)
        rates = np.zeros((len(catalogue.patch_zone), len(times)))
        for surface in surfaces:
            rates[surface.patches] += surface.rate(t=times)
        diffusivity = _diffusivity(case, space, material, typical_temperature)
        resolved = diffusivity / np.maximum(rates.max(axis=1), 1e-100)
        # A face that wears in another stage has the rate 0 in this one.
        ever = [surface.patches for worn in by_stage.values() for surface in worn.get(body, [])]
        patches = np.unique(np.concatenate(ever))
        motion = streams(space, patches, space.domain.cells_in(binding.body_zones[body]))
        terms += [Wear(space, surface, motion, storage, resolved) for surface in surfaces]
    return terms


def reaction_sweeps(space: Space, terms: list[Wear]) -> list[ReactionSweep]:
    """One for each material that reacts and wears. Collective."""
    storages = dict.fromkeys(term.storage for term in terms if term.storage.reacting)
    return [ReactionSweep(space, [term for term in terms if term.storage is one]) for one in storages]


def wear_account(place: str, entry: Boundary) -> str:
    return f"{entry.name or place}: wear"


def _worn_surfaces(case: Case, space: Space, binding: Binding, stage: str) -> dict[str, list[WornSurface]]:
    """By body."""
    catalogue, surfaces = space.domain.catalogue, dict[str, list[WornSurface]]()
    for index, patches in binding.boundary_patches[stage].items():
        entry, place = case.boundary[index], f"boundary[{index}]"
        if not entry.wear:
            continue
        if not catalogue.patch_is_outer[patches].all():
            raise InputError("only an outer surface can wear", f"{place}.wear")
        for body in binding.bodies_in(catalogue.patch_zone[patches]):
            own = patches[np.isin(catalogue.patch_zone[patches], binding.body_zones[body])]
            surface = WornSurface(f"{place}.wear", wear_account(place, entry), entry.wear, own)
            surfaces.setdefault(body, []).append(surface)
    return surfaces


def _diffusivity(case: Case, space: Space, name: str, temperature: float) -> float:
    centre = np.pad(space.domain.catalogue.bounds.mean(axis=0), (0, 3 - space.domain.dim))
    typical = variables_at(centre, T=temperature, t=0.0)
    material: Any = case.materials[name]
    capacity = material.density(**typical) * material.heat_capacity(**typical)
    return float(mean_conductivity(material)[0](typical) / capacity)
