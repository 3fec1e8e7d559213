"""Interval arithmetic through NumPy's dispatch, so that formulas and Python functions run on it unchanged.

Samples can miss a narrow peak, but bounds cannot. Each result also says how much of it is not smooth.
"""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


@dataclass(slots=True, eq=False)
class Interval(NDArrayOperatorsMixin):
    """Bounds of a value over each of a set of boxes. An operation that it does not know raises TypeError."""

    low: Any
    high: Any
    span: Any = 0.0
    """Its slope times the box's size, which unlike its width does not vanish at a peak."""
    rough: Any = 0.0
    """The size of the part that a Gauss rule of this `order` cannot integrate."""
    order: int = 0

    @classmethod
    def of(cls, low: Any, high: Any, order: int = 5) -> "Interval":
        return cls(low, high, high - low, 0.0, order)

    @property
    def width(self) -> Any:
        return self.high - self.low

    @property
    def magnitude(self) -> Any:
        return np.maximum(-self.low, self.high)

    @property
    def least_magnitude(self) -> Any:
        return np.maximum(np.maximum(self.low, -self.high), 0)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # In-place operators pass `out`; a new interval serves them as well.
        if method != "__call__" or options.keys() - {"out"} or ufunc.__name__ not in _UFUNCS:
            return NotImplemented
        return _UFUNCS[ufunc.__name__](*map(as_interval, inputs))

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if options or function.__name__ not in _FUNCTIONS:
            return NotImplemented
        return _FUNCTIONS[function.__name__](*arguments)

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        raise TypeError("an interval is not one number")

    def __bool__(self) -> bool:
        raise TypeError("an interval is not one number")


def as_interval(value: Any) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value)


def _is_number(a: Interval) -> bool:
    return a.low is a.high and np.ndim(a.low) == 0


def _add(a: Interval, b: Interval) -> Interval:
    return Interval(a.low + b.low, a.high + b.high, a.span + b.span, a.rough + b.rough, a.order or b.order)


def _negative(a: Interval) -> Interval:
    low = -a.high
    return Interval(low, low if a.low is a.high else -a.low, a.span, a.rough, a.order)


def _scaled(a: Interval, factor: float) -> Interval:
    low, high = (a.low, a.high) if factor >= 0 else (a.high, a.low)
    return Interval(factor * low, factor * high, abs(factor) * a.span, abs(factor) * a.rough, a.order)


def _multiply(a: Interval, b: Interval) -> Interval:
    if _is_number(a) or _is_number(b):
        return _scaled(b, a.low) if _is_number(a) else _scaled(a, b.low)
    if a is b:
        return _power(a, as_interval(2.0))
    corners = [a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high]
    low, high = functools.reduce(np.fmin, corners), functools.reduce(np.fmax, corners)
    first, second = a.magnitude, b.magnitude
    span, rough = a.span * second + b.span * first, a.rough * second + b.rough * first
    return Interval(low, high, span, rough, a.order or b.order)


def _through(a: Interval, low: Any, high: Any, turns: Any) -> Interval:
    """A smooth function of `a`. `turns` is a's span over the scale on which the function bends."""
    order, width = a.order or 5, high - low
    own = (turns / (2.2 * order)) ** order
    return Interval(low, high, width, width * np.fmin(own + a.rough / (a.width + 1e-300), 1), a.order)


def _rising(function: Callable[[Any], Any], scale: float = 1.0) -> Callable[[Interval], Interval]:
    return lambda a: _through(a, function(a.low), function(a.high), a.span / scale)


def _towards_pole(a: Interval) -> Any:
    return 3 * a.span / (a.least_magnitude + 1e-300)


def _logarithm(log: Callable[[Any], Any]) -> Callable[[Interval], Interval]:
    return lambda a: _through(a, log(np.maximum(a.low, 1e-9 * a.high)), log(a.high), _towards_pole(a))


def _reciprocal(a: Interval) -> Interval:
    if _is_number(a):
        return as_interval(1 / np.float64(a.low))
    # Infinite bounds would say nothing, so the last thousandth of the way to a pole is left out.
    near = 1e-3 * a.width
    low = np.where((a.low < 0) & (a.high > -near), -1 / near, 1 / a.high)
    high = np.where((a.high > 0) & (a.low < near), 1 / near, 1 / a.low)
    return _through(a, low, high, _towards_pole(a))


