"""The figures that a case is run for, in the engineer's terms, and the variant that it is compared with."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section


class Rise(Section):
    """The highest temperature of a probe or body over the run, less `over`."""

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


class Baseline(Section):
    """A variant that is solved too, for comparison. `set` holds its overrides."""

    title: str = "baseline"
    set: dict[str, Any] = Field(min_length=1)
