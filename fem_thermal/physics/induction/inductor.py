"""The inductors of a case, the fields that they share, and what they keep between steps."""

import itertools

import numpy as np
from scipy.sparse import csgraph

from fem_thermal.case.induction import Induction
from fem_thermal.case.model import Case
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.induction.curie_depth import CurieDepth
from fem_thermal.physics.induction.eddy_current import EddyCurrent
from fem_thermal.physics.induction.electromagnetic import FieldModel, same_frequency, saturates
from fem_thermal.physics.induction.plane_wave import PlaneWave

_NEGLIGIBLE_OVERLAP = 0.02


class Inductor:
    """One [[induction]] entry. The first of those that share a field looks after it. Its methods are collective."""

    def __init__(self, field: FieldModel, place: str, curie_depth: CurieDepth | None) -> None:
        self.field, self.place, self.curie_depth = field, place, curie_depth
        self.index = field.places.index(place)
        """Among the currents of its field."""
        self.entry = field.entries[self.index]
        self.account = self.entry.name or place
        self.duty = 1.0
        """The controller's share of the greatest power."""
        self.accepted_solves = 0
        self.overlaps: dict[str, float] = {}
        """For inductors of the other model: the most that adding the two fields could have changed their heat by."""

    def save(self, store: StateStore) -> None:
        field = self.field
        store.values[self.place] = {
            "duty": self.duty,
            "solves": field.solves,
            "field_of": field.places if field.is_solved else [],
            "overlaps": self.overlaps,
        }
        if field.is_solved and not self.index:
            field.save(store, f"{self.place}.field")

    def restore(self, store: StateStore) -> None:
        field, saved = self.field, store.values[self.place]
        self.duty, self.overlaps = saved["duty"], saved.get("overlaps", {})
        # An older checkpoint holds a field for each entry. A shared one is then solved anew.
        stored = saved.get("field_of", [self.place] if saved["solves"] else [])
        if stored == field.places and not self.index:
            field.restore(store, f"{self.place}.field")
        self.accepted_solves = field.solves = max(store.values[place]["solves"] for place in field.places)

    def warnings(self) -> list[str]:
        return ([] if self.index else self.field.warnings()) + [
            f"{self.place}: it heats the same place as {other}, but the fields of a plane wave and a coil cannot be "
            f"added; their heats are added instead, which may be off by {share:.0%}. Use one model for both"
            for other, share in self.overlaps.items()
            if share > _NEGLIGIBLE_OVERLAP
        ]

    def close(self) -> None:
        if not self.index:
            self.field.close()


def build_inductors(
    case: Case, space: Space, binding: Binding, materials: dict[str, Region]
) -> list[Inductor]:
    """In the case's order. Entries of one model share a field if their fields interact. Collective."""
    entries = {f"induction[{index}]": entry for index, entry in enumerate(case.induction)}
    fields: dict[str, FieldModel] = {}
    for group in _groups(case, entries):
        model = EddyCurrent if next(iter(group.values())).coil else PlaneWave
        fields |= dict.fromkeys(group, model(case, space, binding, group))
    curie_points = [
        (region, curie) for name, region in materials.items() if (curie := case.materials[name].curie)
    ]
    inductors = []
    for place, entry in entries.items():
        depth = CurieDepth(space, _depth_origin(space, place, entry), curie_points) if curie_points else None
        inductors.append(Inductor(fields[place], place, depth))
    return inductors


def interact(case: Case, one: Induction, other: Induction) -> bool:
    """Whether their heat together differs from the sum of their heats."""
    is_simultaneous = any(one.acts_in(stage) and other.acts_in(stage) for stage in case.stage_names)
    return is_simultaneous and (same_frequency(one, other) or saturates(case))


def _groups(case: Case, entries: dict[str, Induction]) -> list[dict[str, Induction]]:
    if len(entries) < 2:
        return [entries] if entries else []
    links = [
        bool(one.coil) == bool(other.coil) and interact(case, one, other)
        for one, other in itertools.product(entries.values(), repeat=2)
    ]
    count, labels = csgraph.connected_components(np.reshape(links, (len(entries), -1)))
    return [dict(itertools.compress(entries.items(), labels == label)) for label in range(count)]


def _depth_origin(space: Space, place: str, entry: Induction) -> np.ndarray:
    """The patches that the Curie depth counts from."""
    catalogue = space.domain.catalogue
    if entry.on:
        return catalogue.patches(entry.on, f"{place}.on")
    known = {name for group in catalogue.surfaces for name in (group.name, str(group.number))}
    mirrors = [name for name in entry.symmetry or [] if name in known]
    return np.setdiff1d(catalogue.outer_patches, catalogue.patches(mirrors, place))