def _power(a: Interval, b: Interval) -> Interval:
    if not _is_number(b):
        return _UFUNCS["exp"](_multiply(b, _UFUNCS["log"](a)))
    n = float(b.low)
    if n < 0:
        return _reciprocal(_power(a, as_interval(-n)))
    if not n.is_integer():
        return _through(a, np.maximum(a.low, 0) ** n, a.high**n, max(n / 3, 1) * _towards_pole(a))
    most = a.magnitude
    low, high = (a.low, a.high) if n % 2 else (a.least_magnitude, most)
    slope = n * most ** max(n - 1, 0)
    if n <= 2:
        return Interval(low**n, high**n, slope * a.span, slope * a.rough, a.order)
    return replace(_through(a, low**n, high**n, n * a.span / (most + 1e-300)), span=slope * a.span)


def _cosine(a: Interval) -> Interval:
    ends = np.cos(a.low), np.cos(a.high)
    first, last = np.ceil(a.low / np.pi), np.floor(a.high / np.pi)
    has_both, has_one, is_even = last > first, last == first, first % 2 == 0
    low = np.where(has_both | (has_one & ~is_even), -1.0, np.minimum(*ends))
    high = np.where(has_both | (has_one & is_even), 1.0, np.maximum(*ends))
    return replace(_through(a, low, high, a.span), span=a.span)


def _sine(a: Interval) -> Interval:
    return _cosine(_add(a, as_interval(-np.pi / 2)))


def _stepped(function: Callable[[Any], Any]) -> Callable[..., Interval]:
    def stepped(a: Interval, *_: Interval) -> Interval:
        low, high = function(a.low), function(a.high)
        return Interval(low, high, 0.0, high - low, a.order)

    return stepped


def _extreme(choose: Callable[[Any, Any], Any]) -> Callable[[Interval, Interval], Interval]:
    def extreme(a: Interval, b: Interval) -> Interval:
        low, high = choose(a.low, b.low), choose(a.high, b.high)
        has_kink, width = (a.low < b.high) & (b.low < a.high), high - low
        rough = np.minimum(np.maximum(a.rough, b.rough) + 0.25 * has_kink * width, width)
        return Interval(low, high, np.maximum(a.span, b.span) * (width > 0), rough, a.order or b.order)

    return extreme


def _absolute(a: Interval) -> Interval:
    low, high = a.least_magnitude, a.magnitude
    return Interval(low, high, a.span, a.rough + 0.25 * (a.low * a.high < 0) * high, a.order)


def _test(is_sure: Any, is_possible: Any, order: int) -> Interval:
    low, high = is_sure * 1.0, is_possible * 1.0
    return Interval(low, high, 0.0, high - low, order)


def _less(compare: Callable[[Any, Any], Any]) -> Callable[[Interval, Interval], Interval]:
    return lambda a, b: _test(compare(a.high, b.low), compare(a.low, b.high), a.order or b.order)


def _truth(a: Interval) -> Interval:
    return _test((a.low > 0) | (a.high < 0), (a.low != 0) | (a.high != 0), a.order)


def _not(a: Interval) -> Interval:
    return _add(as_interval(1.0), _negative(_truth(a)))


def _and(a: Interval, b: Interval) -> Interval:
    a, b = _truth(a), _truth(b)
    return _test(a.low * b.low, a.high * b.high, a.order or b.order)


def _or(a: Interval, b: Interval) -> Interval:
    return _not(_and(_not(a), _not(b)))


def _where(condition: Any, one: Any, other: Any) -> Interval:
    test, a, b = _truth(as_interval(condition)), as_interval(one), as_interval(other)
    low, high = np.fmin(a.low, b.low), np.fmax(a.high, b.high)

    def chosen(first: Any, second: Any, either: Any) -> Any:
        return np.where(test.low > 0, first, np.where(test.high > 0, either, second))

    span, rough = chosen(a.span, b.span, high - low), chosen(a.rough, b.rough, high - low)
    order = test.order or a.order or b.order
    return Interval(chosen(a.low, b.low, low), chosen(a.high, b.high, high), span, rough, order)


def _divide(a: Interval, b: Interval) -> Interval:
    return _multiply(a, _reciprocal(b))


def _remainder(a: Interval, b: Interval) -> Interval:
    turns = _UFUNCS["floor"](_divide(a, b))
    whole_period = Interval(np.minimum(b.low, 0), np.maximum(b.high, 0), a.span, b.magnitude, a.order)
    return _where(as_interval(turns.width > 0), whole_period, _add(a, _negative(_multiply(turns, b))))


