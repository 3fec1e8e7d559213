"""What every rank knows about a mesh: its names, and what they cover.

Groups may overlap, so cells are sorted into zones and facets into patches, each wholly inside or outside
every group. A name then stands for a set of zones or patches, and nothing is counted twice.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fem_thermal.errors import InputError, unknown_name
from fem_thermal.mesh.facet_table import FacetTable
from fem_thermal.mesh.source import Frame, Group, SourceMesh, distinct

THE_REST = "*"


@dataclass(frozen=True)
class PressFit:
    """Of a joint's seat, which leaves out any shoulder."""

    area: float
    doubt: str | None
    """Why other faces may be meant as the seat."""
    inner: int
    """Which side, 0 or 1, lies inside the other."""
    gap: float | None
    """The mean one, negative for an overlap; None where flat cells on a curve hide it."""
    diameters: tuple[float, float, float] | None
    """The bore, the seat and the outside, if it is a cylinder in an axisymmetric mesh."""


@dataclass(frozen=True)
class Joint:
    entry: int
    """Its index among the case's contacts; one of them may make several joints."""
    key: str
    bodies: tuple[str, str]
    carrier: int
    """The side, 0 or 1, on whose facets the jump is measured."""
    area: float
    """Across a gap, that of the smaller side."""
    centre: np.ndarray
    cell_depth: float
    """Of the cells behind the carrier side."""
    fit: PressFit


@dataclass(frozen=True)
class Catalogue:
    regions: list[Group]
    """Their members are zones."""
    surfaces: list[Group]
    """Their members are patches."""
    zone_piece: np.ndarray
    """The connected piece of the mesh that each zone lies in."""
    patch_zone: np.ndarray
    patch_is_outer: np.ndarray
    patch_on_axis: np.ndarray
    """The axis of an axisymmetric part bounds the mesh, but is no surface of the part."""
    patch_in_joint: np.ndarray
    patch_is_cut: np.ndarray
    """It was inner until a joint parted it."""
    joints: list[Joint]
    joined_zones: list[np.ndarray]
    """For each joint, the pairs of zones that it links, as columns."""
    bounds: np.ndarray
    """The lower and upper corner, as rows."""
    cell_count: int
    frame: Frame
    digest: str
    """Of the points and cells, to know the mesh again."""
    group_digest: str
    warnings: list[str]

    @property
    def outer_patches(self) -> np.ndarray:
        return np.flatnonzero(self.patch_is_outer & ~self.patch_on_axis)

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    def zones(self, names: Iterable[str], place: str) -> np.ndarray:
        return members_of(self, "body", names, place)

    def patches(self, names: Iterable[str], place: str) -> np.ndarray:
        patches = members_of(self, "surface", names, place)
        return patches[~self.patch_on_axis[patches]]


def find_groups(name: str, groups: list[Group]) -> list[Group]:
    named = [group for group in groups if group.name == name]
    return named or [group for group in groups if str(group.number) == name]


def members_of(
    mesh: Catalogue | FacetTable | SourceMesh, kind: str, names: Iterable[str], place: str
) -> np.ndarray:
    """What the named groups hold together. `kind` is "body" or "surface"."""
    by_kind = {"body": mesh.regions, "surface": mesh.surfaces}
    groups, other_kind = by_kind[kind], "surface" if kind == "body" else "body"
    members = [np.empty(0, int)]
    for name in names:
        found = find_groups(name, groups)
        if not found:
            reason = unknown_name(kind, name, [group.label for group in groups])
            if find_groups(name, by_kind[other_kind]):
                reason += f". In this mesh '{name}' is a {other_kind}"
            elif not groups and kind == "body":
                reason += f'. The mesh names no body: use "{THE_REST}" for all of it'
            raise InputError(reason, place)
        if not any(group.members.size for group in found):
            raise InputError(f"the {kind} '{name}' is empty, or is not attached to any cell", place)
        members += [group.members for group in found]
    return distinct(np.concatenate(members))
