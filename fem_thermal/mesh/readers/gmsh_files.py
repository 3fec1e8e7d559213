"""Gmsh models, and the files that Gmsh reads: .msh, .geo and STEP."""

import mmap
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.errors import InputError
from fem_thermal.mesh.readers.gmsh_session import scratch_model
from fem_thermal.mesh.readers.raw import Block, RawGroup, RawMesh
from fem_thermal.mesh.source import indices_of
from fem_thermal.quantities.text_file import read_text

_SHAPES = {
    "Point": "point", "Line": "interval", "Triangle": "triangle", "Quadrilateral": "quadrilateral",
    "Tetrahedron": "tetrahedron", "Pyramid": "pyramid", "Prism": "prism", "Hexahedron": "hexahedron",
}  # fmt: skip
_HEAD = 1 << 16
MOST_CELLS = 200_000_000


def read_msh(path: Path) -> RawMesh:
    with _as_gmsh_wants(path) as (plain, version), scratch_model() as gmsh, _blaming(path):
        # Format 2 has the group on each element. Gmsh would lump all groups of one entity together.
        gmsh.option.setNumber("Mesh.SwitchElementTags", int(version < 3))
        gmsh.merge(str(plain))
        return extract(gmsh, entities_are_groups=version < 3)


def read_geo(path: Path, size: float | None, halvings: int) -> RawMesh:
    if b"\0" in path.read_bytes():
        raise InputError(f"{path} is not UTF-8 text; save the file as UTF-8")
    with scratch_model() as gmsh, _blaming(path):
        gmsh.merge(str(path))
        if size:
            _limit_size(gmsh, size)
        if size or not gmsh.model.mesh.getMaxElementTag():
            gmsh.model.mesh.generate(max(gmsh.model.getDimension(), 1))
        has_groups = bool(gmsh.model.getPhysicalGroups(gmsh.model.getDimension()))
        return extract_refined(gmsh, halvings, only_groups=has_groups)


def read_step(path: Path, size: float | None, order: int, halvings: int) -> RawMesh:
    """In metres, whatever unit the file declares. Its solids are fused, and numbered as their faces are."""
    with path.open("rb") as file:
        if b"ISO-10303-21" not in file.read(256):
            raise InputError(f"{path} is not a STEP file, which starts with ISO-10303-21")
    with scratch_model() as gmsh, _blaming(path):
        gmsh.option.setString("Geometry.OCCTargetUnit", "M")
        try:
            shapes = gmsh.model.occ.importShapes(str(path), format="step")
        finally:
            gmsh.option.setString("Geometry.OCCTargetUnit", "")
        if len(shapes) > 1:
            gmsh.model.occ.fragment(shapes, [])
        gmsh.model.occ.synchronize()
        dim = gmsh.model.getDimension()
        for entity in gmsh.model.getEntities(dim) + gmsh.model.getEntities(dim - 1):
            gmsh.model.addPhysicalGroup(entity[0], [entity[1]], entity[1])
        _limit_size(gmsh, size or float(np.linalg.norm(_extent(gmsh))) / 25)
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 24 // order)
        gmsh.model.mesh.generate(dim)
        if order > 1:
            gmsh.model.mesh.setOrder(order)
            gmsh.model.mesh.optimize("HighOrder")
        return extract_refined(gmsh, halvings)


def extract_refined(gmsh: Any, halvings: int, only_groups: bool = False) -> RawMesh:
    """Where the model has true curves, Gmsh halves the cells, so that the new nodes lie on them."""
    model = gmsh.model
    if not halvings or any(model.getType(*entity).startswith("Discrete") for entity in model.getEntities()):
        return extract(gmsh, only_groups=only_groups)
    dim = model.getDimension()
    types, elements, _ = model.mesh.getElements(dim)
    require_room(sum(map(len, elements)), dim, halvings)
    order = max((model.mesh.getElementProperties(one)[2] for one in types), default=1)
    for _ in range(halvings):
        model.mesh.refine()
    model.mesh.setOrder(order)
    return replace(extract(gmsh, only_groups=only_groups), halvings=halvings)


