"""A body's velocity as terms of the heat equation, and as the transport of its reactions."""

import dolfinx.fem
import numpy as np
import scipy.sparse
import ufl

from fem_thermal.fem import forms
from fem_thermal.fem.space import Space
from fem_thermal.parallel import global_range
from fem_thermal.physics.advection.velocity import Motion, Velocity
from fem_thermal.physics.advection.weak_form import advection
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import JacobianSink, State, Term
from fem_thermal.physics.heat.storage import MaterialStorage
from fem_thermal.physics.phase_change.reacting import Reacting
from fem_thermal.physics.phase_change.storage import ReactingStorage
from fem_thermal.physics.term import ONLY_MOVES_HEAT
from fem_thermal.physics.variable import Transport, VariableState


class AdvectionTerm(Term):
    """−u·∇H, for one motion's part of the velocity u. Its sum is the heat that the material brings in."""

    def __init__(
        self, motion: Motion, velocity: Velocity, storage: MaterialStorage, diffusivity: float
    ) -> None:
        """Cells over twice as long as the diffusivity over the rate are upwinded, as they would oscillate."""
        self.place, self.account, self.rate, self.storage = motion.place, motion.account, motion.rate, storage
        self.is_linear, space = storage.is_linear, storage.region.space
        self.reacting = storage.reacting if isinstance(storage, ReactingStorage) else None
        grading = np.ones(space.size)
        grading[storage.nodes] = storage.grading
        transport = self.sweep = scipy.sparse.csr_array((space.size, space.size))
        """The transport of the reactions' state, per unit of the rate."""
        for cells, directions in motion.streams:
            # Lengths are counted in the directions' own, which need not be 1.
            squares = np.sum(directions**2, axis=1)
            heights = np.einsum("cna,ca->cn", space.cells[cells].corners, directions)
            full = upwinding = np.ptp(heights, axis=1) / squares / 2
            if not storage.is_steep:
                resolved = diffusivity / np.maximum(velocity.top_rates(cells, directions), 1e-100)
                upwinding = np.maximum(full - resolved / squares, 0)
            transport = transport + _transport(space, cells, directions, upwinding, grading)
            if self.reacting:
                # A fraction does not diffuse, so it is upwinded everywhere.
                self.sweep = self.sweep + _transport(space, cells, directions, full, grading)
        self._nodes = storage.region.node_indices
        matrices = [transport, self.sweep] if self.reacting else [transport]
        self._matrices = [matrix[self._nodes][:, self._nodes].tocoo() for matrix in matrices]

    @property
    def may_feed_back(self) -> bool:
        return False

    def limits(self, state: State) -> tuple[float, float]:
        return ONLY_MOVES_HEAT

    def add_residual(self, state: State, heat: np.ndarray) -> float:
        storage, reacting = self.storage, self.reacting
        parts = [storage.curve.at(state)[0], *([reacting.enthalpy(reacting.at(state))] if reacting else [])]
        gained = -self.rate(t=state.time) * sum(
            matrix @ part for matrix, part in zip(self._matrices, parts, strict=True)
        )
        heat[storage.nodes] += gained
        return float(np.sum(gained))

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        storage, reacting, nodes = self.storage, self.reacting, self._nodes
        parts = [storage.curve.at(state)[1], *([reacting.capacity(state)] if reacting else [])]
        for matrix, capacity in zip(self._matrices, parts, strict=True):
            values = (
                self.rate(t=state.time) * matrix.data * np.broadcast_to(capacity, nodes.shape)[matrix.col]
            )
            jacobian.add_entries(nodes[matrix.row], nodes[matrix.col], values, symmetric=False)

    def audit(self, state: State, audit: Audit) -> None:
        audit.observe(self.place, self.rate, {"t": state.time})


class ReactionSweep(Transport):
    """Moves one material's reactions along with all the motions of its bodies. Its methods are collective."""

    variable: Reacting

    def __init__(self, reacting: Reacting, terms: list[AdvectionTerm]) -> None:
        storage, space = terms[0].storage, terms[0].storage.region.space
        self._space, self._terms, self.variable = space, terms, reacting
        volumes = np.zeros(space.size)
        volumes[storage.nodes] = storage.volumes
        self._volumes = np.maximum(space.summed(volumes), 1e-300)
        self._cells_per_metre = np.array(
            [space.summed(np.asarray(abs(term.sweep).sum(axis=1))) / self._volumes for term in terms]
        )

    def swept(self, old: VariableState, end: float) -> VariableState:
        reacting, space = self.variable, self._space
        rates = np.array([float(term.rate(t=(old.time + end) / 2)) for term in self._terms])
        distances = rates * (end - old.time)
        crossed = global_range(space.comm, distances @ self._cells_per_metre)[1]
        count = int(np.ceil(crossed)) if np.isfinite(distances).all() else 0
        rows = np.zeros((1 + sum(map(len, old.values)), space.size))
        rows[:, reacting.nodes] = np.vstack([old.temperature, *old.values])
        for _ in range(count):
            for row in rows:
                moved = distances @ np.array([term.sweep @ row for term in self._terms])
                row -= space.summed(moved) / (count * self._volumes)
        temperature, *states = np.split(rows[:, reacting.nodes], np.cumsum([1, *map(len, old.values)])[:-1])
        for kinetics, state in zip(reacting.kinetics, states, strict=True):
            np.maximum(state, 0, out=state)
            np.minimum(state[: len(kinetics.names)], 1, out=state[: len(kinetics.names)])
        return VariableState(old.time, temperature[0], states)


def _transport(
    space: Space, cells: np.ndarray, directions: np.ndarray, upwinding: np.ndarray, grading: np.ndarray
) -> scipy.sparse.csr_array:
    mesh = space.domain.mesh
    direction = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("DG", 0, (space.domain.dim,))))
    length = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("DG", 0)))
    direction.x.array.reshape(-1, space.domain.dim)[direction.function_space.dofmap.list[cells, 0]] = (
        directions
    )
    length.x.array[length.function_space.dofmap.list[cells, 0]] = upwinding / space.degree
    trial, test = ufl.TrialFunction(space.functions), ufl.TestFunction(space.functions)
    return forms.local_matrix(
        space, space.function(grading) * advection(trial, test, direction, length), cells
    )
