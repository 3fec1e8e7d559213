"""The fluids of a case as physics."""

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.fem.state_store import StateStore
from fem_thermal.files.layout import wall_file
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.physics.base import (
    ANY_KEY,
    AcceptedStep,
    Derivative,
    Fields,
    KeyPath,
    Physics,
    State,
    Summary,
)
from fem_thermal.physics.flow.log import FluidLog
from fem_thermal.physics.flow.spalart_allmaras import viscosity_ratio
from fem_thermal.physics.flow.term import FluidTerm
from fem_thermal.physics.heat.physics import Materials
from fem_thermal.physics.heat.storage import MaterialStorage
from fem_thermal.physics.model import Model
from fem_thermal.physics.own_physics import left_behind
from fem_thermal.physics.ufl_terms.physics import UflTerms


class Flow(Physics):
    sections = ("fluid",)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        case, materials, own_terms = self.case, model.find(Materials), model.find(UflTerms).all
        self._idle_loads = [warning for body in sorted(case.fluid_bodies) for warning in self._loads_on(body)]
        self._fluids = [FluidTerm(model, f"fluid[{at}]", one, own_terms) for at, one in enumerate(case.fluid)]
        self._logs = [FluidLog(model, fluid) for fluid in self._fluids]
        model.probe_options["fluid_bodies"] = case.fluid_bodies
        for fluid in self._fluids:
            model.is_advected |= fluid.is_inside[: self.space.owned]
            name = case.bodies[fluid.entry.in_[0]].material
            materials.conduction[name] = None
            if case.time:
                region, material = model.materials[name], fluid.medium.as_material()
                materials.storage[name] = MaterialStorage(region, f"materials.{name}", material, model.anchor)
        if set(case.bodies) - case.fluid_bodies:
            # Beside a solid, a fluid settles in an instant, and following that would only cost steps.
            model.judged = np.flatnonzero(~model.is_advected)

    def terms(self, stage: str) -> list[FluidTerm]:
        return [fluid for fluid in self._fluids if fluid.entry.acts_in(stage)]

    def heat_outlets(self) -> list[np.ndarray]:
        return [fluid.region.zones for fluid in self._fluids if fluid.entry.exchanges_heat]

    def observe(self, step: AcceptedStep) -> list[float]:
        for log in self._logs:
            log.observe(step)
        return []

    def save(self, store: StateStore) -> None:
        for fluid, log in zip(self._fluids, self._logs, strict=True):
            fluid.save(store)
            log.save(store)

    def restore(self, store: StateStore, state: State) -> None:
        for fluid, log in zip(self._fluids, self._logs, strict=True):
            fluid.restore(store)
            log.restore(store)

    def point_data(self, state: State) -> Fields:
        """0 in solids, and while a fluid takes no part."""
        velocity, (pressure, eddy) = np.zeros((self.space.size, 3)), np.zeros((2, self.space.size))
        for fluid in self._fluids:
            if fluid.acted_in(state) and fluid.unknowns is not None:
                velocity[:, :2] += fluid.unknowns[:, :2]
                pressure += fluid.medium.density * fluid.unknowns[:, 2]
                if column := fluid.system.equations.turbulence:
                    eddy += viscosity_ratio(fluid.unknowns[:, column] / fluid.medium.viscosity)
        fields = {"velocity": velocity, "pressure": pressure}
        is_turbulent = any(fluid.system.equations.turbulence for fluid in self._fluids)
        return fields | {"eddy_viscosity_ratio": eddy} if is_turbulent else fields

    def heat_fluxes(self, state: State) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(one.region.cells, one.heat_flux(state)) for one in self._fluids if one.acted_in(state)]

    def shown_temperature(self, state: State, temperature: np.ndarray) -> np.ndarray:
        """A fluid that takes no part in a stage is shown at its reference, and not as it was left."""
        for fluid in sorted(self._fluids if state.time else [], key=lambda one: one.acted_in(state)):
            own = state.temperature if fluid.acted_in(state) else fluid.medium.reference
            temperature = np.where(fluid.is_inside, own, temperature)
        return temperature

    def summary(self, state: State) -> Summary:
        return {"fluid": {log.name: values for log in self._logs if (values := log.report())}}

    def tables(self) -> dict[str, Fields]:
        return {wall_file(at + 1): table for at, log in enumerate(self._logs) if (table := log.wall_table())}

    def setup_warnings(self) -> list[str]:
        unmoved = [left_behind(self.model, one.region.zones, one.place) for one in self._fluids]
        return self._idle_loads + [text for texts in unmoved for text in texts]

    def warnings(self, state: State) -> list[str]:
        return [warning for log in self._logs for warning in log.warnings()]

    def surface_conditions(self, stage: str) -> list[tuple[str, np.ndarray, bool]]:
        return [
            (f"{kind} ({fluid.account})", self.space.domain.catalogue.patches(one.on, ""), True)
            for fluid in self.terms(stage)
            for kind, openings in (("inlet", fluid.entry.inlets), ("outlet", fluid.entry.outlets))
            for one in openings
        ]

    @staticmethod
    def is_needed(case: Case) -> bool:
        return bool(case.fluid)

    @staticmethod
    def describe(summary: Summary) -> list[str]:
        lines = []
        for name, one in summary["fluid"].items():
            heated = {key: wall["mean_h"] for key, wall in one["walls"].items() if "mean_h" in wall}
            walls = "".join(f", h = {h:.4g} on {key}" for key, h in heated.items())
            lines.append(f"{name}: up to {one['max_speed']:.3g} m/s, y+ up to {one['max_y_plus']:.2g}{walls}")
        return lines

    @staticmethod
    def summary_keys(case: Case, catalogue: Catalogue | None) -> list[KeyPath]:
        return [("fluid", one.name or f"fluid[{at}]", ANY_KEY) for at, one in enumerate(case.fluid)]

    @staticmethod
    def unit_of(path: KeyPath) -> str | None:
        return "W/(m^2 K)" if (path[0], path[-1]) == ("fluid", "mean_h") else None

    @staticmethod
    def table_files(case: Case) -> list[str]:
        return [wall_file(at + 1) for at in range(len(case.fluid))]

    @staticmethod
    def derivative(case: Case) -> Derivative:
        return "difference" if case.fluid else "tangent"

    def _loads_on(self, body: str) -> list[str]:
        """Refuses wear on a fluid, and warns of heat that is put into it while it takes no part."""
        case, catalogue, binding = self.case, self.space.domain.catalogue, self.model.binding
        zones, warnings = binding.body_zones[body], []
        is_own = catalogue.patch_is_outer & np.isin(catalogue.patch_zone, zones)
        for stage, patches in binding.boundary_patches.items():
            entries = {index: case.boundary[index] for index, own in patches.items() if is_own[own].any()}
            for index in (index for index, entry in entries.items() if entry.wear):
                raise InputError(f"'{body}' is a fluid, which cannot wear", f"boundary[{index}].wear")
            if any(body in entry.in_ and entry.acts_in(stage) for entry in case.fluid):
                continue
            places = [f"boundary[{index}]" for index, entry in entries.items() if entry.flux or entry.power]
            for index, entry in enumerate(case.source):
                if entry.acts_in(stage) and np.isin(binding.source_zones[index], zones).any():
                    places.append(f"source[{index}]")
            warnings += [
                f"{place}: during '{stage}' it heats the fluid '{body}', which takes no part then, so that heat "
                "does not reach the solid"
                for place in places
            ]
        return warnings
