"""How austenite decomposes, from the composition in weight per cent. Temperatures in and out are in kelvin.

Kinetics, Bs, Ms and the hardness formulas of Maynier are as in Li et al. (1998); Ae1 is that of Andrews.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_thermal.quantities.units import ZERO_CELSIUS

ELEMENTS = ("C", "Mn", "Si", "Ni", "Cr", "Mo", "V", "Co", "W", "As")
TESTED_CARBON = (0.20, 0.41)
"""Of the steels that Li et al. tested their model on."""
PEARLITE_HEAT = 82e3
"""J/kg at 727 °C, within 5 % (Hagel, Pound and Mehl)."""
EUTECTOID = 727 + ZERO_CELSIUS
MARTENSITE_RATE = 0.011
"""Per kelvin, in the law of Koistinen and Marburger."""
HARDNESS_TEMPERATURE = 700 + ZERO_CELSIUS
FULL_PROGRESS = 2.06
"""Just beyond S(1)."""
_SPACING = 2e-4
_ACTIVATION = 27500 / 1.987

type Composition = Mapping[str, float]


def _linear(composition: Composition, constant: float, **factors: float) -> float:
    return constant + sum(factor * composition.get(element, 0.0) for element, factor in factors.items())


def ae1(steel: Composition) -> float:
    return _linear(steel, 723 + ZERO_CELSIUS, Mn=-10.7, Ni=-16.9, Si=29.1, Cr=16.9, As=290, W=6.38)


def bainite_start(steel: Composition) -> float:
    return _linear(steel, 637 + ZERO_CELSIUS, C=-58, Mn=-35, Ni=-15, Cr=-34, Mo=-41)


def martensite_start(steel: Composition) -> float:
    return _linear(steel, 539 + ZERO_CELSIUS, C=-423, Mn=-30.4, Ni=-17.7, Cr=-12.1, Mo=-7.5, Co=10, Si=-7.5)


def pearlite_rate(temperature: Any, steel: Composition, grain_size: float, start: float) -> Any:
    """dS/dt, where S is the progress of `fraction_at`."""
    alloying = _linear(steel, -4.25, C=4.12, Mn=4.36, Si=0.44, Ni=1.71, Cr=3.33)
    resistance = alloying + 5.19 * steel.get("Mo", 0) ** 0.5
    diffusion = np.exp(-_ACTIVATION / temperature - resistance)
    return 2 ** (0.32 * grain_size) * (start - temperature) ** 3 * diffusion


def bainite_rate(temperature: Any, steel: Composition, grain_size: float, start: float) -> Any:
    resistance = _linear(steel, -10.23, C=10.18, Mn=0.85, Ni=0.55, Cr=0.90, Mo=0.36)
    diffusion = np.exp(-_ACTIVATION / temperature - resistance)
    return 2 ** (0.29 * grain_size) * (start - temperature) ** 2 * diffusion


def fraction_at(progress: np.ndarray) -> np.ndarray:
    """The inverse of S(X) = ∫dx/[x^(0.4(1−x))·(1−x)^(0.4x)]. The rate law itself would never leave X = 0."""
    fractions = _sigmoid()
    position = np.minimum(progress * (1 / _SPACING), len(fractions) - 2)
    row = position.astype(np.intp)
    before = fractions.take(row, mode="clip")
    return before + (position - row) * (fractions.take(row + 1, mode="clip") - before)


@functools.cache
def _sigmoid() -> np.ndarray:
    """X at even steps of S."""
    # With x = sin²(πs/2) the integrand is finite at both ends.
    edges = np.linspace(0, 1, 4001)
    middles = (edges[1:] + edges[:-1]) / 2
    x = np.sin(np.pi * middles / 2) ** 2
    widths = np.pi / 2 * np.sin(np.pi * middles) * np.diff(edges)
    progress = np.append(0, np.cumsum(widths / (x ** (0.4 * (1 - x)) * (1 - x) ** (0.4 * x))))
    return np.interp(np.arange(0, FULL_PROGRESS, _SPACING), progress, np.sin(np.pi * edges / 2) ** 2)


def lamellar_spacing(undercooling: Any) -> Any:
    """In metres, after Marder and Bramfitt."""
    return 8.02e-6 / undercooling


def hardnesses(steel: Composition, cooling_rate: Any) -> tuple[Any, Any, Any]:
    """Vickers, of pearlite, bainite and martensite, from the cooling rate at 700 °C in K/s."""
    log_rate = np.log10(3600 * cooling_rate)
    return (
        _linear(steel, 42, C=223, Si=53, Mn=30, Ni=12.6, Cr=7, Mo=19)
        + _linear(steel, 10, Si=-19, Ni=4, Cr=8, V=130) * log_rate,
        _linear(steel, -323, C=185, Si=330, Mn=153, Ni=65, Cr=144, Mo=191)
        + _linear(steel, 89, C=53, Si=-55, Mn=-22, Ni=-10, Cr=-20, Mo=-33) * log_rate,
        _linear(steel, 127, C=949, Si=27, Mn=11, Ni=8, Cr=16) + 21 * log_rate,
    )
