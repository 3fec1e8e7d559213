"""A labelled mesh in an order that lets each rank take its share as one slice, without a message.

Cells follow a recursive bisection of space, and nodes are numbered as those cells first name them. Any run
of cells is then compact, and owns a run of nodes.
"""

from dataclasses import dataclass

import basix
import numpy as np

from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.mesh.labelling import Labels
from fem_thermal.mesh.partition.slabs import slab_cuts
from fem_thermal.mesh.source import SourceMesh

_FACET_LABELS = ("facet_side", "facet_patch", "facet_exposure")


@dataclass(frozen=True)
class Numbering:
    """One rank's cells on its own numbers: those that it owns, then its ghosts."""

    cells: np.ndarray
    first: int
    owned: int
    ghosts: np.ndarray
    owners: np.ndarray

    @property
    def global_numbers(self) -> np.ndarray:
        return np.concatenate([self.first + np.arange(self.owned), self.ghosts])


@dataclass(frozen=True)
class Share:
    file_cells: np.ndarray
    vertices: Numbering
    nodes: Numbering
    """Those that give the cells their shape; on flat cells, the vertices."""
    points: np.ndarray
    labels: Labels


@dataclass(frozen=True)
class Prepared:
    catalogue: Catalogue
    cell_type: str
    order: int
    arrays: dict[str, np.ndarray]
    """They may be mapped from files."""

    def even_cuts(self, ranks: int) -> np.ndarray:
        return slab_cuts(self.catalogue.cell_count, ranks)

    def share(self, cuts: np.ndarray, rank: int) -> Share:
        arrays, own = self.arrays, slice(*cuts[rank : rank + 2])
        nodes = self._numbering("nodes", cuts, rank)
        facets = slice(*np.searchsorted(arrays["facet_cell"], cuts[rank : rank + 2]))
        labels = Labels(
            np.array(arrays["cell_zone"][own]),
            (arrays["facet_cell"][facets] - own.start).astype(np.int32),
            *(np.array(arrays[name][facets]) for name in _FACET_LABELS),
        )
        vertices = self._numbering("vertices", cuts, rank) if self.order > 1 else nodes
        points = np.array(arrays["points"][nodes.global_numbers])
        return Share(np.array(arrays["file_cells"][own], np.int64), vertices, nodes, points, labels)

    def _numbering(self, name: str, cuts: np.ndarray, rank: int) -> Numbering:
        firsts = np.array(self.arrays[f"{name}_before"][cuts], np.int64)
        first, owned = int(firsts[rank]), int(firsts[rank + 1] - firsts[rank])
        cells = self.arrays[name][cuts[rank] : cuts[rank + 1]]
        is_ghost = cells < first
        ghosts, slots = np.unique(cells[is_ghost], return_inverse=True)
        local = np.asarray(cells - first).astype(np.int32, copy=False)
        local[is_ghost] = owned + slots
        owners = np.searchsorted(firsts, ghosts, side="right") - 1
        return Numbering(local, first, owned, ghosts.astype(np.int64), owners.astype(np.int32))


def prepared(source: SourceMesh, labels: Labels, catalogue: Catalogue, order: np.ndarray) -> Prepared:
    """`order` lists the cells as they are to stand."""
    integer = np.int32 if max(len(source.cells), len(source.points)) < 2**31 else np.int64
    cells = source.cells.astype(integer, copy=False)[order]
    arrays = {"file_cells": order.astype(integer), "cell_zone": labels.cell_zone[order]}
    arrays["nodes"], arrays["nodes_before"], old = _by_first_use(cells, len(source.points))
    arrays["points"] = source.points[old]
    if source.order > 1:
        vertices = cells[:, : len(basix.geometry(source.cell_type))]
        arrays["vertices"], arrays["vertices_before"], _ = _by_first_use(vertices, len(source.points))
    place = np.empty(len(order), np.int64)
    place[order] = np.arange(len(order))
    facets = np.argsort(place[labels.facet_cell], kind="stable")
    arrays["facet_cell"] = place[labels.facet_cell][facets]
    arrays |= {name: getattr(labels, name)[facets] for name in _FACET_LABELS}
    return Prepared(catalogue, source.cell_type.name, source.order, arrays)


def bisection_order(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Halves the cells across their longest extent, and each half again."""
    centres = np.zeros((points.shape[1], len(cells)), np.float32)
    for axis, row in zip((points - points.mean(axis=0)).T.astype(np.float32), centres, strict=True):
        for column in cells.T[:8]:
            row += axis[column]
    order, smallest = np.arange(len(cells)), np.clip(len(cells) // 256, 2, 400)
    runs = [(0, len(cells))]
    while runs:
        start, stop = runs.pop()
        if stop - start > smallest:
            block, middle = centres[:, start:stop], (start + stop) // 2
            halves = np.argpartition(block[np.ptp(block, axis=1).argmax()], middle - start)
            block[:], order[start:stop] = block.take(halves, axis=1), order[start:stop][halves]
            runs += [(start, middle), (middle, stop)]
    return order


def _by_first_use(cells: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells on the new numbers; how many numbers the cells before each have used; and the old number of each."""
    first_cell = np.full(count, len(cells), cells.dtype)
    for column in cells.T:
        np.minimum.at(first_cell, column, np.arange(len(cells), dtype=cells.dtype))
    introduced = np.bincount(first_cell, minlength=len(cells))[: len(cells)]
    before = np.append(0, np.cumsum(introduced)).astype(cells.dtype)
    old = np.argsort(first_cell, kind="stable")[: before[-1]]
    new = np.empty(count, cells.dtype)
    new[old] = np.arange(len(old))
    return new[cells], before, old
