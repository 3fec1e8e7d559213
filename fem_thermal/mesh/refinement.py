"""Halves every edge of a whole mesh. The cells keep the shape of the part, curved or flat."""

import functools
import itertools
from dataclasses import replace

import basix
import numpy as np

from fem_thermal.mesh.elements import lagrange
from fem_thermal.mesh.facet_table import FacetTable
from fem_thermal.mesh.source import SourceMesh

_DIAGONALS = [((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2))]
"""The inside of a tetrahedron is cut along the line between the middles of two opposite edges."""


def subdivided(source: SourceMesh) -> SourceMesh:
    shape, flat = source.shape, lagrange(source.cell_type, 1)
    vertices, count = source.cells[:, : len(flat.nodes)], 2**source.dim
    lattice = lagrange(source.cell_type, 2 * source.order)
    patterns = _patterns(source.cell_type)
    is_tetrahedron = source.cell_type == basix.CellType.tetrahedron
    chosen = _shortest_diagonal(source.points[vertices]) if is_tetrahedron else np.zeros(len(vertices), int)
    in_children = flat.tabulate(shape.nodes)[0] @ patterns
    slots = lattice.nodes_at(in_children.reshape(-1, source.dim)).reshape(in_children.shape[:-1])

    # A point is known by the weights of the vertices around it, which all cells that share it agree on.
    marks = np.random.default_rng(0).integers(0, 2**63, len(source.points), dtype=np.uint64)
    weights = np.rint(64 * flat.tabulate(lattice.nodes)[0]).astype(np.uint64)
    _, first, numbers = np.unique(marks[vertices] @ weights.T, return_index=True, return_inverse=True)
    parent, slot = np.divmod(first, len(lattice.nodes))
    basis = shape.tabulate(lattice.nodes)[0]
    points = np.einsum("pn,pna->pa", basis[slot], source.points[source.cells[parent]])
    numbers = numbers.reshape(len(vertices), -1)
    cells = np.take_along_axis(numbers, slots[chosen].reshape(len(vertices), -1), axis=1)

    table, on_sides = FacetTable(source), _facets_on_sides(source, slots)
    surfaces = []
    for group in table.surfaces:
        owners, sides = np.divmod(group.members, table.sides)
        rows = numbers[owners[:, None, None], on_sides[sides]]
        surfaces.append(replace(group, members=rows.reshape(-1, rows.shape[-1])))
    children = np.arange(count * len(vertices)).reshape(-1, count)
    regions = [replace(group, members=children[group.members].ravel()) for group in source.regions]
    cells = cells.reshape(-1, len(shape.nodes))
    return replace(source, points=points, cells=cells, regions=regions, surfaces=surfaces)


@functools.cache
def _patterns(cell_type: basix.CellType) -> np.ndarray:
    """[way to cut, child, vertex, axis] in the reference cell."""
    corners = np.asarray(basix.geometry(cell_type))
    outer = [(corner + corners) / 2 for corner in corners]
    if cell_type == basix.CellType.triangle:
        return np.array([[*outer, (corners.sum(axis=0) - corners) / 2]])
    if cell_type != basix.CellType.tetrahedron:
        return np.array([outer])
    patterns = []
    for (a, b), (c, d) in _DIAGONALS:
        ring = [(a, c), (a, d), (b, d), (b, c), (a, c)]
        inner = corners[np.array([[(a, b), (c, d), *pair] for pair in itertools.pairwise(ring)])].mean(axis=2)
        upright = [one if np.linalg.det(one[1:] - one[0]) > 0 else one[[1, 0, 2, 3]] for one in inner]
        patterns.append([*outer, *upright])
    return np.array(patterns)


def _shortest_diagonal(corners: np.ndarray) -> np.ndarray:
    lines = np.stack([corners[:, one].sum(axis=1) - corners[:, two].sum(axis=1) for one, two in _DIAGONALS])
    # On a structured grid two are as short, and only the one that leans along the grid's diagonal adds no obtuse angle.
    return (np.linalg.norm(lines, axis=2) - 1e-6 * np.abs(lines.sum(axis=2))).argmin(axis=0)


def _facets_on_sides(source: SourceMesh, slots: np.ndarray) -> np.ndarray:
    """[side, child facet, vertex]: nodes of the lattice. All ways to cut give the same."""
    facets = slots[0][:, source.facet_vertices].reshape(-1, source.facet_vertices.shape[1])
    sides = lagrange(source.cell_type, 2 * source.order).facet_nodes
    return np.array([facets[np.isin(facets, side).all(axis=1)] for side in sides])