def _angle(y: Interval, x: Interval) -> Interval:
    corners = [np.arctan2(one, other) for one in (y.low, y.high) for other in (x.low, x.high)]
    is_cut = (x.low <= 0) & (y.low <= 0) & (y.high >= 0)
    low = np.where(is_cut, -np.pi, functools.reduce(np.minimum, corners))
    high = np.where(is_cut, np.pi, functools.reduce(np.maximum, corners))
    rough = np.where(is_cut | (x.rough + y.rough > 0), high - low, 0.0)
    return Interval(low, high, high - low, rough, x.order or y.order)


def _interpolated(a: Interval, arguments: np.ndarray, values: np.ndarray) -> Interval:
    arguments, values = np.asarray(arguments, float), np.asarray(values, float)
    start, end = (np.atleast_1d(one) for one in np.broadcast_arrays(a.low, a.high))
    ends = np.interp(start, arguments, values), np.interp(end, arguments, values)
    first, after = np.searchsorted(arguments, start, "right"), np.searchsorted(arguments, end, "left")
    has_rows, marks = after > first, np.stack([first, np.maximum(after, first)], axis=-1).ravel()
    low, high = (
        choose(choose(*ends), np.where(has_rows, inside[::2].reshape(first.shape), ends[0]))
        for choose in (np.minimum, np.maximum)
        for inside in [choose.reduceat(np.append(values, 0.0), marks)]
    )
    # The rows inside bend it by no more than the sum of their changes of slope.
    slopes = np.concatenate([[0.0], np.diff(values) / np.diff(arguments), [0.0]])
    bends = np.append(0.0, np.cumsum(np.abs(np.diff(slopes))))
    kinks = has_rows * (bends[after] - bends[first]) * (end - start) / (8 * np.maximum(after - first, 1))
    width = high - low
    is_spike = (width > 1.5 * np.abs(ends[1] - ends[0])) & has_rows
    rough = np.minimum(kinks + width * (is_spike + a.rough / (a.width + 1e-300)), width)
    return Interval(low, high, width, rough, a.order)


def special_function(name: str) -> Callable[[Any], Any]:
    """One of scipy.special, which is slow to load and so waits for the first call."""
    return lambda value: getattr(importlib.import_module("scipy.special"), name)(value)


_UFUNCS: dict[str, Callable[..., Interval]] = {
    "add": _add,
    "subtract": lambda a, b: _add(a, _negative(b)),
    "negative": _negative,
    "positive": lambda a: a,
    "multiply": _multiply,
    "divide": _divide,
    "power": _power,
    "square": lambda a: _multiply(a, a),
    "sqrt": lambda a: _power(a, as_interval(0.5)),
    "hypot": lambda a, b: _UFUNCS["sqrt"](_add(_multiply(a, a), _multiply(b, b))),
    "remainder": _remainder,
    "exp": _rising(lambda value: np.exp(np.minimum(value, 200))),
    "sinh": _rising(np.sinh),
    "cosh": lambda a: _rising(np.cosh)(replace(a, low=a.least_magnitude, high=a.magnitude)),
    "tanh": _rising(np.tanh, 0.4),
    "arctan": _rising(np.arctan, 0.4),
    "arcsin": _rising(lambda value: np.arcsin(np.clip(value, -1, 1)), 0.2),
    "arccos": lambda a: _add(as_interval(np.pi / 2), _negative(_UFUNCS["arcsin"](a))),
    "arctan2": _angle,
    "erf": _rising(special_function("erf"), 0.5),
    "erfc": lambda a: _rising(lambda value: special_function("erfc")(-value), 0.5)(_negative(a)),
    "log": _logarithm(np.log),
    "log10": _logarithm(np.log10),
    "cos": _cosine,
    "sin": _sine,
    "tan": lambda a: _divide(_sine(a), _cosine(a)),
    "absolute": _absolute,
    "maximum": _extreme(np.maximum),
    "minimum": _extreme(np.minimum),
    **{name: _stepped(getattr(np, name)) for name in ("floor", "ceil", "sign")},
    "heaviside": _stepped(lambda value: np.heaviside(value, 1.0)),
    "less": _less(np.less),
    "less_equal": _less(np.less_equal),
    "greater": lambda a, b: _less(np.less)(b, a),
    "greater_equal": lambda a, b: _less(np.less_equal)(b, a),
    **dict.fromkeys(("logical_and", "bitwise_and"), _and),
    **dict.fromkeys(("logical_or", "bitwise_or"), _or),
    **dict.fromkeys(("logical_not", "invert"), _not),
}
_FUNCTIONS: dict[str, Callable[..., Interval]] = {
    "where": _where,
    "clip": lambda a, least, most: np.minimum(np.maximum(a, least), most),
    "interp": _interpolated,
}
