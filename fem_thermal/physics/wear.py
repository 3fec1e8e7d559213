"""A surface that recedes, seen from the surface: the mesh stays, and the body's material streams toward it."""

import dolfinx.fem
import numpy as np
import scipy.sparse
import ufl

from fem_thermal.mesh import quadrature
from fem_thermal.mesh.space import Space
from fem_thermal.parallel import gather_joined, gather_rows, global_range
from fem_thermal.physics import forms
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.reacting import Progress
from fem_thermal.physics.region import Region
from fem_thermal.physics.storage import MaterialStorage
from fem_thermal.physics.term import Slopes, State, Term
from fem_thermal.quantities.coefficient import Coefficient


class Wear(Term):
    """−u·∇H, with u along the normal of the nearest worn facet. Its sum is the heat that the chips carry off."""

    def __init__(
        self,
        space: Space,
        place: str,
        account: str,
        rate: Coefficient,
        patches: np.ndarray,
        body: Region,
        storage: MaterialStorage,
        resolved_length: float,
    ) -> None:
        """Cells over twice `resolved_length` (diffusivity over rate) are upwinded, as they would oscillate."""
        self.place, self.account, self.rate, self.storage = place, account, rate, storage
        self._space, self.is_linear = space, storage.enthalpy.is_linear and not storage.reacting
        directions, extents, depths = _directions(space, patches, body.cells)
        self.body_depth = global_range(space.comm, depths + extents / 2)[1]
        upwinding = extents / 2 if storage.enthalpy.is_steep else np.maximum(extents / 2 - resolved_length, 0)
        matrices = [_transport(space, body.cells, directions, upwinding)]
        if storage.reacting:
            # A fraction does not diffuse, so it is upwinded everywhere.
            self._sweep = _transport(space, body.cells, directions, extents / 2)
            matrices.append(self._sweep)
            volumes = np.zeros(space.size)
            volumes[storage.nodes] = storage.volumes
            self._volumes = np.maximum(space.summed(volumes), 1e-300)
            speeds = space.summed(np.asarray(abs(self._sweep).sum(axis=1))) / self._volumes
            self._cells_per_metre = float(gather_rows(space.comm, [speeds.max(initial=0)]).max())
        self._nodes = storage.region.node_indices
        self._matrices = [matrix[self._nodes][:, self._nodes].tocoo() for matrix in matrices]

    def add_heat(self, state: State, heat: np.ndarray) -> float:
        storage, reacting = self.storage, self.storage.reacting
        parts = [
            storage.grading * storage.enthalpy.at(state)[0],
            *([reacting.enthalpy(reacting.progress(state))] if reacting else []),
        ]
        gained = -self.rate(t=state.time) * sum(
            matrix @ part for matrix, part in zip(self._matrices, parts, strict=True)
        )
        heat[storage.nodes] += gained
        return float(np.sum(gained))

    def add_slopes(self, state: State, slopes: Slopes) -> None:
        storage, reacting, nodes = self.storage, self.storage.reacting, self._nodes
        parts = [
            storage.grading * storage.enthalpy.at(state)[1],
            *([reacting.capacity(state)] if reacting else []),
        ]
        for matrix, capacity in zip(self._matrices, parts, strict=True):
            values = (
                self.rate(t=state.time) * matrix.data * np.broadcast_to(capacity, nodes.shape)[matrix.col]
            )
            slopes.add_entries(nodes[matrix.row], nodes[matrix.col], values, symmetric=False)

    def audit(self, state: State, audit: Audit) -> None:
        audit.observe(self.place, self.rate, {"t": state.time})

    def swept(self, progress: Progress, end: float) -> Progress:
        """The reactions' state of the material that will be at each node at the time `end`. Collective."""
        reacting, space = self.storage.reacting, self._space
        assert reacting
        distance = float(self.rate(t=(progress.time + end) / 2)) * (end - progress.time)
        count = int(np.ceil(distance * self._cells_per_metre)) if np.isfinite(distance) else 0
        rows = np.zeros((1 + sum(map(len, progress.states)), space.size))
        rows[:, reacting.nodes] = np.vstack([progress.temperature, *progress.states])
        for _ in range(count):
            for row in rows:
                row -= distance / count * space.summed(self._sweep @ row) / self._volumes
        temperature, *states = np.split(
            rows[:, reacting.nodes], np.cumsum([1, *map(len, progress.states)])[:-1]
        )
        for kinetics, state in zip(reacting.kinetics, states, strict=True):
            np.maximum(state, 0, out=state)
            np.minimum(state[: len(kinetics.names)], 1, out=state[: len(kinetics.names)])
        return Progress(progress.time, temperature[0], states)


def _directions(
    space: Space, patches: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell: the material's direction, the cell's extent along it, and its depth. Collective."""
    from scipy.spatial import KDTree

    facets = space.domain.facets_in(patches)
    centres, normals = gather_joined(
        space.comm, space.facets(facets).corners.mean(axis=1), quadrature.outward_normals(space, facets)
    )
    # In an order of their own, so that ties fall alike on any number of ranks.
    order = np.lexsort(centres.T)
    corners = space.cells[cells].corners
    nearest = order[KDTree(centres[order]).query(corners.mean(axis=1))[1]]
    heights = np.einsum("cna,ca->cn", corners - centres[nearest, None], normals[nearest])
    return normals[nearest], np.ptp(heights, axis=1), -heights.mean(axis=1)


def _transport(
    space: Space, cells: np.ndarray, directions: np.ndarray, upwinding: np.ndarray
) -> scipy.sparse.csr_array:
    """∫ (d·∇u)·(v + upwinding·d·∇v) over `cells`."""
    mesh = space.domain.mesh
    direction = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("DG", 0, (space.domain.dim,))))
    length = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("DG", 0)))
    direction.x.array.reshape(-1, space.domain.dim)[direction.function_space.dofmap.list[cells, 0]] = (
        directions
    )
    length.x.array[length.function_space.dofmap.list[cells, 0]] = upwinding / space.degree
    trial, test = ufl.TrialFunction(space.functions), ufl.TestFunction(space.functions)
    integrand = ufl.dot(direction, ufl.grad(trial)) * (test + length * ufl.dot(direction, ufl.grad(test)))
    return forms.local_matrix(space, integrand, cells)
