"""Binary VTU pieces under a .pvd index. Each rank writes its own cells, and the index is always whole."""

import math
import struct
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from mpi4py import MPI

from fem_thermal.files import replace_file
from fem_thermal.output.fields import Piece
from fem_thermal.output.files.folder import drop_snapshots_from, writing

_TYPE_NAMES = {"f": "Float", "i": "Int", "u": "UInt"}


class VtkSeries:
    def __init__(self, folder: Path, name: str, comm: MPI.Comm) -> None:
        self._folder, self._name, self._comm = folder, name, comm
        self.times: list[float] = []

    def write(self, time: float, piece: Piece) -> None:
        """Collective."""
        stem, pieces = f"{self._name}_{len(self.times):05d}", self._folder / self._name
        with writing(self._comm):
            pieces.mkdir(exist_ok=True)
            if len(piece.cells):
                _write_vtu(pieces / f"{stem}_{self._comm.rank}.vtu", piece)
        has_cells = self._comm.gather(len(piece.cells) > 0)
        with writing(self._comm):
            if has_cells:
                sources = [f"{stem}_{rank}.vtu" for rank, has_some in enumerate(has_cells) if has_some]
                replace_file(pieces / f"{stem}.pvtu", _pvtu(piece, sources))
                replace_file(self._folder / f"{self._name}.pvd", self._index([*self.times, time]))
        self.times.append(time)

    def keep_only(self, times: list[float]) -> None:
        """The first snapshots, as a checkpoint knows them. Collective."""
        self.times = times
        with writing(self._comm):
            if self._comm.rank == 0:
                replace_file(self._folder / f"{self._name}.pvd", self._index(times))
                drop_snapshots_from(self._folder, len(times))

    def _index(self, times: list[float]) -> str:
        rows = (
            f'<DataSet timestep="{time!r}" file="{self._name}/{self._name}_{number:05d}.pvtu"/>\n'
            for number, time in enumerate(times)
        )
        head = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
        return head + "".join(rows) + "</Collection>\n</VTKFile>\n"


def _root(kind: str) -> tuple[Element, Element]:
    root = Element("VTKFile", type=kind, version="1.0", byte_order="LittleEndian", header_type="UInt64")
    return root, SubElement(root, kind)


def _sections(piece: Piece) -> dict[str, dict[str, np.ndarray]]:
    return {"PointData": piece.point_data, "CellData": piece.cell_data, "Points": {"Points": piece.points}}


def _describe(parent: Element, prefix: str, section: str, arrays: dict[str, np.ndarray]) -> list[Element]:
    holder = SubElement(parent, prefix + section)
    if section == "PointData" and arrays:
        holder.set("Scalars", next(iter(arrays)))
    elements = []
    for name, array in arrays.items():
        kind = f"{_TYPE_NAMES[array.dtype.kind]}{8 * array.itemsize}"
        attributes = {"type": kind, "Name": name, "NumberOfComponents": str(math.prod(array.shape[1:]))}
        elements.append(SubElement(holder, f"{prefix}DataArray", attributes))
    return elements


def _pvtu(piece: Piece, sources: list[str]) -> str:
    root, grid = _root("PUnstructuredGrid")
    grid.set("GhostLevel", "0")
    for section, arrays in _sections(piece).items():
        _describe(grid, "P", section, arrays)
    for source in sources:
        SubElement(grid, "Piece", Source=source)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode")


def _write_vtu(path: Path, piece: Piece) -> None:
    count, nodes_per_cell = piece.cells.shape
    cells = {
        "connectivity": piece.cells.ravel(),
        "offsets": nodes_per_cell * np.arange(1, count + 1, dtype=piece.cells.dtype),
        "types": np.full(count, piece.cell_type, np.uint8),
    }
    root, grid = _root("UnstructuredGrid")
    parent = SubElement(grid, "Piece", NumberOfPoints=str(len(piece.points)), NumberOfCells=str(count))
    blocks, offset = [], 0
    for section, arrays in (_sections(piece) | {"Cells": cells}).items():
        for element, array in zip(_describe(parent, "", section, arrays), arrays.values(), strict=True):
            element.attrib |= {"format": "appended", "offset": str(offset)}
            blocks.append(np.ascontiguousarray(array))
            offset += 8 + array.nbytes
    ElementTree.indent(root)
    with path.open("wb") as file:
        file.write(ElementTree.tostring(root).removesuffix(b"</VTKFile>") + b'<AppendedData encoding="raw">_')
        for block in blocks:
            file.write(struct.pack("<Q", block.nbytes))
            file.write(block.data)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")
