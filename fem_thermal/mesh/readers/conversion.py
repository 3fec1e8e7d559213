"""From a file's elements to cells of one shape in their own plane, or to the reason why not."""

import basix
import numpy as np

from fem_thermal.errors import InputError
from fem_thermal.mesh.quality import overlap_warning, require_valid_cells
from fem_thermal.mesh.readers import second_order
from fem_thermal.mesh.readers.raw import Block, RawMesh
from fem_thermal.mesh.readers.simplices import as_simplices
from fem_thermal.mesh.source import Frame, Group, SourceMesh, row_keys

_SIMPLICES = ("point", "interval", "triangle", "tetrahedron")
_TENSOR_ORDER = {"quadrilateral": [0, 1, 3, 2], "hexahedron": [0, 1, 3, 2, 4, 5, 7, 6]}


def to_source(raw: RawMesh, metres_per_unit: float = 1.0) -> SourceMesh:
    dim = max((block.dim for block in raw.blocks if len(block.nodes)), default=0)
    if not dim:
        raise InputError("the file has no cells: it was saved before meshing, or is cut short or damaged")
    lists = (block.nodes for block in raw.blocks if block.nodes.size)
    if any(nodes.min() < 0 or nodes.max() >= len(raw.points) for nodes in lists):
        raise InputError("some elements name nodes that the file does not have; it is cut short or damaged")
    solid = {index: block for index, block in enumerate(raw.blocks) if block.dim == dim and len(block.nodes)}
    warnings: list[str] = []
    shape, cells, parents, points = _cells(solid, raw.points * metres_per_unit, warnings)
    cell_type = basix.CellType[shape]
    vertex_count = len(basix.geometry(cell_type))
    order = 1 if cells.shape[1] == vertex_count else 2

    # Format 2 of Gmsh writes a cell once for each group that it is in.
    _, first, cell_of_row = np.unique(
        row_keys(cells[:, :vertex_count]), return_index=True, return_inverse=True
    )
    is_used = np.zeros(len(points), bool)
    is_used[cells] = True
    number = np.where(is_used, np.cumsum(is_used) - 1, -1)
    starts = dict(zip(solid, np.cumsum([0, *(len(block.nodes) for block in solid.values())]), strict=False))
    facet_size = len(basix.topology(cell_type)[-2][0])
    regions, surfaces = [], []
    for group in raw.groups:
        if rows := [starts[index] + own for index, own in group.elements.items() if index in solid]:
            is_member = np.zeros(len(first), bool)
            is_member[cell_of_row[np.isin(parents, np.concatenate(rows))]] = True
            regions.append(Group(group.name, group.number, np.flatnonzero(is_member)))
        facets = []
        for index, own in group.elements.items():
            if (block := raw.blocks[index]).dim == dim - 1:
                faces = block.vertices[own]
                facets.append(as_simplices(block.shape, faces)[0] if shape in _SIMPLICES else faces)
        if facets := [own for own in facets if own.shape[1] == facet_size]:
            surfaces.append(Group(group.name, group.number, number[np.concatenate(facets)]))
        if group.nodes is not None:
            surfaces.append(Group(group.name, group.number, np.setdiff1d(number[group.nodes], -1)))
    frame = _frame(points[is_used], dim, warnings)
    points, cells = frame.project(points[is_used]), number[cells[first]]
    source = SourceMesh(points, cells, cell_type, order, regions, surfaces, frame, warnings)
    require_valid_cells(source)
    source.warnings += overlap_warning(source)
    return source


def _cells(
    blocks: dict[int, Block], points: np.ndarray, warnings: list[str]
) -> tuple[str, np.ndarray, np.ndarray, np.ndarray]:
    """Their shape, their nodes, the file's cell that each is or is a part of, and the points."""
    kinds = sorted({(block.shape, block.nodes.shape[1]) for block in blocks.values()})
    (shape, count), first = kinds[0], next(iter(blocks.values()))
    is_uniform = len({shape for shape, _ in kinds}) == 1 and shape in second_order.NODE_COUNTS
    vertices = np.concatenate([block.vertices for block in blocks.values()]) if is_uniform else first.vertices
    if shape in _TENSOR_ORDER and np.any(np.diff(np.sort(vertices, axis=1), axis=1) == 0):
        is_uniform = False
    is_curved = any(block.nodes.shape != block.vertices.shape for block in blocks.values())
    columns = _TENSOR_ORDER.get(shape, slice(None))
    if is_curved and is_uniform and len(kinds) == 1 and count in second_order.NODE_COUNTS[shape]:
        extra = np.concatenate([block.nodes[:, vertices.shape[1] :] for block in blocks.values()])
        cells, points = second_order.completed(basix.CellType[shape], vertices[:, columns], extra, points)
        return shape, cells, np.arange(len(cells)), points
    if is_curved:
        warnings.append("its curved cells are mixed or of an order above 2, so only their vertices are used")
    if is_uniform:
        return shape, vertices[:, columns], np.arange(len(vertices)), points
    simplices = "triangles" if first.dim == 2 else "tetrahedra"
    warnings.append(f"its cells ({', '.join(dict(kinds))}) were split into {simplices}")
    pieces, parents, start = [], [], 0
    for block in blocks.values():
        own, rows = as_simplices(block.shape, block.vertices)
        pieces.append(own)
        parents.append(start + rows)
        start += len(block.nodes)
    return _SIMPLICES[first.dim], np.concatenate(pieces), np.concatenate(parents), points


def _frame(points: np.ndarray, dim: int, warnings: list[str]) -> Frame:
    if not np.isfinite(points).all():
        raise InputError("some node coordinates are not finite numbers")
    spans, centre = np.ptp(points, axis=0), points.mean(axis=0)
    # Files in single precision hold a plane no better than this.
    flatness = 1e-6 * spans.max()
    kept = np.sort(np.argsort(-spans, kind="stable")[:dim])
    if np.all(np.delete(spans, kept) <= flatness):
        if kept[-1] != dim - 1:
            theirs, ours = " and ".join("xyz"[axis] for axis in kept), " and ".join("xy"[:dim])
            warnings.append(f"the file's {theirs} stand as {ours} here")
        return Frame(np.where(np.isin(np.arange(3), kept), 0.0, centre), np.eye(3)[kept])
    directions = np.linalg.eigh((points - centre).T @ (points - centre))[1].T[::-1]
    if np.ptp(points @ directions[dim:].T, axis=0).max() > flatness:
        raise InputError(
            f"the mesh has only {dim}D cells, but they do not lie {'on one line' if dim == 1 else 'in one plane'}. "
            f"Shells and wires cannot be solved. If the part is {dim + 1}D, mesh its inside and put that in a "
            "physical group"
        )
    # The axes nearest to the file's own.
    axes = np.linalg.qr((np.eye(3)[kept] @ directions[:dim].T @ directions[:dim]).T)[0].T
    axes *= np.sign(axes[np.arange(dim), kept])[:, None]
    along = " and ".join(
        f"{name} along ({', '.join(f'{value:.4g}' for value in axis.round(9) + 0.0)})"
        for name, axis in zip("xy", axes, strict=False)
    )
    warnings.append(f"it is tilted in the file; here it has {along}. Probes may keep their three coordinates")
    return Frame(centre - centre @ axes.T @ axes, axes)
