"""What the fields and the report show."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fem_thermal.case import fields
from fem_thermal.case.answers import require_line
from fem_thermal.case.base import Section


class Line(Section):
    """A profile of the temperature, at each snapshot."""

    from_: fields.Point = Field(alias="from")
    to: fields.Point

    @model_validator(mode="after")
    def _two_points(self) -> Self:
        require_line(self.from_, self.to)
        return self


class Picture(Section):
    """One picture in the report."""

    field: str = "temperature"
    time: fields.Instant | None = None
    title: str = ""
    zoom: Annotated[list[fields.Point], Field(min_length=2, max_length=2)] | None = None


class Output(Section):
    """What the fields and the report show."""

    time_above: fields.Temperature | None = None
    mirror: list[Literal["x", "y", "z"]] | None = None
    pictures: list[Picture] = Field(default_factory=list)
    lines: dict[str, Line] = Field(default_factory=dict)
