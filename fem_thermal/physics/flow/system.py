"""The discrete flow problem: its equations with their boundary conditions."""

import numpy as np

from fem_thermal.case.fluid import Fluid
from fem_thermal.fem.direct_system import DirectSystem
from fem_thermal.fem.space import Space
from fem_thermal.parallel import collectively, gather_rows
from fem_thermal.physics.flow.borders import Borders
from fem_thermal.physics.flow.medium import Medium
from fem_thermal.physics.flow.weak_form import Equations

_SLIP_STIFFNESS = 1e8
_AMBIENT_RATIO = 3.0
"""The working viscosity of still surroundings, over the fluid's own."""


class FlowSystem:
    """Unknowns are [node, unknown], as in `Equations`. Its methods are collective."""

    def __init__(
        self,
        space: Space,
        cells: np.ndarray,
        entry: Fluid,
        medium: Medium,
        borders: Borders,
        heated: np.ndarray,
    ) -> None:
        """With buoyancy, `heated` nodes take their temperature from the heat balance; other walls pass no heat."""
        self.space, self.medium, self.borders = space, medium, borders
        self.distances = borders.wall_distances()
        self.equations = equations = Equations(space, cells, entry, medium, self.distances)
        self.is_fixed = np.repeat(~borders.is_fluid[:, None], equations.count, axis=1)
        self.is_fixed[borders.is_given, :2] = self.is_fixed[borders.on_axis, 0] = True
        self.given = np.zeros(self.is_fixed.shape)
        self.given[:, :2] = borders.velocity
        if equations.turbulence:
            self.is_fixed[borders.is_given, equations.turbulence] = True
            self.given[:, equations.turbulence] = borders.viscosity_ratio * medium.viscosity
        if equations.theta:
            self.is_fixed[heated, equations.theta] = True
        if not entry.outlets:
            self.is_fixed[self._first_fluid_node(), 2] = True
        self.opening, self._outlet_force = np.zeros((2, space.size, 2))
        openings = (*borders.inlets, *borders.outlets)
        self.passage = sum((border.areas for border in openings), np.zeros((space.size, 2)))
        """The outward area of all inlets and outlets."""
        supplies = []
        for at, (outlet, border) in enumerate(zip(entry.outlets, borders.outlets, strict=True)):
            self.opening += border.areas
            self._outlet_force += outlet.pressure / medium.density * border.areas
            supplies.append((f"outlets[{at}].ambient", outlet.ambient, border))
        for at, inlet in enumerate(entry.inlets):
            supplies.append((f"inlets[{at}].temperature", inlet.temperature, borders.inlets[at]))
        with collectively(space.comm):
            self.supplies = [
                (border, borders.values(key, temperature, border.points.positions) - medium.reference)
                for key, temperature, border in supplies
                if temperature
            ]
            """The openings whose inflow has a temperature of its own, with that above the reference at their points."""
        across = (np.einsum("ni,nj->nij", one.normals, one.normals) for one in borders.symmetry_planes)
        self._slip = sum(across, np.zeros((space.size, 2, 2)))
        edges = [one.nodes for one in (*openings, *borders.symmetry_planes)]
        self._boundary_nodes = np.flatnonzero(np.any([np.zeros(space.size), *edges], axis=0)[: space.owned])
        own = equations.count * self._boundary_nodes[:, None] + np.arange(equations.count)
        rows, columns = (one.ravel() for one in np.broadcast_arrays(own[:, :, None], own[:, None, :]))
        rows = np.append(equations.jacobian.rows, rows)
        self._columns = np.append(equations.jacobian.columns, columns)
        self._system = DirectSystem(
            space, equations.count, rows, self._columns, self.is_fixed, "flow", keeps_guess=False
        )

    def intake(self, unknowns: np.ndarray) -> np.ndarray:
        """This rank's share of the volume per second that enters the `supplies` at each node, and of that times its
        temperature above the reference.

        They are weighted by the basis functions, as the advection is. So an inlet brings in just its flow's heat.
        """
        intake = np.zeros((2, self.space.size))
        for border, theta in self.supplies:
            inflow = np.maximum(border.inflow(unknowns), 0)
            border.points.add_to_nodes(inflow, intake[0])
            border.points.add_to_nodes(inflow * theta, intake[1])
        return intake

    def residual(self, unknowns: np.ndarray) -> np.ndarray:
        """This rank's share."""
        self.equations.load(unknowns)
        residual = self.equations.residual()
        residual[self._boundary_nodes] += self._boundary_terms(unknowns)[0]
        return residual

    def newton_step(self, unknowns: np.ndarray, scales: np.ndarray, tolerance: float) -> np.ndarray:
        residual = self.residual(unknowns)
        entries = np.append(self.equations.jacobian.values(), self._boundary_terms(unknowns)[1])
        self._system.set_entries(entries * scales[self._columns % len(scales)])
        return self._system.solve(-residual, tolerance) * scales

    def _boundary_terms(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residual and its Jacobian [node, equation, unknown] on openings and symmetry planes, at owned nodes."""
        equations, at = self.equations, self._boundary_nodes
        here, opening = unknowns[at], self.opening[at]
        jacobian = np.zeros((len(at), equations.count, equations.count))
        # What is drawn in comes from rest, so it arrives below the outlet's pressure.
        backflow = np.maximum(-np.sum(here[:, :2] * opening, axis=1), 0)
        offsets, rates = np.zeros((2, *here.shape))
        offsets[:, :2], rates[:, :2] = here[:, :2], backflow[:, None] / 2
        if column := equations.turbulence:
            offsets[:, column] = here[:, column] - _AMBIENT_RATIO * self.medium.viscosity
            rates[:, column] = backflow
        residual = rates * offsets
        if column := equations.theta:
            rates[:, column], brought = (self.space.summed(row)[at] for row in self.intake(unknowns))
            residual[:, column] = rates[:, column] * here[:, column] - brought
        jacobian[:, np.arange(equations.count), np.arange(equations.count)] = rates
        enters = backflow[:, None, None] > 0
        jacobian[:, :2, :2] -= enters * np.einsum("ni,nj->nij", here[:, :2], opening) / 2
        stiffness = _SLIP_STIFFNESS * float(equations.speed.value) * self.space.domain.catalogue.size
        slip = stiffness * self._slip[at]
        residual[:, :2] += self._outlet_force[at] + np.einsum("nij,nj->ni", slip, here[:, :2])
        jacobian[:, :2, :2] += slip
        return residual, jacobian

    def _first_fluid_node(self) -> np.ndarray:
        """By position, so that it is the same on any number of ranks."""
        marks = np.where(self.borders.is_fluid, [1, np.pi] @ self.space.positions[:2], np.inf)
        least = gather_rows(self.space.comm, [marks.min(initial=np.inf)]).min()
        return marks <= least + 1e-12 * self.space.domain.catalogue.size

    def close(self) -> None:
        self._system.close()
