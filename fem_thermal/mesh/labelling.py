"""Sorts a whole mesh's cells into zones and its facets into patches."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from fem_thermal.errors import InputError
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.mesh.contact.joint_search import Joints
from fem_thermal.mesh.facet_table import FacetTable
from fem_thermal.mesh.source import Group, SourceMesh


@dataclass(frozen=True)
class Labels:
    """Zones of all cells, and patches of the facets that are outer, named or in a joint."""

    cell_zone: np.ndarray
    facet_cell: np.ndarray
    facet_side: np.ndarray
    """Which facet of its cell it is."""
    facet_patch: np.ndarray
    facet_exposure: np.ndarray
    """The share of it that no joint covers."""


def label(
    table: FacetTable, joints: Joints, cell_piece: np.ndarray, axisymmetric: bool
) -> tuple[Labels, Catalogue]:
    source = table.source
    bounds = np.array([source.points.min(axis=0), source.points.max(axis=0)])
    cell_zone, zone_cell = _classes(cell_piece, [group.members for group in source.regions])

    # An inner facet counts from one side only, unless a joint parts it.
    named = [
        group.members[(table.partner[group.members] < group.members) | np.isin(group.members, joints.cut)]
        for group in table.surfaces
    ]
    facets = np.unique(np.concatenate([table.outer, joints.cut, *named]))
    named = [np.searchsorted(facets, members) for members in named]
    covered = np.zeros(len(facets))
    for side in joints.sides:
        covered[np.searchsorted(facets, side.facets)] += side.coverage
    exposure = np.where(covered > 1 - 1e-9, 0.0, 1 - covered)
    is_outer, is_cut = (table.partner[facets] < 0) & (exposure > 0), np.isin(facets, joints.cut)
    radii = table.elements(facets, order=1).corners[..., 0]
    on_axis = axisymmetric & np.all(radii <= _round_off(source), axis=1)

    facet_cell, facet_side = np.divmod(facets, table.sides)
    traits = [np.flatnonzero(trait) for trait in (is_outer, on_axis, is_cut, covered > 0)]
    facet_patch, patch_facet = _classes(cell_zone[facet_cell], [*traits, *named])
    catalogue = Catalogue(
        regions=[_in_classes(group, cell_zone[group.members]) for group in source.regions],
        surfaces=[_in_classes(one, facet_patch[own]) for one, own in zip(table.surfaces, named, strict=True)],
        zone_piece=cell_piece[zone_cell],
        patch_zone=cell_zone[facet_cell[patch_facet]],
        patch_is_outer=is_outer[patch_facet],
        patch_on_axis=on_axis[patch_facet],
        patch_in_joint=covered[patch_facet] > 0,
        patch_is_cut=is_cut[patch_facet],
        joints=joints.joints,
        joined_zones=[
            np.unique([cell_zone[table.cell(side.facet_of_points)] for side in one.sides], axis=1)
            for one in joints.interfaces
        ],
        bounds=bounds,
        cell_count=len(source.cells),
        frame=source.frame,
        digest=hashlib.sha256(source.points.tobytes() + source.cells.astype(np.int64).tobytes()).hexdigest(),
        group_digest=_group_digest([*source.regions, *table.surfaces]),
        warnings=[*(f"mesh: {warning}" for warning in source.warnings), *joints.warnings],
    )
    return Labels(cell_zone, facet_cell, facet_side, facet_patch, exposure), catalogue


def _group_digest(groups: list[Group]) -> str:
    parts = (group.label.encode() + np.sort(group.members).astype(np.int64).tobytes() for group in groups)
    return hashlib.sha256(b"".join(parts)).hexdigest()


def check_axisymmetric(source: SourceMesh) -> None:
    if source.dim != 2:
        raise InputError(f"needs a 2D mesh, but this one is {source.dim}D", "mesh.axisymmetric")
    if (least := source.points[:, 0].min()) < -_round_off(source):
        reason = f"x is the radius, but the mesh reaches x = {least:.6g} m; mesh only x >= 0"
        raise InputError(reason, "mesh.axisymmetric")


def pieces(source: SourceMesh) -> np.ndarray:
    """The connected piece that each cell lies in."""
    first, others = source.cells[:, 0], source.cells[:, 1:]
    ends = np.repeat(first, others.shape[1]).astype(np.int32), others.ravel().astype(np.int32)
    links = scipy.sparse.coo_array((np.ones(others.size, bool), ends), shape=(len(source.points),) * 2)
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1][first]


def _round_off(source: SourceMesh) -> float:
    return 1e-9 * float(np.linalg.norm(np.ptp(source.points, axis=0)))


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
    return replace(group, members=np.flatnonzero(np.bincount(classes)))
