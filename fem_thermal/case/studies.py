"""The questions that a case can ask of many runs. `run` leaves these sections alone."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, StrictInt, model_validator

from fem_thermal.case.base import Section, to_data
from fem_thermal.case.fields import Listed, Parsed, listed
from fem_thermal.errors import InputError
from fem_thermal.quantities import spans

STUDIES = ("sweep", "fit", "design", "converge")


def flattened(value: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML nests a dotted key that has no quotes."""
    flat: dict[str, Any] = {}
    for key, entry in value.items():
        path = f"{prefix}{key}"
        flat |= flattened(entry, f"{path}.") if isinstance(entry, Mapping) else {path: entry}
    return flat


def condition(text: Any) -> spans.Condition:
    """It is split at its last comparison, as a name in the key may hold one too."""
    match = re.fullmatch(r"\s*(.+?)\s*((?:[<>=]=?|[≤≥])[^<>=≤≥]+)", str(text))
    return replace(spans.condition(f"key {match[2]}"), key=match[1]) if match else spans.condition(text)


def _by_key(check: Callable[[Any], object], optional: bool = False) -> PlainValidator:
    def validate(value: Any) -> dict[str, Any]:
        value = to_data(value)
        if optional and isinstance(value, str | list):
            value = dict.fromkeys(listed(value))
        if not isinstance(value, Mapping):
            raise InputError('expected keys of the case with their values, as in { "time.end" = ... }')
        entries = {key: "" if entry is None else entry for key, entry in flattened(value).items()}
        for key, entry in entries.items():
            try:
                if not (optional and entry == ""):
                    check(entry)
            except InputError as error:
                raise InputError(error.reason, f'"{key}"') from None
        return entries

    return PlainValidator(validate)


def _conditions(is_target: bool) -> PlainValidator:
    def validate(value: Any) -> list[str]:
        if isinstance(value, Mapping):
            value = [f"{key} = {entry}" for key, entry in value.items()]
        texts = listed(value)
        for text in texts:
            if (condition(text).sign == 0) != is_target:
                raise InputError(f"'{text}' needs {'=' if is_target else '<= or >='}")
        return texts

    return PlainValidator(validate)


def _readings(value: Any) -> list[Any]:
    entries: list[Any] = []
    for entry in listed(value):
        if isinstance(entry, str | Path):
            entries.append(str(Path(entry).absolute()))
        elif hasattr(entry, "items"):
            columns = {
                str(name): one.tolist() if hasattr(one, "tolist") else to_data(one)
                for name, one in entry.items()
            }
            entries.append(flattened(columns))
        else:
            raise InputError(f"expected a file, or columns under their headings; got {entry!r}")
    return entries


def _knots(value: Any) -> None:
    if not (isinstance(value, str) and value.partition(":")[0] in ("T", "t")):
        spans.in_one_unit(spans.levels(value, 2))


class Sweep(Section):
    """A parameter sweep: runs over the values in `vary`, or over random `samples` of the `uncertain` inputs."""

    vary: Annotated[dict[str, Any], _by_key(lambda value: spans.levels(value, 2))] = {}
    """The inputs to vary. Under each dotted key stands a list, or a range such as "200..1000:5".
    A range with no count has 5 values. Bare numbers are SI.
    """
    plan: Literal["grid", "paired", "factorial"] = "grid"
    """Which runs are made.
    "grid" takes all combinations, "paired" takes the lists side by side, and "factorial" takes two levels of each
    input and adds a regression.
    """
    uncertain: Annotated[dict[str, Any], _by_key(spans.distribution)] = {}
    """The uncertain inputs, in place of `vary`.
    Under each dotted key stands a range, or a distribution such as "normal(600, 50)". Bare numbers are SI.
    """
    samples: StrictInt = Field(default=64, ge=4, le=spans.MOST_RUNS)
    """The number of samples of the uncertain inputs."""
    seed: StrictInt = Field(default=0, ge=0)
    """The seed of the random samples."""
    outputs: Listed[str] = []
    """The keys of the summary values to record. The default is the answers and the probes."""
    keep_fields: bool = False
    """If true, the complete results of each run are written."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.vary) == bool(self.uncertain) or (self.uncertain and self.plan != "grid"):
            raise InputError("give either vary (with its plan) or uncertain")
        return self


class Fit(Section):
    """A parameter fit: it finds the constants in `vary` and the `curves` that best match the `readings`."""

    readings: Annotated[Parsed[list[Any]], PlainValidator(_readings)]
    """The measurements: files, columns under their headings, or single values under the name of a probe or a key of
    the summary.
    """
    columns: dict[str, str] = {}
    """The column heading of each probe whose heading is not its name."""
    sheet: str | None = None
    """The sheet to read, if the readings are in a workbook."""
    noise: Annotated[Any, PlainValidator(to_data)] = None
    """The standard deviation of all readings, or of each under its name.
    By default it is estimated from the residuals.
    """
    vary: Annotated[Parsed[dict[str, Any]], _by_key(spans.span, optional=True)] = {}
    """The dotted keys of the constants to find. Give a list of keys, or a range under each key. Bare numbers are SI."""
    curves: Annotated[dict[str, Any], _by_key(_knots)] = {}
    """The curves to find. Under each dotted key stand the knots of its curve."""

    @model_validator(mode="after")
    def _has_unknowns(self) -> Self:
        if not (self.vary or self.curves):
            raise InputError("name what is to be found, in vary or curves")
        return self


class Design(Section):
    """A design optimisation: it finds settings in the ranges of `vary` that meet each `target` within the `limits`."""

    vary: Annotated[dict[str, Any], _by_key(spans.span)]
    """The settings to find. Under each dotted key stands a range, such as "100..2000". Bare numbers are SI."""
    target: Annotated[Parsed[list[str]], _conditions(is_target=True)] = []
    """The equality conditions to meet, such as "probes.surface.final = 500 degC"."""
    limits: Annotated[Parsed[list[str]], _conditions(is_target=False)] = []
    """The conditions with <= or >= to stay within, such as "answers.rise <= 10 K"."""
    maximise: str | None = None
    """The key of a setting or a summary value that is to be as large as possible."""
    minimise: str | None = None
    """The key of a setting or a summary value that is to be as small as possible."""
    tolerance: float = Field(default=2e-4, ge=1e-6, le=0.1)
    """The relative tolerance of the settings and the targets. It has no unit."""
    variants: dict[str, dict[str, Any]] = {}
    """Variants of the case for which a design is found too.
    Under each name stand the values in which the variant differs.
    """

    @model_validator(mode="after")
    def _has_goal(self) -> Self:
        if not self.vary:
            raise InputError("name at least one setting, with its range", "vary")
        if self.maximise and self.minimise:
            raise InputError("give maximise or minimise, not both")
        if not (self.target or self.limits or self.maximise or self.minimise):
            raise InputError("give a target, limits, or something to maximise or minimise")
        return self


class Converge(Section):
    """A convergence study: it halves the cells and the time steps, and estimates the error of the case."""

    levels: StrictInt = Field(default=3, ge=2, le=8)
    """The number of levels of refinement. The case itself is the first level."""
    only: Literal["mesh", "steps"] | None = None
    """With this key, only the cells ("mesh") or only the time steps ("steps") are halved."""
    outputs: Listed[str] = []
    """The keys of the summary values to check, besides the probes. The default is the answers."""
