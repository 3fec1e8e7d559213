"""Closed forms and series for conduction."""

import numpy as np
from scipy import constants, optimize, special


def half_space_with_convection(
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
        return conductivity * (hot - end) / length - emissivity * constants.sigma * (end**4 - ambient**4)

    return optimize.brentq(imbalance, ambient, hot, xtol=1e-12)


def bar_with_sine_end(
    position: float, time: float, length: float, diffusivity: float, frequency: float
) -> float:
    """A bar at 0, held at 0 at x = 0 and at sin(frequency·t) at x = length."""
    order = np.arange(1, 5001)
    decay = diffusivity * (order * np.pi / length) ** 2
    phase, waves = frequency * time, np.sin(order * np.pi * position / length)
    lag = decay * np.cos(phase) + frequency * np.sin(phase) - decay * np.exp(-decay * time)
    modes = 2 * (-1.0) ** order / (order * np.pi) * frequency * lag / (decay**2 + frequency**2)
    return float(position / length * np.sin(phase) + modes @ waves)


def quenched_cylinder(
    r: float, z: float, time: float, radius: float, height: float, diffusivity: float
) -> float:
    """(T − T_surface)/(T_initial − T_surface) in a finite cylinder whose whole surface is held."""
    roots, odd = special.jn_zeros(0, 200), np.arange(1, 400, 2) * np.pi
    radial = 2 * special.j0(roots * r / radius) / (roots * special.j1(roots))
    axial = 4 / odd * np.sin(odd * z / height)
    spread = diffusivity * time
    across, along = np.exp(-spread * (roots / radius) ** 2), np.exp(-spread * (odd / height) ** 2)
    return float(radial @ across * (axial @ along))


def robin_wave_numbers(width: float, biot: float, count: int) -> np.ndarray:
    """Those of a slab with one side insulated and convection on the other. `biot` is h/λ, in 1/m."""

    def mismatch(wave: float) -> float:
        return wave * np.sin(wave * width) - biot * np.cos(wave * width)

    spacing = np.pi / width
    return np.array([optimize.brentq(mismatch, n * spacing, (n + 0.5) * spacing) for n in range(count)])


def cooled_plate(x: float, y: float, width: float, height: float, biot: float) -> float:
    """(T − T_ambient)/(T_base − T_ambient) in a steady plate whose base y = 0 is held. `biot` is h/λ, in 1/m.

    The side x = 0 is insulated, and the other two are cooled.
    """
    waves = robin_wave_numbers(width, biot, 100)
    weights = 4 * np.sin(waves * width) / (2 * waves * width + np.sin(2 * waves * width))
    echo = (waves - biot) / (waves + biot)
    falling = np.exp(-waves * y) + echo * np.exp(-waves * (2 * height - y))
    along = falling / (1 + echo * np.exp(-2 * waves * height))
    return float(np.sum(weights * np.cos(waves * x) * along))


def wilson_quadrants(time: float) -> np.ndarray:
    """The mean temperatures [x half, y half] of Wilson's 3 × 3 square, with λ = ρc = 1 + T/2.

    U = T + T²/4 obeys the linear equation. It starts at 0, takes a unit flux at x = 0 and y = 0, and is 1.25 opposite.
    """
    waves = (np.arange(1000) + 0.5) * np.pi / 3
    of_one, of_flux = 2 / 3 * np.sin(3 * waves) / waves, np.full(len(waves), 2 / 3)
    decay = np.add.outer(waves**2, waves**2)
    settled = (np.outer(of_flux, of_one) + np.outer(of_one, of_flux)) / decay
    amplitudes = settled - (settled + 1.25 * np.outer(of_one, of_one)) * np.exp(-decay * time)
    points, weights = special.roots_legendre(40)
    modes = np.cos(np.outer(0.75 * np.append(points + 1, points + 3), waves))
    halves = np.kron(np.eye(2), weights / 2)
    return halves @ (2 * np.sqrt(2.25 + modes @ amplitudes @ modes.T) - 2) @ halves.T
