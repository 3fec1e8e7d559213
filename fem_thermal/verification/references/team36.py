"""TEAM benchmark 36: its steel, its published curves, and an endless billet by finite volumes. In °C.

The tables and the curves, which were digitised from plots, are those of the repository Raiden-Numerics/mufem.
"""

from collections.abc import Callable

import numpy as np
from scipy import integrate, linalg

type Curve = dict[float, float]

CONDUCTIVITY: Curve = {
    0: 48.1, 100: 48.1, 200: 46.5, 300: 44.0, 400: 41.0, 500: 38.5, 600: 36.0, 700: 31.4, 750: 28.5, 800: 26.7,
    900: 25.9, 1000: 26.7, 1100: 28.0, 1200: 29.8, 1400: 35, 1470: 39, 1800: 39,
}  # fmt: skip
SPECIFIC_HEAT: Curve = {
    0: 481.06, 50: 486.09, 100: 494.04, 200: 522.93, 300: 561.03, 400: 599.13, 500: 669.89, 600: 720.13,
    650: 749.86, 700: 808.89, 710: 870.02, 720: 919.84, 730: 1170, 747: 1470, 760: 1620.2, 770: 1699.8,
    775: 1660.2, 780: 1630.7, 785: 1589.7, 787: 1520.7, 790: 1459.7, 800: 1353, 850: 979.4, 900: 766.15,
    1000: 658.02, 1100: 655.97, 1200: 661.93, 1300: 709.69, 1334: 711.72,
}  # fmt: skip
RESISTIVITY: Curve = {
    0: 1.77e-7, 100: 2.38e-7, 200: 3.12e-7, 300: 4.00e-7, 400: 5.10e-7, 500: 6.35e-7, 600: 7.55e-7, 700: 9.50e-7,
    800: 1.11e-6, 900: 1.16e-6, 1000: 1.19e-6, 1100: 1.22e-6, 1200: 1.24e-6, 1400: 1.25e-6, 1470: 1.30e-6,
    1500: 1.30e-6,
}  # fmt: skip
SUSCEPTIBILITY: Curve = {
    0: 0, 500: 350, 1000: 500, 1500: 600, 2000: 525, 2500: 450, 3000: 390, 4000: 305, 8000: 164, 15900: 89.2,
    23900: 62.3, 39900: 39.7, 79700: 21, 159400: 11.1, 239100: 7.8, 318800: 6.1, 358700: 5.5, 398500: 5.1,
    477000: 4.4, 557000: 3.9,
}  # fmt: skip
"""Of H in A/m. Whether that is the RMS value or the amplitude is not known."""
DENSITY, RADIUS, FREQUENCY, START = 7800.0, 0.03, 2000.0, 25.0

AXIS: Curve = {
    13.5: 161, 18.4: 256, 25.0: 390, 37.0: 556, 50.1: 663, 74.6: 748, 100: 811.5, 128.1: 901, 148.8: 979,
    178.8: 1081, 207.9: 1162, 246.4: 1242,
}  # fmt: skip
SURFACE: Curve = {
    1.5: 146, 3.8: 264, 7.1: 419, 10.1: 555, 16.0: 781, 26.4: 824, 52.0: 831, 75.3: 842, 100: 899.2, 120.5: 952,
    154.2: 1044, 200.6: 1159, 249.3: 1256,
}  # fmt: skip
"""Both in the mid-plane, from figure 8a of Di Barba et al. (2018)."""
KILOWATTS: Curve = {
    0.3: 175, 0.9: 191, 2.0: 207, 2.7: 205, 3.6: 216, 5.2: 232, 8.6: 266, 10.2: 283, 12.7: 308, 15.5: 335,
    17.8: 358, 18.8: 352, 19.9: 324, 21.4: 290, 23.3: 260, 25.7: 231, 29.6: 190, 33.0: 182, 35.3: 173, 39.3: 130,
    41.1: 121, 44.8: 123, 47.4: 115, 49.7: 105, 50.2: 95, 55.6: 93, 63.3: 73, 70.5: 67, 79.6: 62,
}  # fmt: skip
"""In the whole billet, from figure 6a of Di Barba et al. (2017), which is another paper."""

_MU_0 = 4e-7 * np.pi
_NODES = RADIUS * (1 - np.linspace(1, 0, 151) ** 2)
_FACES = (_NODES[1:] + _NODES[:-1]) / 2
_AREAS = np.pi * np.diff(np.concatenate([[0], _FACES, [RADIUS]]) ** 2)
_LINKS = 2 * np.pi * _FACES / np.diff(_NODES)


def _lookup(curve: Curve) -> Callable[[np.ndarray], np.ndarray]:
    arguments, values = np.array(list(curve.items())).T.copy()
    return lambda at: np.interp(at, arguments, values)


_conductivity, _specific_heat, _resistivity, _susceptibility = map(
    _lookup, (CONDUCTIVITY, SPECIFIC_HEAT, RESISTIVITY, SUSCEPTIBILITY)
)
_CELSIUS = np.arange(0, 1334, 0.5)
_ENTHALPY = DENSITY * integrate.cumulative_trapezoid(_specific_heat(_CELSIUS), _CELSIUS, initial=0)


