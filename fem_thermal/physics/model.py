"""A case on its mesh: all terms, by stage."""

import functools

import numpy as np
from mpi4py import MPI

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.contact import Contact
from fem_thermal.case.model import Case
from fem_thermal.case.part import Probe
from fem_thermal.fem.probes import Probes
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.fem.spaces import Spaces
from fem_thermal.fem.state_store import StateStore
from fem_thermal.mesh.domain import load_domain
from fem_thermal.parallel import collectively, gather_rows
from fem_thermal.physics.advection.wear import reaction_sweeps, wear_account, wear_terms
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import CoupledField, State, Term
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.contact.term import contact_terms
from fem_thermal.physics.coupling_lag import CouplingLags
from fem_thermal.physics.dirichlet import Dirichlet, DirichletCondition
from fem_thermal.physics.flow.term import FluidTerm
from fem_thermal.physics.heat.checks.sampling import sampling_warnings
from fem_thermal.physics.heat.checks.shock import shock_warnings
from fem_thermal.physics.heat.checks.steady import require_heat_outlet
from fem_thermal.physics.heat.loads.terms import boundary_terms, source_term
from fem_thermal.physics.heat.material_terms import conduction_term, library_range_warning
from fem_thermal.physics.heat.storage import MaterialStorage, Storage, SurfaceStorage
from fem_thermal.physics.induction.heating import InductionHeating
from fem_thermal.physics.induction.inductor import Inductor, build_inductors
from fem_thermal.physics.initial import earlier_run, start_of_material, starting_state, typical_temperature
from fem_thermal.physics.mechanics.elasticity import Elasticity
from fem_thermal.physics.stage_terms import StageTerms as StageTerms
from fem_thermal.physics.ufl_terms.term import UserTerm
from fem_thermal.quantities import units
from fem_thermal.quantities.coefficient import Computed


