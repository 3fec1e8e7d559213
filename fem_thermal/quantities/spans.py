"""The short forms that a study is written in: ranges, lists, distributions and conditions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities import units

MOST_RUNS = 1_000_000
DISTRIBUTIONS = {
    "normal": ("mean", "standard deviation"),
    "lognormal": ("median", "factor"),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
}
_RANGE = re.compile(r"(.+?)\.\.([^.].*?|\.\d.*?)(?::\s*(\d+))?(?::\s*(log))?\s*")
_CONDITION = re.compile(r"\s*(.+?)\s*(<=|>=|==|≤|≥|<|>|=)\s*(.+)")


@dataclass(frozen=True)
class Span:
    low: float
    high: float
    unit: str
    count: int | None = None
    is_log: bool = False

    def at(self, share: Any) -> Any:
        if self.is_log:
            return self.low * (self.high / self.low) ** share
        return self.low + share * (self.high - self.low)


@dataclass(frozen=True)
class Distribution:
    name: str
    numbers: list[float]
    unit: str


@dataclass(frozen=True)
class Condition:
    key: str
    sign: int
    """1 for an upper limit, −1 for a lower one, and 0 for a target."""
    value: str
    margin: str


def written(number: float, unit: str) -> str | float:
    return f"{repr(float(number)).removesuffix('.0')} {unit}" if unit else float(number)


def in_one_unit(values: Sequence[Any]) -> tuple[list[float], str]:
    """The last value's unit also serves those before it that have none."""
    parts = [units.split(value) for value in values]
    unit = next((own for _, own in reversed(parts) if own), "")
    return [units.converted(number, own or unit, unit) for number, own in parts], unit


def is_span(value: Any) -> bool:
    return isinstance(value, str) and bool(re.match(r"\s*[-+−.\d]", value) and _RANGE.fullmatch(value))


def span(value: Any) -> Span:
    """From "100..800 degC", with ":15" for so many values and ":log" for even ratios; or from a pair."""
    match = _RANGE.fullmatch(value) if isinstance(value, str) else None
    if not match and not (isinstance(value, list) and len(value) == 2):
        raise InputError(f'expected a range, as in "100..800 degC"; got {value!r}')
    (low, high), unit = in_one_unit(match.groups()[:2] if match else value)
    count, is_log = (int(match[3]) if match[3] else None, bool(match[4])) if match else (None, False)
    if not low < high or (is_log and low <= 0):
        raise InputError(f"the range {value} must rise" + " from above 0" * is_log)
    if count is not None and not 2 <= count <= MOST_RUNS:
        raise InputError(f"the range {value} must have from 2 to {MOST_RUNS:,} values")
    return Span(low, high, unit, count, is_log)


def levels(value: Any, default_count: int) -> list[Any]:
    """From a list, a range, or text with commas. They need not be numbers."""
    if is_span(value):
        whole = span(value)
        shares = np.linspace(0, 1, whole.count or default_count)
        return [written(float(f"{number:.12g}"), whole.unit) for number in whole.at(shares)]
    if not isinstance(value, str):
        values = value if isinstance(value, list) else [value]
        if not values:
            raise InputError("give at least one value")
        return values
    texts = [text.strip() for text in value.split(",")]
    try:
        parts = [units.split(text) for text in texts]
    except InputError:
        if not all(texts) or any(".." in text and "/" not in text for text in texts):
            reason = f'expected values, as in "1, 2, 4 mm", or a range, as in "1..4 mm:7"; got {value!r}'
            raise InputError(reason) from None
        return [{"true": True, "false": False}.get(text, text) for text in texts]
    return [written(number, unit or parts[-1][1]) for number, unit in parts]


def distribution(text: Any) -> Distribution:
    """From "normal(600, 50)" and the like. A range is uniform."""
    if is_span(text) or isinstance(text, list):
        whole = span(text)
        return Distribution("loguniform" if whole.is_log else "uniform", [whole.low, whole.high], whole.unit)
    if not (match := re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", str(text))):
        raise InputError(f'expected a distribution, as in "normal(600, 50)", or a range; got {text!r}')
    name, given = match[1], match[2].split(",")
    if name not in DISTRIBUTIONS:
        raise InputError(unknown_name("distribution", name, DISTRIBUTIONS))
    if len(given) != len(DISTRIBUTIONS[name]):
        raise InputError(f"write {name}({', '.join(DISTRIBUTIONS[name])})")
    if name in ("uniform", "triangular"):
        numbers, unit = in_one_unit(given)
        if numbers != sorted(numbers) or numbers[0] == numbers[-1]:
            raise InputError(f"the numbers in {text} must rise")
        return Distribution(name, numbers, unit)
    (centre, unit), (width, width_unit) = map(units.split, given)
    if name == "lognormal" and (centre <= 0 or width <= 1 or width_unit):
        raise InputError("lognormal takes a positive median, and a bare factor above 1")
    if width <= 0:
        raise InputError("the standard deviation must be positive")
    if width_unit == "%" != unit:
        return Distribution(name, [centre, abs(centre) * width / 100], unit)
    unit = unit or width_unit
    width = units.converted(width, width_unit or unit, unit) - units.converted(0, width_unit or unit, unit)
    return Distribution(name, [centre, width], unit)


def with_margin(text: Any) -> tuple[str, str]:
    """The two parts of "28.4 degC ± 0.1 K"; the second may be empty."""
    parts = [part.strip() for part in re.split(r"±|\+/?-", str(text), maxsplit=1)]
    for part in parts:
        units.split(part)
    return parts[0], "".join(parts[1:])


def condition(text: Any) -> Condition:
    if not (match := _CONDITION.fullmatch(str(text))):
        raise InputError(f'expected a condition, as in "probes.core.max <= 700 degC"; got {text!r}')
    sign = {"<": 1, "≤": 1, ">": -1, "≥": -1, "=": 0}[match[2][0]]
    return Condition(match[1], sign, *with_margin(match[3]))
