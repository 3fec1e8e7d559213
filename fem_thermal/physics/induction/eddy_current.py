"""Time-harmonic eddy currents in an axisymmetric part, for the azimuthal vector potential A (RMS).

weak_form.py states the problem. PETSc is real here, so A is one unknown of two components, real and imaginary.
"""

import functools
from collections.abc import Mapping

import basix.ufl
import dolfinx.fem
import numpy as np
import ufl

from fem_thermal.case.induction import Induction
from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.fem import forms, quadrature
from fem_thermal.fem.direct_system import DirectSystem
from fem_thermal.fem.space import Space
from fem_thermal.fem.state_store import StateStore
from fem_thermal.parallel import collectively, gather_rows
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.induction.electromagnetic import MU_0, Conductors, FieldModel, skin_depth
from fem_thermal.physics.induction.weak_form import curl, eddy_current_forms

_COARSEST_CELL = 0.6
"""In skin depths, for degree 1."""


class EddyCurrent(FieldModel):
    """Each coil carries a uniform current density. Outer boundaries pass no flux, but for planes of symmetry."""

    def __init__(self, case: Case, space: Space, binding: Binding, entries: Mapping[str, Induction]) -> None:
        super().__init__(entries)
        assert space.domain.surroundings
        self._space, place = space, self.places[0]
        whole, cells = space.domain.surroundings
        self._whole, self._cells = Space(whole, space.degree), cells
        if len(np.unique(whole.catalogue.zone_piece)) > 1:
            reason = "the field must cross the whole mesh, so part, air and coil must share their nodes"
            raise InputError(reason, place)
        if not any(case.materials[body.material].resistivity for body in case.bodies.values()):
            raise InputError("no material has a resistivity, so nothing would be heated", place)
        self._points = quadrature.in_zones(space, np.arange(len(space.domain.catalogue.zone_piece)))
        zones = np.broadcast_to(self._points.labels[:, None], self._points.weights.shape)
        self.conductors = Conductors(case, binding, zones)
        shape = (len(entries), *self._points.weights.shape)
        self._potentials, self._curls = np.zeros(shape, complex), np.zeros((*shape, 2), complex)
        """[coil, cell, point], per ampere."""
        self._build_forms()
        self._loads = [self._coil_loads(*pair) for pair in entries.items()]
        self._symmetry_planes = {
            place: whole.catalogue.patches(entry.symmetry or [], f"{place}.symmetry")
            for place, entry in entries.items()
        }
        self._all_symmetry_planes = np.unique(np.concatenate(list(self._symmetry_planes.values())))
        self._systems = {hertz: self._build_system(len(coils)) for hertz, coils in self._frequencies.items()}
        self._coarsest = (0.0, 0.0)

    def _build_forms(self) -> None:
        whole, mesh = self._whole, self._whole.domain.mesh
        points, weights = whole.cells.field.quadrature(quadrature.volume_degree(self._space))
        element = basix.ufl.quadrature_element(mesh.basix_cell(), points=points, weights=weights)
        values = dolfinx.fem.functionspace(mesh, element)
        self._slots = values.dofmap.list[self._cells]
        self._reluctivity, self._conductance = dolfinx.fem.Function(values), dolfinx.fem.Function(values)
        self._reluctivity.x.array[:] = 1.0
        radius = ufl.SpatialCoordinate(mesh)[0]
        trial, test = ufl.TrialFunction(whole.functions), ufl.TestFunction(whole.functions)
        both = eddy_current_forms(trial, test, radius, self._reluctivity, self._conductance)
        self._stiffness, self._mass = (forms.Reassembled(forms.compile_form(form)) for form in both)
        self._part = dolfinx.fem.Function(whole.functions)
        with_curl = ufl.as_vector([self._part, *curl(self._part, radius)])
        self._sampled = forms.compile_expression(whole, with_curl, points)

    def _coil_loads(self, place: str, entry: Induction) -> np.ndarray:
        whole = self._whole
        coil = whole.domain.cells_in(whole.domain.catalogue.zones(entry.coil or [], f"{place}.coil"))
        if whole.comm.allreduce(int(np.isin(coil, self._cells).sum())):
            raise InputError("the coil must be among mesh.surroundings, and not a body", f"{place}.coil")
        integrals = forms.node_volumes(whole, coil) / (2 * np.pi)
        points = quadrature.in_zones(whole, whole.domain.catalogue.zones(entry.coil or [], ""))
        section = whole.comm.allreduce(float(np.sum(points.weights / (2 * np.pi * points.positions[0]))))
        return np.column_stack([MU_0 * entry.turns / section * integrals, np.zeros(whole.size)])

    def _build_system(self, coil_count: int) -> DirectSystem:
        whole = self._whole
        walls = np.setdiff1d(np.flatnonzero(whole.domain.catalogue.patch_is_outer), self._all_symmetry_planes)
        is_wall = np.zeros(whole.size)
        is_wall[whole.facets(whole.domain.facets_in(walls)).nodes] = 1
        rows, columns = 2 * self._stiffness.rows, 2 * self._stiffness.columns
        blocks = np.array([(rows + down, columns + across) for down in (0, 1) for across in (0, 1)])
        rows, columns = blocks[:, 0].ravel(), blocks[:, 1].ravel()
        is_fixed = np.repeat(whole.summed(is_wall) > 0, 2)
        return DirectSystem(whole, 2, rows, columns, is_fixed, "eddy", keeps_guess=coil_count == 1)

    def temperatures(self, field: np.ndarray) -> np.ndarray:
        return self._points.values(field)

    def _properties(self, temperature: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with collectively(self._space.comm):
            properties = super()._properties(temperature, field)
        return properties

    def _sum(self, value: float) -> float:
        return float(gather_rows(self._space.comm, [value]).sum())

    def _solve(self, conductivity: np.ndarray, permeability: np.ndarray) -> None:
        self._reluctivity.x.array[self._slots] = 1 / permeability
        self._conductance.x.array[self._slots] = 2 * np.pi * MU_0 * conductivity
        stiffness, mass_per_hertz = self._stiffness.values(), self._mass.values()
        self._conductances = self._points.weights * conductivity
        resistances = np.zeros((len(self.entries),) * 2)
        for frequency, coils in self._frequencies.items():
            system, mass = self._systems[frequency], frequency * mass_per_hertz
            system.set_entries(np.concatenate([stiffness, -mass, mass, stiffness]))
            for coil in coils:
                potential = system.solve(self._loads[coil], 1e-6) @ [1, 1j] * self._phasors[coil]
                self._sample(potential.real, self._potentials[coil].real, self._curls[coil].real)
                self._sample(potential.imag, self._potentials[coil].imag, self._curls[coil].imag)
            own = self._potentials[coils].reshape(len(coils), -1)
            products = (own * self._conductances.ravel()) @ own.conj().T
            resistances[np.ix_(coils, coils)] = (2 * np.pi * frequency) ** 2 * products.real
        summed = gather_rows(self._space.comm, resistances.ravel()).sum(axis=0)
        self.resistances = summed.reshape(resistances.shape)

    def _sample(self, at_nodes: np.ndarray, values: np.ndarray, curls: np.ndarray) -> None:
        self._whole.fill(self._part, at_nodes)
        sampled = self._sampled.eval(self._whole.domain.mesh, self._cells).reshape(*values.shape, 3)
        values[:], curls[:] = sampled[..., 0], sampled[..., 1:]

    def _strength(self, currents: np.ndarray) -> np.ndarray:
        if not self.is_solved:
            return np.zeros(self._points.weights.shape)
        squares = 0.0
        for coils in self._frequencies.values():
            parts = _superposed(self._curls, currents, coils).view(float)
            squares = squares + np.einsum("cpa,cpa->cp", parts, parts)
        return np.sqrt(squares) / (MU_0 * self._solved[1])

    def _heat(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        squares = 0.0
        for frequency, coils in self._frequencies.items():
            one, other = (_superposed(self._potentials, currents, coils) for currents in (left, right))
            squares = squares + (2 * np.pi * frequency) ** 2 * (one * other.conj()).real
        return self._conductances * squares

    def _spread(self, heat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at_nodes = np.zeros(self._space.size)
        self._points.add_to_nodes(heat, at_nodes)
        return at_nodes, heat.sum(axis=1)

    @functools.cached_property
    def _cell_depths(self) -> np.ndarray:
        """The least width of each, as layers along a surface may be long and still resolve it."""
        corners = self._space.cells.corners
        area = np.sum(self._points.weights / (2 * np.pi * self._points.positions[0]), axis=1)
        longest = np.linalg.norm(corners[:, :, None] - corners[:, None], axis=3).max(axis=(1, 2), initial=0)
        return area / longest * (2 if self._space.cells.shape.is_simplex else 1)

    def note_accuracy(self, currents: np.ndarray) -> None:
        """Remember the worst mean, weighted by the heat, of the cells' depth over the skin's."""
        for frequency, coils in self._frequencies.items():
            if currents[coils].any():
                weights = self._weights(currents * np.isin(np.arange(len(currents)), coils))
                per_skin = weights / skin_depth(frequency, *self._solved)
                ratio = self._sum(float(np.sum(per_skin * self._cell_depths[:, None])))
                thinness = self._sum(float(np.sum(per_skin)))
                self._coarsest = max(self._coarsest, (ratio, 1 / max(thinness, 1e-300)))

    def save(self, store: StateStore, key: str) -> None:
        store.put_cells(key, np.stack(self._solved, axis=1))
        store.values[key] = self._coarsest

    def restore(self, store: StateStore, key: str) -> None:
        self._adopt(*np.moveaxis(store.cells(key), 1, 0))
        self._coarsest = tuple(store.values[key])

    def warnings(self) -> list[str]:
        (ratio, skin), allowed = self._coarsest, _COARSEST_CELL * self._space.degree
        advice = f"refine them to under {1e3 * allowed * skin:.2g} mm"
        coarse = f"the skin is {1e3 * skin:.2g} mm deep, but its cells are {ratio:.2g} times that"
        return [f"{self.name}: {coarse}; {advice}"] * (ratio > allowed) + [
            f"{place}.symmetry: {self.name} make one field, so this coil is mirrored in the others' planes too; "
            "give all of them the same symmetry"
            for place, own in self._symmetry_planes.items()
            if len(own) < len(self._all_symmetry_planes)
        ]

    def close(self) -> None:
        for system in self._systems.values():
            system.close()


def _superposed(per_ampere: np.ndarray, currents: np.ndarray, coils: list[int]) -> np.ndarray:
    total = currents[coils[0]] * per_ampere[coils[0]]
    for coil in coils[1:]:
        if currents[coil]:
            total += currents[coil] * per_ampere[coil]
    return total
