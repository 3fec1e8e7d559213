"""A run's state in a form that does not depend on the ranks."""

import functools
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.errors import InputError
from fem_thermal.fem.space import Space
from fem_thermal.fem.state_file import StateReader, offering, write_file
from fem_thermal.mesh.partition.slabs import Route

FILE_NAME = "checkpoint.npz"
_ALL = slice(None)


class StateStore:
    """Arrays hold cells in the mesh file's order, and nodes as those cells first name them.

    Its methods are collective.
    """

    def __init__(self, space: Space) -> None:
        self._space, self.comm = space, space.comm
        self._cell_count = space.domain.catalogue.cell_count
        self.clear()

    def clear(self) -> None:
        self.values: dict[str, Any] = {}
        """What JSON can hold, the same on all ranks."""
        self._shared: dict[str, np.ndarray] = {}
        self._slabs: dict[str, np.ndarray] = {}
        self._counts: dict[str, int] = {}

    def put_nodes(self, key: str, values: np.ndarray, nodes: np.ndarray | slice = _ALL) -> None:
        """`values` [..., node]"""
        self._put(key, np.moveaxis(values, -1, 0), self._nodes[nodes], self._space.global_size)

    def nodes(self, key: str, nodes: np.ndarray | slice = _ALL) -> np.ndarray:
        return np.ascontiguousarray(
            np.moveaxis(self._get(key, self._nodes[nodes], self._space.global_size), 0, -1)
        )

    def put_cells(self, key: str, values: np.ndarray) -> None:
        """`values` [cell, ...]"""
        self._put(key, values, self._space.domain.file_cells, self._cell_count)

    def cells(self, key: str) -> np.ndarray:
        return self._get(key, self._space.domain.file_cells, self._cell_count)

    def put_shared(self, key: str, values: np.ndarray) -> None:
        """For an array that all ranks hold whole."""
        self._shared[key] = values

    def shared(self, key: str) -> np.ndarray:
        return self._reader.whole(key)

    def write(self, draft: Callable[[], AbstractContextManager[Path]]) -> None:
        """Rank 0 writes to the path that `draft` gives, and may fail alone."""
        with offering(self.comm, self._slabs):
            if self.comm.rank == 0:
                with draft() as path:
                    values = self.values | {"id": uuid.uuid4().hex, "mesh": self._mesh}
                    write_file(self.comm, path, values, self._shared, self._slabs, self._counts)

    def read(self, folder: Path, place: str) -> None:
        """Refuses the file of another mesh."""
        self._reader = StateReader(self.comm, folder / FILE_NAME, place)
        self.values = self._reader.values
        if self.values["mesh"] != self._mesh:
            raise InputError(f"the run in {folder} had another mesh, degree or set of joints", place)

    @property
    def _mesh(self) -> list[Any]:
        return [self._space.domain.catalogue.digest, self._space.degree]

    @functools.cached_property
    def _nodes(self) -> np.ndarray:
        """The stored number of each of this rank's nodes."""
        space, width, never = self._space, self._space.cell_nodes.shape[1], np.iinfo(np.int64).max
        first_use = np.full(space.size, never)
        for column, nodes in enumerate(space.cell_nodes.T):
            np.minimum.at(first_use, nodes, width * space.domain.file_cells + column)
        by_node = Route(self.comm, space.global_nodes, space.global_size)
        earliest = np.full(by_node.slab_size, never)
        np.minimum.at(earliest, by_node.slots, by_node.forward(first_use))
        by_use = Route(self.comm, earliest, width * self._cell_count)
        numbers = np.empty(len(by_use.slots), np.int64)
        numbers[np.argsort(by_use.slots)] = sum(
            self.comm.allgather(len(numbers))[: self.comm.rank]
        ) + np.arange(len(numbers))
        return by_node.back(by_use.back(numbers)[by_node.slots])

    def _put(self, key: str, rows: np.ndarray, places: np.ndarray, count: int) -> None:
        route = Route(self.comm, places, count)
        self._slabs[key], self._counts[key] = np.zeros((route.slab_size, *rows.shape[1:]), rows.dtype), count
        self._slabs[key][route.slots] = route.forward(rows)

    def _get(self, key: str, places: np.ndarray, count: int) -> np.ndarray:
        route = Route(self.comm, places, count)
        return route.back(self._reader.slab(key)[route.slots])
