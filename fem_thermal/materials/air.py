"""Dry air at 101325 Pa, computed from the Lemmon equations with the package `chemicals` 1.5.2."""

from typing import Any, NamedTuple

import numpy as np

from fem_thermal.quantities.units import ZERO_CELSIUS

CELSIUS = (0, 20, 50, 100, 200, 300, 400, 500, 600, 800, 1000)
DENSITY = (1.2928, 1.2043, 1.0922, 0.9456, 0.7456, 0.6155, 0.5241, 0.4563, 0.4040, 0.3288, 0.2771)
SPECIFIC_HEAT = (1006, 1006, 1008, 1011, 1025, 1045, 1069, 1093, 1115, 1155, 1185)
CONDUCTIVITY = (
    0.02436, 0.02587, 0.02808, 0.03162, 0.03825, 0.04442, 0.05024, 0.05580, 0.06114, 0.07135, 0.08110
)  # fmt: skip
MICROPASCAL_SECONDS = (17.22, 18.21, 19.64, 21.90, 26.05, 29.81, 33.28, 36.53, 39.60, 45.32, 50.63)
_KELVIN = np.array(CELSIUS) + ZERO_CELSIUS
RANGE = (float(_KELVIN[0]), float(_KELVIN[-1]))


class Air(NamedTuple):
    conductivity: Any
    kinematic_viscosity: Any
    prandtl: Any


def air_at(temperature: Any) -> Air:
    """Properties at `temperature` (K), held beyond the table's ends."""
    # The specific volume of a gas is linear in T; its density is not.
    volume, specific_heat, conductivity, viscosity = (
        np.interp(temperature, _KELVIN, column)
        for column in (1 / np.array(DENSITY), SPECIFIC_HEAT, CONDUCTIVITY, MICROPASCAL_SECONDS)
    )
    return Air(conductivity, 1e-6 * viscosity * volume, 1e-6 * viscosity * specific_heat / conductivity)
