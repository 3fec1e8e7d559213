"""Chooses how each material conducts, and watches the range of its data."""

from typing import Any

from fem_thermal.case.part import Material
from fem_thermal.errors import InputError
from fem_thermal.fem.region import Region
from fem_thermal.materials.library import LIBRARY
from fem_thermal.physics.heat.conduction import Conduction, KirchhoffConduction
from fem_thermal.physics.heat.general_conduction import (
    Entries,
    GeneralConduction,
    require_definite,
    tensor_at,
)
from fem_thermal.quantities.coefficient import Coefficient, Extent, leaves_range
from fem_thermal.quantities.units import ZERO_CELSIUS

_THERMAL = ("conductivity", "density", "specific_heat")


def conductivity_entries(place: str, conductivity: Any, dim: int) -> Entries:
    rows: list[Any] = [conductivity] * dim if isinstance(conductivity, Coefficient) else conductivity[:dim]
    if len(rows) < dim:
        raise InputError(f"it is given for {len(rows)} axes, but the mesh is {dim}D", place)
    entries: Entries = {}
    for row, given in enumerate(rows):
        columns = {row: given} if isinstance(given, Coefficient) else dict(enumerate(given[:dim]))
        entries |= {(row, column): entry for column, entry in columns.items()}
    return entries


def conduction_term(region: Region, place: str, conductivity: Any, anchor: float) -> Conduction:
    """Collective."""
    space, dim = region.space, region.space.domain.dim
    entries = conductivity_entries(place, conductivity, dim)
    if isinstance(conductivity, Coefficient) and conductivity.variables <= {"T"}:
        return KirchhoffConduction(space, region, place, conductivity, anchor)
    if any(entry.variables for entry in entries.values()):
        return GeneralConduction(space, region, place, entries)
    tensor = tensor_at(entries, dim, {})
    require_definite(tensor, place)
    return KirchhoffConduction(space, region, place, tensor, anchor)


def library_range_warning(material: Material, extent: Extent) -> str | None:
    assert material.from_
    low, high = (celsius + ZERO_CELSIUS for celsius in LIBRARY[material.from_].celsius_range)
    left = leaves_range("T", extent["T"], (low, high))
    # Tables give their own warning.
    thermal = [datum for key, datum in material.bank_data().items() if key in _THERMAL]
    is_untabulated = any("table" not in str(datum.value) for datum in thermal)
    return f"the bank entry '{material.from_}' {left}" if left and is_untabulated else None
