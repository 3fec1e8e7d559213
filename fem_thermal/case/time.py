"""The time span of a transient run: stages, stop conditions, steps and snapshots."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section
from fem_thermal.errors import InputError
from fem_thermal.quantities.coefficient import Kind

DEFAULT_TOLERANCE = 0.1
MOST_STEPS = 10_000_000
MOST_SNAPSHOTS = 100_000
ONLY_STAGE = "run"
"""The stage of a case that names none."""


class Until(Section):
    """Ends a stage when a probe, or a body's min, max or mean, is `below` or `above` a temperature."""

    probe: str | None = None
    body: fields.Name | None = None
    statistic: Literal["min", "max", "mean"] | None = None
    below: fields.Temperature | None = None
    above: fields.Temperature | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require_one_of("probe", "body")
        self.require_one_of("below", "above")
        if self.probe and self.statistic:
            raise InputError("a statistic belongs to a body, not to a probe", "statistic")
        return self


def _until(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if not (match := re.fullmatch(r"\s*(.+?)\s*([<>])=?\s*(.+)", value)):
        raise InputError('write "probe < 500 degC", or { probe = "name", below = "500 degC" }')
    return {"probe": match[1], "below" if match[2] == "<" else "above": match[3]}


class Stage(Section):
    """A period with its own loads. It lasts `duration`, or ends sooner when `until` is met."""

    name: str = Field(min_length=1)
    duration: fields.Duration
    until: Annotated[Until, BeforeValidator(_until)] | None = None


class Every(Section):
    every: fields.Duration


def _outputs(value: Any) -> Any:
    if isinstance(value, Every | Mapping):
        return value if isinstance(value, Every) else Every(**value)
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        value = [value]
    return sorted(Kind("s", least=0).parse(entry) for entry in value)


class Time(Section):
    """With stages, `end` cuts the run short or lengthens the last stage."""

    end: fields.Duration | None = None
    tolerance: fields.TemperatureDifference | None = None
    step: fields.Duration | None = None
    max_step: fields.Duration | None = None
    outputs: Annotated[list[float] | Every, PlainValidator(_outputs)] = Field(default_factory=list)
    stage: list[Stage] = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.end is None and not self.stage:
            raise InputError("give end, or [[time.stage]] entries; for a steady state leave [time] out")
        if self.step and (adaptive := self.given("tolerance", "max_step")):
            raise InputError(f"give step (fixed) or {adaptive[0]} (adaptive), not both")
        names = [stage.name for stage in self.stage]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise InputError(f"two stages are named '{name}'", f"stage[{index}].name")
        for key in self.given("step", "max_step"):
            if self.latest_end / getattr(self, key) > MOST_STEPS:
                raise InputError(f"this makes more than {MOST_STEPS:,} steps", key)
        if isinstance(self.outputs, Every) and self.latest_end / self.outputs.every > MOST_SNAPSHOTS:
            raise InputError(f"this makes more than {MOST_SNAPSHOTS:,} snapshots", "outputs.every")
        return self

    @property
    def latest_end(self) -> float:
        """When the run ends, unless stop conditions end it sooner."""
        return float(self.end or sum(stage.duration for stage in self.stage))

    @property
    def stages(self) -> list[Stage]:
        return self.stage or [Stage(name=ONLY_STAGE, duration=self.end)]

    @property
    def output_times(self) -> list[float]:
        if not isinstance(self.outputs, Every):
            return [float(time) for time in self.outputs]
        count = int(self.latest_end / self.outputs.every * (1 + 1e-12))
        return [float(f"{self.outputs.every * number:.14g}") for number in range(1, count + 1)]
