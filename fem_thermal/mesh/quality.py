"""The shape of a whole mesh's cells."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.errors import InputError
from fem_thermal.mesh.elements import Elements, determinant
from fem_thermal.mesh.source import SourceMesh, point_text

_BATCH = 50_000
_USUAL_SIZES = (1e-4, 15.0)
"""In metres, of parts that are made or repaired."""


def _jacobians(source: SourceMesh) -> Iterator[tuple[Elements, np.ndarray]]:
    """Batches of cells, with their signed volumes' shares at quadrature points."""
    shape, cells = source.shape, source.elements()
    points, weights = shape.quadrature(1 if shape.is_simplex and source.order == 1 else 2 * source.order + 1)
    for start in range(0, len(cells), _BATCH):
        batch = cells[start : start + _BATCH]
        yield batch, determinant(batch.map_all(points)[1]) * weights


def require_valid_cells(source: SourceMesh) -> None:
    """A cell may be mirrored as a whole, but not flat or folded."""
    for batch, shares in _jacobians(source):
        first, *others = batch.points[batch.shape_nodes.T]
        sizes = functools.reduce(np.maximum, (axis for other in others for axis in np.abs(other - first).T))
        is_flat = np.abs(shares.sum(axis=1)) <= 1e-13 * sizes**source.dim
        is_folded = (shares.min(axis=1) < 0) & (shares.max(axis=1) > 0)
        for is_bad, fault in ((is_folded, "is folded over itself"), (is_flat, "has no volume")):
            if is_bad.any():
                where = point_text(batch.corners[is_bad.argmax()].mean(axis=0))
                raise InputError(f"the cell at {where} {fault}; remesh there")


def volumes_and_qualities(source: SourceMesh) -> tuple[np.ndarray, np.ndarray]:
    """A quality of 1 is that of a regular cell, and 0 that of a flat one."""
    shape, dim = source.shape, source.dim
    regular = math.sqrt((dim + 1) / 2**dim) / math.factorial(dim) if shape.is_simplex else 1.0
    volumes = np.concatenate([np.abs(shares.sum(axis=1)) for _, shares in _jacobians(source)])
    edges = (source.points[source.cells[:, a]] - source.points[source.cells[:, b]] for a, b in shape.edges)
    squares = [np.sum(edge**2, axis=1) for edge in edges]
    return volumes, np.minimum(volumes / (regular * np.mean(squares, axis=0) ** (dim / 2)), 1)


def unit_warning(source: SourceMesh, unit: str) -> list[str]:
    size = float(np.ptp(source.points, axis=0).max())
    if _USUAL_SIZES[0] <= size <= _USUAL_SIZES[1]:
        return []
    return [f'with unit = "{unit}" the part is {size:.3g} m across; is that the unit that it was drawn in?']


def overlap_warning(source: SourceMesh) -> list[str]:
    """Finds copies of a part that were never moved apart."""
    marks: Any = source.points @ np.array([1, np.e, np.pi])[: source.dim]
    marks = sum(marks[nodes] for nodes in source.cells.T) / source.cells.shape[1]
    order, least = np.argsort(marks), 1e-12 * np.ptp(source.points)
    near = np.flatnonzero(np.diff(marks[order]) < 7 * least)
    centres, others = (source.points[source.cells[order[at]]].mean(axis=1) for at in (near, near + 1))
    twins = np.flatnonzero(np.abs(centres - others).max(axis=1) < least)
    if not twins.size:
        return []
    fault = f"{twins.size:,} cells lie on top of others, as at {point_text(centres[twins[0]])}"
    return [f"{fault}; each copy is solved as a piece of its own"]