def require_room(cell_count: int, dim: int, halvings: int) -> None:
    if cell_count * 2 ** (dim * halvings) > MOST_CELLS:
        raise InputError(f"mesh.refine would make over {MOST_CELLS:,} cells")


def extract(gmsh: Any, entities_are_groups: bool = False, only_groups: bool = False) -> RawMesh:
    """The mesh of Gmsh's current model. `only_groups` leaves out cells in no group, as Gmsh does on saving."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    blocks: list[Block] = []
    groups: dict[tuple[int, int], RawGroup] = {}
    for dim, entity in gmsh.model.getEntities():
        if entities_are_groups:
            numbers = [entity] * (entity > 0)
        else:
            numbers = list(gmsh.model.getPhysicalGroupsForEntity(dim, entity))
        if only_groups and not numbers:
            continue
        for element_type, elements, nodes in zip(*gmsh.model.mesh.getElements(dim, entity), strict=True):
            name = gmsh.model.mesh.getElementProperties(element_type)[0]
            if name.split()[0] not in _SHAPES:
                raise InputError(f"cells of type {name} cannot be used; remesh with standard shapes")
            for number in map(abs, map(int, numbers)):
                group = RawGroup(gmsh.model.getPhysicalName(dim, number), number)
                groups.setdefault((dim, number), group).elements[len(blocks)] = np.arange(len(elements))
            blocks.append(Block(_SHAPES[name.split()[0]], nodes.reshape(len(elements), -1)))
    sizes = np.cumsum([block.nodes.size for block in blocks])
    shapes = [(block.shape, block.nodes.shape) for block in blocks]
    joined = np.concatenate([tags[:0], *(block.nodes.ravel() for block in blocks)])
    blocks = nodes = []
    indices = np.split(indices_of(joined, tags), sizes)
    blocks = [Block(shape, own.reshape(size)) for (shape, size), own in zip(shapes, indices, strict=False)]
    return RawMesh(coordinates.reshape(-1, 3), blocks, [groups[key] for key in sorted(groups)])


def _extent(gmsh: Any) -> np.ndarray:
    return np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0)


def _limit_size(gmsh: Any, size: float) -> None:
    if np.prod(np.maximum(_extent(gmsh) / size, 1)) > MOST_CELLS:
        raise InputError(f"mesh.size would make over {MOST_CELLS:,} cells. Bare numbers are metres")
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UnicodeDecodeError:
        raise InputError(f"the names in {path} are not UTF-8 text; save the file as UTF-8") from None
    except Exception as error:  # Gmsh raises no narrower type
        raise InputError(f"Gmsh cannot read {path}, which may be cut short or damaged: {error}") from None


@contextmanager
def _as_gmsh_wants(path: Path) -> Iterator[tuple[Path, float]]:
    """The file, or a copy of it in plain UTF-8 if an editor has been at it, and its format's version."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    fields = head.split(maxsplit=3)
    is_binary = fields[:1] == [b"$MeshFormat"] and fields[2:3] == [b"1"]
    is_utf8 = "\ufffd" not in head[:-4].decode(errors="replace")
    is_plain = is_utf8 and head.startswith(b"$") and b"\r" not in head
    with tempfile.TemporaryDirectory() as folder:
        plain = path
        if not (is_binary or is_plain) and b"$MeshFormat" in head.replace(b"\0", b""):
            plain = Path(folder) / "plain.msh"
            plain.write_text(read_text(path, fallback_encoding="cp1251").lstrip(), encoding="utf-8")
        yield plain, _version(plain, path)


def _version(plain: Path, original: Path) -> float:
    with plain.open("rb") as file:
        head = file.read(_HEAD)
        # Gmsh runs as a script any file that it does not recognise.
        if not head.startswith((b"$MeshFormat", b"$Comments")) or b"$MeshFormat" not in head:
            raise InputError(f"{original} is not a Gmsh .msh file, which starts with $MeshFormat")
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            if content.rfind(b"$EndElements") < 0:
                reason = f"{original} has no $EndElements: it is cut short, or was saved before meshing"
                raise InputError(reason)
    try:
        return float(head.partition(b"$MeshFormat")[2].split()[0])
    except ValueError:
        raise InputError(f"{original} has no version after $MeshFormat") from None
