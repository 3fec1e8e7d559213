"""An array in a fixed order, cut into one even slab for each rank, so that no rank holds it whole."""

import numpy as np
from mpi4py import MPI


class Route:
    """Between the rows that a rank works on, which have these `places` in the whole, and the slabs. Collective."""

    def __init__(self, comm: MPI.Comm, places: np.ndarray, count: int) -> None:
        self._comm, cuts = comm, slab_cuts(count, comm.size)
        self.slab_size = int(cuts[comm.rank + 1] - cuts[comm.rank])
        holders = np.searchsorted(cuts, places, side="right") - 1
        self._order = np.argsort(holders, kind="stable")
        self._sent = np.bincount(holders, minlength=comm.size)
        self._received = np.array(comm.alltoall(self._sent.tolist()))
        self.slots = self.forward(places) - cuts[comm.rank]
        """Where in this rank's slab each row that it receives belongs."""

    def forward(self, rows: np.ndarray) -> np.ndarray:
        return self._exchanged(rows[self._order], self._sent, self._received)

    def back(self, replies: np.ndarray) -> np.ndarray:
        """One reply to each row that was received."""
        arrived = self._exchanged(replies, self._received, self._sent)
        rows = np.empty_like(arrived)
        rows[self._order] = arrived
        return rows

    def _exchanged(self, rows: np.ndarray, sent: np.ndarray, received: np.ndarray) -> np.ndarray:
        if self._comm.size == 1:
            return rows
        arrived = np.empty((received.sum(), *rows.shape[1:]), rows.dtype)
        row = MPI.BYTE.Create_contiguous(max(1, rows.itemsize * int(np.prod(rows.shape[1:])))).Commit()
        if all(rows.shape[1:]):
            self._comm.Alltoallv([np.ascontiguousarray(rows), sent, row], [arrived, received, row])
        row.Free()
        return arrived


def slab_cuts(count: int, ranks: int) -> np.ndarray:
    return count * np.arange(ranks + 1) // ranks
