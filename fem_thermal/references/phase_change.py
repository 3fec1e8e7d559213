"""Closed forms and a separate finite-volume solver for problems with a heat of change."""

import numpy as np
from scipy import integrate, optimize, special


def neumann_root(
    latent: float,
    superheat: float,
    undercooling: float,
    conductivity_ratio: float = 1,
    capacity_ratio: float = 1,
) -> float:
    """A half-space freezes to the depth 2·root·√(α t), with the solid's α.

    `latent` is over the solid's specific heat, in kelvin. The ratios are liquid over solid.
    """
    spread = np.sqrt(capacity_ratio / conductivity_ratio)

    def imbalance(root: float) -> float:
        drawn = undercooling * np.exp(-(root**2)) / special.erf(root)
        return (
            drawn
            - superheat * conductivity_ratio * spread / special.erfcx(root * spread)
            - latent * root * np.sqrt(np.pi)
        )

    return optimize.brentq(imbalance, 1e-6, 5, xtol=1e-14)


def disc_with_source(rise: float, time_constant: float, depths: np.ndarray) -> tuple[np.ndarray, float]:
    """The abrasive disc's mid-plane at 8 s, by the method of lines: temperatures (K) at `depths`, and the zone's.

    Its reagent releases enough to warm it by `rise`, between 623 and 773 K, lagging by `time_constant`.
    """
    faces = np.linspace(0.25, 0.22, 601)
    centres, width, diffusivity = (faces[1:] + faces[:-1]) / 2, faces[0] - faces[1], 4 / (2800 * 400)

    def rates(time: float, unknowns: np.ndarray) -> np.ndarray:
        temperature, spent = np.split(unknowns, 2)
        rim = -8.4375 * time**2 + 141.625 * time + 321.75
        inward = (
            -np.diff(temperature, prepend=2 * rim - temperature[0], append=temperature[-1]) * faces / width
        )
        reacting = np.maximum(np.clip((temperature - 623) / 150, 0, 1) - spent, 0) / time_constant
        return np.concatenate(
            [-diffusivity * np.diff(inward) / (centres * width) + rise * reacting, reacting]
        )

    start = np.repeat([293.0, 0.0], len(centres))
    temperature = integrate.solve_ivp(rates, (0, 8), start, "RK23", t_eval=[8], rtol=1e-6).y[
        : len(centres), 0
    ]
    last = np.flatnonzero(temperature >= 623)[-1]
    zone = np.interp(623, temperature[[last + 1, last]], 0.25 - centres[[last + 1, last]])
    return np.interp(depths, 0.25 - centres, temperature), float(zone)
