"""The velocity of a body: the sum of all that moves its material through the mesh."""

from dataclasses import dataclass

import numpy as np

from fem_thermal.quantities.coefficient import Coefficient


@dataclass(frozen=True)
class Motion:
    """One cause of a body's velocity. It adds `rate`(t), in m/s, times a direction in each cell."""

    body: str
    place: str
    account: str
    rate: Coefficient
    streams: list[tuple[np.ndarray, np.ndarray]]
    """Sets of cells, each with its directions [cell, axis]. A cell may be in several. Every rank has as many."""


class Velocity:
    def __init__(self, motions: list[Motion], cell_count: int, end: float) -> None:
        self.motions, self._cell_count = motions, cell_count
        times = np.linspace(0, end, 1001)
        self._rates = np.array([one.rate(t=times) + 0 * times for one in motions])

    def top_rates(self, cells: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """For each cell: the greatest rate, over the run, of all the motions that have this direction there."""
        shares = np.zeros((len(cells), len(self.motions)))
        for column, motion in enumerate(self.motions):
            for own_cells, own_directions in motion.streams:
                field = np.zeros((self._cell_count, directions.shape[1]))
                field[own_cells] = own_directions
                shares[:, column] += np.isclose(field[cells], directions, rtol=0).all(axis=1)
        sums, which = np.unique(shares, axis=0, return_inverse=True)
        return (sums @ self._rates).max(axis=1)[which]
