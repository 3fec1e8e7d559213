"""The list of the files that we wrote into a results folder. Any other file there is the user's."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fem_thermal.errors import InputError
from fem_thermal.files import layout
from fem_thermal.files.recognition import has_signature, is_history, recognised
from fem_thermal.files.replace import replace_file, replacing

NAME = ".fem-thermal-files"
FORMAT = 1
_SIGNED = (layout.CHECKPOINT, *layout.INDEXES)
"""These are large or change often, and nothing else looks like them."""


class _Version(NamedTuple):
    size: int
    digest: str
    may_grow: bool
    """A job is adding to the file, or was killed while it did. The digest is that of its start."""


class Manifest:
    """It holds contents, not times or places, so a folder may be copied or moved. For one process at a time.

    A version is listed before it is written, so a job may be killed at any moment.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            listed = json.loads((folder / NAME).read_bytes())["files"]
            own = [(name, versions) for name, versions in listed.items() if name == Path(name).name]
            self._versions = {name: [_Version(*one) for one in versions] for name, versions in own}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            names = recognised(folder)
            self._versions = {name: [_version_of(folder / name, name in layout.GROWING)] for name in names}

    def is_ours(self, name: str) -> bool:
        return has_signature(self.folder / name) if name in _SIGNED else bool(self._present(name))

    def names(self) -> list[str]:
        """Of the files that are still as we left them."""
        return [name for name in dict.fromkeys([*_SIGNED, *self._versions]) if self.is_ours(name)]

    def require_free(self, names: Iterable[str], way_out: str = "", place: str = "") -> None:
        for name in names:
            if os.path.lexists(self.folder / name) and not self.is_ours(name):
                raise users_file(self.folder / name, way_out, place, name in self._versions)

    def write(self, name: str, content: str | bytes, may_grow: bool = False) -> None:
        self.require_free([name])
        content = content.encode() if isinstance(content, str) else content
        version = _Version(len(content), hashlib.sha256(content).hexdigest(), may_grow)
        self._versions[name] = [*self._present(name), version]
        self._save()
        with replacing(self.folder / name) as draft:
            draft.write_bytes(content)

    def seal(self) -> None:
        """After the last row: from now on, a file that has grown is no longer ours."""
        present = {name: self._present(name) for name in self._versions}
        for name, versions in present.items():
            if versions:
                self._versions[name] = [_version_of(self.folder / name, False)]
        self._save()

    def remove(self, names: Iterable[str]) -> None:
        """Those of them that are ours."""
        if not (ours := [name for name in names if self.is_ours(name)]):
            return
        self._save()  # without its neighbours a file might not be recognised again
        for name in ours:
            (self.folder / name).unlink()
        self._versions = {name: one for name, one in self._versions.items() if (self.folder / name).exists()}
        self._save()

    def _present(self, name: str) -> list[_Version]:
        path = self.folder / name
        with suppress(OSError):
            if name in self._versions and path.is_file() and not path.is_symlink():
                # A machine that goes down can leave a file empty.
                if not path.stat().st_size:
                    return [_version_of(path, False)]
                return [one for one in self._versions[name] if _is_at(one, path)][-1:]
        return []

    def _save(self) -> None:
        replace_file(self.folder / NAME, json.dumps({"format": FORMAT, "files": self._versions}) + "\n")


def users_file(path: Path, way_out: str = "", place: str = "", was_ours: bool = False) -> InputError:
    kind = "a case file" if path.suffix == ".toml" else "a file"
    changed = " (it has changed since fem-thermal wrote it)" * was_ours
    return InputError(f"{path} is {kind} of yours{changed}, which would be replaced; move it{way_out}", place)


def _version_of(path: Path, may_grow: bool) -> _Version:
    content = path.read_bytes()
    return _Version(len(content), hashlib.sha256(content).hexdigest(), may_grow)


def _is_at(version: _Version, path: Path) -> bool:
    if path.stat().st_size != version.size and not version.may_grow:
        return False
    with path.open("rb") as file:
        if hashlib.sha256(file.read(version.size)).hexdigest() != version.digest:
            return False
    # Readings may well have the same header.
    return not version.may_grow or path.stem not in ("probes", "histories") or is_history(path)
