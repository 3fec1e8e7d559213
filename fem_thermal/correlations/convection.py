"""Mean convection coefficients in air, with its properties at the film temperature."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from fem_thermal.materials.air import Air, air_at

_GRAVITY = 9.80665
_DISC_TRANSITION = 2.5e5


class AirLayer(NamedTuple):
    """The air between a surface and its surroundings."""

    air: Air
    buoyancy: Any
    """g·β·(T − T_ambient), in m/s²."""

    @classmethod
    def between(cls, surface: Any, ambient: Any) -> "AirLayer":
        mean = np.maximum((surface + ambient) / 2, 1.0)
        return cls(air_at(mean), _GRAVITY * (surface - ambient) / mean)

    def grashof(self, length: float) -> Any:
        return np.abs(self.buoyancy) * length**3 / self.air.kinematic_viscosity**2

    def reynolds(self, speed: float, length: float) -> Any:
        return speed * length / self.air.kinematic_viscosity

    def coefficient(self, nusselt: Any, length: float) -> Any:
        return nusselt * self.air.conductivity / length


type Outcome = tuple[Any, dict[str, Any]]
"""h in W/(m² K), and the dimensionless groups that the range is stated in."""


@dataclass(frozen=True)
class Correlation:
    formula: Callable[..., Outcome]
    parameters: dict[str, str]
    """The SI unit of each."""
    source: str
    status: Literal["confirmed", "assumed"]
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)


def _ht() -> Any:
    import ht

    return ht


def _vertical_plate(layer: AirLayer, height: float) -> Outcome:
    grashof, prandtl = layer.grashof(height), layer.air.prandtl
    nusselt = _ht().Nu_vertical_plate_Churchill(prandtl, grashof)
    return layer.coefficient(nusselt, height), {"Ra": grashof * prandtl}


def _horizontal_cylinder(layer: AirLayer, diameter: float) -> Outcome:
    grashof, prandtl = layer.grashof(diameter), layer.air.prandtl
    nusselt = _ht().Nu_horizontal_cylinder_Churchill_Chu(prandtl, grashof)
    return layer.coefficient(nusselt, diameter), {"Ra": grashof * prandtl}


def _horizontal_plate(upward: float) -> Callable[..., Outcome]:
    def formula(layer: AirLayer, length: float) -> Outcome:
        rayleigh = layer.grashof(length) * layer.air.prandtl
        # The greater of the two laws, not a switch at Ra = 1e7, keeps h continuous for Newton's method.
        rising = np.maximum(0.54 * rayleigh**0.25, 0.15 * np.cbrt(rayleigh))
        nusselt = np.where(upward * layer.buoyancy > 0, rising, 0.52 * rayleigh**0.2)
        return layer.coefficient(nusselt, length), {"Ra": rayleigh}

    return formula


def _cylinder_cross_flow(layer: AirLayer, diameter: float, speed: float) -> Outcome:
    reynolds = layer.reynolds(speed, diameter)
    nusselt = _ht().Nu_cylinder_Churchill_Bernstein(reynolds, layer.air.prandtl)
    return layer.coefficient(nusselt, diameter), {"Re Pr": reynolds * layer.air.prandtl}


def _rotating_disc(layer: AirLayer, radius: float, speed: float) -> Outcome:
    reynolds = layer.reynolds(speed * radius, radius)
    # The area mean of the local laws: 0.33 Re^0.5 in the laminar core, 0.0195 Re^0.8 outside it.
    core = np.minimum(reynolds, _DISC_TRANSITION)
    nusselt = (0.33 * core + 0.015 * (reynolds**1.3 - core**1.3)) / np.sqrt(reynolds)
    return layer.coefficient(nusselt, radius), {"Re": reynolds}


def _rotating_cylinder(layer: AirLayer, diameter: float, speed: float) -> Outcome:
    reynolds = layer.reynolds(speed * diameter, diameter)
    nusselt = 0.133 * reynolds ** (2 / 3) * layer.air.prandtl ** (1 / 3)
    return layer.coefficient(nusselt, diameter), {"Re": reynolds}


def _machine_cylinder(layer: AirLayer, radius: float, speed: float) -> Outcome:
    return 3.75 * speed**0.7 * radius**0.4, {}


def _machine_disc(layer: AirLayer, radius: float, speed: float) -> Outcome:
    return 2.73 * speed**0.8 * radius**0.6, {}


def _rotating_gap(layer: AirLayer, radius: float, gap: float, speed: float) -> Outcome:
    return 0.765 * (speed * radius) ** 0.666 / gap**0.333, {}


def _jet_coefficient(layer: AirLayer, nusselt_over_prandtl: Any, length: float) -> Any:
    return layer.coefficient(nusselt_over_prandtl * layer.air.prandtl**0.42, length)


def _round_jet_geometry(area_ratio: float, standoff: float) -> float:
    root = np.sqrt(area_ratio)
    return 2 * root * (1 - 2.2 * root) / (1 + 0.2 * (standoff - 6) * root)


def _round_jet(layer: AirLayer, diameter: float, distance: float, radius: float, speed: float) -> Outcome:
    reynolds, area_ratio = layer.reynolds(speed, diameter), diameter**2 / (4 * radius**2)
    flow = 2 * np.sqrt(reynolds * (1 + 0.005 * reynolds**0.55))
    h = _jet_coefficient(layer, _round_jet_geometry(area_ratio, distance / diameter) * flow, diameter)
    return h, {"Re": reynolds, "H/D": distance / diameter, "f": area_ratio}


def _round_jet_array(area_per_pitch_squared: float) -> Callable[..., Outcome]:
    def formula(layer: AirLayer, diameter: float, distance: float, pitch: float, speed: float) -> Outcome:
        reynolds, standoff = layer.reynolds(speed, diameter), distance / diameter
        area_ratio = np.pi * diameter**2 / (4 * area_per_pitch_squared * pitch**2)
        crowding = (1 + (standoff * np.sqrt(area_ratio) / 0.6) ** 6) ** -0.05
        group = 0.5 * crowding * _round_jet_geometry(area_ratio, standoff) * reynolds ** (2 / 3)
        return _jet_coefficient(layer, group, diameter), {"Re": reynolds, "H/D": standoff, "f": area_ratio}

    return formula


def _slot_jet(layer: AirLayer, width: float, distance: float, half_length: float, speed: float) -> Outcome:
    hydraulic = 2 * width
    reynolds = layer.reynolds(speed, hydraulic)
    standoff, reach = distance / hydraulic, half_length / hydraulic
    exponent = 0.695 - 1 / (reach + standoff**1.33 + 3.06)
    h = _jet_coefficient(layer, 1.53 * reynolds**exponent / (reach + standoff + 1.39), hydraulic)
    return h, {"Re": reynolds, "H/S": standoff, "x/S": reach}


def _slot_jet_array(layer: AirLayer, width: float, distance: float, pitch: float, speed: float) -> Outcome:
    hydraulic = 2 * width
    reynolds, standoff, area_ratio = layer.reynolds(speed, hydraulic), distance / hydraulic, width / pitch
    best = (60 + 4 * (standoff - 2) ** 2) ** -0.5
    group = 2 / 3 * best**0.75 * (2 * reynolds / (area_ratio / best + best / area_ratio)) ** (2 / 3)
    groups = {"Re": reynolds, "H/S": standoff, "f": area_ratio, "f/f0": area_ratio / best}
    return _jet_coefficient(layer, group, hydraulic), groups


_CHURCHILL_CHU = "Churchill and Chu, through the package ht; the limit on Ra is assumed"
_PLATE = "the usual power laws, with length = area/perimeter; the limits on Ra are assumed"
_JUNGNICKEL = "Jungnickel's forms for machine tools, as given in the package Thermca; no range is stated"
_MARTIN = "Martin (1977)"
_TURNING = {"radius": "m", "speed": "rad/s"}
_ROUND_ARRAY = {"diameter": "m", "distance": "m", "pitch": "m", "speed": "m/s"}
_ROUND_ARRAY_RANGES = {"Re": (2e3, 1e5), "H/D": (2.0, 12.0), "f": (0.004, 0.04)}

CORRELATIONS: dict[str, Correlation] = {
    "vertical-plate": Correlation(
        _vertical_plate, {"height": "m"}, _CHURCHILL_CHU, "confirmed", {"Ra": (0, 1e12)}
    ),
    "horizontal-cylinder": Correlation(
        _horizontal_cylinder, {"diameter": "m"}, _CHURCHILL_CHU, "confirmed", {"Ra": (0, 1e12)}
    ),
    "plate-facing-up": Correlation(
        _horizontal_plate(1), {"length": "m"}, _PLATE, "confirmed", {"Ra": (0, 1e11)}
    ),
    "plate-facing-down": Correlation(
        _horizontal_plate(-1), {"length": "m"}, _PLATE, "confirmed", {"Ra": (0, 1e9)}
    ),
    "cylinder-cross-flow": Correlation(
        _cylinder_cross_flow,
        {"diameter": "m", "speed": "m/s"},
        "Churchill and Bernstein, through the package ht",
        "confirmed",
        {"Re Pr": (0.4, np.inf)},
    ),
    "rotating-disc": Correlation(
        _rotating_disc,
        _TURNING,
        "area mean of the local laws for a free disc, turbulent beyond Re = 2.5e5; no range is stated",
        "confirmed",
    ),
    "rotating-cylinder": Correlation(
        _rotating_cylinder,
        {"diameter": "m", "speed": "rad/s"},
        "Nu = 0.133 Re^(2/3) Pr^(1/3); the limit on Re is assumed",
        "confirmed",
        {"Re": (0, 4.3e5)},
    ),
    "machine-cylinder": Correlation(_machine_cylinder, _TURNING, _JUNGNICKEL, "confirmed"),
    "machine-disc": Correlation(_machine_disc, _TURNING, _JUNGNICKEL, "confirmed"),
    "rotating-gap": Correlation(_rotating_gap, {**_TURNING, "gap": "m"}, _JUNGNICKEL, "confirmed"),
    "round-jet": Correlation(
        _round_jet,
        {"diameter": "m", "distance": "m", "radius": "m", "speed": "m/s"},
        f"{_MARTIN}; the exponent of Pr is assumed",
        "confirmed",
        {"Re": (2e3, 4e5), "H/D": (2, 12), "f": (0.004, 0.04)},
    ),
    "slot-jet": Correlation(
        _slot_jet,
        {"width": "m", "distance": "m", "half_length": "m", "speed": "m/s"},
        f"{_MARTIN}; the range is assumed",
        "confirmed",
        {"Re": (3e3, 9e4), "H/S": (2, 10), "x/S": (2, 25)},
    ),
    "slot-jet-array": Correlation(
        _slot_jet_array,
        {"width": "m", "distance": "m", "pitch": "m", "speed": "m/s"},
        _MARTIN,
        "confirmed",
        {"Re": (1500, 4e4), "H/S": (1, 40), "f": (0.008, 1), "f/f0": (0, 2.5)},
    ),
    "round-jet-array": Correlation(
        _round_jet_array(1), _ROUND_ARRAY, f"{_MARTIN}, square pattern", "assumed", _ROUND_ARRAY_RANGES
    ),
    "round-jet-hexagonal-array": Correlation(
        _round_jet_array(np.sqrt(3) / 2), _ROUND_ARRAY, _MARTIN, "assumed", _ROUND_ARRAY_RANGES
    ),
}
