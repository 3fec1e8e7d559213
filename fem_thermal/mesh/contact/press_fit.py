"""What a mesh says of a joint as a cylindrical press fit."""

import numpy as np

from fem_thermal.mesh.catalogue import PressFit
from fem_thermal.mesh.contact.facing import Pieces, Skin
from fem_thermal.mesh.contact.interface import Interface
from fem_thermal.mesh.facet_table import FacetTable


def measure_press_fit(
    table: FacetTable,
    interface: Interface,
    carrier: int,
    pieces: Pieces,
    left_out: Pieces,
    body_cells: list[np.ndarray],
    axisymmetric: bool,
) -> PressFit:
    """`body_cells` mark the cells of the joint's first and second body."""
    doubt = _doubt(table, interface, left_out, axisymmetric)
    side, is_seat = interface.carrier, interface.faces.is_seat
    skin, areas = Skin(table, side.facets[is_seat]), np.bincount(side.point_facet, interface.weights)[is_seat]
    pieces, seat = pieces[np.isin(pieces.first, skin.facets)], (float(areas.sum()), doubt)
    outward = np.array([1.0, 0.0]) if axisymmetric else skin.centres - areas @ skin.centres / areas.sum()
    inner = carrier if areas @ np.sum(skin.normals * outward, axis=1) > 0 else 1 - carrier
    gap: float | None = 0.0
    if pieces.first.size:
        is_curved = skin.turns.any() or np.sin(pieces.tilts).max() > 1e-6
        gap = None if is_curved else float(np.average(pieces.gaps, weights=pieces.areas))
    if not axisymmetric or np.abs(skin.normals[:, 0]).min() < 0.95:
        return PressFit(*seat, inner, gap, None)
    heights = table.elements(side.facet_of_points).map_each(side.point_reference)[0][:, 1]
    heights = heights[is_seat[side.point_facet]]
    levels = heights.min() + np.ptp(heights) * (np.arange(20) + 0.5) / 20
    bore = np.mean([np.min(radii) for radii in _crossings(table, body_cells[inner], levels)])
    outside = np.mean([np.max(radii) for radii in _crossings(table, body_cells[1 - inner], levels)])
    radius = np.average(skin.centres[:, 0], weights=areas)
    return PressFit(*seat, inner, gap, (2 * float(bore), 2 * float(radius), 2 * float(outside)))


def _doubt(table: FacetTable, interface: Interface, left_out: Pieces, axisymmetric: bool) -> str | None:
    if interface.faces.is_guess:
        return (
            "the joint has flat faces in several directions, and only the largest was taken as the seat of the "
            "fit. To choose, give each face a [[contact]] of its own"
        )
    normal = interface.normals[0]
    if not left_out.first.size or np.any(interface.normals @ normal < 0.99):
        return None
    is_round = abs(normal[1]) > 0.99 if axisymmetric else (left_out.sags > 0) & (len(normal) == 3)
    if np.any(is_round & (np.abs(Skin(table, left_out.first).normals @ normal) < 0.5)):
        return (
            "the fit was applied to a flat shoulder, as the round faces beside it are further apart and were "
            "left out. Name the seat with surfaces, or give max_gap"
        )
    return None


def _crossings(table: FacetTable, cells: np.ndarray, levels: np.ndarray) -> list[np.ndarray]:
    """The radii at which the cells' edges cross each level that meets them."""
    source = table.source
    ends = source.points[source.cells[cells][:, source.facet_vertices]].reshape(-1, 2, 2)
    (r0, y0), (r1, y1) = ends[:, 0].T, ends[:, 1].T
    crossed = [(level, (y0 < level) != (y1 < level)) for level in levels]
    return [r0[at] + (r1 - r0)[at] * (level - y0[at]) / (y1 - y0)[at] for level, at in crossed if at.any()]
