"""A mesh as a reader hands it over: whole, on one rank, in metres."""

from collections.abc import Iterable
from dataclasses import dataclass

import basix
import numpy as np

from fem_thermal.mesh.elements import Elements, Reference, lagrange


@dataclass(frozen=True)
class Group:
    """A group of the mesh. What `members` holds depends on the list that the group is in."""

    name: str
    number: int | None
    members: np.ndarray

    @property
    def label(self) -> str:
        return self.name or str(self.number)


@dataclass(frozen=True)
class Frame:
    """The line, plane or space of a mesh, in the coordinates of its file."""

    origin: np.ndarray
    axes: np.ndarray

    def project(self, points: np.ndarray) -> np.ndarray:
        return (points - self.origin) @ self.axes.T

    def distance(self, point: np.ndarray) -> float:
        return float(np.linalg.norm(point - self.origin - self.project(point) @ self.axes))


@dataclass
class SourceMesh:
    points: np.ndarray
    cells: np.ndarray
    """Rows of indices into `points`, in the node order of DOLFINx."""
    cell_type: basix.CellType
    order: int
    regions: list[Group]
    """Their members are indices into `cells`."""
    surfaces: list[Group]
    """Their members are rows of the vertices of facets, or a flat node set: the outer facets within it."""
    frame: Frame
    warnings: list[str]

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @property
    def shape(self) -> Reference:
        return lagrange(self.cell_type, self.order)

    @property
    def facet_vertices(self) -> np.ndarray:
        """For each facet of the reference cell, its columns in `cells`."""
        return np.array(basix.topology(self.cell_type)[-2])

    def elements(self, order: int | None = None) -> Elements:
        """With `order` 1, the flat cells through their vertices."""
        shape = lagrange(self.cell_type, order or self.order)
        return Elements(shape, self.cells, shape, self.cells, self.points)


def row_keys(rows: np.ndarray) -> np.ndarray:
    """One integer per row, equal where rows hold the same vertices in any order."""
    base = int(rows.max(initial=0)) + 1
    rows = rows.astype(np.int32 if base < 2**31 else np.int64)
    rows.sort(axis=1)
    keys = rows[:, 0].astype(np.int64)
    for column in rows.T[1:]:
        if (int(keys.max(initial=0)) + 1) * base >= 2**63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys *= base
        keys += column
    return keys


def distinct(values: np.ndarray) -> np.ndarray:
    """As np.unique, whose hash table is many times slower on millions of values."""
    values = np.sort(values, axis=None)
    return values[np.append(True, values[1:] != values[:-1])[: len(values)]]


def point_text(point: Iterable[float]) -> str:
    return f"({', '.join(f'{1e3 * round(float(value), 12) + 0.0:.6g}' for value in point)}) mm"


def indices_of(tags: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Where each of `tags`, which may have gaps, stands in `known`; -1 if it does not."""
    if not known.size:
        return np.full(tags.shape, -1)
    is_worth_a_table = tags.size > known.size and tags.min() >= 0
    if is_worth_a_table and (most := int(max(tags.max(), known.max()))) < 4 * known.size:
        places = np.full(most + 1, -1)
        places[known[::-1]] = np.arange(len(known))[::-1]
        return places[tags]
    order = np.argsort(known)
    slots = order[np.searchsorted(known, tags, sorter=order).clip(max=len(known) - 1)]
    return np.where(known[slots] == tags, slots, -1)