class Model:
    """Building it checks everything that can be checked without solving. Its methods are collective."""

    def __init__(self, case: Case, comm: MPI.Comm, spaces: Spaces | None = None) -> None:
        self.case, self.comm = case, comm
        self.space = space = spaces.of(case) if spaces else Space(load_domain(case, comm), case.mesh.degree)
        domain = space.domain
        self.binding = binding = Binding(case, domain.catalogue)
        with collectively(comm):
            anchor = typical_temperature(case, domain.catalogue.bounds.mean(axis=0))
        self.joints, self.ties = contact_terms(case, space, binding.dirichlet_patches(), anchor)
        self.probes = self.probes_at(case.probe_places)
        self.bodies = {name: Region(space, zones) for name, zones in binding.body_zones.items()}
        self.accounts = [
            load.name or place
            for place, load in case.loads().items()
            if not isinstance(load, Contact) or load.friction
        ]
        self.accounts += [
            wear_account(f"boundary[{index}]", entry)
            for index, entry in enumerate(case.boundary)
            if entry.wear
        ]
        self.accounts += [f"terms[{index}]" for index in range(len(case.terms))]
        self.calls_python = any(
            isinstance(coefficient, Computed) and not isinstance(coefficient.written["formula"], str)
            for _, coefficient in coefficients_in(case)
        )
        """Whether a coefficient may raise on one rank alone, which takes extra messages to guard against."""
        self._audit, self.lags = Audit(), CouplingLags()

        self._user_terms = [
            UserTerm(case, space, binding, f"terms[{index}]", term) for index, term in enumerate(case.terms)
        ]
        if case.time is None and not any(term.reads_temperature for term in self._user_terms):
            require_heat_outlet(case, binding, domain.catalogue)
        self._materials = self._material_regions()
        self._anchor = anchor
        self.fluids = [
            FluidTerm(case, space, binding, f"fluid[{index}]", entry, self._user_terms)
            for index, entry in enumerate(case.fluid)
        ]
        earlier = earlier_run(case, space)
        self.material_storages = {name: self._storage(name, earlier) for name in self._materials if case.time}
        self.storages: list[Storage] = [*self.material_storages.values(), *self._surface_storages()]
        self.conduction = []
        fluid_materials = {case.bodies[name].material for name in case.fluid_bodies}
        for name, region in self._materials.items():
            if name in fluid_materials:
                continue
            reacting = self.material_storages[name].reacting if case.time else None
            self.conduction.append(
                conduction_term(space, region, name, case.materials[name], reacting, anchor)
            )
        self._sources = [
            source_term(case, space, f"source[{index}]", entry, binding.source_zones[index])
            for index, entry in enumerate(case.source)
        ]
        self.inductors = build_inductors(case, space, binding, self._materials)
        self.judged = _judged_nodes(space, self.fluids, len(fluid_materials) < len(self._materials))
        """The owned nodes whose errors choose the steps."""
        self.elasticity = Elasticity(case, space, self._materials, self.joints) if case.elasticity else None
        self.initial_state, self.start_id = starting_state(
            case, space, self.bodies, self.material_storages, anchor, earlier
        )
        """The id is that of the checkpoint that the case starts from, if any."""
        self.initial = self.initial_state.temperature
        self._stages: dict[tuple[object, ...], StageTerms] = {}
        for stage in case.stage_names:
            self.stage_terms(stage)
        self._check_start()
        self._mesh_warnings = shock_warnings(case, space, binding, self.initial)
        self._mesh_warnings += sampling_warnings(case, space, binding)

    def stage_terms(self, stage: str) -> StageTerms:
        """Stages with the same loads get the same object."""
        patches = self.binding.boundary_patches[stage]
        sources = [
            term for term, entry in zip(self._sources, self.case.source, strict=True) if entry.acts_in(stage)
        ]
        joints = [term for term in self.joints if term.contact.acts_in(stage)]
        inductors = [term for term in self.inductors if term.entry.acts_in(stage)]
        fluids = [term for term in self.fluids if term.entry.acts_in(stage)]
        key = (*patches, *sources, *joints, *inductors, *fluids)
        if key not in self._stages:
            heating = InductionHeating(self.case, self.space, self.probes, inductors)
            wear = wear_terms(self.case, self.space, self.binding, stage, self._storage_of, self._anchor)
            terms: list[Term] = [*self.conduction, *joints, *sources, *heating.terms(), *fluids]
            terms += [*self._user_terms, *wear]
            held = []
            for index, own in patches.items():
                entry, place = self.case.boundary[index], f"boundary[{index}]"
                if entry.temperature and entry.holds_solid:
                    held.append(
                        DirichletCondition(
                            f"{place}.temperature", entry.name or place, own, entry.temperature
                        )
                    )
                else:
                    terms += boundary_terms(
                        self.case, self.space, place, entry, own, self.binding.named_patches[index]
                    )
            coupled: list[CoupledField] = [heating, *fluids] if inductors else [*fluids]
            coupled += [self.elasticity.with_joints(joints)] if self.elasticity else []
            sweeps = reaction_sweeps(self.space, wear)
            self._stages[key] = StageTerms(terms, Dirichlet(self.space, held), coupled, sweeps)
        return self._stages[key]

    def audit(self, stage: StageTerms, state: State) -> None:
        """Raises InputError if a coefficient is not physical at `state`, and notes the ranges reached."""
        audit = self._audit
        with collectively(self.comm):
            stage.dirichlet.audit(state.time, audit)
            for storage in self.storages:
                storage.audit(state, audit)
            for term in stage.terms:
                term.audit(state, audit)
            for name, region in self._materials.items():
                if self.case.materials[name].from_ is not None:
                    check = functools.partial(library_range_warning, self.case.materials[name])
                    audit.track(f"materials.{name}", check, {"T": state.temperature[region.nodes]})

    def accept(self, stage: StageTerms, state: State) -> None:
        """`audit`, for a state that was solved for."""
        self.audit(stage, state)
        for coupled in stage.coupled:
            coupled.accept(state, self._audit)
        self.lags.accept(state, stage.coupled)

    def save(self, store: StateStore) -> None:
        for part in self._remembering():
            part.save(store)

    def restore(self, store: StateStore) -> None:
        for part in self._remembering():
            part.restore(store)

    def _remembering(self) -> list[Audit | CouplingLags | Inductor | FluidTerm | Elasticity]:
        elasticity = [self.elasticity] if self.elasticity else []
        return [self._audit, self.lags, *self.inductors, *self.fluids, *elasticity]

    def close(self) -> None:
        for inductor in self.inductors:
            inductor.close()
        for fluid in self.fluids:
            fluid.close()
        if self.elasticity:
            self.elasticity.close()

    def warnings(self) -> list[str]:
        return [
            *self.space.domain.catalogue.warnings,
            *self.binding.warnings,
            *self.probes.warnings,
            *self._mesh_warnings,
            *(warning for inductor in self.inductors for warning in inductor.warnings()),
            *self.lags.warnings(),
            *self._audit.warnings(self.comm),
        ]

    def heat_flux(self, state: State) -> np.ndarray:
        """[cell, 3] at the cell centres, in W/m²."""
        if len(self.conduction) == 1 and self.space.domain.dim == 3:
            return self.conduction[0].heat_flux(state)
        flux = np.zeros((len(self.space.cells), 3))
        for term in [*self.conduction, *(fluid for fluid in self.fluids if fluid.acted_in(state))]:
            flux[term.region.cells, : self.space.domain.dim] = term.heat_flux(state)
        return flux

    def surface_flows(self, stage: StageTerms, state: State, reactions: np.ndarray) -> np.ndarray:
        """The heat into the solid through each patch, in W."""
        flows = np.zeros(len(self.space.domain.catalogue.patch_zone))
        for term in stage.terms:
            term.add_surface_flows(state, flows)
        if stage.dirichlet.entries:
            stage.dirichlet.add_surface_flows(reactions, self.heat_flux(state), flows)
        return gather_rows(self.comm, flows).sum(axis=0)

    def temperature_of(self, field: np.ndarray, probe: str | None, body: str | None, statistic: str) -> float:
        """That of a probe, or else a statistic of a body."""
        if probe is not None:
            return float(self.probes.read(field)[self.probes.names.index(probe)])
        return self.bodies[str(body)].statistics(field)[statistic]

    def probes_at(self, points: dict[str, Probe], may_miss: bool = False) -> Probes:
        return Probes(
            self.space,
            points,
            self.binding.body_zones,
            [term.contact.is_bond for term in self.joints],
            self.case.fluid_bodies,
            may_miss,
        )

    def place_of(self, node: int) -> str:
        """Words for where one of this rank's nodes is. Not collective."""
        body = next(name for name, region in self.bodies.items() if node in region.node_indices)
        return f"{self.space.point_text(node)} in the body '{body}'"

    def _material_regions(self) -> dict[str, Region]:
        bodies_of: dict[str, list[str]] = {}
        for name, body in self.case.bodies.items():
            bodies_of.setdefault(body.material, []).append(name)
        return {
            material: self.bodies[names[0]]
            if len(names) == 1
            else Region(self.space, self.binding.zones(names, ""))
            for material, names in bodies_of.items()
        }

    def _storage(self, name: str, earlier: StateStore | None = None) -> MaterialStorage:
        material, region = self.case.materials[name], self._materials[name]
        for fluid in self.fluids:
            if self.case.bodies[fluid.entry.in_[0]].material == name:
                material = fluid.medium.as_material()
        reacts = self.case.time and (material.reactions or material.austenite)
        start = start_of_material(self.case, self.space, name, region, earlier) if reacts else None
        return MaterialStorage(self.space, region, f"materials.{name}", material, self._anchor, start)

    def _surface_storages(self) -> list[Storage]:
        patches = self.binding.boundary_patches[self.case.stage_names[0]]
        return [
            SurfaceStorage(
                self.space,
                patches[index],
                entry.capacity,
                units.fits(units.split(entry.capacity)[1], "J/K"),
                self._anchor,
            )
            for index, entry in enumerate(self.case.boundary)
            if entry.capacity and self.case.time
        ]

    def _storage_of(self, material: str) -> MaterialStorage:
        """A steady state has none of its own."""
        return self.material_storages.get(material) or self._storage(material)

    def _check_start(self) -> None:
        stage = self.stage_terms(self.case.stage_names[0])
        if self.case.time:
            self.audit(stage, self.initial_state)
        else:
            # The first guess says nothing about the answer, so only what is imposed can be judged.
            with collectively(self.comm):
                stage.dirichlet.audit(0.0, Audit())


def _judged_nodes(space: Space, fluids: list[FluidTerm], has_solid: bool) -> np.ndarray | slice:
    """Beside a solid, a fluid settles in an instant, and following that would only cost steps."""
    if not (fluids and has_solid):
        return slice(space.owned)
    return np.flatnonzero(
        ~np.any([one.borders.is_fluid & ~one.borders.on_solid for one in fluids], axis=0)[: space.owned]
    )
