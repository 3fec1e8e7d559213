"""Thermal expansion and the stress that it causes."""

from typing import Literal

from pydantic import Field

from fem_thermal.case import fields
from fem_thermal.case.base import Section
from fem_thermal.quantities.units import TEMPERATURE, parse


class Elasticity(Section):
    """`supports` holds surfaces still along axes. Unless `coupled`, the fits' pressures do not act on the heat."""

    reference: fields.Temperature = Field(parse("20 degC", TEMPERATURE))
    coupled: bool = True
    supports: dict[fields.Name, Literal["x", "y", "z", "xy", "xz", "yz", "xyz"]] = Field(default_factory=dict)
