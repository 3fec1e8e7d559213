"""How a body's material moves, seen from its worn faces.

Behind one face it streams along the normal of the nearest facet. Between opposite faces it streams to the nearer one.
Faces that meet at an angle recede together, so there it moves with their common edge: its velocity has each face's
rate along that face's normal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph

from fem_thermal.fem import quadrature
from fem_thermal.fem.space import Space
from fem_thermal.parallel import gather_joined

_SMOOTH = np.cos(np.radians(35))
"""Neighbouring facets belong to one face if the cosine between their normals is greater."""
_FLAT = np.cos(np.radians(2))
_INDEPENDENT = 0.45
"""The least sine between a face's normal and those of nearer faces. Below it they count as opposite."""


@dataclass(frozen=True)
class Stream:
    """One part of the velocity in some cells: the rate of a patch times a direction."""

    cells: np.ndarray
    patches: np.ndarray
    directions: np.ndarray
    """[cell, axis]. They are longer than 1 where faces do not meet at a right angle."""
    depths: np.ndarray
    """Of each cell's far side, under the face."""


@dataclass(frozen=True)
class _Facets:
    """Those of all ranks, in an order of their own, so that ties fall alike on any number of ranks."""

    corners: np.ndarray
    normals: np.ndarray
    patches: np.ndarray
    nodes: np.ndarray


def streams(space: Space, patches: np.ndarray, cells: np.ndarray) -> list[Stream]:
    """Toward the nearest face first. Their number is the same on all ranks. Collective."""
    facets = _gathered(space, patches)
    faces, combine = _faces(facets, space.domain.dim)
    corners = space.cells[cells].corners
    nearest, distances = _nearest(facets, faces, corners.mean(axis=1), space.domain.catalogue.size)
    count, each = min(len(faces), space.domain.dim), np.arange(len(cells))
    chosen = np.full((count, len(cells)), -1)
    normals, basis = np.zeros((2, len(cells), count, space.domain.dim))
    for slot in range(count):
        for face, own in enumerate(nearest if slot else []):
            along = np.einsum("csa,ca->cs", basis, facets.normals[own])
            distances[face, 1 - np.sum(along**2, axis=1) < _INDEPENDENT**2] = np.inf
        taken = distances.argmin(axis=0)
        found = np.isfinite(distances[taken, each])
        chosen[slot, found] = nearest[taken, each][found]
        normals[found, slot] = facets.normals[chosen[slot, found]]
        rest = normals[:, slot] - np.einsum("csa,csb,cb->ca", basis, basis, normals[:, slot])
        basis[:, slot] = rest / np.maximum(np.linalg.norm(rest, axis=1, keepdims=True), 1e-300)
        distances[~combine[:, taken]] = np.inf
    # The dual basis: each direction has 1 along its own face's normal, and 0 along the others.
    gram = normals @ normals.transpose(0, 2, 1) + np.eye(count) * (chosen.T < 0)[:, None]
    directions = np.linalg.solve(gram, normals)
    parts = []
    for slot, own in enumerate(chosen):
        found, own = own >= 0, own[own >= 0]
        offsets = facets.corners[own].mean(axis=1, keepdims=True) - corners[found]
        depths = np.einsum("cna,ca->cn", offsets, facets.normals[own]).max(axis=1)
        parts.append(Stream(cells[found], facets.patches[own], directions[found, slot], depths))
    return parts


def _gathered(space: Space, patches: np.ndarray) -> _Facets:
    which = space.domain.facets_in(patches)
    facets = space.facets(which)
    arrays = gather_joined(
        space.comm,
        facets.corners,
        quadrature.outward_normals(space, which),
        space.domain.labels.facet_patch[which],
        space.global_nodes[facets.nodes],
    )
    order = np.lexsort(np.round(arrays[0].mean(axis=1) / space.domain.catalogue.size, 10).T)
    return _Facets(*(array[order] for array in arrays))


def _faces(facets: _Facets, dim: int) -> tuple[list[np.ndarray], np.ndarray]:
    """The facets of each smooth face, and which pairs of faces recede together: those that touch, or are flat."""
    count, width = facets.nodes.shape
    nodes = np.unique(facets.nodes.ravel(), return_inverse=True)[1]
    incidence = coo_array((np.ones(len(nodes)), (np.repeat(np.arange(count), width), nodes))).tocsr()
    shared = (incidence @ incidence.T).tocoo()
    one, other = (index[shared.data >= dim - 1] for index in (shared.row, shared.col))
    is_smooth = np.sum(facets.normals[one] * facets.normals[other], axis=1) > _SMOOTH
    links = coo_array((np.ones(is_smooth.sum()), (one[is_smooth], other[is_smooth])), shape=(count, count))
    face_count, labels = csgraph.connected_components(links, directed=False)
    faces = [np.flatnonzero(labels == label) for label in range(face_count)]
    is_flat = np.array([np.all(facets.normals[own] @ facets.normals[own[0]] > _FLAT) for own in faces])
    combine = np.outer(is_flat, is_flat)
    combine[labels[one], labels[other]] = True
    return faces, combine


def _nearest(
    facets: _Facets, faces: list[np.ndarray], points: np.ndarray, size: float
) -> tuple[np.ndarray, np.ndarray]:
    """[face, point]: the nearest facet, and how far it is, in steps that round-off does not reach."""
    from scipy.spatial import KDTree

    centres = facets.corners.mean(axis=1)
    radii = np.linalg.norm(facets.corners - centres[:, None], axis=2).max(axis=1)
    nearest, distances = np.zeros((len(faces), len(points)), np.int32), np.zeros((len(faces), len(points)))
    for face, own in enumerate(faces):
        to_centres, found = KDTree(centres[own]).query(points)
        nearest[face] = found = own[found]
        heights = np.sum((points - centres[found]) * facets.normals[found], axis=1)
        beside = np.sqrt(np.maximum(to_centres**2 - heights**2, 0)) - radii[found]
        distances[face] = np.round(np.hypot(heights, np.maximum(beside, 0)) / size, 10)
    return nearest, distances
