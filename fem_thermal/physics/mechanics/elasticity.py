"""Linear thermoelasticity: axisymmetric, in plane stress, or in 3D."""

from dataclasses import dataclass
from typing import Any

import dolfinx.fem
import numpy as np
import ufl

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.fem import forms
from fem_thermal.fem.direct_system import DirectSystem
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.fem.state_store import StateStore
from fem_thermal.parallel import collectively, gather_rows
from fem_thermal.physics.audit import Audit, require_physical
from fem_thermal.physics.base import CoupledField, State
from fem_thermal.physics.contact.term import ContactTerm
from fem_thermal.physics.mechanics.joint_set import JointSet
from fem_thermal.physics.mechanics.stress_recovery import PAIRS, NodalStress, StressRecovery, von_mises
from fem_thermal.physics.mechanics.weak_form import Thermoelastic
from fem_thermal.physics.property_integral import PropertyIntegral

_GROUND = 1e-8
"""Springs to the ground, relative to the part's stiffness. They centre a body that nothing else holds."""
_LEAST_STRAIN = 1e-5
"""About that of 1 K. It keeps round-off in a part at its reference from counting as a stress."""


@dataclass(frozen=True)
class Deformation:
    displacement: np.ndarray
    """[node, 3]"""
    stress: np.ndarray
    """[cell, 6] at the centres: xx, yy, zz (the hoop if axisymmetric), xy, yz, xz."""
    yield_ratio: np.ndarray
    """0 where the material has no yield stress."""
    nodal: list[NodalStress]
    """For each material."""
    restrained_stress: float
    """The modulus times the greatest thermal strain on this rank, as a scale."""

    @property
    def von_mises(self) -> np.ndarray:
        return von_mises(self.stress)


def _free_strain(place: str, expansion: Any, region: Region, reference: float) -> PropertyIntegral:
    return PropertyIntegral(lambda T: expansion(T=T), {place: expansion}, region.nodes, reference)


class ElasticityInStage(CoupledField):
    """The elasticity as a stage sees it, in which only some joints act."""

    def __init__(self, elasticity: "Elasticity", joints: list[ContactTerm]) -> None:
        self._elasticity, self._joints = elasticity, joints
        # It acts on the heat through the press fits.
        fits = dict.fromkeys(one.place for one in joints if one.follows_elasticity)
        self.place = " and ".join(["elasticity", *fits])

    def refresh(self, state: State, slack: float) -> bool:
        self._elasticity.switch_joints(self._joints)
        return self._elasticity.refresh(state, slack)

    def accept(self, state: State, audit: Audit) -> None:
        self._elasticity.switch_joints(self._joints)
        self._elasticity.accept(state, audit)


