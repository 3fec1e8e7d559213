"""Surfaces that recede, seen from the surface: the mesh stays, and the body's material streams toward it."""

from dataclasses import dataclass

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.parallel import global_range
from fem_thermal.physics.advection.physics import Advection
from fem_thermal.physics.advection.velocity import Motion
from fem_thermal.physics.advection.wear_motion import streams
from fem_thermal.physics.base import ANY_KEY, KeyPath, Physics, State, Summary
from fem_thermal.physics.model import Model
from fem_thermal.quantities.coefficient import Coefficient
from fem_thermal.quantities.time_survey import integral_over_time

_SMALL_WEAR = 0.1


@dataclass(frozen=True)
class _Surface:
    """What one boundary entry wears of one body."""

    body: str
    place: str
    name: str
    rate: Coefficient
    patches: tuple[int, ...]


class Wear(Physics):
    sections = ("wear",)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        names = [one.name or f"boundary[{at}]" for at, one in enumerate(self.case.boundary) if one.wear]
        self.accounts = [f"{name}: wear" for name in names]
        self._surfaces = {stage: self._worn_in(stage) for stage in self.case.stage_names}
        self._body_depths: dict[tuple[int, ...], float] = {}
        model.find(Advection).causes.append(self._motions)

    def _worn_in(self, stage: str) -> list[_Surface]:
        binding, catalogue, surfaces = self.model.binding, self.space.domain.catalogue, []
        for index, patches in binding.boundary_patches[stage].items():
            entry, place = self.case.boundary[index], f"boundary[{index}]"
            if not entry.wear:
                continue
            if not catalogue.patch_is_outer[patches].all():
                raise InputError("only an outer surface can wear", f"{place}.wear")
            for body in binding.bodies_in(catalogue.patch_zone[patches]):
                own = patches[np.isin(catalogue.patch_zone[patches], binding.body_zones[body])]
                surfaces.append(_Surface(body, f"{place}.wear", entry.name or place, entry.wear, tuple(own)))
        return surfaces

    def _motions(self, stage: str) -> list[Motion]:
        motions, surfaces = [], self._surfaces[stage]
        for body in dict.fromkeys(one.body for one in surfaces):
            # A face that wears in another stage has the rate 0 in this one.
            ever = [one.patches for worn in self._surfaces.values() for one in worn if one.body == body]
            found = streams(self.space, np.unique(np.concatenate(ever)), self.model.bodies[body].cells)
            for one in (one for one in surfaces if one.body == body):
                own = [(stream, np.isin(stream.patches, one.patches)) for stream in found]
                depths = np.concatenate([[0.0], *(stream.depths[here] for stream, here in own)])
                self._body_depths[one.patches] = global_range(self.space.comm, depths)[1]
                parts = [(stream.cells[here], stream.directions[here]) for stream, here in own]
                motions.append(Motion(body, one.place, f"{one.name}: wear", one.rate, parts))
        return motions

    def summary(self, state: State) -> Summary:
        depths: dict[str, float] = {}
        for stage in self.model.stages:
            for name, rate in {one.name: one.rate for one in self._surfaces[stage["name"]]}.items():
                depths[name] = depths.get(name, 0.0) + integral_over_time(rate, stage["start"], stage["end"])
        return {"wear": {name: {"depth": depth} for name, depth in depths.items()}}

    def warnings(self, state: State) -> list[str]:
        worn = [(stage, one) for stage in self.model.stages for one in self._surfaces[stage["name"]]]
        # Entries on one surface wear it together.
        by_patch, shares = np.zeros(len(self.space.domain.catalogue.patch_zone)), dict[str, float]()
        for stage, one in worn:
            by_patch[list(one.patches)] += integral_over_time(one.rate, stage["start"], stage["end"])
        for _, one in worn:
            share = by_patch[list(one.patches)].max() / (self._body_depths[one.patches] or np.inf)
            shares[one.place] = max(shares.get(one.place, 0.0), share)
        return [
            f"{place}: the surface recedes by {share:.0%} of the body behind it, but the body keeps its size"
            for place, share in shares.items()
            if share > _SMALL_WEAR
        ]

    @staticmethod
    def describe(summary: Summary) -> list[str]:
        return [f"wear of {name}: {1e3 * wear['depth']:.4g} mm" for name, wear in summary["wear"].items()]

    @staticmethod
    def summary_keys(case: Case, catalogue: Catalogue | None) -> list[KeyPath]:
        return [("wear", ANY_KEY)] * any(entry.wear for entry in case.boundary)
