"""H'' = iωμσH through layers of constant properties, in closed form. Arrays are [layer, ray], or [face, ray]."""

from dataclasses import dataclass

import numpy as np

from fem_thermal.physics.induction.electromagnetic import MU_0


@dataclass(frozen=True)
class Wave:
    """The complex RMS fields at the faces of the layers."""

    magnetic: np.ndarray
    electric: np.ndarray

    def absorbed(self, other: "Wave") -> np.ndarray:
        """∫ σ E·E_other* over each layer, by Poynting's theorem."""
        flow = self.electric * other.magnetic.conj() + self.magnetic * other.electric.conj()
        return -np.diff(flow, axis=0) / 2

    def mirrored(self) -> "Wave":
        return Wave(self.magnetic[::-1], -self.electric[::-1])


def unit_wave(
    frequency: float,
    conductivity: np.ndarray,
    permeability: np.ndarray,
    thickness: np.ndarray,
    ends: np.ndarray | bool,
) -> Wave:
    """For H = 1 at the first face. In the rays where it `ends`, H = 0 at the last; elsewhere the last layer goes on."""
    number = np.sqrt(2j * np.pi * frequency * MU_0 * permeability * conductivity)
    own, decay = conductivity / number, np.exp(-number * thickness)
    admittance, passing = np.vstack([own, np.where(ends, 0, own[-1:])]), np.empty_like(own)
    for layer in reversed(range(len(own))):
        reflection = (own[layer] - admittance[layer + 1]) / (own[layer] + admittance[layer + 1])
        back = reflection * decay[layer] ** 2
        admittance[layer] = own[layer] * (1 - back) / (1 + back)
        passing[layer] = decay[layer] * (1 + reflection) / (1 + back)
    electric = np.cumprod(np.vstack([1 / admittance[:1], passing]), axis=0)
    return Wave(admittance * electric, electric)
