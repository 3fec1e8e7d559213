"""Keeps large meshes as they were prepared, so that later runs read them on all ranks at once."""

import hashlib
import os
import pickle
import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from fem_thermal.cache import code_digest, own_cache
from fem_thermal.case.base import to_data
from fem_thermal.case.fingerprint import functions_in
from fem_thermal.case.model import Case
from fem_thermal.mesh.contact.interface import Interface
from fem_thermal.mesh.partition.prepared import Prepared
from fem_thermal.mesh.readers.included_files import sources_of

LARGE = 50_000
"""Cells."""
_MOST_KEPT = 8
_UNREADABLE = (OSError, ValueError, EOFError, pickle.UnpicklingError, AttributeError, ImportError)


def layout_of(case: Case) -> str:
    """Equal for cases with the same cells, joints and ghost nodes."""
    joints = [
        (one.name, one.between, one.surfaces, one.max_gap, one.during, one.is_bond) for one in case.contact
    ]
    boundaries = [(one.on, one.during, one.holds_solid, one.sets_exchange) for one in case.boundary if joints]
    stages, has_coil = case.stage_names if joints else [], any(entry.coil for entry in case.induction)
    return repr([to_data(case.mesh), list(case.bodies), joints, boundaries, stages, has_coil])


def folder_for(case: Case) -> Path | None:
    """Where its converted mesh is or would be. None if a change of its sources could go unseen."""
    sources = sources_of(case.mesh)
    if not sources.is_complete or any(functions_in(to_data(case.mesh))):
        return None
    made_from = layout_of(case), sources.digest, code_digest()
    return own_cache() / "meshes" / hashlib.sha256(repr(made_from).encode()).hexdigest()[:24]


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
        mesh, names = pickle.loads((folder / "head").read_bytes())
        return replace(mesh, arrays={name: np.load(folder / f"{name}.npy", mmap_mode="r") for name in names})
    return None


def stored_interfaces(folder: Path) -> list[Interface] | None:
    with suppress(*_UNREADABLE):
        os.utime(folder)
        return pickle.loads((folder / "interfaces").read_bytes())
    return None
