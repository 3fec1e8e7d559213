"""A set of zones, as one rank sees it."""

import functools
from collections.abc import Callable

import numpy as np

from fem_thermal.fem import forms
from fem_thermal.fem.forms import NodeMatrix
from fem_thermal.fem.space import Space
from fem_thermal.parallel import gather_rows


class Region:
    def __init__(self, space: Space, zones: np.ndarray) -> None:
        self.space = space
        self.zones = zones
        self.cells = space.domain.cells_in(zones)
        self.node_indices = space.nodes_of(self.cells)
        self.nodes = slice(None) if len(self.node_indices) == space.size else self.node_indices
        """The same, as a slice where that saves copying."""

    @functools.cached_property
    def node_volumes(self) -> np.ndarray:
        """Collective on first use."""
        return self._kept("volumes", lambda: forms.node_volumes(self.space, self.cells)[self.nodes])

    def mass(self) -> NodeMatrix:
        """Collective, as is `stiffness`."""
        return self._kept("mass", lambda: forms.mass_matrix(self.space, self.cells, self.nodes))

    def stiffness(self, tensor: np.ndarray | None) -> NodeMatrix:
        version = None if tensor is None else tensor.tobytes()
        return self._kept(
            "stiffness", lambda: forms.stiffness_matrix(self.space, self.cells, self.nodes, tensor), version
        )

    def _kept[Value](self, name: str, build: Callable[[], Value], version: bytes | None = None) -> Value:
        return self.space.kept((name, *self.zones), build, version)

    def statistics(self, field: np.ndarray) -> dict[str, float]:
        """Collective."""
        values, volumes = field[self.nodes], self.node_volumes
        here = [values.min(initial=np.inf), values.max(initial=-np.inf), volumes @ values, volumes.sum()]
        least, most, integral, volume = gather_rows(self.space.comm, here).T
        return {
            "min": float(least.min()),
            "max": float(most.max()),
            "mean": float(integral.sum() / volume.sum()),
        }

    def volume(self) -> float:
        """Collective."""
        return self.space.comm.allreduce(float(self.node_volumes.sum()))
