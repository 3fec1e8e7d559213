"""Coefficients: constants, tables and formulas behind one callable interface."""

import functools
import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities import units
from fem_thermal.quantities.expression import Evaluator, Expression
from fem_thermal.quantities.interval import Interval, as_interval
from fem_thermal.quantities.sign_changes import sign_changes

POSITION = frozenset("xyz")
TEMPERATURE_VARIABLES = ("T", "T_ambient")

type Extent = Mapping[str, tuple[float, float]]
"""The least and greatest value that each variable took."""


@dataclass(frozen=True)
class Kind:
    """What a coefficient measures, what it may depend on, and which values are physical."""

    unit: str
    variables: frozenset[str] = frozenset()
    positive: bool = False
    least: float = -np.inf
    most: float = np.inf

    def admits(self, values: Any) -> Any:
        above = values > 0 if self.positive else values >= self.least
        return np.isfinite(values) & above & (values <= self.most)

    @property
    def requirement(self) -> str:
        if self.positive:
            return "must be positive"
        if self.unit == units.TEMPERATURE:
            return "must be above absolute zero"
        if np.isfinite(self.most):
            return f"must lie between {self.least:g} and {self.most:g}"
        if self.least > 0:
            return f"must be at least {self.least:g}"
        return "must not be negative" if self.least == 0 else "must be a finite number"

    def parse(self, value: object, default_unit: str = "") -> units.Quantity:
        quantity = units.parse(value, self.unit, default_unit)
        if not self.admits(quantity):
            raise InputError(f"{self.requirement}, but is {quantity.written}")
        return quantity


class Coefficient(ABC):
    """A function of some of T (K), t (s) and x, y, z (m), with an SI value."""

    kind: Kind
    variables: frozenset[str] = frozenset()
    written: Any
    """Its form in a case file."""

    @abstractmethod
    def __call__(self, **values: Any) -> Any: ...

    def knots(self, variable: str, low: float, high: float) -> np.ndarray:
        """The values of `variable` between `low` and `high` where it may jump or kink."""
        return np.empty(0)

    def bounds(self, **values: Any) -> Interval | None:
        """Its bounds where some of the `values` are intervals. None if it can only be sampled."""
        try:
            with np.errstate(all="ignore"):
                result = self(**values)
        except Exception:  # a user's function may raise anything
            return None
        is_wide = any(isinstance(values.get(name), Interval) for name in self.variables)
        return as_interval(result) if isinstance(result, Interval) or not is_wide else None

    @functools.cached_property
    def surveys(self) -> dict[Any, Any]:
        """What `survey_of` has found of it."""
        return {}

    def range_warning(self, extent: Extent) -> str | None:
        """Why its use over `extent` deserves a warning, if it does."""
        return None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Coefficient) and self.written == other.written

    def __repr__(self) -> str:
        return repr(self.written)


class Constant(Coefficient):
    def __init__(self, value: object, kind: Kind) -> None:
        self.kind = kind
        quantity = kind.parse(value)
        self.value = float(quantity)
        self.written = quantity.written

    def __call__(self, **values: Any) -> float:
        return self.value


class Interpolated(Coefficient):
    """Linear between the rows of a table, and held beyond its ends."""

    def __init__(self, variable: str, rows: list[tuple[units.Quantity, units.Quantity]], kind: Kind) -> None:
        self.kind = kind
        self.variable = variable
        self.variables = frozenset({variable})
        rows = sorted(rows)
        self.arguments, self.values = np.array(rows, dtype=float).T.copy()
        self.written = {"table": [[argument.written, value.written] for argument, value in rows]}
        if variable in POSITION:
            self.written["of"] = variable

    def __call__(self, **values: Any) -> Any:
        return np.interp(values[self.variable], self.arguments, self.values)

    def logarithm(self, argument: Any) -> Any:
        """For values that span decades: their logarithms, interpolated."""
        return np.interp(argument, self.arguments, np.log(self.values))

    def knots(self, variable: str, low: float, high: float) -> np.ndarray:
        if variable != self.variable:
            return np.empty(0)
        return self.arguments[(self.arguments > low) & (self.arguments < high)]

    def range_warning(self, extent: Extent) -> str | None:
        first, last = self.arguments[[0, -1]]
        left = leaves_range(self.variable, extent[self.variable], (first, last))
        return left and f"the table {left}; its end value was held"


class Slope(Coefficient):
    """The derivative of a table; beyond its ends, that of the last segment."""

    def __init__(self, table: Interpolated, kind: Kind) -> None:
        self.kind, self.variables, self.written, self._table = kind, table.variables, table.written, table
        self.values = np.diff(table.values) / np.diff(table.arguments)

    def __call__(self, **values: Any) -> Any:
        segment = np.searchsorted(self._table.arguments[1:-1], values[self._table.variable], side="right")
        return self.values[segment]

    def knots(self, variable: str, low: float, high: float) -> np.ndarray:
        return self._table.knots(variable, low, high)

    def range_warning(self, extent: Extent) -> str | None:
        warning = self._table.range_warning(extent)
        return warning and warning.replace("end value", "end slope")


