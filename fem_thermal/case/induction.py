"""Induction heating: where the field comes from, and what drives it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section
from fem_thermal.case.loads import Load
from fem_thermal.errors import InputError


class Control(Section):
    """A proportional controller that holds the temperature of a probe at a set point."""

    probe: str
    """The name of one of the probes of the case."""
    set_point: Annotated[fields.Varying, fields.coefficient("temperature", "t", least=0)]
    """The temperature to hold."""
    max_current: Annotated[fields.Number, fields.quantity("A", positive=True)]
    """The largest RMS current in the inductor."""
    band: fields.TemperatureDifference = 1.0
    """The range of temperature across which the power falls from full to zero. It is centred on the set point."""


class Induction(Load):
    """Induction heating, by a plane wave under the surfaces `on`, or by the eddy currents of a `coil` in the mesh.

    Give exactly one of `current`, `power` and `control`.
    """

    model: Literal["plane-wave", "eddy-current"] | None = None
    """The electromagnetic model. By default it follows from `on` or `coil`."""
    frequency: Annotated[fields.Number, fields.quantity("Hz", positive=True)]
    """The frequency of the current."""
    turns: Annotated[fields.Number, fields.quantity("", positive=True)] = 1.0
    """The number of turns of the inductor."""
    on: fields.Names | None = None
    """The surfaces through which a plane wave enters."""
    height: fields.Size | None = None
    """The height of the inductor, for a plane wave. It only scales the magnetic field."""
    coil: fields.Names | None = None
    """The volume groups of the coil, for eddy currents. They must be among `mesh.surroundings`."""
    symmetry: fields.Names | None = None
    """The surfaces that are planes of symmetry of the coil's field."""
    current: Annotated[fields.Varying, fields.coefficient("A", "t", least=0)] | None = None
    """The RMS current in the inductor."""
    power: Annotated[fields.Varying, fields.coefficient("W", "t", least=0)] | None = None
    """The power that the part absorbs. If other inductors act too, it is the share of this entry."""
    control: Control | None = None
    """A controller that sets the current, to hold the temperature of a probe."""
    phase: Annotated[fields.Number, fields.quantity("rad")] | None = None
    """The phase of the current, relative to other inductors of the same frequency. "180 deg" reverses the current.
    The default is 0.
    """
    tolerance: float = Field(default=0.02, gt=0, le=0.5)
    """The relative drift of the Joule heat at which the electromagnetic field is solved again. It has no unit."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require_one_of("current", "power", "control")
        if self.coil is None and not (self.on and self.height):
            raise InputError("give on and height for a plane wave, or coil for eddy currents")
        if (self.coil and self.height) or (self.symmetry and not self.coil):
            raise InputError("height belongs to a plane wave, and coil and symmetry to eddy currents")
        if self.model and (self.model == "eddy-current") != bool(self.coil):
            raise InputError("a plane wave takes on and height, and eddy currents take coil", "model")
        return self
