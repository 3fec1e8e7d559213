"""Lines of points that run into the part along the normals of a surface."""

import dolfinx.geometry
import numpy as np
import scipy.sparse
from mpi4py import MPI

from fem_thermal.mesh import quadrature
from fem_thermal.mesh.space import Space
from fem_thermal.parallel import gather_joined


class Rays:
    """Every rank knows all rays, and reads and loads the points in its own cells. Its methods are collective."""

    def __init__(self, space: Space, patches: np.ndarray, depths: np.ndarray) -> None:
        self._space = space
        comm, domain = space.comm, space.domain
        points = quadrature.on_patches(space, patches, degree=2 * space.degree - 1)
        facets, per_facet = domain.facets_in(patches), points.weights.shape[1]
        inward = np.pad(-quadrature.outward_normals(space, facets), ((0, 0), (0, 3 - domain.dim)))
        numbers = 6 * domain.file_cells[domain.labels.facet_cell[facets]] + domain.labels.facet_side[facets]
        starts, directions, self.areas, keys = gather_joined(
            comm,
            points.positions.reshape(3, -1).T,
            np.repeat(inward, per_facet, axis=0),
            points.weights.ravel(),
            np.repeat(numbers, per_facet),
        )
        self.file_order = np.argsort(keys, kind="stable")
        """Puts the rays in an order that does not depend on the ranks."""
        targets = (starts[:, None] + depths[:, None] * directions[:, None]).reshape(-1, 3)

        cells = _containing_cells(space, targets)
        # A point between cells goes to the one that came first in the file, on whichever rank.
        order = np.append(domain.file_cells, np.iinfo(np.int64).max)[cells]
        first = np.empty_like(order)
        comm.Allreduce(order, first, MPI.MIN)
        self.is_inside: np.ndarray = (
            np.cumprod((first < np.iinfo(np.int64).max).reshape(len(starts), -1), axis=1) > 0
        )
        """[ray, depth]: a ray ends where it first leaves the part."""
        mine = np.flatnonzero((order == first) & self.is_inside.ravel())
        elements = space.cells[cells[mine]]
        basis = elements.field.tabulate(
            elements.shape.clipped(elements.pull_back(targets[mine, : domain.dim]))
        )[0]
        rows = np.repeat(mine, basis.shape[1])
        self._reader = scipy.sparse.csr_array(
            (basis.ravel(), (rows, elements.nodes.ravel())), shape=(len(targets), space.size)
        )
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

    def _everywhere(self, values: np.ndarray) -> np.ndarray:
        self._space.comm.Allreduce(MPI.IN_PLACE, values)
        return values.reshape(self.is_inside.shape)


def _containing_cells(space: Space, points: np.ndarray) -> np.ndarray:
    """Of this rank's cells that hold each point, the first in the file; -1 if none does."""
    mesh, found = space.domain.mesh, np.full(len(points), -1)
    tree = dolfinx.geometry.bb_tree(mesh, space.domain.dim, padding=1e-9 * space.domain.catalogue.size)
    if len(space.cells):
        hits = dolfinx.geometry.compute_colliding_cells(
            mesh, dolfinx.geometry.compute_collisions_points(tree, points), points
        )
        owners = np.repeat(np.arange(len(points)), np.diff(hits.offsets))
        last_first = np.argsort(-space.domain.file_cells[hits.array])
        found[owners[last_first]] = hits.array[last_first]
    return found
