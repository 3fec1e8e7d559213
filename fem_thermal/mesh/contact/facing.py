"""Finds where two sets of outer facets face each other across no more than a small gap or overlap."""

import functools
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from fem_thermal.mesh.contact.clipping import overlaps
from fem_thermal.mesh.elements import measure, normals, unit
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
        directions = unit(normals(self._flat.map_all(self._flat.shape.centre[None])[1][:, 0]))
        cell_centres = table.source.points[table.source.cells[table.cell(facets)]].mean(axis=1)
        height = np.sum(directions * (self.centres - cell_centres), axis=1)
        self.normals, self.depths = directions * np.sign(height)[:, None], np.abs(height)

    @functools.cached_property
    def _incidence(self) -> scipy.sparse.csr_array:
        """[facet, vertex of the mesh]"""
        nodes = self._flat.shape_nodes
        rows = np.repeat(np.arange(len(nodes)), nodes.shape[1])
        return scipy.sparse.csr_array((np.ones(nodes.size), (rows, nodes.ravel())))

    @functools.cached_property
    def _angles(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pairs of facets with a common vertex, and the angle between them."""
        one, other = (self._incidence @ self._incidence.T).nonzero()
        return one, other, np.arccos(np.sum(self.normals[one] * self.normals[other], axis=1).clip(-1, 1))

    def neighbours(self, angle: float) -> scipy.sparse.csr_array:
        """[facet, facet]: 1 where they have a common vertex, and turn by less than `angle`."""
        one, other, angles = self._angles
        kept, shape = angles < angle, (len(self.facets),) * 2
        return scipy.sparse.csr_array((np.ones(kept.sum()), (one[kept], other[kept])), shape=shape)

    @functools.cached_property
    def turns(self) -> np.ndarray:
        """The angle between each facet and its neighbours on the same smooth surface."""
        one, _, angles = self._angles
        turns = np.zeros(len(self.facets))
        np.maximum.at(turns, one, np.where((angles > 1e-6) & (angles < _CORNER), angles, 0))
        return turns

    @functools.cached_property
    def vertex_normals(self) -> np.ndarray:
        """[facet, vertex, axis]: those of the smooth surface, from a linear fit to the facets' own."""
        count, dim = self.vertices.shape[1:]
        result, curved = np.repeat(self.normals[:, None], count, axis=1), np.flatnonzero(self.turns)
        if not curved.size:
            return result
        smooth = self.neighbours(_CORNER)
        near = self._incidence.T.tocsr()[self._flat.shape_nodes[curved].ravel()]
        near = near.multiply(smooth[np.repeat(curved, count)])
        # The second ring of facets decides only at a rim, where the first lies all to one side.
        weights = near + 0.03 * (near @ smooth).sign()
        weights = scipy.sparse.diags_array(1 / weights.sum(axis=1)) @ weights
        origin = self.centres.mean(axis=0)
        values = np.hstack([self.centres - origin, self.normals])
        means = weights @ values
        products = (values[:, :dim, None] * values[:, None]).reshape(len(values), -1)
        moments = (weights @ products).reshape(-1, dim, 2 * dim) - means[:, :dim, None] * means[:, None]
        mean_normals = unit(means[:, dim:])
        flatten = np.eye(dim) - mean_normals[:, :, None] * mean_normals[:, None]
        ridge = 1e-4 * np.repeat(self.radii[curved], count)[:, None, None] ** 2 * np.eye(dim)
        slopes = np.linalg.solve(flatten @ moments[..., :dim] @ flatten + ridge, flatten @ moments[..., dim:])
        offsets = self.vertices[curved].reshape(-1, dim) - origin - means[:, :dim]
        fitted = means[:, dim:] + np.einsum("va,van->vn", offsets, slopes)
        result[curved] = unit(fitted).reshape(-1, count, dim)
        return result


def _simplices(vertices: np.ndarray) -> list[np.ndarray]:
    return [vertices[:, [0, 1, 3]], vertices[:, [0, 3, 2]]] if vertices.shape[1] == 4 else [vertices]


@dataclass(frozen=True)
class Pieces:
    """Flat simplices on the first skin, each opposite one facet of the second."""

    first: np.ndarray
    second: np.ndarray
    vertices: np.ndarray
    gaps: np.ndarray
    """Negative where the bodies overlap."""
    sags: np.ndarray
    """As much of a gap as flat facets on a curved surface could explain."""
    tilts: np.ndarray
    shadows: np.ndarray
    """The vertices of the second facet, as they were laid over the first."""

    def __getitem__(self, which: np.ndarray | slice) -> "Pieces":
        return Pieces(*(values[which] for values in vars(self).values()))

    @property
    def areas(self) -> np.ndarray:
        return measure(self.vertices[:, 1:] - self.vertices[:, :1])

    @property
    def clear_gaps(self) -> np.ndarray:
        """The size of each gap or overlap, less what its sag explains."""
        return np.maximum(np.abs(self.gaps) - self.sags, 0)

    def are_apart(self, round_off: float) -> bool:
        """Whether the sides are two surfaces, and not two meshes of one. Sags mostly cancel in the mean gap."""
        if not self.first.size:
            return False
        return bool(abs(np.average(self.gaps, weights=self.areas)) > np.median(self.sags) / 3 + round_off)


def facing_pieces(first: Skin, second: Skin, reach: float, are_apart: bool = False) -> Pieces:
    """Sides that `are_apart` are paired along smooth normals, as those of flat facets would leave wedges out."""
    one, other = _nearby(first, second, reach)
    if len(one):
        tilts = np.arccos(-np.sum(first.normals[one] * second.normals[other], axis=1).clip(-1, 1))
        opposed = tilts <= np.minimum(first.turns[one] + second.turns[other], _CORNER) + _TILT
        one, other, tilts = one[opposed], other[opposed], tilts[opposed]
    shadows = second.vertices[other]
    if not len(one):
        nothing = np.empty(0)
        return Pieces(one, other, _simplices(first.vertices[one])[0], nothing, nothing, nothing, shadows)
    if are_apart:
        rays, plane = second.vertex_normals[other], first.normals[one, None]
        heights = np.sum((shadows - first.centres[one, None]) * plane, axis=2)
        shadows = shadows + rays * (heights / np.maximum(-np.sum(rays * plane, axis=2), 0.3))[..., None]
    found = [overlaps(own, far) for own in _simplices(first.vertices[one]) for far in _simplices(shadows)]
    vertices, pairs = (np.concatenate(part) for part in zip(*found, strict=True))
    one, other, tilts = one[pairs], other[pairs], tilts[pairs]
    offsets = second.centres[other] - vertices.mean(axis=1)
    gaps = -np.sum(offsets * second.normals[other], axis=1) / np.cos(tilts)
    sags = (first.radii[one] * first.turns[one] + second.radii[other] * second.turns[other]) / 2
    pieces = Pieces(first.facets[one], second.facets[other], vertices, gaps, sags, tilts, shadows[pairs])
    # The far faces of two thin plates also oppose each other, but through the plates.
    is_behind = (gaps < 0) & (pieces.clear_gaps > first.depths[one] + second.depths[other])
    return pieces[(pieces.clear_gaps <= reach) & ~is_behind]


def _nearby(first: Skin, second: Skin, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Pairs whose bounding spheres come within `reach`; the larger of two looks for the smaller."""
    from scipy.spatial import KDTree

    pairs, margin = [np.empty((2, 0), int)], reach * (1 + 1e-9)
    for seeker, sought, swapped in ((first, second, False), (second, first, True)):
        if not len(seeker.facets) or not len(sought.facets):
            continue
        lists = KDTree(sought.centres).query_ball_point(seeker.centres, 2.1 * seeker.radii + margin)
        large = np.repeat(np.arange(len(lists)), [len(found) for found in lists])
        small = np.concatenate(lists).astype(int)
        own, theirs = seeker.radii[large], sought.radii[small]
        distances = np.linalg.norm(seeker.centres[large] - sought.centres[small], axis=1)
        kept = (own > theirs if swapped else own >= theirs) & (distances <= 1.05 * (own + theirs) + margin)
        pairs.append(np.array([small, large] if swapped else [large, small])[:, kept])
    one, other = np.concatenate(pairs, axis=1)
    return one, other
