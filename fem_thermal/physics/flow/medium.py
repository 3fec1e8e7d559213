"""A fluid's properties, all taken at one temperature."""

from dataclasses import dataclass

import numpy as np

from fem_thermal.case.fluid import Fluid
from fem_thermal.case.model import Case
from fem_thermal.case.part import Material
from fem_thermal.errors import InputError
from fem_thermal.physics.audit import require_physical, variables_at
from fem_thermal.quantities.coefficient import Coefficient


@dataclass(frozen=True)
class Medium:
    reference: float
    density: float
    viscosity: float
    """Kinematic."""
    conductivity: float
    capacity: float
    """ρc"""
    buoyancy: np.ndarray
    """The acceleration for each kelvin above the reference."""

    @classmethod
    def of(cls, case: Case, entry: Fluid, inlet_centre: np.ndarray) -> "Medium":
        name = case.bodies[entry.in_[0]].material
        reference = entry.reference or float(entry.inlets[0].temperature(**variables_at(inlet_centre)))

        def value(key: str) -> float:
            coefficient, place = getattr(case.materials[name], key), f"materials.{name}.{key}"
            if not isinstance(coefficient, Coefficient) or coefficient.variables - {"T"}:
                raise InputError("a fluid needs this property, as one value or a function of T", place)
            return float(require_physical(place, coefficient, {"T": reference}))

        density = value("density")
        gravity = entry.gravity
        buoyancy = -value("volume_expansion") * np.array(gravity, float) if gravity else np.zeros(2)
        capacity, viscosity = density * value("specific_heat"), value("viscosity") / density
        return cls(reference, density, viscosity, value("conductivity"), capacity, buoyancy)

    def as_material(self) -> Material:
        specific_heat = self.capacity / self.density
        return Material(conductivity=self.conductivity, density=self.density, specific_heat=specific_heat)
