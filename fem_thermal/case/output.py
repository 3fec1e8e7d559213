"""What the fields and the report show."""

from typing import Literal

from pydantic import model_validator

from fem_thermal.case import fields
from fem_thermal.case.answers import require_line
from fem_thermal.case.base import Section


class Line(Section):
    """A straight line along which the temperature profile is recorded at each snapshot."""

    from_: fields.Point
    """The point at which the line starts."""
    to: fields.Point
    """The point at which the line ends."""

    _two_points = model_validator(mode="after")(require_line)


class Picture(Section):
    """One picture of a field in the report."""

    field: str = "temperature"
    """The name of any field in fields.pvd."""
    time: fields.Instant | None = None
    """The time to show. The nearest snapshot is taken, and the default is the last one."""
    title: str = ""
    """The caption of the picture."""
    zoom: fields.Two[fields.Point] | None = None
    """Two opposite corners of a detail to show."""


class Output(Section):
    """What the field files and the report show."""

    time_above: fields.Temperature | None = None
    """The threshold of the field `time_above`, which counts the time spent above it.
    The default is the threshold of the first depth among the answers.
    """
    mirror: list[Literal["x", "y", "z"]] | None = None
    """The axes along which the model is half of the part, with the mirror plane through 0.
    By default, a flat surface named "symmetry" is the mirror plane.
    """
    pictures: list[Picture] = []
    """The pictures in the report. By default the report chooses them."""
    lines: dict[str, Line] = {}
    """The lines along which the temperature profile is recorded, each under its name."""
