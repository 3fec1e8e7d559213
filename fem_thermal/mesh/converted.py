"""Keeps large meshes as they were prepared, so that later runs read them on all ranks at once."""

import hashlib
import os
import pickle
import re
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.cache import own_cache
from fem_thermal.case.base import to_data
from fem_thermal.case.model import Case
from fem_thermal.mesh.geometry import geometry_files
from fem_thermal.mesh.interface import Interface
from fem_thermal.mesh.prepared import Prepared

LARGE = 50_000
"""Cells."""
_MOST_KEPT = 8
_NAMES_OTHER_FILES = (".geo", ".inp", ".xdmf", ".xmf")
_FILE_NAME = re.compile(rb"(?i)\"([^\"\n]+\.\w+)\"|input\s*=\s*([^,\r\n\"]+)|>\s*([^<>:\n]+\.\w+)\s*[:<]")
_COMPUTED_NAME = re.compile(rb"StrCat|Sprintf|GetEnv|Rand\b|SystemCall|DefineConstant|GetValue")
_UNREADABLE = (OSError, ValueError, EOFError, pickle.UnpicklingError, AttributeError, ImportError)


def layout_of(case: Case) -> str:
    """Equal for cases with the same cells, joints and ghost nodes."""
    joints = [
        (one.name, one.between, one.surfaces, one.max_gap, one.during, one.is_bond) for one in case.contact
    ]
    held = [(one.on, one.during, one.holds_solid, one.sets_exchange) for one in case.boundary if case.contact]
    has_coil = any(entry.coil for entry in case.induction)
    return repr(
        [to_data(case.mesh), list(case.bodies), joints, held, case.stage_names if joints else [], has_coil]
    )


def folder_for(case: Case) -> Path | None:
    """Where its converted mesh is or would be. None if a change of its sources could go unseen."""
    sources = _sources(case.mesh.file, set()) if case.mesh.file else set()
    if sources is None or "<function" in layout_of(case):
        return None
    code = [*Path(__file__).parent.rglob("*.py"), *geometry_files()]
    try:
        stats = [(str(path), path.stat()) for path in sorted([*sources, *code])]
    except OSError:
        return None
    stamps = [(name, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for name, stat in stats]
    return own_cache() / "meshes" / hashlib.sha256(repr((layout_of(case), stamps)).encode()).hexdigest()[:24]


def store(folder: Path, mesh: Prepared, interfaces: list[Interface]) -> None:
    """A full disk only costs the next run its head start."""
    with suppress(OSError):
        folder.parent.mkdir(mode=0o700, exist_ok=True)
        by_age = sorted(folder.parent.iterdir(), key=lambda path: path.stat().st_mtime)
        for old in [*by_age[: -_MOST_KEPT + 1], folder]:
            shutil.rmtree(old, ignore_errors=True)
        with tempfile.TemporaryDirectory(dir=folder.parent, ignore_cleanup_errors=True) as scratch:
            draft = Path(scratch) / "mesh"
            draft.mkdir()
            for name, array in mesh.arrays.items():
                np.save(draft / f"{name}.npy", array)
            (draft / "head").write_bytes(pickle.dumps((replace(mesh, arrays={}), list(mesh.arrays))))
            (draft / "interfaces").write_bytes(pickle.dumps(interfaces))
            draft.rename(folder)


def opened(folder: Path) -> Prepared | None:
    """With its arrays mapped, so that a rank reads only what it takes."""
    with suppress(*_UNREADABLE):
        mesh, names = _unpickled(folder / "head")
        return replace(mesh, arrays={name: np.load(folder / f"{name}.npy", mmap_mode="r") for name in names})
    return None


def stored_interfaces(folder: Path) -> list[Interface] | None:
    with suppress(*_UNREADABLE):
        os.utime(folder)
        return _unpickled(folder / "interfaces")
    return None


def _unpickled(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


def _sources(path: Path, seen: set[Path]) -> set[Path] | None:
    """The file, and those that it names."""
    seen.add(path)
    if path.suffix.lower() in (".h5", ".hdf5", ".bin") or (
        len(seen) == 1 and path.suffix.lower() not in _NAMES_OTHER_FILES
    ):
        return seen
    try:
        text = path.read_bytes()
    except OSError:
        return None
    if b"\0" in text[:1000] or (path.suffix.lower() == ".geo" and _COMPUTED_NAME.search(text)):
        return None
    for match in _FILE_NAME.finditer(text):
        named = path.parent / os.fsdecode(next(filter(None, match.groups())).strip()).replace("\\", "/")
        if os.path.isfile(named):
            if named.resolve() not in seen and _sources(named.resolve(), seen) is None:
                return None
        elif match[2]:
            return None
    return seen
