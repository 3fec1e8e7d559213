"""Sorts a whole mesh's cells into zones and its facets into patches."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from fem_thermal.errors import InputError
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.mesh.source import Group, SourceMesh, row_keys


@dataclass(frozen=True)
class Labels:
    """Zones of all cells, and patches of the facets that are outer or named."""

    cell_zone: np.ndarray
    facet_cell: np.ndarray
    facet_side: np.ndarray
    """Which facet of its cell it is."""
    facet_patch: np.ndarray


def label(source: SourceMesh, axisymmetric: bool) -> tuple[Labels, Catalogue]:
    bounds = np.array([source.points.min(axis=0), source.points.max(axis=0)])
    round_off = 1e-9 * np.linalg.norm(bounds[1] - bounds[0])
    if axisymmetric:
        _check_axisymmetric(bounds, round_off)
    piece = _pieces(source)
    cell_zone, zone_cell = _classes(piece, [group.members for group in source.regions])

    facets, is_outer, named = _outer_and_named_facets(source)
    facet_cell, facet_side = np.divmod(facets, len(source.facet_vertices))
    radii = source.points[source.cells[facet_cell[:, None], source.facet_vertices[facet_side]], 0]
    on_axis = axisymmetric & np.all(radii <= round_off, axis=1)
    facet_patch, patch_facet = _classes(
        cell_zone[facet_cell], [np.flatnonzero(is_outer), np.flatnonzero(on_axis), *named]
    )
    catalogue = Catalogue(
        regions=[_in_classes(group, cell_zone[group.members]) for group in source.regions],
        surfaces=[
            _in_classes(group, facet_patch[own]) for group, own in zip(source.surfaces, named, strict=True)
        ],
        zone_piece=piece[zone_cell],
        patch_zone=cell_zone[facet_cell[patch_facet]],
        patch_is_outer=is_outer[patch_facet],
        patch_on_axis=on_axis[patch_facet],
        bounds=bounds,
        cell_count=len(source.cells),
    )
    return Labels(cell_zone, facet_cell, facet_side, facet_patch), catalogue


def _check_axisymmetric(bounds: np.ndarray, round_off: float) -> None:
    if bounds.shape[1] != 2:
        raise InputError(f"needs a 2D mesh, but this one is {bounds.shape[1]}D", "mesh.axisymmetric")
    if bounds[0, 0] < -round_off:
        reason = f"x is the radius, but the mesh reaches x = {bounds[0, 0]:.6g} m; mesh only x >= 0"
        raise InputError(reason, "mesh.axisymmetric")


def _pieces(source: SourceMesh) -> np.ndarray:
    """The connected piece that each cell lies in."""
    first, others = source.cells[:, 0], source.cells[:, 1:]
    ends = np.repeat(first, others.shape[1]).astype(np.int32), others.ravel().astype(np.int32)
    links = scipy.sparse.coo_array((np.ones(others.size, bool), ends), shape=(len(source.points),) * 2)
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1][first]


def _outer_and_named_facets(source: SourceMesh) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Those facets as cell × sides + side, which of them are outer, and which are in each group."""
    own = source.cells.astype(np.int32)[:, source.facet_vertices].reshape(-1, source.facet_vertices.shape[1])
    listed = [group.members[np.all(group.members >= 0, axis=1)].astype(np.int32) for group in source.surfaces]
    keys = row_keys(np.concatenate([own, *listed]))
    distinct, first, count = np.unique(keys[: len(own)], return_index=True, return_counts=True)
    wanted, named = count == 1, []
    for group_keys in np.split(keys, len(own) + np.cumsum([0, *map(len, listed)]))[1:-1]:
        found = np.searchsorted(distinct, group_keys).clip(max=len(distinct) - 1)
        named.append(found[distinct[found] == group_keys])
        wanted[named[-1]] = True
    kept = np.flatnonzero(wanted)
    return first[kept], count[kept] == 1, [np.searchsorted(kept, found) for found in named]


def _classes(start: np.ndarray, subsets: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Split the classes `start` by membership of each subset: each item's class, and an item of each class."""
    classes, count = start.astype(np.int64), int(start.max(initial=0)) + 1
    for subset in subsets:
        affected, renumbered = np.unique(classes[subset], return_inverse=True)
        classes[subset] = count + renumbered
        count += len(affected)
    _, example, classes = np.unique(classes, return_index=True, return_inverse=True)
    return classes.astype(np.int32), example


def _in_classes(group: Group, classes: np.ndarray) -> Group:
    return replace(group, members=np.unique(classes))
