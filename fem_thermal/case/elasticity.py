"""Thermal expansion and the stress that it causes."""

from typing import Literal

from fem_thermal.case import fields
from fem_thermal.case.base import Section


class Elasticity(Section):
    """Linear thermoelasticity: the thermal expansion of the part, and the stress that it causes."""

    reference: fields.Temperature = "20 degC"
    """The temperature at which the part has the size that is drawn."""
    coupled: bool = True
    """If true, the contact pressure of a press fit acts on its conductance.
    If false, the conductance keeps the contact pressure of the cold part.
    """
    supports: dict[fields.Name, Literal["x", "y", "z", "xy", "xz", "yz", "xyz"]] = {}
    """The supported surfaces. Under the name of each stand the axes along which it cannot move."""
