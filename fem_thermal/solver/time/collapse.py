"""Notices steps that have become so short that the run would never end."""

import numpy as np
from mpi4py import MPI

from fem_thermal.parallel import global_range

_WINDOW = 100
"""Steps."""
_HOPELESS_AT_REST, _HOPELESS = 1e6, 1e9
"""Steps still to go. An ignition has very short steps for a while, but its temperatures change."""
_PATIENCE = 300
"""Windows."""


class CollapseWatch:
    """For one stage."""

    def __init__(self, comm: MPI.Comm, end: float, tolerance: float, asked_step: float | None) -> None:
        self._comm, self._end, self._tolerance, self._asked = comm, end, tolerance, asked_step or np.inf
        self._first: tuple[float, np.ndarray] | None = None
        self._steps = self._stops = self._windows = 0
        self._change = 0.0

    def has_collapsed(self, time: float, temperature: np.ndarray, is_at_stop: bool) -> bool:
        """After each accepted step. Collective."""
        if self._first is None:
            self._first, self._steps, self._stops, self._change = (time, temperature), 0, 0, 0.0
            return False
        self._steps, self._stops = self._steps + 1, self._stops + is_at_stop
        if self._steps % 10 == 0:
            self._change = max(self._change, np.abs(temperature - self._first[1]).max(initial=0))
        if self._steps < _WINDOW:
            return False
        mean, self._first = (time - self._first[0]) / _WINDOW, None
        is_at_rest = global_range(self._comm, np.array([self._change]))[1] < 10 * self._tolerance
        # Steps that the case or its loads ask for are not collapsed, however many they are.
        to_go = (self._end - time) / mean if mean < 0.01 * self._asked and self._stops < 2 else 0.0
        self._windows = self._windows + 1 if to_go > _HOPELESS else 0
        return (is_at_rest and to_go > _HOPELESS_AT_REST) or self._windows >= _PATIENCE