def _magnetic_share(celsius: np.ndarray) -> np.ndarray:
    knee = 770 + 20 * np.log(0.9)
    above = np.exp(np.minimum((knee + 2 * np.log(0.1) - celsius) / 2, 0))
    return np.where(celsius < knee, 1 - np.exp((celsius - 770) / 20), above)


def _solved(links: np.ndarray, diagonal: np.ndarray, loads: np.ndarray, surface: float | None) -> np.ndarray:
    """A chain of nodes, whose last is held at `surface` if that is given."""
    bands = np.zeros((3, len(diagonal)), diagonal.dtype)
    bands[0, 1:] = bands[2, :-1] = -links
    bands[1] = diagonal - bands[0] - bands[2]
    if surface is not None:
        bands[1, -1], bands[2, -2], loads = 1, 0, np.append(loads[:-1], surface)
    return linalg.solve_banded((1, 1), bands, loads, check_finite=False)


def _stepped(celsius: np.ndarray, heat: np.ndarray, step: float, surface: float | None = None) -> np.ndarray:
    """An implicit step under `heat` in W/m, corrected so that it conserves the enthalpy."""
    capacity = DENSITY * _specific_heat(celsius)
    mass, links = capacity * _AREAS / step, _LINKS * _conductivity((celsius[1:] + celsius[:-1]) / 2)
    rise = _solved(links, mass, mass * celsius + heat, surface) - celsius
    return np.interp(np.interp(celsius, _CELSIUS, _ENTHALPY) + capacity * rise, _ENTHALPY, _CELSIUS)


def endless_billet(field: float, end: float, step: float = 0.02) -> dict[str, np.ndarray]:
    """The `time`, `power` in W/m, `axis` and `surface` of an insulated billet. μ is read at the RMS `field`."""
    celsius, strength = np.full(len(_NODES), START), np.full(len(_NODES), field)
    rows = []
    for time in np.arange(0, end + step, step):
        links, share = _LINKS * _resistivity((celsius[1:] + celsius[:-1]) / 2), _magnetic_share(celsius)
        for _ in range(2 if time else 50):
            reactance = 2j * np.pi * FREQUENCY * _MU_0 * (1 + share * _susceptibility(strength)) * _AREAS
            phasor = _solved(links, reactance, np.zeros(len(_NODES)), field)
            strength = np.abs(phasor)
        between = links * np.abs(np.diff(phasor)) ** 2
        rows.append((time, between.sum(), celsius[0], celsius[-1]))
        celsius = _stepped(celsius, np.convolve(between, [0.5, 0.5]), step)
    return dict(zip(("time", "power", "axis", "surface"), np.array(rows).T, strict=True))


def least_heat(surface: Curve, end: float) -> float:
    """The J/m that a billet holds at `end` if its surface follows this curve. Heat made inside it would add more."""
    celsius, times = np.full(len(_NODES), START), np.linspace(0, end, 501)
    for held in _lookup({0: START} | surface)(times[1:]):
        celsius = _stepped(celsius, np.zeros(len(_NODES)), times[1], held)
    return float(_AREAS @ (np.interp(celsius, _CELSIUS, _ENTHALPY) - np.interp(START, _CELSIUS, _ENTHALPY)))


def cold_power_in_time(field: float) -> float:
    """W/m at the start, with the table taken as a B(H) curve and followed through the cycles of the RMS `field`.

    It needs no choice between RMS and amplitude, and it holds the harmonics that saturation makes.
    """
    strengths = np.array(list(SUSCEPTIBILITY))
    densities = _MU_0 * (1 + _susceptibility(strengths)) * strengths
    radii, period = np.linspace(RADIUS - 0.003, RADIUS, 61), 1 / FREQUENCY
    width, resistivity = radii[1] - radii[0], _resistivity(np.array(START))
    faces = (radii[1:] + radii[:-1]) / 2

    def slopes(time: float, density: np.ndarray) -> np.ndarray:
        inside = np.sign(density) * np.interp(np.abs(density), densities, strengths)
        outside = np.sqrt(2) * field * np.sin(2 * np.pi * time / period)
        return np.diff(np.concatenate([[0], inside, [outside]])) / width

    def rates(time: float, density: np.ndarray) -> np.ndarray:
        return resistivity * np.diff(faces * slopes(time, density)) / (radii[1:-1] * width)

    times = period * np.linspace(1, 1.5, 200, endpoint=False)
    start, settings = np.zeros(len(radii) - 2), {"rtol": 1e-4, "atol": 1e-4, "lband": 1, "uband": 1}
    states = integrate.solve_ivp(rates, (0, times[-1]), start, "LSODA", times, **settings).y.T
    squares = np.mean([slopes(time, state) ** 2 for time, state in zip(times, states, strict=True)], axis=0)
    return float(2 * np.pi * resistivity * width * faces @ squares)
