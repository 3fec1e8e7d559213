"""Makes terms of a case's boundary and source entries."""

import numpy as np

from fem_thermal.case.loads import Boundary, Source
from fem_thermal.mesh import quadrature
from fem_thermal.mesh.space import Space
from fem_thermal.physics.loads import Convection, Radiation, Supply
from fem_thermal.physics.region import Region
from fem_thermal.physics.term import Term
from fem_thermal.quantities.coefficient import POSITION, Coefficient


def boundary_terms(space: Space, place: str, entry: Boundary, patches: np.ndarray) -> list[Term]:
    """Collective."""
    account = entry.name or place
    gauss = quadrature.on_patches(space, patches)
    nodal = gauss.lumped(space)
    # Like its capacity, degree 1 lumps whatever reads T.
    film = nodal if space.degree == 1 else gauss
    terms: list[Term] = []
    if strength := entry.flux or entry.power:
        key, scale = (
            ("flux", 1.0) if entry.flux else ("power", 1 / space.comm.allreduce(float(gauss.weights.sum())))
        )
        points = film if "T" in strength.variables else nodal if _suits_nodes(space, strength) else gauss
        terms.append(Supply(f"{place}.{key}", account, points, True, strength, scale))
    if convection := entry.convection:
        terms.append(Convection(f"{place}.convection", account, film, convection.h, convection.ambient))
    if radiation := entry.radiation:
        terms.append(Radiation(f"{place}.radiation", account, film, radiation.emissivity, radiation.ambient))
    return terms


def source_term(space: Space, place: str, entry: Source, zones: np.ndarray) -> Term:
    """Collective."""
    strength, region = entry.density or entry.power, Region(space, zones)
    assert strength
    key, scale = ("density", 1.0) if entry.density else ("power", 1 / region.volume())
    if _suits_nodes(space, strength):
        points = quadrature.at_nodes(space, region.node_indices, region.node_volumes, 0 * region.node_indices)
    else:
        points = quadrature.in_zones(space, zones)
    return Supply(f"{place}.{key}", entry.name or place, points, False, strength, scale)


def _suits_nodes(space: Space, strength: Coefficient) -> bool:
    return not strength.variables & POSITION and (space.degree == 1 or "T" not in strength.variables)