class Elasticity:
    """Its methods are collective."""

    def __init__(
        self, case: Case, space: Space, materials: dict[str, Region], joints: list[ContactTerm]
    ) -> None:
        assert case.elasticity
        self._spec, self._space, self._dim = case.elasticity, space, space.domain.dim
        if self._dim == 1:
            raise InputError("it needs a 2D or 3D mesh", "elasticity")
        self._materials: list[tuple[str, Any, Region, PropertyIntegral]] = []
        for name, region in materials.items():
            place, material = f"materials.{name}", case.materials[name]
            for key in ("youngs_modulus", "poisson_ratio", "expansion"):
                if getattr(material, key) is None:
                    raise InputError("[elasticity] needs this property", f"{place}.{key}")
            strain = _free_strain(f"{place}.expansion", material.expansion, region, self._spec.reference)
            self._materials.append((place, material, region, strain))
        reference = self._spec.reference
        moduli = {place: float(one.youngs_modulus(T=reference)) for place, one, _, _ in self._materials}
        self._modulus = max(moduli.values())
        of_bodies = {name: moduli[f"materials.{body.material}"] for name, body in case.bodies.items()}
        self.joints = JointSet(case, space, joints, of_bodies)
        self._build_forms()
        self._system = self._build_system()
        self._solved_at: np.ndarray | None = None
        self._reached: np.ndarray | None = None
        """The temperature of the last accepted state."""
        self._moduli: np.ndarray | None = None
        self._displacement = np.zeros((space.size, self._dim))

    def _build_forms(self) -> None:
        space, dim, mesh = self._space, self._dim, self._space.domain.mesh
        vectors = dolfinx.fem.functionspace(mesh, ("Lagrange", space.degree, (dim,)))
        assert np.array_equal(vectors.dofmap.list, space.cell_nodes)
        cellwise = dolfinx.fem.functionspace(mesh, ("DG", 0))
        broken = dolfinx.fem.functionspace(mesh, ("DG", space.degree))
        self._lame, self._shear = dolfinx.fem.Function(cellwise), dolfinx.fem.Function(cellwise)
        self._free_strain, self._moved = dolfinx.fem.Function(broken), dolfinx.fem.Function(vectors)
        self._is_plane_stress = dim == 2 and not space.domain.axisymmetric
        trial, test = ufl.TrialFunction(vectors), ufl.TestFunction(vectors)
        weight, dx = forms.turn(space.domain), ufl.dx(degree=2 * space.degree + 1)
        ground = dolfinx.fem.Constant(mesh, _GROUND * self._modulus / space.domain.catalogue.size**2)
        radius = ufl.SpatialCoordinate(mesh)[0] if space.domain.axisymmetric else None
        solid = Thermoelastic(
            self._lame, self._shear, self._free_strain, ground, radius, self._is_plane_stress
        )
        self._stiffness = forms.Reassembled(forms.compile_form(solid.stiffness(trial, test) * weight * dx))
        self._loads = forms.compile_form(solid.load(test) * weight * dx)
        total = solid.stress(self._moved)
        components = ufl.as_vector([total[pair] for pair in PAIRS])
        self._stress = forms.compile_expression(space, components, space.cells.field.centre[None])
        fixed = space.domain.catalogue.patches(self._spec.supports, "elasticity.supports")
        self._recovery = StressRecovery(space, components, [entry[1:3] for entry in self._materials], fixed)

    def _build_system(self) -> DirectSystem:
        space, catalogue = self._space, self._space.domain.catalogue
        is_fixed = np.zeros((self._dim, space.size))
        is_fixed[0] = space.domain.axisymmetric & (space.positions[0] <= 1e-9 * catalogue.size)
        for name, axes in self._spec.supports.items():
            patches = catalogue.patches([name], "elasticity.supports")
            for axis in (axis for axis in range(self._dim) if "xyz"[axis] in axes):
                is_fixed[axis, space.facets(space.domain.facets_in(patches)).nodes] = 1
        patterns = [(self._stiffness.rows, self._stiffness.columns)]
        for joint in self.joints.all:
            patterns.append((joint.unknowns[joint.pattern[0]], joint.unknowns[joint.pattern[1]]))
        rows, columns = (np.concatenate(part) for part in zip(*patterns, strict=True))
        on_any_rank = np.column_stack([space.summed(row) > 0 for row in is_fixed])
        return DirectSystem(space, self._dim, rows, columns, on_any_rank, "elasticity")

    def reach(self, state: State) -> None:
        """Note the state in which the next stage's joints would close."""
        self._reached = state.temperature

    def switch_joints(self, acting: list[ContactTerm]) -> None:
        if acting == self.joints.acting:
            return
        if self._reached is not None:
            self._solve(self._reached)
        self.joints.switch(acting, None if self._reached is None else self._displacement)
        self._solved_at = None
        if self._moduli is not None:
            self._set_entries(refactor=True)

    def refresh(self, state: State, slack: float) -> bool:
        fits = [joint for joint in self.joints.all if joint.acts and joint.term.follows_elasticity]
        if not fits:
            return False
        before = [joint.term.conductances(state) for joint in fits]
        self._solve(state.temperature)
        after = [joint.term.conductances(state) for joint in fits]
        here = [[np.abs(new - old).sum(), np.abs(new).sum()] for new, old in zip(after, before, strict=True)]
        moved, size = gather_rows(self._space.comm, np.ravel(here)).sum(axis=0).reshape(-1, 2).T
        return bool(np.any(moved > 0.03 * slack * size))

    def deformation(self, state: State) -> Deformation:
        if self not in state.cache:
            self._solve(state.temperature)
            space, cells = self._space, np.arange(len(self._space.cells), dtype=np.int32)
            self._moved.x.array[:] = self._displacement[: space.on_cells].ravel()
            stress = self._stress.eval(space.domain.mesh, cells).reshape(-1, 6)
            strength = np.full(len(cells), np.inf)
            for _, material, region, _ in self._materials:
                if material.yield_stress:
                    in_cells = self._cell_temperatures(state.temperature, region)
                    strength[region.cells] = material.yield_stress(T=in_cells)
            displacement = np.pad(self._displacement, ((0, 0), (0, 3 - self._dim)))
            assert self._moduli is not None
            nodal = self._recovery.recover(stress, self._moduli, state.temperature, self.joints.all)
            scale = self._modulus * float(np.abs(self._free_strain.x.array).max(initial=_LEAST_STRAIN))
            state.cache[self] = Deformation(displacement, stress, von_mises(stress) / strength, nodal, scale)
        return state.cache[self]

    def accept(self, state: State, audit: Audit) -> None:
        with collectively(self._space.comm):
            for place, material, region, strain in self._materials:
                strain.audit(state, audit)
                for key in material.given("youngs_modulus", "yield_stress"):
                    at = {"T": state.temperature[region.nodes]}
                    audit.observe(f"{place}.{key}", getattr(material, key), at)

    def save(self, store: StateStore) -> None:
        """The moduli in the stiffness, which lag a little behind the temperature."""
        self.joints.save(store)
        store.values["has_moduli"] = self._moduli is not None
        if self._moduli is not None:
            store.put_cells("moduli", self._moduli)

    def restore(self, store: StateStore) -> None:
        self.joints.restore(store)
        if store.values["has_moduli"]:
            self._assemble_stiffness(store.cells("moduli"))
            self._set_entries()

    def close(self) -> None:
        self._system.close()

    def _set_entries(self, refactor: bool = False) -> None:
        of_joints = (joint.entries() for joint in self.joints.all)
        self._system.set_entries(np.concatenate([self._bulk, *of_joints]), refactor)

    def _cell_temperatures(self, temperature: np.ndarray, region: Region) -> np.ndarray:
        return temperature[self._space.cell_nodes[region.cells]].mean(axis=1)

    def _solve(self, temperature: np.ndarray) -> None:
        if temperature is self._solved_at:
            return
        self._solved_at, space = temperature, self._space
        if self._load_materials(temperature):
            self._set_entries()
        thermal = np.zeros((space.size, self._dim))
        dolfinx.fem.assemble_vector(thermal.reshape(-1), self._loads)
        self._displacement = self.joints.solve(
            thermal, lambda loads: self._system.solve(loads, 1e-10), self._set_entries
        )
        self.joints.pass_pressures()

    def _load_materials(self, temperature: np.ndarray) -> bool:
        """Whether the stiffness had to be assembled again."""
        space = self._space
        moduli = np.zeros(len(space.cells))
        with collectively(space.comm):
            for place, material, region, strain in self._materials:
                at = {"T": self._cell_temperatures(temperature, region)}
                modulus = require_physical(f"{place}.youngs_modulus", material.youngs_modulus, at)
                moduli[region.cells] = modulus
                free = strain(temperature[space.cell_nodes[region.cells]].ravel())[0]
                slots = self._free_strain.function_space.dofmap.list[region.cells].ravel()
                self._free_strain.x.array[slots] = free - strain(np.array([self._spec.reference]))[0]
        if self._moduli is not None:
            has_changed = np.any(np.abs(moduli / self._moduli - 1) > 0.005)
            if not gather_rows(space.comm, [float(has_changed)]).any():
                return False
        self._assemble_stiffness(moduli)
        return True

    def _assemble_stiffness(self, moduli: np.ndarray) -> None:
        ratios = np.zeros_like(moduli)
        for _, material, region, _ in self._materials:
            ratios[region.cells] = min(material.poisson_ratio, 0.499)
        self._moduli, slots = moduli, self._lame.function_space.dofmap.list[:, 0]
        self._shear.x.array[slots] = moduli / (2 * (1 + ratios))
        factor = 1 if self._is_plane_stress else 2
        self._lame.x.array[slots] = moduli * ratios / ((1 + ratios) * (1 - ratios * factor))
        self._bulk = self._stiffness.values()
