"""A steady state exists only where heat has a way out."""

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.physics.binding import Binding
from fem_thermal.quantities.coefficient import Coefficient, Interpolated


def require_heat_outlet(
    case: Case, binding: Binding, catalogue: Catalogue, outlets: list[np.ndarray]
) -> None:
    """Each separate piece of the mesh needs a load that responds to its temperature, or one of these zones."""
    anchored = [np.empty(0, int), *outlets]
    for index, patches in binding.boundary_patches[case.stage_names[0]].items():
        entry = case.boundary[index]
        robins = [entry.convection.h] if entry.convection else []
        robins += [entry.radiation.emissivity] if entry.radiation else []
        if (
            entry.temperature
            or any(map(_may_be_positive, robins))
            or _reads_temperature(entry.flux or entry.power)
        ):
            anchored.append(catalogue.patch_zone[patches])
    for source, zones in zip(case.source, binding.source_zones, strict=True):
        if _reads_temperature(source.density or source.power):
            anchored.append(zones)
    piece = _joined_pieces(case, catalogue)
    floating = np.flatnonzero(~np.isin(piece, piece[np.concatenate(anchored)]))
    if floating.size:
        bodies = ", ".join(f"'{name}'" for name in binding.bodies_in(floating))
        which = "the part" if floating.size == len(catalogue.zone_piece) else "a separate piece of the mesh"
        raise InputError(
            f"there is no steady state, as {which} ({bodies}) has no way to lose heat. Give one of its "
            "surfaces a temperature, convection or radiation, or add [time] for a transient run",
            "boundary",
        )


def _joined_pieces(case: Case, catalogue: Catalogue) -> np.ndarray:
    """Each zone's piece, with those that a joint passes heat between as one."""
    piece = catalogue.zone_piece.copy()
    for joint, pairs in zip(catalogue.joints, catalogue.joined_zones, strict=True):
        contact = case.contact[joint.entry]
        if (
            contact.radiation
            or not isinstance(contact.conductance, Coefficient)
            or _may_be_positive(contact.conductance)
        ):
            for one, other in pairs.T:
                piece[piece == piece[one]] = piece[other]
    return piece


def _may_be_positive(coefficient: Coefficient) -> bool:
    if isinstance(coefficient, Interpolated):
        return bool(coefficient.values.any())
    return bool(coefficient.variables or coefficient())


def _reads_temperature(coefficient: Coefficient | None) -> bool:
    return coefficient is not None and "T" in coefficient.variables
