"""Notices a phase front that is narrower than the cells that it crosses."""

import numpy as np

from fem_thermal.fem.space import Space
from fem_thermal.physics.heat.storage import MaterialStorage


class FrontWatch:
    """Such a front halts at each node in turn. The ripple that this sends out is an error of the mesh, and
    steps that traced it to the tolerance would be tiny and no more right."""

    def __init__(self, space: Space, storage: MaterialStorage) -> None:
        self._nodes = np.ascontiguousarray(space.cell_nodes[storage.region.cells].T)
        self.bands = storage.curve.peaks()

    def ripple(self, before: np.ndarray, after: np.ndarray) -> float:
        """In kelvin: the most by which a cell with a moving front in it spans more than the band."""
        old, new, widest = before[self._nodes], after[self._nodes], 0.0
        low, high = new.min(axis=0), new.max(axis=0)
        for start, end in self.bands:
            is_moving = np.any((np.minimum(old, new) < end) & (np.maximum(old, new) > start), axis=0)
            widest = max(widest, np.max((high - low)[is_moving] - (end - start), initial=0))
        return widest
