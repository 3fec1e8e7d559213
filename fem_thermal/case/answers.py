"""The figures that a case is run for, in the engineer's terms, and the variant that it is compared with."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities import spans, units

TEMPERATURE_FIELDS = ("peak_temperature", "temperature")


class Titled(Section):
    title: str = ""


class Rise(Titled):
    """The highest temperature of a probe or body over the run, less `over`."""

    unit: ClassVar[str] = "K"
    kind: Literal["rise"] = "rise"
    probe: str | None = None
    body: fields.Name | None = None
    statistic: Literal["min", "max", "mean"] = "max"
    over: fields.Temperature
    caution: fields.TemperatureDifference | None = None
    limit: fields.TemperatureDifference | None = None

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        self.require_one_of("probe", "body")
        return self


class CoolingRate(Titled):
    """The mean of a probe between two times."""

    unit: ClassVar[str] = "K/s"
    kind: Literal["cooling-rate"] = "cooling-rate"
    probe: str
    from_: fields.Instant = Field(0.0, alias="from")
    to: fields.Instant
    caution: Annotated[float, fields.quantity("K/s")] | None = None
    limit: Annotated[float, fields.quantity("K/s")] | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to <= self.from_:
            raise InputError("'to' must come after 'from'")
        return self


def require_line(start: list[float], end: list[float]) -> None:
    if len(start) != len(end) or start == end:
        raise InputError("'from' and 'to' must be two different points with as many coordinates")


def _threshold(value: Any) -> units.Quantity:
    unit = units.split(value)[1]
    return units.parse(value, units.TEMPERATURE if units.fits(unit, units.TEMPERATURE) else "")


class Depth(Titled):
    """How far along a line, from its start, a field reaches a value."""

    unit: ClassVar[str] = "m"
    kind: Literal["depth"] = "depth"
    from_: fields.Point = Field(alias="from")
    to: fields.Point
    field: str = "peak_temperature"
    above: Annotated[float, PlainValidator(_threshold)]
    caution: fields.Size | None = None
    limit: fields.Size | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_line(self.from_, self.to)
        try:
            units.parse(self.above, units.TEMPERATURE if self.field in TEMPERATURE_FIELDS else "")
        except InputError as error:
            raise InputError(error.reason, "above") from None
        return self


class Growth(Titled):
    """How much further apart two points end than they were drawn."""

    unit: ClassVar[str] = "m"
    kind: Literal["growth"] = "growth"
    from_: fields.Point = Field(alias="from")
    to: fields.Point
    caution: fields.Size | None = None
    limit: fields.Size | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_line(self.from_, self.to)
        return self


def _written(value: Any) -> str | float:
    return spans.written(*units.split(value))


_Bound = Annotated[str | float, PlainValidator(_written)]


class Figure(Titled):
    """Any number of the summary, by its key."""

    kind: Literal["figure"] = "figure"
    of: str
    unit: str = ""
    least: _Bound | None = None
    caution: _Bound | None = None
    limit: _Bound | None = None


_KINDS: dict[str, type[Section]] = {
    "rise": Rise,
    "cooling-rate": CoolingRate,
    "depth": Depth,
    "growth": Growth,
    "figure": Figure,
}


def _answer(value: Any) -> Any:
    if isinstance(value, Titled):
        return value
    kind = value.get("kind", "") if isinstance(value, Mapping) else ""
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(unknown_name("kind", kind, _KINDS), "kind")
    return _KINDS[kind](**value)


Answer = Annotated[Rise | CoolingRate | Depth | Growth | Figure, PlainValidator(_answer)]


class Baseline(Section):
    """A variant that is solved too, for comparison. `set` holds its overrides."""

    title: str = "baseline"
    set: dict[str, Any] = Field(min_length=1)
