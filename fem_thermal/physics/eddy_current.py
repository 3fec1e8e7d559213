"""Time-harmonic eddy currents in an axisymmetric part, for the azimuthal vector potential A (RMS).

curl(ν curl A) + iωσA = J. PETSc is real here, so the real and imaginary parts are one unknown of two components.
"""

import functools

import basix.ufl
import dolfinx.fem
import numpy as np
import ufl

from fem_thermal.case.induction import Induction
from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.mesh import quadrature
from fem_thermal.mesh.space import Space
from fem_thermal.mesh.stash import Stash
from fem_thermal.parallel import collectively, gather_rows
from fem_thermal.physics import forms
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.direct_system import DirectSystem
from fem_thermal.physics.electromagnetic import MU_0, Conductors, FieldModel, Joule, skin_depth

_COARSEST_CELL = 0.6
"""In skin depths, for degree 1."""


class EddyCurrent(FieldModel):
    """The coil carries a uniform current density. Outer boundaries pass no flux, but for planes of symmetry."""

    def __init__(self, case: Case, space: Space, binding: Binding, place: str, entry: Induction) -> None:
        assert entry.coil and space.domain.surroundings
        self._place, self._space, self._frequency = place, space, entry.frequency
        whole, cells = space.domain.surroundings
        self._whole, self._cells = Space(whole, space.degree), cells
        if len(np.unique(whole.catalogue.zone_piece)) > 1:
            raise InputError(
                "the field must cross the whole mesh, so part, air and coil must share their nodes", place
            )
        if not any(case.materials[body.material].resistivity for body in case.bodies.values()):
            raise InputError("no material has a resistivity, so nothing would be heated", place)
        self._points = quadrature.in_zones(space, np.arange(len(space.domain.catalogue.zone_piece)))
        self.conductors = Conductors(
            case, binding, np.broadcast_to(self._points.labels[:, None], self._points.weights.shape)
        )
        self.unit_field = np.zeros(self._points.weights.shape)
        self._build_forms()
        self._loads = self._coil_loads(entry)
        self._system = self._build_system(entry)
        self._coarsest = (0.0, 0.0)

    def _build_forms(self) -> None:
        whole, mesh = self._whole, self._whole.domain.mesh
        points, weights = whole.cells.field.quadrature(quadrature.volume_degree(self._space))
        values = dolfinx.fem.functionspace(
            mesh, basix.ufl.quadrature_element(mesh.basix_cell(), points=points, weights=weights)
        )
        self._slots = values.dofmap.list[self._cells]
        self._reluctivity, self._conductance = dolfinx.fem.Function(values), dolfinx.fem.Function(values)
        self._reluctivity.x.array[:] = 1.0
        radius = ufl.SpatialCoordinate(mesh)[0]

        def curl(potential: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
            return ufl.as_vector([-potential.dx(1), potential.dx(0) + potential / radius])

        trial, test = ufl.TrialFunction(whole.functions), ufl.TestFunction(whole.functions)
        self._stiffness, self._mass = (
            forms.Reassembled(forms.compile_form(integrand * radius * ufl.dx))
            for integrand in (
                self._reluctivity * ufl.inner(curl(trial), curl(test)),
                self._conductance * trial * test,
            )
        )
        self._part = dolfinx.fem.Function(whole.functions)
        self._sampled = forms.compile_expression(
            whole, ufl.as_vector([self._part, *curl(self._part)]), points
        )

    def _coil_loads(self, entry: Induction) -> np.ndarray:
        whole = self._whole
        coil = whole.domain.cells_in(whole.domain.catalogue.zones(entry.coil or [], f"{self._place}.coil"))
        if whole.comm.allreduce(int(np.isin(coil, self._cells).sum())):
            raise InputError(
                "the coil must be among mesh.surroundings, and not a body", f"{self._place}.coil"
            )
        moments = forms.node_volumes(whole, coil) / (2 * np.pi)
        points = quadrature.in_zones(whole, whole.domain.catalogue.zones(entry.coil or [], ""))
        section = whole.comm.allreduce(float(np.sum(points.weights / (2 * np.pi * points.positions[0]))))
        return np.column_stack([MU_0 * entry.turns / section * moments, np.zeros(whole.size)])

    def _build_system(self, entry: Induction) -> DirectSystem:
        whole, catalogue = self._whole, self._whole.domain.catalogue
        mirrors = catalogue.patches(entry.symmetry or [], f"{self._place}.symmetry")
        walls = np.setdiff1d(np.flatnonzero(catalogue.patch_is_outer), mirrors)
        is_wall = np.zeros(whole.size)
        is_wall[whole.facets(whole.domain.facets_in(walls)).nodes] = 1
        rows, columns = 2 * self._stiffness.rows, 2 * self._stiffness.columns
        blocks = np.array([(rows + down, columns + across) for down in (0, 1) for across in (0, 1)])
        return DirectSystem(
            whole,
            2,
            blocks[:, 0].ravel(),
            blocks[:, 1].ravel(),
            np.repeat(whole.summed(is_wall) > 0, 2),
            "eddy",
        )

    def temperatures(self, field: np.ndarray) -> np.ndarray:
        return self._points.values(field)

    def _properties(self, temperature: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with collectively(self._space.comm):
            properties = self.conductors.at(temperature, field)
        return properties

    def _sum(self, value: float) -> float:
        return float(gather_rows(self._space.comm, [value]).sum())

    def _solve(self, conductivity: np.ndarray, permeability: np.ndarray) -> np.ndarray:
        omega, points = 2 * np.pi * self._frequency, self._points
        self._reluctivity.x.array[self._slots] = 1 / permeability
        self._conductance.x.array[self._slots] = omega * MU_0 * conductivity
        stiffness, mass = self._stiffness.values(), self._mass.values()
        self._system.set_entries(np.concatenate([stiffness, -mass, mass, stiffness]))
        squares = np.zeros((*points.weights.shape, 3))
        for part in self._system.solve(self._loads, 1e-6).T:
            self._whole.fill(self._part, part)
            squares += self._sampled.eval(self._whole.domain.mesh, self._cells).reshape(squares.shape) ** 2
        self.unit_field = np.sqrt(squares[..., 1] + squares[..., 2]) / (MU_0 * permeability)
        heat, at_nodes = (
            points.weights * conductivity * omega**2 * squares[..., 0],
            np.zeros(self._space.size),
        )
        points.add_to_nodes(heat, at_nodes)
        self.joule = Joule(at_nodes, heat.sum(axis=1), self._sum(float(heat.sum())))
        return heat / max(self.joule.total, 1e-300)

    @functools.cached_property
    def _cell_depths(self) -> np.ndarray:
        """The least width of each, as layers along a surface may be long and still resolve it."""
        corners = self._space.cells.corners
        area = np.sum(self._points.weights / (2 * np.pi * self._points.positions[0]), axis=1)
        longest = np.linalg.norm(corners[:, :, None] - corners[:, None], axis=3).max(axis=(1, 2), initial=0)
        return area / longest * (2 if self._space.cells.shape.is_simplex else 1)

    def note_resolution(self) -> None:
        """Remember the worst mean, weighted by the heat, of the cells' depth over the skin's."""
        skin = skin_depth(self._frequency, *self._solved)
        ratio = self._sum(float(np.sum(self._shares * self._cell_depths[:, None] / skin)))
        thinness = self._sum(float(np.sum(self._shares / skin)))
        self._coarsest = max(self._coarsest, (ratio, 1 / max(thinness, 1e-300)))

    def save(self, stash: Stash, key: str) -> None:
        stash.put_cells(key, np.stack(self._solved, axis=1))
        stash.values[key] = self._coarsest

    def restore(self, stash: Stash, key: str) -> None:
        self._adopt(*np.moveaxis(stash.cells(key), 1, 0))
        self._coarsest = tuple(stash.values[key])

    def warnings(self) -> list[str]:
        (ratio, skin), allowed = self._coarsest, _COARSEST_CELL * self._space.degree
        advice = f"refine them to under {1e3 * allowed * skin:.2g} mm"
        return [
            f"{self._place}: the skin is {1e3 * skin:.2g} mm deep, but its cells are {ratio:.2g} times that; {advice}"
        ] * (ratio > allowed)

    def close(self) -> None:
        self._system.close()
