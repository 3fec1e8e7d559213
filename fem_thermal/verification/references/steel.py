"""Li et al. (1998) as times to a fraction, with Andrews' Ae1 and Maynier's hardness. In °C and weight %."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy import integrate, optimize

type Phase = Literal["pearlite", "bainite"]


def sigmoid(fraction: float) -> float:
    """S(X), to which the time is proportional."""
    return integrate.quad(lambda x: x ** (-0.4 * (1 - x)) * (1 - x) ** (-0.4 * x), 0, fraction)[0]


def fraction_at(progress: float) -> float:
    return 1.0 if progress >= sigmoid(1) else optimize.brentq(lambda x: sigmoid(x) - progress, 0, 1)


class Steel:
    def __init__(self, composition: Mapping[str, float], grain_size: float = 7) -> None:
        elements = ("C", "Mn", "Si", "Ni", "Cr", "Mo", "V", "Co", "W", "As")
        c, mn, si, ni, cr, mo, v, co, w, arsenic = (composition.get(name, 0.0) for name in elements)
        self.ae1 = 723 - 10.7 * mn - 16.9 * ni + 29.1 * si + 16.9 * cr + 290 * arsenic + 6.38 * w
        self.bs = 637 - 58 * c - 35 * mn - 15 * ni - 34 * cr - 41 * mo
        self.ms = 539 - 423 * c - 30.4 * mn - 17.7 * ni - 12.1 * cr - 7.5 * mo + 10 * co - 7.5 * si
        pearlite = np.exp(-4.25 + 4.12 * c + 4.36 * mn + 0.44 * si + 1.71 * ni + 3.33 * cr + 5.19 * mo**0.5)
        bainite = np.exp(-10.23 + 10.18 * c + 0.85 * mn + 0.55 * ni + 0.90 * cr + 0.36 * mo)
        self._factors = {
            "pearlite": pearlite / 2 ** (0.32 * grain_size),
            "bainite": bainite / 2 ** (0.29 * grain_size),
        }
        self._hardnesses = {
            "pearlite": (
                42 + 223 * c + 53 * si + 30 * mn + 12.6 * ni + 7 * cr + 19 * mo,
                10 - 19 * si + 4 * ni + 8 * cr + 130 * v,
            ),
            "bainite": (
                -323 + 185 * c + 330 * si + 153 * mn + 65 * ni + 144 * cr + 191 * mo,
                89 + 53 * c - 55 * si - 22 * mn - 10 * ni - 20 * cr - 33 * mo,
            ),
            "martensite": (127 + 949 * c + 27 * si + 11 * mn + 8 * ni + 16 * cr, 21),
        }

    def time_scale(self, phase: Phase, celsius: float) -> float:
        """The time to a fraction X, held at one temperature, is this times S(X)."""
        drive = (self.ae1 - celsius) ** 3 if phase == "pearlite" else (self.bs - celsius) ** 2
        return float(self._factors[phase] * np.exp(27500 / (1.987 * (celsius + 273.15))) / drive)

    def nose(self, phase: Phase) -> float:
        """Where the time is shortest: the root of its slope, which is a quadratic in T."""
        power, start = (3, self.ae1) if phase == "pearlite" else (2, self.bs)
        activation = 27500 / 1.987
        return float(np.roots([power, activation, -activation * (start + 273.15)]).max() - 273.15)

    def progress(self, phase: Phase, cooling_rate: float, celsius: float = -np.inf) -> float:
        """S(X), by the additivity rule, after even cooling in K/s down to `celsius`."""
        low, high = (self.bs, self.ae1) if phase == "pearlite" else (self.ms, self.bs)
        swept = integrate.quad(lambda at: 1 / self.time_scale(phase, at), max(low, celsius), high)[0]
        return swept / cooling_rate

    def martensite(self, celsius: float) -> float:
        """The share of the austenite that was left at Ms, after Koistinen and Marburger."""
        return float(1 - np.exp(-0.011 * max(self.ms - celsius, 0)))

    def hardness(self, phase: str, cooling_rate: float) -> float:
        """Vickers, from the rate at 700 °C in K/s."""
        level, slope = self._hardnesses[phase]
        return float(level + slope * np.log10(3600 * cooling_rate))