class Computed(Coefficient):
    """A formula, or a Python function whose parameters are named after the variables."""

    def __init__(
        self,
        formula: str | Callable[..., Any],
        kind: Kind,
        unit: str = "",
        temperature_unit: str = "",
        constants: Mapping[str, float] | None = None,
    ) -> None:
        if kind.unit == units.TEMPERATURE and not unit:
            raise InputError('a temperature needs its unit: add unit = "degC" or "K" beside the formula')
        self.kind = kind
        self._to_si = units.conversion(unit, kind.unit)
        self._to_kelvin = units.conversion(temperature_unit or "K", units.TEMPERATURE)
        optional = {"unit": unit, "temperature_unit": temperature_unit, "constants": constants}
        self.written = {"formula": formula} | {key: text for key, text in optional.items() if text}
        self.expression: Expression | None = None
        if isinstance(formula, str):
            self.expression = Expression(formula, kind.variables, constants)
            self.variables, self._evaluate = self.expression.variables, self.expression.evaluate
        elif constants:
            raise InputError("constants belong to formula text, not to a function")
        else:
            self.variables = _parameters_of(formula, kind)
            self._evaluate = functools.partial(_call_function, formula)
        if not self.variables:
            kind.parse(self() if kind.unit != units.TEMPERATURE else f"{self()} K")

    def __call__(self, **values: Any) -> Any:
        scale, offset = self._to_si
        with np.errstate(all="ignore"):
            value = self._evaluate(self._arguments(values))
            return value if (scale, offset) == (1.0, 0.0) else value * scale + offset

    def __reduce__(self) -> tuple[Any, ...]:
        # The compiled formula is made of closures, which cannot be pickled.
        units_given = (self.written.get(key, "") for key in ("unit", "temperature_unit"))
        return Computed, (self.written["formula"], self.kind, *units_given, self.written.get("constants"))

    def _arguments(self, values: Mapping[str, Any]) -> dict[str, Any]:
        scale, offset = self._to_kelvin
        return {
            name: (values[name] - offset) / scale if name in TEMPERATURE_VARIABLES else values[name]
            for name in self.variables.intersection(values)
        }

    def knots(self, variable: str, low: float, high: float) -> np.ndarray:
        def changes(switch: Evaluator) -> np.ndarray:
            return sign_changes(lambda points: switch(self._arguments({variable: points})), low, high)

        switches = self.expression.switches if self.expression else []
        found = [changes(switch) for variables, switch in switches if variables == {variable}]
        return np.unique(np.concatenate([np.empty(0), *found]))

    @functools.cached_property
    def factors(self) -> tuple["Computed", Coefficient] | None:
        """A factor that reads t alone, and the rest. None if it has no such factor."""
        of_time, (scale, offset) = Kind("", frozenset("t")), self._to_si
        if offset or self.kind == of_time:
            return None
        if self.expression is None and self.variables == {"t"}:
            return Computed(self.written["formula"], of_time), Constant(scale, Kind(""))
        if self.expression is None or not (texts := self.expression.factored("t")):
            return None
        given, temperature_unit = self.written.get("constants", {}), self.written.get("temperature_unit", "")
        names = (re.findall(r"\b(?!\d)\w+", text) for text in texts)
        own, rest = ({name: given[name] for name in used if name in given} for used in names)
        kind = Kind("", self.kind.variables)
        try:
            timed = Computed(texts[0], of_time, constants=own)
            return timed, Computed(f"{texts[1]}*{scale!r}", kind, "", temperature_unit, rest)
        except InputError:  # the brackets have made it too long
            return None


def leaves_range(variable: str, seen: tuple[float, float], valid: tuple[float, float]) -> str | None:
    """Words for how `seen` exceeds `valid`, or None if it does so by no more than solver noise."""
    slack = 0.01 if variable == "T" else 1e-9 * (valid[1] - valid[0])
    outside = [seen[0]] * bool(seen[0] < valid[0] - slack) + [seen[1]] * bool(seen[1] > valid[1] + slack)
    if not outside:
        return None
    low, high = (variable_text(variable, value) for value in valid)
    reached = " and ".join(dict.fromkeys(variable_text(variable, value) for value in outside))
    return f"covers {low} to {high}, but {variable} reached {reached}"


def variable_text(variable: str, value: float) -> str:
    if variable in TEMPERATURE_VARIABLES:
        return units.celsius_text(value)
    return f"{value:.6g}" + {"X": "", "t": " s", "H": " A/m", "p": " Pa"}.get(variable, " m")


def _parameters_of(function: Callable[..., Any], kind: Kind) -> frozenset[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise InputError(f"expected formula text or a function with named parameters: {function!r}") from None
    for parameter in parameters:
        if parameter.default is parameter.empty and parameter.name not in kind.variables:
            raise InputError(unknown_name("function parameter", parameter.name, sorted(kind.variables)))
    return frozenset(parameter.name for parameter in parameters) & kind.variables


def _call_function(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    """Call it on arrays, or point by point if it is written for scalars. Outside its domain it is NaN."""
    if any(isinstance(value, Interval) for value in arguments.values()):
        return function(**arguments)
    try:
        return np.asarray(function(**arguments), dtype=float)
    except (TypeError, ValueError, ArithmeticError):
        pass

    def at_point(**point: float) -> float:
        try:
            return float(function(**point))
        except (ValueError, ArithmeticError):
            return np.nan

    return np.vectorize(at_point, otypes=[float])(**arguments)
