"""A manufactured solution with λ = 2 + sin θ and ρc = 1 + θ/2, for θ in °C.

It is written in the enthalpy H = θ + θ²/4, as a product of cosines times an amplitude in time.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

CONDUCTIVITY = "2 + sin(T)"
CAPACITY = "1 + T/2"
_WAVE_NUMBERS = (2.0, 1.5, 1.0)


@dataclass(frozen=True)
class Manufactured:
    dim: int
    axisymmetric: bool = False
    oscillating: bool = False
    """Otherwise H is linear in time, so that a second-order scheme adds no error of its own."""

    def _amplitude(self, t: float) -> tuple[float, float]:
        return (1 + 0.5 * np.sin(3 * t), 1.5 * np.cos(3 * t)) if self.oscillating else (1 + t, 1.0)

    def _shape(self, x: Any, y: Any, z: Any) -> tuple[Any, Any, Any]:
        """Its value, squared gradient and Laplacian."""
        waves = _WAVE_NUMBERS[: self.dim]
        phases = [wave * position for wave, position in zip(waves, (x, y, z), strict=False)]
        cosines = np.cos(phases)
        product = cosines.prod(axis=0)
        others = [np.delete(cosines, axis, axis=0).prod(axis=0) for axis in range(self.dim)]
        gradient = [-waves[axis] * np.sin(phases[axis]) * others[axis] for axis in range(self.dim)]
        laplacian = -np.sum(np.square(waves)) * product
        if self.axisymmetric:
            laplacian = laplacian - waves[0] ** 2 * np.sinc(phases[0] / np.pi) * others[0]
        return 1 + product, np.sum(np.square(gradient), axis=0), laplacian

    def temperature(self, x: Any, y: Any, z: Any, t: float = 0.0) -> Any:
        return 2 * np.sqrt(1 + self._amplitude(t)[0] * self._shape(x, y, z)[0]) - 2

    def source(self, x: Any, y: Any, z: Any, t: float) -> Any:
        amplitude, rate = self._amplitude(t)
        shape, squared_gradient, laplacian = self._shape(x, y, z)
        theta = self.temperature(x, y, z, t)
        conductivity, capacity = 2 + np.sin(theta), 1 + theta / 2
        diffusivity_slope = (np.cos(theta) * capacity - conductivity / 2) / capacity**3
        diffusion = conductivity / capacity * amplitude * laplacian
        return rate * shape - (diffusion + diffusivity_slope * amplitude**2 * squared_gradient)
