"""The files that a mesh is made from, and a digest of their content."""

import functools
import hashlib
import importlib.metadata
import mmap
import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from fem_thermal.case.part import Mesh
from fem_thermal.errors import InputError
from fem_thermal.mesh.readers.geometry import geometry_files
from fem_thermal.quantities.text_file import read_text

_KINDS = {
    ".geo": "script", ".inp": "deck", ".xdmf": "xdmf", ".xmf": "xdmf", ".med": "hdf5", ".step": "step", ".stp": "step",
}  # fmt: skip
_GMSH_DATA = (".msh", ".msh2", ".msh4", ".stl", ".brep", ".iges", ".igs", ".vtk", ".unv", ".mesh", ".ply")
"""Gmsh runs any other file that it merges as a script."""
_GEO_TOKEN = re.compile(rb"""//[^\r\n]*|/\*.*?\*/|("[^"]*"|'[^']*'|[A-Za-z_]\w*|[;>+])""", re.DOTALL)
_GEO_READS = {
    b"Include": "script", b"Merge": "merged", b"MergeWithBoundingBox": "merged", b"ShapeFromFile": "merged",
    b"ListFromFile": "data", b"FileName": "data",
}  # fmt: skip
_GEO_WRITES = (b"Save", b"Print", b">")
_GEO_UNFORESEEABLE = re.compile(
    rb"StrCat|Sprintf|Rand|Today|Cpu|Memory|FileExists|Plugin|ExternalProcess|OnelabRun|\w*System(Call)?"
    rb"|Get(Env|Value|Number|String\w*)|Define(Constant|Number|String)"
)
_DECK_INPUT = re.compile(r'input\s*=\s*"?([^",\n]+)', re.IGNORECASE)
_SETTLED_NANOSECONDS = 2e9
"""A file that changed more recently could change again within the same tick of its clock."""


@dataclass(frozen=True)
class Sources:
    files: list[Path]
    digest: str
    is_complete: bool
    """If not, the mesh may change while the digest stays the same."""


class _Name(NamedTuple):
    text: str
    kind: str
    is_needed: bool


type _Scan = tuple[str, list[_Name] | None]
"""A file's digest and the names in it; None if it may read files that it does not name."""
_scans: dict[tuple[Any, ...], _Scan] = {}


def sources_of(spec: Mesh) -> Sources:
    if spec.file is None:
        return Sources([], _scripts_digest(), True)
    digests: dict[tuple[Path, str], str] = {}
    waiting, is_complete = [(spec.file, _KINDS.get(spec.file.suffix.lower(), "data"))], True
    while waiting:
        path, kind = waiting.pop()
        if (place := (Path(os.path.realpath(path)), kind)) in digests:
            continue
        digests[place], names = _scan(path, kind)
        is_complete &= names is not None
        # Gmsh also reads a file of options that stands beside a file.
        for name in [*(names or []), _Name(f"{path.name}.opt", "script", False)]:
            found = _candidates(name.text, [path.parent, place[0].parent, spec.file.parent, Path.cwd()])
            is_complete &= name.kind != "unknown" and (bool(found) or not name.is_needed)
            waiting += [(one, _kind_of(one, name.kind)) for one in found]
    digest = hashlib.sha256(repr((_library_versions(), list(digests.items()))).encode()).hexdigest()
    return Sources(list(dict.fromkeys(path for path, _ in digests)), digest, is_complete)


def file_digest(path: Path) -> str:
    """Empty if it cannot be read."""
    return _scan(path, "data")[0]


def _candidates(name: str, folders: list[Path]) -> list[Path]:
    """Every file that a reader could take the name for."""
    spellings = dict.fromkeys([name, name.strip().replace("\\", "/")])
    paths = dict.fromkeys(folder / one for folder in folders for one in spellings)
    return [path for path in paths if os.path.isfile(path)]


def _kind_of(path: Path, kind: str) -> str:
    if kind != "merged":
        return kind
    return "data" if path.suffix.lower() in _GMSH_DATA else _KINDS.get(path.suffix.lower(), "script")


def _scan(path: Path, kind: str) -> _Scan:
    try:
        stat = path.stat()
        stamp = (kind, stat.st_dev, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
        if stamp in _scans:
            return _scans[stamp]
        is_settled = time.time_ns() - stat.st_ctime_ns > _SETTLED_NANOSECONDS
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "", None
    try:
        scan: _Scan = digest, list(dict.fromkeys(_READERS[kind](path))) if kind in _READERS else []
    except (OSError, ValueError, InputError, ElementTree.ParseError):
        scan = digest, None
    if is_settled:
        _scans[stamp] = scan
    return scan


_UNKNOWN = _Name("", "unknown", True)


def _names_in_script(path: Path) -> Iterator[_Name]:
    text = path.read_bytes()
    if b"\0" in text:
        raise ValueError("it is no text")
    tokens = [b";", *filter(None, _GEO_TOKEN.findall(text)), b";"]
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if token[:1] in b"\"'":
            if before not in _GEO_WRITES:
                yield _Name(os.fsdecode(token[1:-1]), _GEO_READS.get(before, "data"), before in _GEO_READS)
        elif _GEO_UNFORESEEABLE.fullmatch(token) or (token in _GEO_READS and after[:1] not in b"\"'"):
            yield _UNKNOWN


def _names_in_deck(path: Path) -> Iterator[_Name]:
    for name in _DECK_INPUT.findall(read_text(path, fallback_encoding="cp1251")):
        yield _Name(name.strip(), "deck", False)


def _names_in_xdmf(path: Path) -> Iterator[_Name]:
    for element in ElementTree.parse(path).iter():
        text = (element.text or "").strip()
        if name := element.get("href"):
            yield _Name(name, "xdmf", True)
        elif element.get("Format", "").upper() == "BINARY":
            yield _Name(text, "data", True)
        elif ":" in text and element.tag.endswith("DataItem"):
            yield _Name(text.rpartition(":")[0], "hdf5", True)


def _names_in_hdf5(path: Path) -> Iterator[_Name]:
    """It may keep data in other files."""
    import h5py  # type: ignore[import-untyped]

    def is_elsewhere(name: str, link: Any) -> bool | None:
        if isinstance(link, h5py.HardLink) and isinstance(data := file[name], h5py.Dataset):
            return bool(data.is_virtual or data.external) or None
        return isinstance(link, h5py.ExternalLink) or None

    if h5py.is_hdf5(path):
        with h5py.File(path, "r", locking=False) as file:
            yield from [_UNKNOWN] if file.visititems_links(is_elsewhere) else []


def _names_in_step(path: Path) -> Iterator[_Name]:
    """An assembly may keep its parts in other files."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content.find(b"DOCUMENT_FILE") >= 0 or content.find(b"EXTERNAL_SOURCE") >= 0:
            yield _UNKNOWN


_READERS = {
    "script": _names_in_script,
    "deck": _names_in_deck,
    "xdmf": _names_in_xdmf,
    "hdf5": _names_in_hdf5,
    "step": _names_in_step,
}


@functools.cache
def _scripts_digest() -> str:
    """Of the built-in geometries, with the modules that they share."""
    scripts = sorted(geometry_files()[0].parent.glob("*.py"))
    return hashlib.sha256(repr([_library_versions(), *map(file_digest, scripts)]).encode()).hexdigest()


@functools.cache
def _library_versions() -> list[str]:
    versions = []
    for name in ("gmsh", "meshio"):
        with suppress(importlib.metadata.PackageNotFoundError):
            versions.append(importlib.metadata.version(name))
    return versions
