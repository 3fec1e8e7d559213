"""The values that a case is run for, and the variant that it is compared with."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import Field, PlainValidator, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section, one_of
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities import spans, units

TEMPERATURE_FIELDS = ("peak_temperature", "temperature")


class Titled(Section):
    """What all answers have in common."""

    title: str = ""
    """The words for this answer in the report."""


class Rise(Titled):
    """An answer: the highest temperature of a probe or a body during the run, minus `over`."""

    unit: ClassVar[str] = "K"
    kind: Literal["rise"] = "rise"
    """The word that selects this kind of answer in a case file."""
    probe: str | None = None
    """The name of the probe that is read."""
    body: fields.Name | None = None
    """The name of the body that is read, in place of `probe`."""
    statistic: Literal["min", "max", "mean"] = "max"
    """Which temperature of the body is read."""
    over: fields.Temperature
    """The temperature from which the rise is counted."""
    caution: fields.TemperatureDifference | None = None
    """Above this rise, the verdict is "marginal"."""
    limit: fields.TemperatureDifference | None = None
    """Above this rise, the verdict is "exceeded"."""

    _one_place = one_of("probe", "body")


class CoolingRate(Titled):
    """An answer: the mean cooling rate of a probe between two times."""

    unit: ClassVar[str] = "K/s"
    kind: Literal["cooling-rate"] = "cooling-rate"
    """The word that selects this kind of answer in a case file."""
    probe: str
    """The name of the probe that is read."""
    from_: fields.Instant = 0.0
    """The time at which the interval starts."""
    to: fields.Instant
    """The time at which the interval ends."""
    caution: Annotated[fields.Number, fields.quantity("K/s")] | None = None
    """Above this cooling rate, the verdict is "marginal"."""
    limit: Annotated[fields.Number, fields.quantity("K/s")] | None = None
    """Above this cooling rate, the verdict is "exceeded"."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to <= self.from_:
            raise InputError("'to' must come after 'from'")
        return self


def require_line(line: Any) -> Any:
    if len(line.from_) != len(line.to) or line.from_ == line.to:
        raise InputError("'from' and 'to' must be two different points with as many coordinates")
    return line


def _threshold(value: Any) -> units.Quantity:
    unit = units.split(value)[1]
    return units.parse(value, units.TEMPERATURE if units.fits(unit, units.TEMPERATURE) else "")


class Depth(Titled):
    """An answer: how far along a line, from its start, a field reaches a threshold."""

    unit: ClassVar[str] = "m"
    kind: Literal["depth"] = "depth"
    """The word that selects this kind of answer in a case file."""
    from_: fields.Point
    """The point at which the line starts."""
    to: fields.Point
    """The point at which the line ends."""
    field: str = "peak_temperature"
    """The field that is read: "peak_temperature", the final "temperature", or the name of a fraction."""
    above: Annotated[fields.Number, PlainValidator(_threshold)]
    """The threshold that the field must reach. A temperature needs its unit, and a fraction has no unit."""
    caution: fields.Size | None = None
    """Above this depth, the verdict is "marginal"."""
    limit: fields.Size | None = None
    """Above this depth, the verdict is "exceeded"."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_line(self)
        try:
            units.parse(self.above, units.TEMPERATURE if self.field in TEMPERATURE_FIELDS else "")
        except InputError as error:
            raise InputError(error.reason, "above") from None
        return self


class Growth(Titled):
    """An answer: how much the distance between two points has grown at the end of the run. It needs elasticity."""

    unit: ClassVar[str] = "m"
    kind: Literal["growth"] = "growth"
    """The word that selects this kind of answer in a case file."""
    from_: fields.Point
    """The first of the two points."""
    to: fields.Point
    """The second of the two points."""
    caution: fields.Size | None = None
    """Above this growth, the verdict is "marginal"."""
    limit: fields.Size | None = None
    """Above this growth, the verdict is "exceeded"."""

    _two_points = model_validator(mode="after")(require_line)


_Bound = Annotated[str | float, PlainValidator(lambda value: spans.written(*units.split(value)))]


class Figure(Titled):
    """An answer: any value of the summary, chosen by its key."""

    kind: Literal["figure"] = "figure"
    """The word that selects this kind of answer in a case file."""
    of: str
    """The dotted key of a value in the summary.
    If a * in it matches several, the worst for the bounds counts, or else the largest.
    """
    unit: str = ""
    """With "%", a share is shown in per cent."""
    least: _Bound | None = None
    """Below this value, the verdict is "short". A bare number is in the unit that the summary uses."""
    caution: _Bound | None = None
    """Above this value, the verdict is "marginal". A bare number is in the unit that the summary uses."""
    limit: _Bound | None = None
    """Above this value, the verdict is "exceeded". A bare number is in the unit that the summary uses."""


_Answer = Rise | CoolingRate | Depth | Growth | Figure
_KINDS = {section.model_fields["kind"].default: section for section in get_args(_Answer)}


def _answer(value: Any) -> Any:
    if isinstance(value, Titled):
        return value
    kind = value.get("kind", "") if isinstance(value, Mapping) else ""
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(unknown_name("kind", kind, _KINDS), "kind")
    return _KINDS[kind](**value)


Answer = Annotated[_Answer, PlainValidator(_answer)]


class Baseline(Section):
    """A variant of the case that is solved too, for comparison."""

    title: str = "baseline"
    """The name of the variant in the results."""
    set: dict[str, Any] = Field(min_length=1)
    """The values in which the variant differs, each under its dotted key, as for `--set`."""
