"""Gmsh models and .msh files to a `SourceMesh`."""

from pathlib import Path
from typing import Any

import basix
import dolfinx.io.gmsh
import dolfinx.mesh
import numpy as np

from fem_thermal.errors import InputError
from fem_thermal.mesh.gmsh_session import scratch_model
from fem_thermal.mesh.source import Group, SourceMesh, row_keys

_CELL_TYPES = {
    1: ("interval", 1), 8: ("interval", 2), 2: ("triangle", 1), 9: ("triangle", 2),
    3: ("quadrilateral", 1), 10: ("quadrilateral", 2), 4: ("tetrahedron", 1), 11: ("tetrahedron", 2),
    5: ("hexahedron", 1), 12: ("hexahedron", 2),
}  # fmt: skip


def read_msh(path: Path, metres_per_unit: float) -> SourceMesh:
    try:
        with path.open("rb") as file:
            head = file.read(64)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    # Gmsh runs as a script any file that it does not recognise.
    if not head.startswith((b"$MeshFormat", b"$Comments")) or path.suffix.lower() not in (
        ".msh",
        ".msh2",
        ".msh4",
    ):
        raise InputError(f"{path} is not a Gmsh .msh file, which starts with $MeshFormat")
    with scratch_model() as gmsh:
        try:
            gmsh.merge(str(path))
        except Exception as error:  # Gmsh raises no narrower type
            raise InputError(f"Gmsh cannot read {path}, which may be cut short or damaged: {error}") from None
        return extract(gmsh, metres_per_unit)


def extract(gmsh: Any, metres_per_unit: float = 1.0) -> SourceMesh:
    """The mesh of Gmsh's current model."""
    dim = max((dim for dim in (1, 2, 3) if len(gmsh.model.mesh.getElementTypes(dim))), default=0)
    if not dim:
        raise InputError("Gmsh finds no cells: the file was saved before meshing, or is cut short or damaged")
    element_type = _only_element_type(gmsh, dim)
    shape, order = _CELL_TYPES[element_type]
    cell_type = basix.CellType[shape]
    node_count = gmsh.model.mesh.getElementProperties(element_type)[3]
    blocks = {
        entity: gmsh.model.mesh.getElementsByType(element_type, entity)[1].reshape(-1, node_count)
        for _, entity in gmsh.model.getEntities(dim)
    }
    entity_of_cell = np.repeat(list(blocks), [len(block) for block in blocks.values()])
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    numbering = _Numbering(tags, np.concatenate(list(blocks.values())))
    cells = np.concatenate([numbering(block) for block in blocks.values()])

    # Format 2 writes a cell once for each group that it is in.
    vertices = cells[:, : len(basix.geometry(cell_type))]
    _, first, cell_of_row = np.unique(row_keys(vertices), return_index=True, return_inverse=True)
    regions = [
        Group(name, number, np.unique(cell_of_row[np.isin(entity_of_cell, entities)]))
        for name, number, entities in _groups(gmsh, dim)
    ]
    facet_size = len(basix.topology(cell_type)[-2][0])
    surfaces = [
        Group(name, number, numbering(_facets(gmsh, dim - 1, entities, facet_size)))
        for name, number, entities in _groups(gmsh, dim - 1)
    ]
    permutation = dolfinx.io.gmsh.cell_perm_array(dolfinx.mesh.CellType[shape], node_count)
    points = _flattened(coordinates.reshape(-1, 3)[numbering.rows_in_use], dim) * metres_per_unit
    return SourceMesh(points, cells[first][:, permutation], cell_type, order, regions, surfaces)


class _Numbering:
    """Node tags, which may have gaps, to consecutive indices of the nodes that cells use; others give -1."""

    def __init__(self, tags: np.ndarray, cells: np.ndarray) -> None:
        order = np.argsort(tags)
        self.rows_in_use = order[np.isin(tags[order], cells)]
        self._tags = tags[self.rows_in_use]

    def __call__(self, tags: np.ndarray) -> np.ndarray:
        indices = np.searchsorted(self._tags, tags).clip(max=len(self._tags) - 1)
        return np.where(self._tags[indices] == tags, indices, -1)


def _only_element_type(gmsh: Any, dim: int) -> int:
    types = [int(one) for one in gmsh.model.mesh.getElementTypes(dim)]
    if len(types) > 1 or types[0] not in _CELL_TYPES:
        names = " and ".join(gmsh.model.mesh.getElementProperties(one)[0] for one in types)
        raise InputError(
            f"the mesh has cells of type {names}. Remesh with one shape (lines, triangles, quadrilaterals, "
            "tetrahedra or hexahedra) of order 1 or complete order 2"
        )
    return types[0]


def _groups(gmsh: Any, dim: int) -> list[tuple[str, int, np.ndarray]]:
    return [
        (
            gmsh.model.getPhysicalName(dim, number),
            int(number),
            gmsh.model.getEntitiesForPhysicalGroup(dim, number),
        )
        for _, number in gmsh.model.getPhysicalGroups(dim)
    ]


def _facets(gmsh: Any, dim: int, entities: np.ndarray, vertex_count: int) -> np.ndarray:
    blocks = [np.empty((0, vertex_count), np.uint64)]
    for entity in entities:
        for element_type, tags, nodes in zip(*gmsh.model.mesh.getElements(dim, abs(entity)), strict=True):
            if max(1, gmsh.model.mesh.getElementProperties(element_type)[5]) != vertex_count:
                raise InputError("a surface group has elements of another shape than the faces of the cells")
            blocks.append(nodes.reshape(len(tags), -1)[:, :vertex_count])
    return np.concatenate(blocks)


def _flattened(points: np.ndarray, dim: int) -> np.ndarray:
    if not np.isfinite(points).all():
        raise InputError("some node coordinates are not finite numbers")
    spans = np.ptp(points, axis=0)
    if np.any(spans[dim:] > 1e-9 * spans.max()):
        where = "along the x axis" if dim == 1 else "in a plane z = constant"
        raise InputError(
            f"the mesh has only {dim}D cells, but does not lie {where}. If the part is {dim + 1}D, put its "
            "inside in a physical group: Gmsh saves no cells outside groups"
        )
    return points[:, :dim]
