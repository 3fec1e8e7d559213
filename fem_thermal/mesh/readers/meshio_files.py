"""Salome MED, VTU and XDMF files, through meshio."""

import contextlib
import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.errors import InputError, unknown_name
from fem_thermal.mesh.readers.raw import Block, RawGroup, RawMesh

_SHAPES = {
    "vertex": "point", "line": "interval", "curve": "interval", "triangle": "triangle", "quad": "quadrilateral",
    "quadrilateral": "quadrilateral", "tetra": "tetrahedron", "tetrahedron": "tetrahedron", "pyramid": "pyramid",
    "wedge": "prism", "hexahedron": "hexahedron",
}  # fmt: skip
_USUAL_TAGS = ("gmsh:physical", "MaterialIDs", "CellEntityIds", "name_to_read", "medit:ref", "body")


def read(path: Path, tags: str | None) -> RawMesh:
    import meshio

    suffix = path.suffix.lower()
    reader = {".med": meshio.med, ".vtu": meshio.vtu}.get(suffix, meshio.xdmf)
    complaints = io.StringIO()
    try:
        with contextlib.redirect_stderr(complaints):
            mesh = reader.read(str(path))
    except Exception as error:  # its readers raise many unrelated types
        hint = " It must hold one mesh, with its .h5 file beside it." * (reader is meshio.xdmf)
        raise InputError(
            f"meshio cannot read {path} ({type(error).__name__}: {error}).{hint} Export it again, or as Gmsh .msh"
        ) from None
    if re.search(r"cannot handle|skip|ignor", complaints.getvalue(), re.IGNORECASE):
        raise InputError(f"meshio would leave out part of {path}: {' '.join(complaints.getvalue().split())}")
    if suffix == ".vtu" and path.read_bytes().count(b"<Piece ") > 1:
        reason = f"{path} has several pieces; merge them in ParaView with Clean to Grid, and save that"
        raise InputError(reason)
    blocks = []
    for cells in mesh.cells:
        name = cells.type.lower().removeprefix("vtk_lagrange_").rstrip("0123456789")
        if name not in _SHAPES:
            raise InputError(f"cells of type {cells.type} cannot be used; remesh with standard shapes")
        blocks.append(Block(_SHAPES[name], np.asarray(cells.data, dtype=np.int64)))
    points = np.pad(np.asarray(mesh.points, dtype=float), ((0, 0), (0, 3 - mesh.points.shape[1])))
    groups = _med_groups(mesh) if suffix == ".med" else _tagged_groups(mesh, blocks, tags)
    return RawMesh(points, blocks, groups)


def _med_groups(mesh: Any) -> list[RawGroup]:
    """A MED element has one family, and a family lists the groups that it is in."""
    groups: dict[str, RawGroup] = {}
    for family, names in getattr(mesh, "cell_tags", {}).items():
        for index, families in enumerate(mesh.cell_data.get("cell_tags", [])):
            for name in names if (rows := np.flatnonzero(families == family)).size else []:
                elements = groups.setdefault(name, RawGroup(name)).elements
                elements[index] = np.union1d(elements.get(index, rows), rows)
    node_sets: dict[str, list[int]] = {}
    for family, names in getattr(mesh, "point_tags", {}).items():
        for name in set(names) - set(groups):
            node_sets.setdefault(name, []).append(family)
    families = mesh.point_data.get("point_tags", np.empty(0))
    nodes = [RawGroup(name, nodes=np.flatnonzero(np.isin(families, own))) for name, own in node_sets.items()]
    return [*groups.values(), *nodes]


def _tagged_groups(mesh: Any, blocks: list[Block], chosen: str | None) -> list[RawGroup]:
    arrays, whole = {}, []
    for name, parts in mesh.cell_data.items():
        arrays[name] = [np.asarray(part).reshape(len(part), -1) for part in parts]
        if all(part.shape[1] == 1 and np.all(part % 1 == 0) for part in arrays[name]):
            whole.append(name)
    if chosen is not None and chosen not in whole:
        raise InputError(unknown_name("cell array of whole numbers", chosen, whole))
    integers = [name for name in whole if arrays[name][0].dtype.kind in "iu"]
    candidates = [chosen] if chosen else [name for name in _USUAL_TAGS if name in whole][:1] or integers
    if len(candidates) > 1:
        listed = ", ".join(candidates)
        raise InputError(f"any of the cell arrays {listed} may number the groups; choose with mesh.tags")
    pairs = ((name, value) for name, value in mesh.field_data.items() if np.shape(value) == (2,))
    names = {(int(dim), int(number)): name for name, (number, dim) in pairs}
    groups: dict[tuple[int, int], RawGroup] = {}
    for index, part in enumerate(arrays[candidates[0]] if candidates else []):
        for number in np.unique(part).astype(int).tolist():
            key = blocks[index].dim, number
            group = groups.setdefault(key, RawGroup(names.get(key, ""), number))
            group.elements[index] = np.flatnonzero(part == number)
    return [groups[key] for key in sorted(groups)]
