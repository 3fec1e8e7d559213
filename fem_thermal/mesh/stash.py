"""A run's state in a form that does not depend on the ranks, and its file."""

import functools
import json
import os
import uuid
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.errors import InputError
from fem_thermal.mesh.space import Space
from fem_thermal.parallel import collectively

FORMAT = 1
FILE_NAME = "checkpoint.npz"
_VALUES = "values.json"
_ALL = slice(None)


class Stash:
    """Rank 0 holds the arrays whole: cells in the mesh file's order, and nodes as those cells first name them.

    All methods but `write` are collective.
    """

    def __init__(self, space: Space) -> None:
        self._space, self.comm = space, space.comm
        self.values: dict[str, Any] = {}
        """What JSON can hold, the same on all ranks."""
        self._arrays: dict[str, np.ndarray] = {}
        self._cells = space.domain.file_cells

    def put_nodes(self, key: str, values: np.ndarray, nodes: np.ndarray | slice = _ALL) -> None:
        """`values` [..., node]"""
        self._collect(key, np.moveaxis(values, -1, 0), self._nodes[nodes], self._space.global_size)

    def nodes(self, key: str, nodes: np.ndarray | slice = _ALL) -> np.ndarray:
        return np.ascontiguousarray(np.moveaxis(self._spread(key, self._nodes[nodes]), 0, -1))

    def put_cells(self, key: str, values: np.ndarray) -> None:
        """`values` [cell, ...]"""
        self._collect(key, values, self._cells, self._space.domain.catalogue.cell_count)

    def cells(self, key: str) -> np.ndarray:
        return self._spread(key, self._cells)

    def put_shared(self, key: str, values: np.ndarray) -> None:
        """For an array that all ranks hold whole."""
        self._arrays[key] = values

    def shared(self, key: str) -> np.ndarray:
        return self.comm.bcast(self._arrays.get(key))

    def clear(self) -> None:
        self.values, self._arrays = {}, {}

    def write(self, path: Path) -> None:
        """On rank 0, through to the disk."""
        head = {"format": FORMAT, "id": uuid.uuid4().hex, "mesh": self._mesh}
        contents: dict[str, Any] = {
            _VALUES: np.array(json.dumps(self.values | head).encode()),
            **self._arrays,
        }
        with path.open("wb") as file:
            np.savez(file, **contents)
            file.flush()
            os.fsync(file.fileno())

    def read(self, folder: Path, place: str) -> None:
        """Refuses the file of another mesh."""
        with collectively(self.comm):
            if self.comm.rank == 0:
                self.values, self._arrays = _read_file(folder / FILE_NAME, place)
        self.values = self.comm.bcast(self.values)
        if self.values["mesh"] != self._mesh:
            raise InputError(f"the run in {folder} had another mesh, degree or set of joints", place)

    @property
    def _mesh(self) -> list[Any]:
        return [self._space.domain.catalogue.digest, self._space.degree]

    @functools.cached_property
    def _nodes(self) -> np.ndarray:
        """The stored number of each of this rank's nodes."""
        space = self._space
        everyone, numbers = self.comm.gather((self._cells, space.cell_nodes, space.global_nodes)), None
        if everyone:
            first_use = np.full(space.global_size, np.iinfo(np.int64).max)
            for cells, cell_nodes, global_nodes in everyone:
                width = cell_nodes.shape[1]
                uses = width * cells.astype(np.int64)[:, None] + np.arange(width)
                np.minimum.at(first_use, global_nodes[cell_nodes].ravel(), uses.ravel())
            number = np.argsort(np.argsort(first_use))
            numbers = [number[global_nodes] for *_, global_nodes in everyone]
        return self.comm.scatter(numbers)

    def _collect(self, key: str, rows: np.ndarray, places: np.ndarray, count: int) -> None:
        if everyone := self.comm.gather((places, rows)):
            whole = self._arrays[key] = np.zeros((count, *rows.shape[1:]), rows.dtype)
            for their_places, their_rows in everyone:
                whole[their_places] = their_rows

    def _spread(self, key: str, places: np.ndarray) -> np.ndarray:
        wanted = self.comm.gather(places)
        return self.comm.scatter([self._arrays[key][own] for own in wanted] if wanted else None)


def _read_file(path: Path, place: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as contents:
            arrays = dict(contents)
        values = json.loads(arrays.pop(_VALUES).item())
        version = values["format"]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}", place) from None
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError, TypeError, NotImplementedError):
        raise InputError(f"{path} is damaged, or is no checkpoint", place) from None
    if version != FORMAT:
        raise InputError(f"{path} has format {version}, but this release reads {FORMAT}; upgrade it", place)
    return values, arrays
