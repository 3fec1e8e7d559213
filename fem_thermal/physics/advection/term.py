"""A surface that recedes, seen from the surface: the mesh stays, and the body's material streams toward it."""

from dataclasses import dataclass

import dolfinx.fem
import numpy as np
import scipy.sparse
import ufl

from fem_thermal.fem import forms
from fem_thermal.fem.space import Space
from fem_thermal.parallel import global_range
from fem_thermal.physics.advection.wear_motion import Stream
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import JacobianSink, State, Term
from fem_thermal.physics.heat.storage import MaterialStorage
from fem_thermal.physics.phase_change.reacting import Progress
from fem_thermal.physics.term import ONLY_MOVES_HEAT
from fem_thermal.quantities.coefficient import Coefficient


@dataclass(frozen=True)
class WornSurface:
    """What one boundary entry wears of one body."""

    place: str
    account: str
    rate: Coefficient
    patches: np.ndarray


class Wear(Term):
    """−ρc u·∇T, for one entry's part of the velocity u. Its sum is the heat that its chips carry off."""

    def __init__(
        self,
        space: Space,
        surface: WornSurface,
        streams: list[Stream],
        storage: MaterialStorage,
        resolved_lengths: np.ndarray,
    ) -> None:
        """`resolved_lengths` are the diffusivity over the whole rate of each patch.

        Cells over twice that long are upwinded, as they would oscillate. Collective.
        """
        self.place, self.account, self.rate = surface.place, surface.account, surface.rate
        self.patches, self.storage = surface.patches, storage
        self.is_linear = storage.enthalpy.is_linear and not storage.reacting
        grading = np.ones(space.size)
        grading[storage.nodes] = storage.grading
        transport = self.sweep = scipy.sparse.csr_array((space.size, space.size))
        """The transport of the reactions' state, per unit of the rate."""
        self.body_depth = 0.0
        for stream in streams:
            own = np.isin(stream.patches, surface.patches)
            cells, directions = stream.cells[own], stream.directions[own]
            self.body_depth = max(self.body_depth, global_range(space.comm, stream.depths[own])[1])
            # Lengths are counted in the directions' own, which need not be 1.
            squares = np.sum(directions**2, axis=1)
            heights = np.einsum("cna,ca->cn", space.cells[cells].corners, directions)
            full = upwinding = np.ptp(heights, axis=1) / squares / 2
            if not storage.enthalpy.is_steep:
                upwinding = np.maximum(full - resolved_lengths[stream.patches[own]] / squares, 0)
            transport = transport + _transport(space, cells, directions, upwinding, grading)
            if storage.reacting:
                # A fraction does not diffuse, so it is upwinded everywhere.
                self.sweep = self.sweep + _transport(space, cells, directions, full, grading)
        self._nodes = storage.region.node_indices
        matrices = [transport, self.sweep] if storage.reacting else [transport]
        self._matrices = [matrix[self._nodes][:, self._nodes].tocoo() for matrix in matrices]

    @property
    def may_feed_back(self) -> bool:
        return False

    def limits(self, state: State) -> tuple[float, float]:
        return ONLY_MOVES_HEAT

    def add_residual(self, state: State, heat: np.ndarray) -> float:
        storage, reacting = self.storage, self.storage.reacting
        parts = [
            storage.enthalpy.at(state)[0],
            *([reacting.enthalpy(reacting.progress(state))] if reacting else []),
        ]
        gained = -self.rate(t=state.time) * sum(
            matrix @ part for matrix, part in zip(self._matrices, parts, strict=True)
        )
        heat[storage.nodes] += gained
        return float(np.sum(gained))

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        storage, reacting, nodes = self.storage, self.storage.reacting, self._nodes
        parts = [storage.enthalpy.at(state)[1], *([reacting.capacity(state)] if reacting else [])]
        for matrix, capacity in zip(self._matrices, parts, strict=True):
            values = (
                self.rate(t=state.time) * matrix.data * np.broadcast_to(capacity, nodes.shape)[matrix.col]
            )
            jacobian.add_entries(nodes[matrix.row], nodes[matrix.col], values, symmetric=False)

    def audit(self, state: State, audit: Audit) -> None:
        audit.observe(self.place, self.rate, {"t": state.time})


class ReactionSweep:
    """Moves the state of one material's reactions along with all the wear of its bodies. Its methods are collective."""

    def __init__(self, space: Space, terms: list[Wear]) -> None:
        storage = terms[0].storage
        assert storage.reacting
        self._space, self._terms, self.reacting = space, terms, storage.reacting
        volumes = np.zeros(space.size)
        volumes[storage.nodes] = storage.volumes
        self._volumes = np.maximum(space.summed(volumes), 1e-300)
        self._cells_per_metre = np.array(
            [space.summed(np.asarray(abs(term.sweep).sum(axis=1))) / self._volumes for term in terms]
        )

    def swept(self, progress: Progress, end: float) -> Progress:
        """The state of the material that will be at each node at the time `end`."""
        reacting, space = self.reacting, self._space
        rates = np.array([float(term.rate(t=(progress.time + end) / 2)) for term in self._terms])
        distances = rates * (end - progress.time)
        crossed = global_range(space.comm, distances @ self._cells_per_metre)[1]
        count = int(np.ceil(crossed)) if np.isfinite(distances).all() else 0
        rows = np.zeros((1 + sum(map(len, progress.states)), space.size))
        rows[:, reacting.nodes] = np.vstack([progress.temperature, *progress.states])
        for _ in range(count):
            for row in rows:
                moved = distances @ np.array([term.sweep @ row for term in self._terms])
                row -= space.summed(moved) / (count * self._volumes)
        temperature, *states = np.split(
            rows[:, reacting.nodes], np.cumsum([1, *map(len, progress.states)])[:-1]
        )
        for kinetics, state in zip(reacting.kinetics, states, strict=True):
            np.maximum(state, 0, out=state)
            np.minimum(state[: len(kinetics.names)], 1, out=state[: len(kinetics.names)])
        return Progress(progress.time, temperature[0], states)


def _transport(
    space: Space, cells: np.ndarray, directions: np.ndarray, upwinding: np.ndarray, grading: np.ndarray
) -> scipy.sparse.csr_array:
    """∫ grading·(d·∇u)·(v + upwinding·d·∇v) over `cells`."""
    mesh = space.domain.mesh
    direction = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("DG", 0, (space.domain.dim,))))
    length = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("DG", 0)))
    direction.x.array.reshape(-1, space.domain.dim)[direction.function_space.dofmap.list[cells, 0]] = (
        directions
    )
    length.x.array[length.function_space.dofmap.list[cells, 0]] = upwinding / space.degree
    trial, test = ufl.TrialFunction(space.functions), ufl.TestFunction(space.functions)
    integrand = ufl.dot(direction, ufl.grad(trial)) * (test + length * ufl.dot(direction, ufl.grad(test)))
    return forms.local_matrix(space, space.function(grading) * integrand, cells)
