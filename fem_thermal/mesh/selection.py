"""Surfaces chosen by position, for files that name none."""

import numpy as np

from fem_thermal.case.part import Selection
from fem_thermal.errors import InputError
from fem_thermal.mesh.source import Group, SourceMesh, point_text


def selected_surfaces(source: SourceMesh, selections: dict[str, Selection]) -> list[Group]:
    """As node sets."""
    lower, upper = source.points.min(axis=0), source.points.max(axis=0)
    slack = 1e-6 * float(np.linalg.norm(upper - lower))
    coordinates = np.pad(source.points, ((0, 0), (0, 3 - source.dim))).T
    groups = []
    for name, selection in selections.items():
        place = f"mesh.surfaces.{name}"
        if any(group.label == name for group in source.surfaces):
            raise InputError("the mesh has a surface of this name already", place)
        is_chosen = np.ones(len(source.points), bool)
        for axis, along in zip("xyz", coordinates, strict=True):
            if (span := getattr(selection, axis)) is not None:
                extremes = {"min": along.min(), "max": along.max()}
                ends = np.ravel(extremes[span] if isinstance(span, str) else span)
                is_chosen &= (along >= min(ends) - slack) & (along <= max(ends) + slack)
        if selection.where:
            is_chosen &= np.asarray(selection.where(**dict(zip("xyz", coordinates, strict=True)))) > 0
        if not is_chosen.any():
            extent = f"{point_text(lower)} to {point_text(upper)}"
            raise InputError(f"no node lies there; the part spans {extent}", place)
        groups.append(Group(name, None, np.flatnonzero(is_chosen)))
    return groups
