"""Makes terms of a case's boundary and source entries."""

from typing import Any

import numpy as np

from fem_thermal.case.loads import Boundary, Source
from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.mesh import quadrature
from fem_thermal.mesh.space import Space
from fem_thermal.physics.audit import variables_at
from fem_thermal.physics.bearing import BearingPower
from fem_thermal.physics.coating import Coated
from fem_thermal.physics.joint_law import LayerStack, mean_conductivity
from fem_thermal.physics.loads import Convection, Load, Radiation, Supply
from fem_thermal.physics.region import Region
from fem_thermal.physics.storage import MaterialStorage
from fem_thermal.physics.wear import Wear
from fem_thermal.quantities.coefficient import POSITION, Coefficient


def boundary_terms(
    case: Case, space: Space, place: str, entry: Boundary, patches: np.ndarray, named: np.ndarray
) -> list[Load]:
    """`named` are those of the `patches` that the entry names, and does not reach through "*". Collective."""
    account, domain = entry.name or place, space.domain
    whole = quadrature.on_patches(space, patches)
    # A film acts where no joint covers the surface. A flux acts on all that is named, and a parted
    # inner surface takes half of it on each side.
    exposure = domain.labels.facet_exposure[domain.facets_in(patches)]
    halved = np.where(domain.catalogue.patch_is_cut[whole.labels], 0.5, 1.0)
    film = whole.scaled(exposure)
    heated = film if entry.layers else whole.scaled(np.where(np.isin(whole.labels, named), halved, exposure))
    # Like its capacity, degree 1 lumps whatever reads T.
    film = film.lumped(space) if space.degree == 1 else film
    loads: list[Load] = []
    if strength := entry.flux or entry.power:
        key, scale = (
            ("flux", 1.0) if entry.flux else ("power", 1 / space.comm.allreduce(float(heated.weights.sum())))
        )
        lump = space.degree == 1 if "T" in strength.variables else _suits_nodes(space, strength)
        loads.append(
            Supply(f"{place}.{key}", account, heated.lumped(space) if lump else heated, True, strength, scale)
        )
    if convection := entry.convection:
        loads.append(Convection(f"{place}.convection", account, film, convection.h, convection.ambient))
    if radiation := entry.radiation:
        loads.append(Radiation(f"{place}.radiation", account, film, radiation.emissivity, radiation.ambient))
    if entry.layers:
        return [Coated(place, account, film, LayerStack(case, entry.layers), loads, entry.temperature)]
    return loads


def source_term(space: Space, place: str, entry: Source, zones: np.ndarray) -> Load:
    """Collective."""
    key, region = entry.given("density", "power", "bearing")[0], Region(space, zones)
    strength = BearingPower(entry.bearing) if entry.bearing else getattr(entry, key)
    if _suits_nodes(space, strength):
        points = quadrature.at_nodes(space, region.node_indices, region.node_volumes, 0 * region.node_indices)
    else:
        points = quadrature.in_zones(space, zones)
    return Supply(
        f"{place}.{key}",
        entry.name or place,
        points,
        False,
        strength,
        1.0 if entry.density else 1 / region.volume(),
    )


def wear_term(
    case: Case,
    space: Space,
    place: str,
    entry: Boundary,
    patches: np.ndarray,
    body: Region,
    material_name: str,
    storage: MaterialStorage,
    typical_temperature: float,
) -> Wear:
    """That of one of the bodies behind the `patches`. Collective."""
    assert entry.wear
    catalogue, key = space.domain.catalogue, f"{place}.wear"
    if not catalogue.patch_is_outer[patches].all():
        raise InputError("only an outer surface can wear", key)
    if storage.reacting and space.degree > 1:
        raise InputError("a material that reacts can wear only with degree = 1", key)
    centre = np.pad(catalogue.bounds.mean(axis=0), (0, 3 - space.domain.dim))
    typical = variables_at(centre, T=typical_temperature, t=0.0)
    material: Any = case.materials[material_name]
    capacity = material.density(**typical) * material.heat_capacity(**typical)
    diffusivity = float(mean_conductivity(material)[0](typical) / capacity)
    fastest = float(np.max(entry.wear(t=np.linspace(0, case.time.latest_end if case.time else 0, 1001))))
    own = patches[np.isin(catalogue.patch_zone[patches], body.zones)]
    resolved = diffusivity / max(fastest, 1e-300)
    return Wear(space, key, wear_account(place, entry), entry.wear, own, body, storage, resolved)


def wear_account(place: str, entry: Boundary) -> str:
    return f"{entry.name or place}: wear"


def _suits_nodes(space: Space, strength: Coefficient) -> bool:
    return not strength.variables & POSITION and (space.degree == 1 or "T" not in strength.variables)
