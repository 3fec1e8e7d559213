"""Kiselev's sequential energy balance: each step is an implicit balance along x, then along y.

It works on a rectangular grid of cells, planar or with x as the radius, and is of first order in time.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import solve_banded


@dataclass(frozen=True)
class Side:
    """A `temperature` (first kind), or a `flux` (second) and convection with `h` to `ambient` (third)."""

    temperature: float | None = None
    flux: float = 0.0
    h: float = 0.0
    ambient: float = 0.0


@dataclass(frozen=True)
class CompositeBody:
    """Arrays are [x cell, y cell]. Where `body` changes, the cells meet under a condition of the fourth kind."""

    x: np.ndarray
    y: np.ndarray
    body: np.ndarray
    conductivity: np.ndarray
    capacity: np.ndarray
    sides: Mapping[str, Side] = field(default_factory=dict)
    """Under the names xmin, xmax, ymin and ymax; the others are insulated."""
    joint_resistance: float = 0.0
    axisymmetric: bool = False

    @property
    def volumes(self) -> np.ndarray:
        radii = (self.x[1:] + self.x[:-1]) / 2 if self.axisymmetric else 1.0
        return np.outer(np.diff(self.x) * radii, np.diff(self.y))

    def march(self, temperature: np.ndarray, duration: float, steps: int) -> np.ndarray:
        mass = self.capacity * self.volumes * steps / duration
        sweeps = [self._lines(axis, mass) for axis in (0, 1)]
        for _ in range(steps):
            for axis, (bands, loads) in enumerate(sweeps):
                along = np.moveaxis(mass * temperature, axis, 1)
                solved = solve_banded((1, 1), bands, along.ravel() + loads)
                temperature = np.moveaxis(solved.reshape(along.shape), 1, axis)
        return temperature

    def _lines(self, axis: int, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tridiagonal systems of all grid lines along `axis`, laid end to end."""
        marks, across = (self.x, self.y) if axis == 0 else (self.y, self.x)
        conductivity, body, diagonal = (
            np.moveaxis(array, axis, 1).copy() for array in (self.conductivity, self.body, mass)
        )
        areas = np.outer(np.diff(across), np.ones(len(marks)))
        if self.axisymmetric:
            areas *= marks if axis == 0 else ((across[1:] + across[:-1]) / 2)[:, None]
        half = np.diff(marks) / (2 * conductivity)
        joints = self.joint_resistance * (body[:, 1:] != body[:, :-1])
        links = areas[:, 1:-1] / (half[:, 1:] + half[:, :-1] + joints)
        diagonal[:, 1:] += links
        diagonal[:, :-1] += links
        loads = np.zeros_like(diagonal)
        for end, name in ((0, "min"), (-1, "max")):
            side, area, inside = self.sides.get("xy"[axis] + name, Side()), areas[:, end], half[:, end]
            if side.temperature is not None:
                diagonal[:, end] += area / inside
                loads[:, end] += area / inside * side.temperature
            else:
                diagonal[:, end] += area * side.h / (1 + side.h * inside)
                loads[:, end] += area * (side.flux + side.h * side.ambient) / (1 + side.h * inside)
        above, below = (-np.pad(links, ((0, 0), padding)).ravel() for padding in ((1, 0), (0, 1)))
        return np.array([above, diagonal.ravel(), below]), loads.ravel()
