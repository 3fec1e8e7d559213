"""A flow as a term of the heat balance. Solid and fluid share their nodes, so temperature and flux are continuous."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from fem_thermal.case.base import to_data
from fem_thermal.case.fluid import Fluid
from fem_thermal.errors import InputError, SolveError
from fem_thermal.fem import quadrature
from fem_thermal.fem.region import Region
from fem_thermal.fem.state_store import StateStore
from fem_thermal.parallel import gather_rows, global_range
from fem_thermal.physics.base import CoupledField, JacobianSink, State
from fem_thermal.physics.flow.borders import Borders
from fem_thermal.physics.flow.continuation import solve_steady
from fem_thermal.physics.flow.medium import Medium
from fem_thermal.physics.flow.system import FlowSystem
from fem_thermal.physics.heat.conduction import Conduction
from fem_thermal.physics.model import Model
from fem_thermal.physics.ufl_terms.term import UflTerm

_DRIFT = 0.01
"""A buoyant flow is solved anew when its walls have changed by this share of the temperatures' range."""


class FluidTerm(Conduction, CoupledField):
    """Its account is the heat that the fluid brings in, less what it carries out."""

    is_linear = True

    def __init__(self, model: Model, place: str, entry: Fluid, own_terms: Sequence[UflTerm]) -> None:
        case, space, binding, self._model = model.case, model.space, model.binding, model
        catalogue = space.domain.catalogue
        if space.domain.dim != 2:
            raise InputError(f"a flow needs a 2D mesh, but this one is {space.domain.dim}D", place)
        self.place, self.account, self.entry, self._space = place, entry.name or place, entry, space
        self.region = Region(space, binding.zones(entry.in_, f"{place}.in"))
        if np.isin(catalogue.patch_zone[catalogue.patch_in_joint], self.region.zones).any():
            reason = "a fluid cannot be a side of a joint; it must share its nodes with the solid"
            raise InputError(reason, place)
        self.borders = Borders(space, self.region, entry, place)
        self.is_inside = self.borders.is_fluid & ~self.borders.on_solid
        """The nodes that it shares with no solid."""
        self.medium = Medium.of(case, entry, np.pad(catalogue.bounds.mean(axis=0), (0, 1)))
        loaded = [np.empty(0, int), *(patches for term in own_terms for patches in term.patches)]
        for in_stage in binding.boundary_patches.values():
            loaded += [own for at, own in in_stage.items() if not case.boundary[at].insulated]
        self._heated = self.borders.on_solid | self.borders.nodes_on(np.concatenate(loaded))
        self._heated &= self.borders.is_fluid
        sources = [*binding.source_zones, *(zones for term in own_terms for zones in term.zones)]
        has_source = any(np.isin(zones, self.region.zones).any() for zones in sources)
        # A user's physics may heat the fluid anywhere.
        if (
            has_source
            or case.physics
            or not (entry.exchanges_heat or space.comm.allreduce(int(self._heated.sum())))
        ):
            self._heated = self.borders.is_fluid
        self.drifts = bool(entry.gravity)
        self.system = FlowSystem(space, self.region.cells, entry, self.medium, self.borders, self._heated)
        self.unknowns: np.ndarray | None = None
        self.iterations = 0
        self._matrix = csr_array((space.size, space.size))
        self._intake, self._brought = np.zeros((2, space.size))
        self._is_outdated = False
        """Whether a checkpoint's flow had other velocities at the inlets, as an older version set them."""
        self._entries = np.zeros(len(self.system.equations.heat.rows))

    def add_residual(self, state: State, heat: np.ndarray) -> float:
        own, state.cache[self] = self.heat_into_nodes(state), True
        heat += own
        return float(own.sum())

    def limits(self, state: State) -> tuple[float, float]:
        thetas = [one.ravel() for _, one in self.system.supplies]
        brought = self.medium.reference + np.concatenate([[], *thetas])
        return float(brought.min(initial=np.inf)), float(brought.max(initial=-np.inf))

    def acted_in(self, state: State) -> bool:
        return self in state.cache

    def heat_into_nodes(self, state: State) -> np.ndarray:
        """This rank's share."""
        theta = state.temperature - self.medium.reference
        return self._brought - self._intake * theta - self._matrix @ theta

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        form = self.system.equations.heat
        jacobian.add_entries(form.rows, form.columns, self._entries, symmetric=False)
        jacobian.add_diagonal(slice(None), self._intake)

    def add_surface_flows(self, state: State, flows: np.ndarray) -> None:
        """Into the solid through its named walls, and into the fluid through its openings, from the reference."""
        space, catalogue = self._space, self._space.domain.catalogue
        points = quadrature.on_patches(space, np.arange(len(catalogue.patch_zone)))
        areas = points.weights @ points.basis
        is_wall = self.borders.on_solid[points.nodes].all(axis=1) & ~catalogue.patch_is_outer[points.labels]
        totals = np.zeros(space.size)
        np.add.at(totals, points.nodes[is_wall], areas[is_wall])
        heat = space.summed(self.heat_into_nodes(state))
        density = heat / np.maximum(space.summed(totals), 1e-300) * self.borders.on_solid
        flows += points.by_label(is_wall[:, None] * areas * density[points.nodes], len(flows))
        if self.unknowns is not None:
            theta, capacity = state.temperature - self.medium.reference, self.medium.capacity
            for border in (*self.borders.inlets, *self.borders.outlets):
                carried = border.inflow(self.unknowns) * border.points.values(theta)
                flows += border.points.by_label(capacity * carried, len(flows))
            for border, own in self.system.supplies:
                extra = np.maximum(border.inflow(self.unknowns), 0) * (own - border.points.values(theta))
                flows += border.points.by_label(capacity * extra, len(flows))

    def heat_flux(self, state: State) -> np.ndarray:
        """By the fluid's own conduction."""
        return -self.medium.conductivity * self._space.centre_gradients(state.temperature, self.region.cells)

    def refresh(self, state: State, slack: float) -> bool:
        system, comm, column = self.system, self._space.comm, self.system.equations.theta
        if self._is_outdated:
            self.unknowns, self._is_outdated = None, False
        if not column:
            if self.unknowns is not None:
                return False
            made_from = repr((to_data(self.entry), self.medium))
            self._adopt(self._space.kept(self.place, lambda: self._solved(None, 0.0), made_from))
            return True
        theta = state.temperature - self.medium.reference
        supplied = [own.ravel() for _, own in system.supplies]
        low, high = global_range(comm, np.concatenate([theta[self.borders.is_fluid], *supplied]))
        spread = max(high - low, 1e-6)
        if self.unknowns is not None:
            drift = global_range(comm, np.abs(theta - system.given[:, column])[self._heated])[1]
            if drift <= slack * _DRIFT * spread:
                return False
        system.given[self._heated, column] = theta[self._heated]
        is_near = self.unknowns is not None and drift < 0.3 * spread
        self._adopt(self._solved(self.unknowns if is_near else None, spread))
        return True

    def _solved(self, start: np.ndarray | None, spread: float) -> np.ndarray:
        medium, size = self.medium, self._space.domain.catalogue.size
        pressures = [outlet.pressure for outlet in self.entry.outlets]
        speeds = [
            np.abs(self.borders.velocity).max(initial=0),
            0.3 * np.sqrt(np.linalg.norm(medium.buoyancy) * spread * size),
            np.sqrt(np.ptp(pressures or [0]) / medium.density),
            medium.viscosity / size,
        ]
        try:
            speed = float(gather_rows(self._space.comm, speeds).max())
            unknowns, iterations = solve_steady(
                self.system, start, speed, spread, lambda line: self._model.say(f"{self.account}: {line}")
            )
        except SolveError as error:
            raise SolveError(f"{self.place}: {error}") from None
        self.iterations += iterations
        return unknowns

    def _adopt(self, unknowns: np.ndarray) -> None:
        space, equations = self._space, self.system.equations
        equations.artificial_viscosity.value = 0.0
        equations.load(unknowns)
        self.unknowns, self._entries = unknowns, self.medium.capacity * equations.heat.values()
        pattern = equations.heat.rows, equations.heat.columns
        self._matrix = csr_array((self._entries, pattern), shape=(space.size,) * 2)
        residual = self.system.residual(unknowns)
        reactions = np.column_stack([space.summed(residual[:, axis].copy()) for axis in range(2)])
        self.forces = -self.medium.density * reactions
        """[node, axis]: of the fluid on its walls."""
        self._intake, self._brought = self.medium.capacity * self.system.intake(unknowns)

    def save(self, store: StateStore) -> None:
        if self.unknowns is not None:
            store.values[self.place] = self.iterations
            store.put_nodes(self.place, self.unknowns.T)

    def restore(self, store: StateStore) -> None:
        if self.place in store.values:
            self.iterations = store.values[self.place]
            unknowns = np.ascontiguousarray(store.nodes(self.place).T)
            system, wanted = self.system, self.borders.velocity
            system.given = np.where(system.is_fixed, unknowns, 0.0)
            change = global_range(self._space.comm, np.abs(system.given[:, :2] - wanted))[1]
            self._is_outdated = change > 1e-6 * global_range(self._space.comm, np.abs(wanted))[1]
            system.given[:, :2] = wanted
            self._adopt(unknowns)

    def close(self) -> None:
        self.system.close()
