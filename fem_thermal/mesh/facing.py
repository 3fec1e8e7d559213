"""Finds where two sets of outer facets face each other across no more than a small gap or overlap."""

import functools
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from fem_thermal.mesh.clipping import overlaps
from fem_thermal.mesh.elements import measure, normals
from fem_thermal.mesh.facet_table import FacetTable

_CORNER = np.radians(50)
"""Neighbouring facets that turn by more than this meet at an edge, and do not stand for a curve."""
_TILT = np.radians(15)


class Skin:
    """Flat facets, with what tells how far they may lie from the surface that they stand for."""

    def __init__(self, table: FacetTable, facets: np.ndarray) -> None:
        self.facets, self._flat = facets, table.elements(facets, order=1)
        self.vertices = self._flat.corners
        self.centres = self.vertices.mean(axis=1)
        self.radii = np.linalg.norm(self.vertices - self.centres[:, None], axis=2).max(axis=1, initial=0)
        directions = normals(self._flat.map_all(self._flat.shape.centre[None])[1][:, 0])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        cell_centres = table.source.points[table.source.cells[table.cell(facets)]].mean(axis=1)
        height = np.sum(directions * (self.centres - cell_centres), axis=1)
        self.normals, self.depths = directions * np.sign(height)[:, None], np.abs(height)

    @functools.cached_property
    def turns(self) -> np.ndarray:
        """The angle between each facet and its neighbours on the same smooth surface."""
        nodes = self._flat.shape_nodes
        rows = np.repeat(np.arange(len(nodes)), nodes.shape[1])
        touches = scipy.sparse.csr_array((np.ones(nodes.size), (rows, nodes.ravel())))
        one, other = (touches @ touches.T).nonzero()
        angles = np.arccos(np.sum(self.normals[one] * self.normals[other], axis=1).clip(-1, 1))
        turns = np.zeros(len(nodes))
        np.maximum.at(turns, one, np.where((angles > 1e-6) & (angles < _CORNER), angles, 0))
        return turns

    def simplices(self, which: np.ndarray) -> list[np.ndarray]:
        vertices = self.vertices[which]
        return [vertices[:, [0, 1, 3]], vertices[:, [0, 3, 2]]] if vertices.shape[1] == 4 else [vertices]


@dataclass(frozen=True)
class Pieces:
    """Flat simplices on the first skin, each opposite one facet of the second."""

    first: np.ndarray
    second: np.ndarray
    vertices: np.ndarray
    gaps: np.ndarray
    """Negative where the bodies overlap."""
    excess: np.ndarray
    """The size of the gap, less what flat facets on a curved surface explain."""
    tilts: np.ndarray

    def __getitem__(self, which: np.ndarray) -> "Pieces":
        return Pieces(*(values[which] for values in vars(self).values()))

    @property
    def areas(self) -> np.ndarray:
        return measure(self.vertices[:, 1:] - self.vertices[:, :1])


def facing_pieces(first: Skin, second: Skin, reach: float) -> Pieces:
    one, other = _nearby(first, second, reach)
    if len(one):
        tilts = np.arccos(-np.sum(first.normals[one] * second.normals[other], axis=1).clip(-1, 1))
        opposed = tilts <= np.minimum(first.turns[one] + second.turns[other], _CORNER) + _TILT
        one, other, tilts = one[opposed], other[opposed], tilts[opposed]
    if not len(one):
        return Pieces(one, other, first.simplices(one)[0], *np.empty((3, 0)))
    found = [overlaps(mine, theirs) for mine in first.simplices(one) for theirs in second.simplices(other)]
    vertices, pairs = (np.concatenate(part) for part in zip(*found, strict=True))
    one, other, tilts = one[pairs], other[pairs], tilts[pairs]
    gaps = -np.sum((second.centres[other] - vertices.mean(axis=1)) * second.normals[other], axis=1) / np.cos(
        tilts
    )
    sag = (first.radii[one] * first.turns[one] + second.radii[other] * second.turns[other]) / 2
    excess = np.maximum(np.abs(gaps) - sag, 0)
    # The far faces of two thin plates also oppose each other, but through the plates.
    is_behind = (gaps < 0) & (excess > first.depths[one] + second.depths[other])
    pieces = Pieces(first.facets[one], second.facets[other], vertices, gaps, excess, tilts)
    return pieces[(excess <= reach) & ~is_behind]


def _nearby(first: Skin, second: Skin, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Pairs whose bounding spheres come within `reach`; the larger of two looks for the smaller."""
    from scipy.spatial import KDTree

    pairs = [np.empty((2, 0), int)]
    for seeker, sought, swapped in ((first, second, False), (second, first, True)):
        if not len(seeker.facets) or not len(sought.facets):
            continue
        lists = KDTree(sought.centres).query_ball_point(
            seeker.centres, 2.1 * seeker.radii + reach * (1 + 1e-9)
        )
        large = np.repeat(np.arange(len(lists)), [len(found) for found in lists])
        small = np.concatenate(lists).astype(int)
        own, theirs = seeker.radii[large], sought.radii[small]
        distances = np.linalg.norm(seeker.centres[large] - sought.centres[small], axis=1)
        kept = (own > theirs if swapped else own >= theirs) & (
            distances <= 1.05 * (own + theirs) + reach * (1 + 1e-9)
        )
        pairs.append(np.array([small, large] if swapped else [large, small])[:, kept])
    one, other = np.concatenate(pairs, axis=1)
    return one, other
