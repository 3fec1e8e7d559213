"""Collective helpers that keep ranks in step, above all when one of them fails."""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np

from fem_thermal.errors import FemThermalError, SolveError

if TYPE_CHECKING:
    from mpi4py import MPI


def raise_together(comm: "MPI.Comm", error: Exception | None) -> None:
    """If any rank holds an error, raise the lowest such rank's on all of them."""
    if error is not None and not isinstance(error, FemThermalError):
        # Foreign exceptions may not survive pickling.
        wrapped = SolveError(f"{type(error).__name__}: {error}")
        wrapped.__cause__ = error
        error = wrapped
    for rank, raised in enumerate(comm.allgather(error)):
        if raised is not None:
            raise error if rank == comm.rank and error is not None else raised


@contextmanager
def collectively(comm: "MPI.Comm") -> Iterator[None]:
    """Run rank-local work, which must not communicate; a failure anywhere is raised everywhere."""
    failure = None
    try:
        yield
    except Exception as error:
        failure = error
    raise_together(comm, failure)


def on_root[Value](comm: "MPI.Comm", work: Callable[[], Value]) -> Value:
    """Do `work` on rank 0 and give every rank its value or its error."""
    value = None
    with collectively(comm):
        if comm.rank == 0:
            value = work()
    return comm.bcast(value)


def gather_rows(comm: "MPI.Comm", values: Sequence[float] | np.ndarray) -> np.ndarray:
    """Every rank's `values`, a row each: sums and maxima then cost one message together."""
    row = np.asarray(values, dtype=float)
    if comm.size == 1:
        return row[None, :]
    rows = np.empty((comm.size, row.size))
    comm.Allgather(row, rows)
    return rows


def gather_joined(comm: "MPI.Comm", *arrays: np.ndarray) -> list[np.ndarray]:
    """Each of `arrays` with the rows of all ranks, in the ranks' order."""
    return [np.concatenate(parts) for parts in zip(*comm.allgather(arrays), strict=True)]


def global_range(comm: "MPI.Comm", values: np.ndarray) -> tuple[float, float]:
    rows = gather_rows(comm, [values.min(initial=np.inf), values.max(initial=-np.inf)])
    return float(rows[:, 0].min()), float(rows[:, 1].max())


def release_memory() -> None:
    """Hands freed memory back to the system, where the C library can, before a step that needs much."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
