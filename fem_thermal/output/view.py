"""How a run is to be looked at. The report and the ParaView script read this from the summary."""

from typing import Any

import numpy as np

from fem_thermal.output.exposure import threshold_of
from fem_thermal.parallel import global_range
from fem_thermal.physics.model import Model
from fem_thermal.quantities.units import ZERO_CELSIUS

_LARGE = 100_000
"""Cells, from which the pictures of a 3D part are drawn from its skin and one section."""


def describe_view(model: Model) -> dict[str, Any]:
    """Collective."""
    domain, output, threshold = model.space.domain, model.case.output, threshold_of(model.case)
    return {
        "dimension": domain.dim,
        "axisymmetric": domain.axisymmetric,
        "bounds": domain.catalogue.bounds.tolist(),
        "mirrors": _mirrors(model),
        "section": _section(model) if domain.dim == 3 else None,
        "time_above": threshold and threshold - ZERO_CELSIUS,
        "pictures": [picture.model_dump() for picture in output.pictures],
        "probes": {name: list(map(float, probe.at)) for name, probe in model.case.probe_places.items()},
    }


def shown_cells(model: Model) -> np.ndarray | None:
    """This rank's cells that pictures need; None if they take all."""
    space, domain = model.space, model.space.domain
    if domain.dim < 3 or domain.catalogue.cell_count < _LARGE:
        return None
    axis, place = _section(model)
    beyond = sum(1 * (space.cells.points[:, axis] > place)[column] for column in space.cells.shape_nodes.T)
    is_shown = (beyond > 0) & (beyond < space.cells.shape_nodes.shape[1])
    is_shown[domain.labels.facet_cell] = True
    return np.flatnonzero(is_shown)


def _section(model: Model) -> tuple[int, float]:
    """Across the thinnest extent, through the first probe unless that is at the edge."""
    low, high = model.space.domain.catalogue.bounds
    axis, probes = int(np.argmin(high - low)), list(model.case.probe_places.values())
    share = (probes[0].at[axis] - low[axis]) / (high - low)[axis] if probes else 0.5
    # A plane exactly through a layer of nodes would cut nothing.
    return axis, float(low[axis] + (high - low)[axis] * ((share if 0.02 < share < 0.98 else 0.5) + 1e-5))


def _mirrors(model: Model) -> list[tuple[int, float]]:
    """The planes that the case names, or else that of a flat surface named symmetry."""
    space, catalogue, chosen = model.space, model.space.domain.catalogue, model.case.output.mirror
    if chosen is not None:
        return [(axis, 0.0) for axis in map("xyz".index, chosen) if axis < space.domain.dim]
    patches = model.binding.reported_surfaces().get("symmetry", np.empty(0, int))
    nodes = space.facets(space.domain.facets_in(patches)).nodes
    ranges = [global_range(space.comm, row[nodes]) for row in space.positions[: space.domain.dim]]
    return [(axis, low) for axis, (low, high) in enumerate(ranges) if abs(high - low) < 1e-9 * catalogue.size]
