"""Lines of points that run into the part along the normals of a surface."""

from dataclasses import dataclass

import dolfinx.geometry
import numpy as np
import scipy.sparse
from mpi4py import MPI

from fem_thermal.fem import quadrature
from fem_thermal.fem.space import Space
from fem_thermal.parallel import gather_joined

_PARALLEL = 0.9
"""The least cosine between directions that count as parallel."""
_BISECTIONS = 16
_MOST_SAMPLES = 256


@dataclass(frozen=True)
class Crossings:
    """The rays that leave the part where another one enters it."""

    rays: np.ndarray
    lengths: np.ndarray
    opposite: np.ndarray
    """For each, that other ray."""
    in_plate: np.ndarray
    """Whether all rays nearby are parallel to it, as in a plate and not in a bar."""


class Rays:
    """Every rank knows all rays, and reads and loads the points in its own cells. Its methods are collective."""

    def __init__(self, space: Space, patches: np.ndarray, depths: np.ndarray) -> None:
        self._space = space
        comm, domain = space.comm, space.domain
        points = quadrature.on_patches(space, patches, degree=2 * space.degree - 1)
        facets, per_facet = domain.facets_in(patches), points.weights.shape[1]
        inward = np.pad(-quadrature.outward_normals(space, facets), ((0, 0), (0, 3 - domain.dim)))
        numbers = 6 * domain.file_cells[domain.labels.facet_cell[facets]] + domain.labels.facet_side[facets]
        starts, directions, self.areas, keys, self.patches, self._facet_sizes = gather_joined(
            comm,
            points.positions.reshape(3, -1).T,
            np.repeat(inward, per_facet, axis=0),
            points.weights.ravel(),
            np.repeat(numbers, per_facet),
            np.repeat(points.labels, per_facet),
            np.repeat(np.linalg.norm(np.ptp(space.facets(facets).corners, axis=1), axis=1), per_facet),
        )
        self._starts, self._directions, self._depths = starts, directions, depths
        self.file_order = np.argsort(keys, kind="stable")
        """Puts the rays in an order that does not depend on the ranks."""
        targets = (starts[:, None] + depths[:, None] * directions[:, None]).reshape(-1, 3)

        self._tree = dolfinx.geometry.bb_tree(domain.mesh, domain.dim, padding=1e-9 * domain.catalogue.size)
        cells = self._containing_cells(targets)
        # A point between cells goes to the one that came first in the file, on whichever rank.
        order = np.append(domain.file_cells, np.iinfo(np.int64).max)[cells]
        first = np.empty_like(order)
        comm.Allreduce(order, first, MPI.MIN)
        is_found = (first < np.iinfo(np.int64).max).reshape(len(starts), -1)
        self.is_inside: np.ndarray = np.logical_and.accumulate(is_found, axis=1)
        """[ray, depth]: a ray ends where it first leaves the part."""
        mine = np.flatnonzero((order == first) & self.is_inside.ravel())
        elements = space.cells[cells[mine]]
        reference = elements.shape.clipped(elements.pull_back(targets[mine, : domain.dim]))
        basis = elements.field.tabulate(reference)[0]
        places = np.repeat(mine, basis.shape[1]), elements.nodes.ravel()
        self._reader = scipy.sparse.csr_array((basis.ravel(), places), shape=(len(targets), space.size))
        zones = np.zeros(len(targets))
        zones[mine] = domain.labels.cell_zone[cells[mine]]
        self.zones = self._everywhere(zones).astype(int)
        self._cells = np.where(np.isin(np.arange(len(targets)), mine), cells, -1)

    def read(self, field: np.ndarray) -> np.ndarray:
        """[ray, depth]"""
        return self._everywhere(self._reader @ field)

    def to_nodes(self, amounts: np.ndarray) -> np.ndarray:
        """This rank's share."""
        return amounts.ravel() @ self._reader

    def to_cells(self, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(self._cells + 1, amounts.ravel(), len(self._space.cells) + 1)[1:]

    def crossings(self) -> Crossings:
        from scipy.spatial import KDTree

        starts, directions, inside = self._starts, self._directions, self.is_inside.sum(axis=1)
        rays = np.flatnonzero((inside > 0) & (inside < len(self._depths)))
        # One flat surface, or a part of a round one, has no opposite side.
        samples = self.file_order[:: -(-len(starts) // _MOST_SAMPLES)]
        rays = rays[(directions[rays] @ directions[samples].T < -0.5).any(axis=1)]
        low, high = self._depths[inside[rays] - 1], self._depths[inside[rays]]
        for _ in range(_BISECTIONS if rays.size else 0):
            middle = (low + high) / 2
            holders = 1.0 * (self._containing_cells(starts[rays] + middle[:, None] * directions[rays]) >= 0)
            self._space.comm.Allreduce(MPI.IN_PLACE, holders)
            low, high = np.where(holders, middle, low), np.where(holders, high, middle)
        lengths = (low + high) / 2
        ends = starts[rays] + lengths[:, None] * directions[rays]
        # Direction counts as distance, so that a ray around the corner is not taken for the opposite one.
        weight = float(np.median(self._facet_sizes))
        tree = KDTree(np.hstack([starts, weight * directions])[self.file_order])
        opposite = self.file_order[tree.query(np.hstack([ends, -weight * directions[rays]]))[1]]
        gaps = np.linalg.norm(starts[opposite] - ends, axis=1)
        is_opposed = np.sum(directions[rays] * directions[opposite], axis=1) < -0.5
        meets = is_opposed & (gaps <= 0.7 * self._facet_sizes[opposite] + 1e-3 * lengths)
        rays, lengths, opposite = rays[meets], lengths[meets], opposite[meets]
        middles = starts[rays] + lengths[:, None] / 2 * directions[rays]
        in_plate = np.ones(len(rays), bool)
        for sample in samples:
            is_near = np.linalg.norm(middles - starts[sample], axis=1) < lengths
            in_plate &= ~is_near | (np.abs(directions[rays] @ directions[sample]) > _PARALLEL)
        return Crossings(rays, lengths, opposite, in_plate)

    def _everywhere(self, values: np.ndarray) -> np.ndarray:
        self._space.comm.Allreduce(MPI.IN_PLACE, values)
        return values.reshape(self.is_inside.shape)

    def _containing_cells(self, points: np.ndarray) -> np.ndarray:
        """Of this rank's cells that hold each point, the first in the file; -1 if none does. Not collective."""
        domain, found = self._space.domain, np.full(len(points), -1)
        if len(self._space.cells):
            candidates = dolfinx.geometry.compute_collisions_points(self._tree, points)
            hits = dolfinx.geometry.compute_colliding_cells(domain.mesh, candidates, points)
            owners = np.repeat(np.arange(len(points)), np.diff(hits.offsets))
            last_first = np.argsort(-domain.file_cells[hits.array])
            found[owners[last_first]] = hits.array[last_first]
        return found
