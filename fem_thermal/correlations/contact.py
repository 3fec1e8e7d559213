"""The conductance of joints between machined surfaces, and the pressure of a press fit. All in SI."""

from typing import Any

import numpy as np

from fem_thermal.materials.air import air_at

PSEUDO_LAYER_MEDIA = {"air": 0.028, "oil": 0.12, "vacuum": 0.0}
"""Conductivities, from the dissertation on the 2440SF4 spindle, as is all of the pseudo-layer."""
PSEUDO_LAYER_ROUGHNESS = (0.1e-6, 3.2e-6)
PSEUDO_LAYER_MOST_PRESSURE = 175e6
RELATIVE_PRESSURE_RANGE = (1e-5, 2e-2)
SLOPE_FIT_RANGE = (0.216e-6, 9.6e-6)
RMS_PER_RA = 1.25


def pseudo_layer_conductivity(pressure: Any, yield_stress: float, solid: Any, medium: float) -> Any:
    return np.minimum(0.48075 * pressure / yield_stress, 1.0) * (solid - medium) + medium


def pseudo_layer_thickness(roughness_sum: float, clearance: float = 0.0) -> float:
    """From the sum of both Ra, and a diametral clearance."""
    return 2.6 * roughness_sum + clearance / 2


def effective_interference(interference: float, roughness_sum: float) -> float:
    """On the diameter, once pressing in has flattened the roughness."""
    return max(interference - 5.5 * roughness_sum, 0.0)


def lame_pressure(
    interference: float,
    roughness_sum: float,
    diameters: tuple[float, float, float],
    moduli: tuple[float, float],
    poisson_ratios: tuple[float, float],
) -> float:
    """In plane stress. Diameters are the bore, the seat and the outside; pairs are the inner part, then the outer."""
    bore, seat, outside = diameters
    inner = ((seat**2 + bore**2) / (seat**2 - bore**2) - poisson_ratios[0]) / moduli[0]
    outer = ((outside**2 + seat**2) / (outside**2 - seat**2) + poisson_ratios[1]) / moduli[1]
    return effective_interference(interference, roughness_sum) / (seat * (inner + outer))


def asperity_slope(rms_roughness: float) -> float:
    """Antonetti's correlation."""
    return 0.125 * (1e6 * rms_roughness) ** 0.402


def elastic_hardness(slope: float, moduli: tuple[float, float], poisson_ratios: tuple[float, float]) -> float:
    """What takes the place of the microhardness in Mikic's elastic model: m·E′/√2."""
    compliance = sum((1 - ratio**2) / modulus for modulus, ratio in zip(moduli, poisson_ratios, strict=True))
    return slope / (compliance * np.sqrt(2))


def spot_conductance(
    relative_pressure: Any, solid: Any, rms_roughness: float, slope: float, elastic: bool
) -> Any:
    """Through the touching asperities: Mikic if `elastic`, else Cooper, Mikic and Yovanovich."""
    factor, exponent = (1.55, 0.94) if elastic else (1.25, 0.95)
    return factor * solid * slope / rms_roughness * relative_pressure**exponent


def gap_conductance(
    relative_pressure: Any, rms_roughness: float, medium: str | float, temperature: Any, opening: Any = 0.0
) -> Any:
    """Through what fills the gaps; a number for `medium` is the conductivity of a liquid."""
    # Unloaded surfaces still rest on their highest peaks, where the power law would part them.
    separation = 1.53 * rms_roughness * np.maximum(relative_pressure, 1e-7) ** -0.097 + opening
    if medium == "air":
        # A gas takes on a wall's temperature only some free paths away from it. The length is assumed.
        return air_at(temperature).conductivity / (separation + 0.373e-6 * temperature / 323)
    return (PSEUDO_LAYER_MEDIA[medium] if isinstance(medium, str) else medium) / separation
