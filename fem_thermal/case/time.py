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
    """A condition that ends a stage: a `probe` or a `body` is `below` or `above` a temperature."""

    probe: str | None = None
    """The name of the probe that is watched."""
    body: fields.Name | None = None
    """The name of the body that is watched, in place of `probe`."""
    statistic: Literal["min", "max", "mean"] | None = None
    """Which temperature of the body is watched. By default, the whole body must be past the threshold."""
    below: fields.Temperature | None = None
    """The stage ends when the temperature falls below this threshold."""
    above: fields.Temperature | None = None
    """The stage ends when the temperature rises above this threshold."""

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
    """A period of the run that can have its own loads."""

    name: str = Field(min_length=1)
    """The name by which `during` refers to this stage."""
    duration: fields.Duration
    """How long the stage lasts, unless `until` ends it sooner."""
    until: Annotated[fields.Parsed[Until], BeforeValidator(_until)] | None = None
    """A condition that ends the stage sooner. It may also be text, such as "surface < 500 degC"."""


class Every(Section):
    """Snapshots at equal intervals."""

    every: fields.Duration
    """The time between two snapshots."""


def _outputs(value: Any) -> Any:
    if isinstance(value, Every | Mapping):
        return value if isinstance(value, Every) else Every(**value)
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        value = [value]
    return sorted(Kind("s", least=0).parse(entry) for entry in value)


class Time(Section):
    """The time span of a transient run, with its stages, its time steps and its snapshots."""

    end: fields.Duration | None = None
    """The time at which the run ends.
    With stages it is optional, and it cuts the run short or lengthens the last stage.
    """
    tolerance: fields.TemperatureDifference | None = None
    """The error in temperature that the adaptive time steps aim at. The default is 0.1 K."""
    step: fields.Duration | None = None
    """A fixed time step, in place of adaptive steps."""
    max_step: fields.Duration | None = None
    """The longest adaptive time step. The default is a twentieth of the stage."""
    outputs: Annotated[fields.Parsed[list[float] | Every], PlainValidator(_outputs)] = []
    """The times of the snapshots, or their interval as `{ every = "10 s" }`. A bare number is in s."""
    stage: list[Stage] = []
    """The stages of the run, in order. Each can have its own loads."""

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
        """The time in s at which the run ends, unless a stop condition ends it sooner."""
        return float(self.end or sum(stage.duration for stage in self.stage))

    @property
    def stages(self) -> list[Stage]:
        """The stages, in order. If none is given, there is one stage named "run"."""
        return self.stage or [Stage(name=ONLY_STAGE, duration=self.end)]

    @property
    def output_times(self) -> list[float]:
        """The times of the snapshots, in s."""
        if not isinstance(self.outputs, Every):
            return [float(time) for time in self.outputs]
        count = int(self.latest_end / self.outputs.every * (1 + 1e-12))
        return [float(f"{self.outputs.every * number:.14g}") for number in range(1, count + 1)]
