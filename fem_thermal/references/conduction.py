"""Closed forms and series for conduction."""

import numpy as np
from scipy import optimize, special


def half_space_with_film(
    depth: float, time: float, conductivity: float, diffusivity: float, h: float
) -> float:
    """(T − T_ambient)/(T_initial − T_ambient)."""
    reach = np.sqrt(diffusivity * time)
    eta = depth / (2 * reach)
    return float(special.erf(eta) + np.exp(-(eta**2)) * special.erfcx(eta + h * reach / conductivity))


def radiating_bar_end(
    length: float, conductivity: float, hot: float, ambient: float, emissivity: float
) -> float:
    """The steady temperature (K) of a bar's radiating end, with the other held at `hot`."""

    def imbalance(end: float) -> float:
        return conductivity * (hot - end) / length - emissivity * 5.670374419e-8 * (end**4 - ambient**4)

    return optimize.brentq(imbalance, ambient, hot, xtol=1e-12)


def bar_with_sine_end(
    position: float, time: float, length: float, diffusivity: float, frequency: float
) -> float:
    """A bar at 0, held at 0 at x = 0 and at sin(frequency·t) at x = length."""
    order = np.arange(1, 5001)
    decay = diffusivity * (order * np.pi / length) ** 2
    lag = (
        decay * np.cos(frequency * time)
        + frequency * np.sin(frequency * time)
        - decay * np.exp(-decay * time)
    )
    modes = 2 * (-1.0) ** order / (order * np.pi) * frequency * lag / (decay**2 + frequency**2)
    return float(
        position / length * np.sin(frequency * time) + modes @ np.sin(order * np.pi * position / length)
    )


def quenched_cylinder(
    r: float, z: float, time: float, radius: float, height: float, diffusivity: float
) -> float:
    """(T − T_surface)/(T_initial − T_surface) in a finite cylinder whose whole surface is held."""
    roots, odd = special.jn_zeros(0, 200), np.arange(1, 400, 2) * np.pi
    radial = 2 * special.j0(roots * r / radius) / (roots * special.j1(roots))
    axial = 4 / odd * np.sin(odd * z / height)
    spread = diffusivity * time
    return float(
        radial @ np.exp(-spread * (roots / radius) ** 2) * (axial @ np.exp(-spread * (odd / height) ** 2))
    )
