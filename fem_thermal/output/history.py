"""Values at probes over time."""

from array import array
from collections.abc import Iterable

import numpy as np


class History:
    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._values = array("d")

    def append(self, time: float, values: Iterable[float]) -> None:
        self._values.extend([time, *values])

    @property
    def latest(self) -> list[float]:
        """The time, then the values."""
        return self._values[-len(self.names) - 1 :].tolist()

    @property
    def rows(self) -> np.ndarray:
        return np.array(self._values).reshape(-1, len(self.names) + 1)

    @rows.setter
    def rows(self, rows: np.ndarray) -> None:
        self._values = array("d", rows.ravel())

    @property
    def times(self) -> np.ndarray:
        return np.array(self._values[:: len(self.names) + 1])

    @property
    def probes(self) -> dict[str, np.ndarray]:
        width = len(self.names) + 1
        return {
            name: np.array(self._values[column::width]) for column, name in enumerate(self.names, start=1)
        }
