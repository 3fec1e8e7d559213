"""Ties the names in a case to the zones and patches of its mesh."""

from collections.abc import Iterable

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.mesh.catalogue import THE_REST, Catalogue, find_groups


class Binding:
    """It works on the catalogue alone, so that every rank reaches the same verdict."""

    def __init__(self, case: Case, catalogue: Catalogue) -> None:
        self._case, self._catalogue = case, catalogue
        self.warnings: list[str] = []
        self.body_zones = self._bodies()
        self.named_patches = [
            catalogue.patches([name for name in entry.on if name != THE_REST], f"boundary[{index}].on")
            for index, entry in enumerate(case.boundary)
        ]
        self._openings = _joined(
            catalogue.patches(names, place)
            for place, load in case.loads().items()
            for names in load.openings
            if any(THE_REST in one.on for one in case.boundary)
        )
        """Surfaces that other entries take for themselves, and that "*" leaves out."""
        self.exposed_patches = np.flatnonzero(catalogue.patch_is_outer & ~catalogue.patch_in_joint)
        self.boundary_patches = {stage: self._boundaries(stage) for stage in case.stage_names}
        """For each stage, the patches of each boundary entry that acts in it."""
        for index in range(len(case.boundary)):
            self._check_covers_something(index)
        self.source_zones = [
            self.zones(entry.in_, f"source[{index}].in") for index, entry in enumerate(case.source)
        ]

    def zones(self, names: Iterable[str], place: str) -> np.ndarray:
        """Of bodies, or of any other volume groups. "*" is the body of that name, or else the whole part."""
        everything = np.arange(len(self._catalogue.zone_piece))
        own = {THE_REST: everything} | self.body_zones
        parts = [own[name] if name in own else self._catalogue.zones([name], place) for name in names]
        return np.unique(np.concatenate(parts))

    def dirichlet_patches(self) -> np.ndarray:
        """Those that have a Dirichlet condition in any stage."""
        entries, stages = self._case.boundary, self.boundary_patches.values()
        held = (own for patches in stages for index, own in patches.items() if entries[index].holds_solid)
        return np.unique(_joined(held))

    def bodies_in(self, zones: np.ndarray) -> list[str]:
        return [name for name, own in self.body_zones.items() if np.isin(own, zones).any()]

    def reported_surfaces(self) -> dict[str, np.ndarray]:
        """Every named surface, as the case spells it, and "*" if the case loads facets that have no name."""
        catalogue = self._catalogue
        spelt = {name for entry in self._case.boundary for name in entry.on}
        surfaces: dict[str, np.ndarray] = {}
        for group in catalogue.surfaces:
            number = str(group.number)
            by_number = group.name not in spelt and number in spelt
            key = number if by_number and find_groups(number, catalogue.surfaces)[0] is group else group.label
            surfaces[key] = np.union1d(surfaces.get(key, group.members), group.members)
        unnamed = np.setdiff1d(catalogue.outer_patches, _joined(surfaces.values()))
        return surfaces | ({THE_REST: unnamed} if unnamed.size and THE_REST in spelt else {})

    def _bodies(self) -> dict[str, np.ndarray]:
        catalogue = self._catalogue
        zones: dict[str, np.ndarray] = {}
        for name in self._case.bodies:
            place = f"bodies.{name}"
            own = np.empty(0, int) if name == THE_REST else catalogue.zones([name], place)
            for other, taken in zones.items():
                if np.isin(own, taken).any():
                    raise InputError(f"it shares cells with the body '{other}'; list only one", place)
            zones[name] = own
        rest = np.setdiff1d(np.arange(len(catalogue.zone_piece)), _joined(zones.values()))
        if THE_REST in zones:
            if not rest.size:
                raise InputError("the other bodies leave no cells for it", f"bodies.{THE_REST}")
            zones[THE_REST] = rest
        elif rest.size:
            groups = [f"'{group.label}'" for group in catalogue.regions if np.isin(group.members, rest).any()]
            which = f"the cells of {', '.join(groups)}" if groups else "cells that are in no group"
            reason = f'no body covers {which}; add it, or [bodies."*"] for all that is left'
            raise InputError(reason, "bodies")
        return zones

    def _boundaries(self, stage: str) -> dict[int, np.ndarray]:
        entries = self._case.boundary
        patches = {at: self.named_patches[at] for at, entry in enumerate(entries) if entry.acts_in(stage)}
        covered = _joined(own for index, own in patches.items() if entries[index].sets_exchange)
        rest = np.setdiff1d(np.setdiff1d(self._catalogue.outer_patches, self._openings), covered)
        patches |= {at: np.union1d(own, rest) for at, own in patches.items() if THE_REST in entries[at].on}
        for index, own in patches.items():
            entry = entries[index]
            alone = next((key for key in ("temperature", "insulated", "layers") if getattr(entry, key)), None)
            for other, taken in patches.items():
                if alone and other != index and entries[other].sets_exchange and np.isin(own, taken).any():
                    when = f" during '{stage}'" if len(self._case.stage_names) > 1 else ""
                    reason = (
                        f"its surface overlaps that of boundary[{other}]{when}, but {alone} must stand alone"
                    )
                    raise InputError(reason, f"boundary[{index}]")
        return patches

    def _check_covers_something(self, index: int) -> None:
        entry, place = self._case.boundary[index], f"boundary[{index}].on"
        sizes = [patches[index].size for patches in self.boundary_patches.values() if index in patches]
        is_rest = THE_REST in entry.on
        why = "no outer surface is left for it" if is_rest else "it lies on the axis, which has no area"
        if not all(sizes) and (entry.power or entry.capacity or entry.wear):
            raise InputError(why, place)
        named, catalogue = self.named_patches[index], self._catalogue
        is_covered = named.size and np.all(catalogue.patch_in_joint[named] & ~catalogue.patch_is_outer[named])
        if is_covered and entry.layers:
            raise InputError("a joint covers it; give the layers in the [[contact]]", place)
        if is_covered and (entry.convection or entry.radiation):
            self.warnings.append(
                f"{place}: a joint covers it, so convection and radiation have no effect there"
            )
        if not any(sizes) and not entry.insulated:
            self.warnings.append(f"{place}: {why}, so the entry has no effect")


def _joined(parts: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0, int), *parts])
