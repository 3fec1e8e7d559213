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


def corner_diagonal(root: float) -> float:
    """Where the front of Rathjen and Jiji's corner meets the diagonal, as x/(2√t), from its `root` far away.

    Their fit is (xᵐ − rootᵐ)·(yᵐ − rootᵐ) = C. C and m, for a latent heat of 0.25 and 0.3 of superheat, are assumed.
    """
    constant, power = 0.159, 5.02
    return float((root**power + np.sqrt(constant)) ** (1 / power))


_FACES = np.linspace(0.25, 0.22, 601)
_CENTRES = (_FACES[1:] + _FACES[:-1]) / 2


def _disc_warming(time: float, temperature: np.ndarray) -> np.ndarray:
    """In K/s, by conduction alone, in the cells from the rim inward."""
    width, diffusivity = _FACES[0] - _FACES[1], 4 / (2800 * 400)
    rim = -8.4375 * time**2 + 141.625 * time + 321.75
    padded = np.concatenate([[2 * rim - temperature[0]], temperature, temperature[-1:]])
    outward = (padded[1:] - padded[:-1]) * _FACES
    return diffusivity / width**2 * (outward[1:] - outward[:-1]) / _CENTRES


def _disc_readings(temperature: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, float]:
    last = np.flatnonzero(temperature >= 623)[-1]
    zone = np.interp(623, temperature[[last + 1, last]], 0.25 - _CENTRES[[last + 1, last]])
    return np.interp(depths, 0.25 - _CENTRES, temperature), float(zone)


def disc_with_sink(fall: float, depths: np.ndarray) -> tuple[np.ndarray, float]:
    """The abrasive disc's mid-plane at 8 s, by explicit steps in the enthalpy: kelvin at `depths`, and 623 K's depth.

    Between 623 and 773 K its reagent absorbs what would otherwise warm it by `fall`.
    """
    kelvins, steps = np.array([0, 623, 773, 2000.0]), 25_000
    enthalpies, enthalpy = kelvins + np.array([0, 0, fall, fall]), np.full(len(_CENTRES), 293.0)
    for time in 8 / steps * (np.arange(steps) + 0.5):
        enthalpy += 8 / steps * _disc_warming(time, np.interp(enthalpy, enthalpies, kelvins))
    return _disc_readings(np.interp(enthalpy, enthalpies, kelvins), depths)


def disc_with_source(rise: float, time_constant: float, depths: np.ndarray) -> tuple[np.ndarray, float]:
    """The same by the method of lines, for a reagent that warms it by `rise`, lagging by `time_constant`."""

    def rates(time: float, unknowns: np.ndarray) -> np.ndarray:
        temperature, spent = unknowns.reshape(2, -1)
        reacting = np.maximum(np.clip((temperature - 623) / 150, 0, 1) - spent, 0) / time_constant
        return np.concatenate([_disc_warming(time, temperature) + rise * reacting, reacting])

    start = np.repeat([293.0, 0.0], len(_CENTRES))
    end = integrate.solve_ivp(rates, (0, 8), start, "RK23", t_eval=[8], rtol=1e-6).y[:, 0]
    return _disc_readings(end[: len(_CENTRES)], depths)
