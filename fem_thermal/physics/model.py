"""A case on its mesh: its physics, and their terms by stage."""

import functools
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
from mpi4py import MPI

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.model import Case
from fem_thermal.case.part import Probe
from fem_thermal.fem import quadrature
from fem_thermal.fem.probes import Probes
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.fem.spaces import Spaces
from fem_thermal.fem.state_store import StateStore
from fem_thermal.fem.ties import Ties
from fem_thermal.mesh.domain import load_domain
from fem_thermal.parallel import collectively, gather_rows
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import Physics, State, Term
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.coupling_lag import CouplingLags
from fem_thermal.physics.initial import earlier_run, typical_temperature
from fem_thermal.physics.own_physics import adopt, built, check_parts, guarded
from fem_thermal.physics.stage import StageTerms
from fem_thermal.quantities.coefficient import Computed
from fem_thermal.quantities.units import ZERO_CELSIUS


class Model:
    """A case on its mesh. Building it checks all that can be checked without solving. Its methods are collective."""

    def __init__(self, case: Case, comm: MPI.Comm, spaces: Spaces | None = None) -> None:
        from fem_thermal.physics.registry import BUILT_IN  # the physics import this module

        self.case, self.comm = case, comm
        self.space = space = spaces.of(case) if spaces else Space(load_domain(case, comm), case.mesh.degree)
        self.binding = Binding(case, space.domain.catalogue)
        with collectively(comm):
            self.anchor = typical_temperature(case, space.domain.catalogue.bounds.mean(axis=0))
        self.calls_python = bool(case.physics) or any(
            isinstance(coefficient, Computed) and not isinstance(coefficient.written["formula"], str)
            for _, coefficient in coefficients_in(case)
        )
        """Whether a user's code may raise on one rank alone, which takes extra messages to guard against."""
        self._audit, self.lags = Audit(), CouplingLags()
        self.say: Callable[[str], None] = lambda line: None
        """Writes a line to the log."""
        self.stages: list[dict[str, Any]] = []
        """The name, start and end of those that have been run."""
        self.last_terms: list[Term] = []
        """Those that acted in the last accepted step."""

        # What a physics may set as it is built.
        self.ties: Ties | None = None
        self.probe_options: dict[str, Any] = {}
        self.judged: np.ndarray | slice = slice(space.owned)
        """The owned nodes whose errors choose the steps."""
        self.is_advected = np.zeros(space.owned, bool)
        """The owned nodes in a fast stream, where small ripples are normal."""

        self.own_parts: dict[object, str] = {}
        """The terms, fields and storages of a user's physics, each with the place of that physics."""
        self._built: dict[type[Physics], Any] = {}
        self.physics: list[Physics] = [self.find(kind) for kind in BUILT_IN if kind.is_needed(case)]
        self.forms: list[Any] = []
        """The terms and fields that a user's physics has written in UFL."""
        self.physics += [built(self, f"physics[{index}]", kind) for index, kind in enumerate(case.physics)]
        self.probes = self.probes_at(case.probe_places)
        self.variables = [variable for physics in self.physics for variable in physics.variables]
        self.storages = self.collect(lambda one: adopt(one, one.storages())) if case.time else []
        self.initial_state = self._initial_state()
        self.initial = self.initial_state.temperature
        self.start_id = self.earlier.values["id"] if self.earlier else None
        self._stages: dict[tuple[object, ...], StageTerms] = {}
        self.accounts = self._accounts([self.stage_terms(name) for name in case.stage_names])
        if case.physics:
            check_parts(self)
        self._check_start()

    def find[Kind: Physics](self, kind: type[Kind]) -> Kind:
        """A built-in physics, for another that rests on it. It is built when it is first asked for."""
        if kind not in self._built:
            self._built[kind] = kind(self)
        return self._built[kind]

    def ask[Answer](self, question: Callable[[Physics], Answer]) -> list[Answer]:
        """The answer of each physics."""
        if not self.case.physics:
            return [question(physics) for physics in self.physics]
        answers = []
        for physics in self.physics:
            with guarded(self.comm, physics.place) if physics.place else nullcontext():
                answers.append(question(physics))
        return answers

    def collect[Item](self, question: Callable[[Physics], Iterable[Item]]) -> list[Item]:
        """All that the physics list, in one list."""
        return [item for answer in self.ask(lambda one: list(question(one))) for item in answer]

    def on_any_rank(self, question: Callable[[Physics], Iterable[str]]) -> list[str]:
        """The warnings of the physics. Those of a user's physics may come from one rank alone."""
        found = self.collect(question)
        if not self.case.physics:
            return found
        return list(dict.fromkeys(text for texts in self.comm.allgather(found) for text in texts))

    def merge[Value](
        self, question: Callable[[Physics], Mapping[str, Value]], taken: Iterable[str] = ()
    ) -> dict[str, Value]:
        """All that the physics name. A user's physics gets its place before a name that is taken."""
        merged: dict[str, Value] = {}
        for physics, answer in zip(self.physics, self.ask(lambda one: dict(question(one))), strict=True):
            used = {*merged, *taken} if physics.place else ()
            merged |= {f"{physics.place}.{key}" if key in used else key: answer[key] for key in answer}
        return merged

    @functools.cached_property
    def bodies(self) -> dict[str, Region]:
        return {name: Region(self.space, zones) for name, zones in self.binding.body_zones.items()}

    @functools.cached_property
    def materials(self) -> dict[str, Region]:
        """Where each material is."""
        bodies_of: dict[str, list[str]] = {}
        for name, body in self.case.bodies.items():
            bodies_of.setdefault(body.material, []).append(name)
        return {
            material: Region(self.space, self.binding.zones(names, ""))
            if names[1:]
            else self.bodies[names[0]]
            for material, names in bodies_of.items()
        }

    @functools.cached_property
    def earlier(self) -> StateStore | None:
        """The checkpoint that the case starts from."""
        return earlier_run(self.case, self.space)

    def stage_terms(self, stage: str) -> StageTerms:
        """Stages in which the same entries act get the same object."""
        acting = tuple(load.acts_in(stage) for load in self.case.loads().values())
        key = (stage,) if self.case.physics else acting
        if key not in self._stages:
            self._stages[key] = StageTerms(self.space, self.collect(lambda one: adopt(one, one.terms(stage))))
        return self._stages[key]

    def audit(self, stage: StageTerms, state: State) -> None:
        """Raises InputError if a coefficient is not physical at `state`, and notes the ranges reached."""
        stage.gather(state)
        with collectively(self.comm):
            stage.dirichlet.audit(state.time, self._audit)
            for storage in self.storages:
                storage.audit(state, self._audit)
            for term in stage.terms:
                term.audit(state, self._audit)
            for physics in self.physics:
                physics.audit(state, self._audit)

    def accept(self, stage: StageTerms, state: State) -> None:
        """`audit`, for a state that was solved for."""
        self.audit(stage, state)
        for coupled in stage.coupled:
            coupled.accept(state, self._audit)
        self.lags.accept(state, stage.coupled)
        self.last_terms = stage.terms

    def save(self, store: StateStore) -> None:
        self._audit.save(store)
        self.lags.save(store)
        self.ask(lambda one: one.save(store))

    def restore(self, store: StateStore, state: State) -> None:
        self._audit.restore(store)
        self.lags.restore(store)
        self.ask(lambda one: one.restore(store, state))

    def close(self) -> None:
        for physics in self.physics:
            physics.close()
        for field in dict.fromkeys(field for stage in self._stages.values() for field in stage.coupled):
            field.close()

    def warnings(self) -> list[str]:
        return [
            *self.space.domain.catalogue.warnings,
            *self.binding.warnings,
            *self.probes.warnings,
            *self.on_any_rank(lambda one: one.setup_warnings()),
            *self.lags.warnings(),
            *self._audit.warnings(self.comm),
        ]

    def celsius(self, state: State) -> np.ndarray:
        """The temperature as the results show it."""
        temperature = state.temperature
        for physics in self.physics:
            temperature = physics.shown_temperature(state, temperature)
        return temperature - ZERO_CELSIUS

    def heat_flux(self, state: State) -> np.ndarray:
        """[cell, 3] at the cell centres, in W/m². Not collective."""
        parts = [part for physics in self.physics for part in physics.heat_fluxes(state)]
        shape = len(self.space.cells), 3
        if len(parts) == 1 and parts[0][1].shape == shape:
            return parts[0][1]
        flux = np.zeros(shape)
        for cells, own in parts:
            flux[cells, : self.space.domain.dim] = own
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
        return Probes(self.space, points, self.binding.body_zones, may_miss, **self.probe_options)

    def areas(self, *surfaces: str) -> np.ndarray:
        """This rank's share of ∫φ ds over the named surfaces, or the whole outer one, at each node. Not collective."""
        catalogue = self.space.domain.catalogue
        patches = catalogue.patches(surfaces, "physics") if surfaces else catalogue.outer_patches
        points = quadrature.on_patches(self.space, patches)
        points.add_to_nodes(points.weights, areas := np.zeros(self.space.size))
        return areas

    def place_of(self, node: int) -> str:
        """Words for where one of this rank's nodes is. Not collective."""
        body = next(name for name, region in self.bodies.items() if node in region.node_indices)
        return f"{self.space.point_text(node)} in the body '{body}'"

    def _initial_state(self) -> State:
        if earlier := self.earlier:
            field = earlier.nodes("temperature")
        else:
            field = [one for one in self.ask(lambda one: one.initial_temperature()) if one is not None][-1]
        starts = self.collect(lambda one: [own.start(field, earlier) for own in one.variables])
        return State(field, 0.0, dict(zip(self.variables, starts, strict=True)))

    def _accounts(self, stages: list[StageTerms]) -> list[str]:
        """Checkpoints rely on their order."""
        names = [load.name or place for place, load in self.case.loads().items() if load.has_account]
        names += self.collect(lambda one: one.accounts)
        used = [term.account for stage in stages for term in stage.terms]
        used += [entry.account for stage in stages for entry in stage.dirichlet.entries]
        return names + [name for name in dict.fromkeys(used) if name and name not in names]

    def _check_start(self) -> None:
        stage = self.stage_terms(self.case.stage_names[0])
        if self.case.time:
            self.audit(stage, self.initial_state)
        else:
            # The first guess says nothing about the answer, so only the Dirichlet values can be judged.
            with collectively(self.comm):
                stage.dirichlet.audit(0.0, Audit())
        self.ask(lambda one: one.setup_warnings())
