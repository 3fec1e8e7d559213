"""The heat equation as physics: its materials, its sources and its boundary conditions."""

import functools
from collections.abc import Sequence

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.fem.region import Region
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.parallel import global_range
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import ANY_KEY, KeyPath, Part, Physics, State, Storage, Summary
from fem_thermal.physics.dirichlet import DirichletCondition
from fem_thermal.physics.heat.checks.sampling import sampling_warnings
from fem_thermal.physics.heat.checks.shock import shock_warnings
from fem_thermal.physics.heat.checks.steady import require_heat_outlet
from fem_thermal.physics.heat.coating import Coated
from fem_thermal.physics.heat.conduction import Conduction
from fem_thermal.physics.heat.initial import initial_field
from fem_thermal.physics.heat.loads.bearing import BearingPower
from fem_thermal.physics.heat.loads.site import LoadSite, supply_at
from fem_thermal.physics.heat.loads.terms import boundary_terms
from fem_thermal.physics.heat.material_terms import conduction_term, library_range_warning
from fem_thermal.physics.heat.storage import MaterialStorage, SurfaceStorage
from fem_thermal.physics.model import Model
from fem_thermal.quantities import units


class Materials(Physics):
    """Storage and conduction. While the model is built, another physics may put its own in their place."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.storage: dict[str, MaterialStorage] = {}
        self.conduction: dict[str, Conduction | None] = {}

    def storage_of(self, name: str) -> MaterialStorage:
        if name not in self.storage:
            region, material = self.model.materials[name], self.case.materials[name]
            self.storage[name] = MaterialStorage(region, f"materials.{name}", material, self.model.anchor)
        return self.storage[name]

    def storages(self) -> list[MaterialStorage]:
        return [self.storage_of(name) for name in self.model.materials]

    def terms(self, stage: str) -> list[Conduction]:
        for name, region in self.model.materials.items():
            if name not in self.conduction:
                place, conductivity = f"materials.{name}.conductivity", self.case.materials[name].conductivity
                self.conduction[name] = conduction_term(region, place, conductivity, self.model.anchor)
        return [term for name in self.model.materials if (term := self.conduction[name])]

    def initial_temperature(self) -> np.ndarray:
        storages = self.storage if self.case.time else {}
        return initial_field(self.case, self.space, self.model.bodies, storages, self.model.anchor)

    def audit(self, state: State, audit: Audit) -> None:
        for name, region in self.model.materials.items():
            if self.case.materials[name].from_ is not None:
                check = functools.partial(library_range_warning, self.case.materials[name])
                audit.track(f"materials.{name}", check, {"T": state.temperature[region.nodes]})

    def heat_fluxes(self, state: State) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(term.region.cells, term.heat_flux(state)) for term in self.conduction.values() if term]


class Sources(Physics):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._terms = []
        for index, (entry, zones) in enumerate(
            zip(self.case.source, model.binding.source_zones, strict=True)
        ):
            place, key = f"source[{index}]", entry.given("density", "power", "bearing")[0]
            strength = BearingPower(entry.bearing) if entry.bearing else getattr(entry, key)
            scale = 1.0 if entry.density else 1 / Region(self.space, zones).volume()
            site = LoadSite(self.case, self.space, zones)
            self._terms.append(
                (entry, supply_at(site, f"{place}.{key}", entry.name or place, strength, scale))
            )

    def terms(self, stage: str) -> Sequence[Part]:
        return [term for entry, term in self._terms if entry.acts_in(stage)]


class Boundaries(Physics):
    """Dirichlet, Neumann and Robin conditions, and capacities on surfaces."""

    def storages(self) -> Sequence[Storage]:
        storages = []
        for index, patches in self.model.binding.boundary_patches[self.case.stage_names[0]].items():
            if capacity := self.case.boundary[index].capacity:
                is_total = units.fits(units.split(capacity)[1], "J/K")
                storages.append(SurfaceStorage(self.space, patches, capacity, is_total, self.model.anchor))
        return storages

    def terms(self, stage: str) -> Sequence[Part]:
        binding, parts = self.model.binding, list[Part]()
        if not self.case.time and not self.case.physics:
            outlets = self.model.collect(lambda one: one.heat_outlets())
            require_heat_outlet(self.case, binding, self.space.domain.catalogue, outlets)
        for index, own in binding.boundary_patches[stage].items():
            entry, place = self.case.boundary[index], f"boundary[{index}]"
            if entry.temperature and entry.holds_solid:
                account = entry.name or place
                parts.append(DirichletCondition(f"{place}.temperature", account, own, entry.temperature))
            else:
                parts += boundary_terms(
                    self.case, self.space, place, entry, own, binding.named_patches[index]
                )
        return parts

    def setup_warnings(self) -> list[str]:
        return self._mesh_warnings

    @functools.cached_property
    def _mesh_warnings(self) -> list[str]:
        given = self.case, self.space, self.model.binding
        return shock_warnings(*given, self.model.initial) + sampling_warnings(*given)


class Coatings(Physics):
    """The results of those boundary conditions that act through thin layers."""

    sections = ("coatings",)

    def summary(self, state: State) -> Summary:
        coatings, comm = {}, self.space.comm
        for term in self.model.last_terms:
            if isinstance(term, Coated):
                face, drop = term.drops(state)
                least, most = global_range(comm, face - units.ZERO_CELSIUS)
                largest = global_range(comm, np.abs(drop))[1]
                coatings[term.account] = {"face_min": least, "face_max": most, "largest_drop": largest}
        return {"coatings": coatings}

    @staticmethod
    def describe(summary: Summary) -> list[str]:
        return [
            f"coating {name}: face up to {one['face_max']:.2f} °C, drop up to {one['largest_drop']:.3g} K"
            for name, one in summary["coatings"].items()
        ]

    @staticmethod
    def summary_keys(case: Case, catalogue: Catalogue | None) -> list[KeyPath]:
        return [("coatings", ANY_KEY)] * any(entry.layers for entry in case.boundary)

    @staticmethod
    def unit_of(path: KeyPath) -> str | None:
        return ("K" if path[-1] == "largest_drop" else "degC") if path[0] == "coatings" else None
