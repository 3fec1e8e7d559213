"""A bearing's friction as the power of a source."""

from typing import Any

import numpy as np

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.loads import Bearing
from fem_thermal.correlations import bearing as formulas
from fem_thermal.quantities.coefficient import Coefficient, Extent, Kind


class BearingPower(Coefficient):
    """The lubricant is taken to be at the temperature of the heated body."""

    kind = Kind("W")

    def __init__(self, bearing: Bearing) -> None:
        self._bearing = self.written = bearing
        self._inputs = [coefficient for _, coefficient in coefficients_in(bearing)]
        own = frozenset({"T"} if bearing.model == "palmgren" else ())
        self.variables = own.union(*(coefficient.variables for coefficient in self._inputs))

    def __call__(self, **values: Any) -> Any:
        bearing: Any = self._bearing
        speed = bearing.speed(**values)
        if bearing.model == "proportional":
            torque = bearing.power / bearing.at_speed
        else:
            viscosity = formulas.viscosity(values["T"], bearing.viscosity_40, bearing.viscosity_100)
            factor = formulas.LUBRICATION_FACTORS[bearing.lubrication]
            axial, radial = (
                bearing.preload(**values),
                bearing.radial_load(**values) if bearing.radial_load else 0.0,
            )
            torque = formulas.viscous_torque(np.abs(speed), viscosity, bearing.mean_diameter, factor)
            torque += formulas.load_torque(
                axial, radial, bearing.mean_diameter, bearing.static_rating, bearing.contact_angle
            )
        return bearing.count * bearing.share * torque * np.abs(speed)

    def range_warning(self, extent: Extent) -> str | None:
        warnings = (coefficient.range_warning(extent) for coefficient in self._inputs)
        return next(filter(None, warnings), None)
