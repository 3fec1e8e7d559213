"""A sparse matrix in single precision, in the layout of the kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from fem_thermal.kernels import bound

LANES = 4


def padded(count: int, dtype: Any = np.float32) -> np.ndarray:
    """Zeros with room for a whole last slice."""
    return np.zeros(count + LANES, dtype)


class Sliced:
    def __init__(self, matrix: csr_array) -> None:
        rows = matrix.shape[0]
        lengths = np.diff(matrix.indptr)
        widths = np.pad(lengths, (0, -rows % LANES)).reshape(-1, LANES).max(axis=1)
        self._starts = LANES * np.append(0, np.cumsum(widths, dtype=np.int64))
        first = (np.repeat(self._starts[:-1], LANES) + np.tile(np.arange(LANES), len(widths)))[:rows]
        places = np.repeat(first - LANES * matrix.indptr[:-1].astype(np.int64), lengths)
        places += np.arange(0, LANES * len(places), LANES)
        # Padding reads a neighbour that is in the cache already.
        nearby = matrix.indices[matrix.indptr[:-1:LANES].clip(max=len(places) - 1)] if len(places) else widths
        self._columns = np.repeat(nearby.astype(np.int32), LANES * widths)
        self._values = np.zeros(len(self._columns), np.float32)
        self._columns[places], self._values[places] = matrix.indices, matrix.data

    @property
    def bytes(self) -> int:
        return self._starts.nbytes + self._columns.nbytes + self._values.nbytes

    def bound(self, kernel: str, *arguments: np.ndarray | float) -> Callable[..., None]:
        return bound(kernel, len(self._starts) - 1, self._starts, self._columns, self._values, *arguments)
