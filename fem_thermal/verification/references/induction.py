"""Closed forms for induction heating, and Korol's series through the Curie point. Fields are amplitudes."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from fem_thermal.verification.references.conduction import robin_wave_numbers

_MU_0 = 4e-7 * np.pi

type Steel = tuple[float, float]
"""The resistivity ρ and the relative permeability μ."""


def two_layer_heat(
    depths: np.ndarray, thickness: float, frequency: float, hot: Steel, cold: Steel
) -> np.ndarray:
    """W/m³ under a unit surface field, for a hot layer on a cold half-space."""
    near, far = ((1 + 1j) * np.sqrt(np.pi * frequency * _MU_0 * mu / rho) for rho, mu in (hot, cold))
    mismatch = cold[0] * far / (hot[0] * near)
    scale = np.cosh(near * thickness) + mismatch * np.sinh(near * thickness)
    left = np.maximum(thickness - depths, 0)
    in_hot = hot[0] * np.abs(near * (np.sinh(near * left) + mismatch * np.cosh(near * left))) ** 2
    in_cold = cold[0] * np.abs(far * np.exp(-far * np.maximum(depths - thickness, 0))) ** 2
    return np.where(depths < thickness, in_hot, in_cold) / (2 * np.abs(scale) ** 2)


def two_layer_power(thickness: float, frequency: float, hot: Steel, cold: Steel) -> float:
    """W/m² under a unit surface field: half the real part of the surface impedance."""
    near, far = (np.sqrt(2j * np.pi * frequency * _MU_0 * mu * rho) for rho, mu in (hot, cold))
    damping = np.tanh(near / hot[0] * thickness)
    return float(np.real(near * (far + near * damping) / (near + far * damping)) / 2)


def long_cylinder_power(radius: float, field: float, frequency: float, steel: Steel) -> float:
    """W per metre of length, in an axial field."""
    wave = np.sqrt(2j * np.pi * frequency * _MU_0 * steel[1] / steel[0])
    ratio = wave * special.ive(1, wave * radius) / special.ive(0, wave * radius)
    return float(np.pi * radius * field**2 * steel[0] * ratio.real)


@dataclass(frozen=True)
class KorolSlab:
    """Heated and cooled at x = 0 and insulated behind, with constant λ and a. Temperatures are in °C."""

    conductivity: float
    diffusivity: float
    h: float
    frequency: float
    field: float
    depth: float = 0.3675
    ambient: float = 20.0
    curie: float = 755.0
    hot: Steel = (1e-6, 1.0)
    cold: Steel = (2e-7, 16.0)

    def temperatures(self, positions: np.ndarray, time: float, updates: int = 600) -> np.ndarray:
        """The first stage is one series. In the second the hot layer is brought up to date `updates` times."""
        biot = self.h / self.conductivity
        roots = robin_wave_numbers(self.depth, biot, 600)

        def modes(x: np.ndarray) -> np.ndarray:
            return np.cos(np.outer(roots, x)) + (biot / roots)[:, None] * np.sin(np.outer(roots, x))

        edges = self.depth * np.linspace(0, 1, 3001) ** 2
        x, widths, decay = (edges[1:] + edges[:-1]) / 2, np.diff(edges), self.diffusivity * roots**2
        shapes, norms = modes(x), (self.depth * (roots**2 + biot**2) + biot) / (2 * roots**2)

        def advanced(amplitudes: np.ndarray, layer: float, span: float) -> np.ndarray:
            heat = self.field**2 * two_layer_heat(x, min(layer, 0.2), self.frequency, self.hot, self.cold)
            settled = shapes @ (heat * widths) / (norms * self.conductivity * roots**2)
            return settled + (amplitudes - settled) * np.exp(-decay * span)

        def below_curie(span: float) -> float:
            return self.curie - self.ambient - advanced(0 * roots, 0.0, span).sum()

        first_stage = time if below_curie(time) > 0 else optimize.brentq(below_curie, 0, time)
        amplitudes, layer, growth = advanced(0 * roots, 0.0, first_stage), 0.0, 0.0
        for _ in range(updates if time > first_stage else 0):
            amplitudes = advanced(amplitudes, layer + growth / 2, (time - first_stage) / updates)
            profile = self.ambient + amplitudes @ shapes
            hot, reached = np.flatnonzero(profile >= self.curie), 0.0
            if hot.size:
                reached = float(np.interp(self.curie, profile[hot[-1] :][1::-1], x[hot[-1] :][1::-1]))
            layer, growth = reached, max(reached - layer, 0.0)
        return self.ambient + amplitudes @ modes(positions)
