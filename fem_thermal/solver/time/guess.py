"""Improves the first guess of a step by what the predictor missed in the steps before."""

import numpy as np
from mpi4py import MPI

from fem_thermal.parallel import gather_rows

_DEPTH = 3


class Predictor:
    """The mix of older misses that best explained the last one is applied one step on. Collective."""

    def __init__(self, comm: MPI.Comm, size: int, owned: int) -> None:
        self._comm, self._owned = comm, owned
        self._misses = np.zeros((_DEPTH + 1, size))
        """A ring."""
        self._steps = np.ones(_DEPTH + 1)
        self._products = np.zeros((_DEPTH + 1, _DEPTH + 1))
        self._count = 0

    def forget(self) -> None:
        self._count = 0

    def learn(self, miss: np.ndarray, step: float) -> None:
        slot, rows = self._count % len(self._misses), self._misses[:, : self._owned]
        self._misses[slot] = miss
        self._steps[slot] = step
        products = gather_rows(self._comm, rows @ rows[slot]).sum(axis=0)
        self._products[slot] = self._products[:, slot] = products
        self._count += 1

    def miss(self, step: float) -> np.ndarray | None:
        depth = min(self._count - 1, _DEPTH)
        if depth < 1:
            return None
        slots = (self._count - 1 - np.arange(depth + 1)) % len(self._misses)
        scales = (step / self._steps[slots]) ** 3
        products = self._products[np.ix_(slots, slots)] * scales * scales[:, None]
        mix = np.linalg.lstsq(products[1:, 1:], products[0, 1:], rcond=1e-12)[0]
        weights = np.zeros(len(self._misses), self._misses.dtype)
        weights[slots[:-1]] = mix * scales[:-1]
        return weights @ self._misses
