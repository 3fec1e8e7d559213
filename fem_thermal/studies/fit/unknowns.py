"""What a fit looks for: constants, and curves at their knots. The optimiser sees them as one vector, 0 at the start."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.case.studies import Fit
from fem_thermal.errors import InputError
from fem_thermal.physics.audit import variables_at
from fem_thermal.quantities import spans, units
from fem_thermal.quantities.coefficient import Interpolated
from fem_thermal.studies.fit.readings import Readings
from fem_thermal.studies.settings import Setting, coefficient_at, require_distinct

_DEFAULT_KNOTS = 21
_MOST_KNOTS = 400
_SLOPE_WEIGHT = 1.0
"""Beside that of the curvature, over the whole curve: it levels the curve off where the readings say nothing."""


@dataclass
class Unknown:
    setting: Setting
    start: np.ndarray
    low: float
    high: float
    is_log: bool
    """A quantity that cannot be negative is fitted by its logarithm."""
    scale: float
    knots: list[Any] = field(default_factory=list)
    """As the case writes them; none for a constant."""
    variable: str = ""
    part: slice = field(init=False)
    """Its entries in the optimiser's vector."""

    @property
    def key(self) -> str:
        return self.setting.key

    def numbers(self, vector: Any) -> np.ndarray:
        with np.errstate(over="ignore"):
            free = self.start * np.exp(vector) if self.is_log else self.start + self.scale * vector
        return free.clip(self.low, self.high)

    def vector(self, number: float) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(number / self.start) if self.is_log else (number - self.start) / self.scale

    def written(self, vector: np.ndarray, digits: int) -> Any:
        values = [self.setting.written(number, digits) for number in self.numbers(vector)]
        return _table(self.knots, values, self.variable) if self.knots else values[0]

    @property
    def roughness(self) -> np.ndarray:
        """Rows whose squares sum to the integrals of the curve's curvature and slope, squared."""
        if len(self.knots) < 3:
            return np.zeros((0, len(self.start)))
        places = np.array(spans.in_one_unit(self.knots)[0])
        widths = np.diff(places) / np.ptp(places)
        slopes = np.diff(np.eye(len(places)), axis=0) / widths[:, None]
        bends = np.diff(slopes, axis=0) / np.sqrt((widths[1:] + widths[:-1]) / 2)[:, None]
        return np.vstack([bends, _SLOPE_WEIGHT * slopes * np.sqrt(widths)[:, None]])


class Unknowns:
    def __init__(self, case: Case, spec: Fit, readings: Readings) -> None:
        keys = list(dict.fromkeys([*spec.vary, *spec.curves]))
        require_distinct(case, keys)
        self.all: list[Unknown] = []
        self.size = 0
        for key in keys:
            one = _unknown(case, key, spec.vary.get(key, ""), spec.curves.get(key), readings)
            one.part = slice(self.size, self.size + len(one.start))
            self.all.append(one)
            self.size = one.part.stop
        case.with_values(self.values(np.zeros(self.size)))

    def values(self, vector: np.ndarray, digits: int = 17) -> dict[str, Any]:
        return {one.key: one.written(vector[one.part], digits) for one in self.all}

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        low = np.concatenate([one.vector(one.low) for one in self.all])
        return low, np.concatenate([one.vector(one.high) for one in self.all])

    def penalties(self) -> list[np.ndarray]:
        """The roughness of each curve, over the whole vector."""
        return [
            np.pad(one.roughness, ((0, 0), (one.part.start, self.size - one.part.stop)))
            for one in self.all
            if one.roughness.size
        ]


def _unknown(case: Case, key: str, bounds: Any, knots: Any, readings: Readings) -> Unknown:
    span = spans.span(bounds) if bounds else None
    setting, coefficient = Setting.of(case, key, span.unit if span else None), coefficient_at(case, key)
    if setting.is_whole:
        raise InputError("a whole number cannot be fitted; try its values with sweep", key)
    variable = ""
    if knots is None and isinstance(coefficient, Interpolated):
        knots, variable = [row[0] for row in coefficient.written["table"]], coefficient.variable
    elif knots is not None:
        knots, variable = _knots(case, key, knots, readings)
    if knots and coefficient:
        if coefficient.kind.unit == units.TEMPERATURE and not setting.unit:
            setting = Setting(key, "degC", setting.present, False)
        level = _table(knots, [_si(coefficient, 1.0)] * len(knots), variable)
        table: Any = coefficient_at(case.with_values({key: level}), key)
        around = variables_at(np.zeros(3), T=573.15, T_ambient=293.15, t=0.0, X=0.5, H=0.0, p=0.0)
        values = np.broadcast_to(coefficient(**around | {variable: table.arguments}), len(knots))
        start = np.array([setting.number(_si(coefficient, value)) for value in values])
    elif setting.start is not None or span:
        start = np.full(len(knots or [0]), np.nan if setting.start is None else setting.start)
    else:
        fault = "the case has no number here" if setting.present is None else "it is not one number"
        raise InputError(f"{fault}; give a range to look in, or knots for a curve", key)
    least, most = setting.limits(case)
    low, high = (max(least, span.low), min(most, span.high)) if span else (least, most)
    if low >= high:
        raise InputError(f"the range {bounds} holds no physical value", key)
    middle = np.sqrt(low * high) if span and low > 0 else (low + high) / 2 if span else 0.0
    start = np.where((start >= low) & (start <= high), start, middle)
    scale = float(np.abs(start).max()) or (0.1 * (high - low) if np.isfinite(high - low) else 1.0)
    is_log = bool(least == 0 and np.isinf(most) and start.min() > 0)
    return Unknown(setting, start, low, high, is_log, scale, knots or [], variable)


def _si(coefficient: Any, number: float) -> Any:
    return spans.written(number, "K" * (coefficient.kind.unit == units.TEMPERATURE))


def _table(knots: list[Any], values: list[Any], variable: str) -> dict[str, Any]:
    rows = [list(row) for row in zip(knots, values, strict=True)]
    return {"table": rows, "of": variable} if variable else {"table": rows}


def _knots(case: Case, key: str, given: Any, readings: Readings) -> tuple[list[Any], str]:
    """With T or t for `given`, they span the readings."""
    variable, _, count = given.partition(":") if isinstance(given, str) else ("", "", "")
    if variable in ("T", "t"):
        if not readings.histories or (count and not count.isdigit()):
            advice = 'give the knots as T:15 or t:15 with histories, or as in "100..800 degC:15"'
            raise InputError(advice, key)
        seen = np.concatenate([one.celsius if variable == "T" else one.times for one in readings.histories])
        low, unit = (np.floor(seen.min()), "degC") if variable == "T" else (0, "s")
        given = f"{low:.4g}..{seen.max():.4g} {unit}:{count or _DEFAULT_KNOTS}"
    numbers, unit = spans.in_one_unit(spans.levels(given, _DEFAULT_KNOTS))
    if not 2 <= len(set(numbers)) == len(numbers) <= _MOST_KNOTS:
        raise InputError(f"a curve takes from 2 to {_MOST_KNOTS} different knots", key)
    variables = {"T": units.TEMPERATURE, "t": "s", "p": "Pa"}
    names = [name for name, own in variables.items() if unit and units.fits(unit, own)]
    if not names:
        raise InputError("the knots need a unit of temperature or time", key)
    return [spans.written(number, unit) for number in sorted(numbers)], names[0]
