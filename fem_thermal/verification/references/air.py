"""Dry air at 101325 Pa from its molecules, and from the equations of Lemmon and Jacobsen (2004). In SI and kelvin."""

import numpy as np
from scipy import constants

_MOLAR_MASS, _CRITICAL_KELVIN, _CRITICAL_DENSITY = 28.9586e-3, 132.6312, 10447.7
_VIBRATIONS = ((0.7812, 3352.0), (0.2096, 2239.0))
"""The mole fractions of nitrogen and oxygen, and their vibrational temperatures. The rest is argon."""


def density(kelvin: np.ndarray) -> np.ndarray:
    """As an ideal gas."""
    return constants.atm * _MOLAR_MASS / (constants.R * kelvin)


def specific_heat(kelvin: np.ndarray) -> np.ndarray:
    """Of rigid rotors and harmonic oscillators, which is up to 0.6 % too low."""
    molar = 2.5 + sum(
        share * (1 + (theta / (2 * kelvin) / np.sinh(theta / (2 * kelvin))) ** 2)
        for share, theta in _VIBRATIONS
    )
    return molar * constants.R / _MOLAR_MASS


def transport(kelvin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The viscosity and the conductivity, to first order in the density."""
    collisions = np.exp(np.polyval([-0.00331, 0.005341, 0.08406, -0.4623, 0.431], np.log(kelvin / 103.3)))
    dilute = 0.0266958 * np.sqrt(1e3 * _MOLAR_MASS * kelvin) / (0.36**2 * collisions)
    tau, delta = _CRITICAL_KELVIN / kelvin, density(kelvin) / _MOLAR_MASS / _CRITICAL_DENSITY
    viscosity = dilute + delta * (10.72 * tau**0.2 - 8.876 * tau**0.6)
    conductivity = 1.308 * dilute + 1.405 * tau**-1.1 - 1.036 * tau**-0.3 + 8.743 * delta * tau**0.1
    return 1e-6 * viscosity, 1e-3 * conductivity
