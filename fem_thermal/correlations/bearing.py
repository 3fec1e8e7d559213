"""Friction heat of an angular-contact ball bearing, after Palmgren. All in SI."""

from typing import Any

import numpy as np

LUBRICATION_FACTORS = {"oil-air": 1.65, "grease": 2.0, "oil-bath": 3.3, "oil-jet": 6.6}
"""f0 of a single row, as given in the package Thermca."""


def viscosity(temperature: Any, at_40: float, at_100: float) -> Any:
    """Kinematic, by Walther's law through its values at 40 and 100 °C."""
    cold, hot = np.log(np.log(1e6 * np.array([at_40, at_100]) + 0.7))
    share = np.log(np.maximum(temperature, 200.0) / 313.15) / np.log(373.15 / 313.15)
    return 1e-6 * (np.exp(np.exp(cold + share * (hot - cold))) - 0.7)


def viscous_torque(speed: Any, viscosity: Any, mean_diameter: float, lubrication_factor: float) -> Any:
    # The law is stated in mm²/s, rpm, mm and N·mm.
    product = 1e6 * viscosity * speed * 30 / np.pi
    drag = np.where(product >= 2000, product ** (2 / 3), 160.0)
    return 1e-10 * lubrication_factor * drag * (1e3 * mean_diameter) ** 3


def load_torque(
    axial: Any, radial: Any, mean_diameter: float, static_rating: float, contact_angle: float
) -> Any:
    """With the load factors of Harris, which are assumed; 0.38 is that of a 25° bearing."""
    static_load = np.maximum(0.5 * radial + 0.38 * axial, radial)
    friction_load = np.maximum(0.9 * axial / np.tan(contact_angle) - 0.1 * radial, radial)
    return 0.001 * (static_load / static_rating) ** 0.33 * friction_load * mean_diameter
