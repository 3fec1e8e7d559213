"""Bounds must hold every value, or a narrow load could hide between them."""

import numpy as np
import pytest

from fem_thermal.quantities.coefficient import Computed, Kind
from fem_thermal.quantities.interval import Interval
from fem_thermal.quantities.specification import make_coefficient
from fem_thermal.quantities.time_survey import TimeSurvey

KIND = Kind("", frozenset("txy"))
FORMULAS = [
    "x*y - x/(4 + y) + (x - y)^2 - x^3 + x^4/-3",
    "exp(-x^2) * sin(5*y) + cos(3*x*y) + tan(x/3)",
    "sqrt(abs(x)) + log(4 + y) - log10(5 - x) + abs(y)^1.5 + (4 + x)^-2 + 2^x + pow(4 + x, y)",
    "tanh(x) + sinh(y) - cosh(x) + atan(y) + asin(x/4) - acos(y/4) + erf(x) + erfc(y)",
    "hypot(x, y) + atan2(y, x)",
    "min(x, y, 1) + max(x, -y) + clip(x*y, -1, 0.5)",
    "floor(x) + ceil(y) + sign(x) + step(y) + x % 0.7 + y % -0.4",
    "(x < y) + (x >= 0.3 and y <= 1) - (not x > 0 or y < 0) + (0 < x < 1)",
    "where(x > y, x^2, -y) + (1 if y > 0 else x)",
    lambda x, y: np.where((x > 0) & ~(y > 1) | (y < -1), np.square(x), np.maximum(y, 0)),
    {"table": [[-1, 0], [0, 3], [0.01, -5], [0.02, 1], [1.5, 2]], "of": "x"},
]


@pytest.mark.parametrize("formula", FORMULAS, ids=range(len(FORMULAS)))
def test_bounds_hold_every_value_and_close_in_on_it(formula):
    coefficient = make_coefficient({"formula": formula} if isinstance(formula, str) else formula, KIND)
    random = np.random.default_rng(1)
    low, size = random.uniform(-2, 1, (2, 400)), 10 ** random.uniform(-6, 0, 400)
    bounds = coefficient.bounds(x=Interval.of(low[0], low[0] + size), y=Interval.of(low[1], low[1] + size))
    points = low[:, None] + size * random.random((2, 300, 400))
    values = coefficient(x=points[0], y=points[1])
    assert np.all(bounds.low - 1e-12 <= values) and np.all(values <= bounds.high + 1e-12)
    assert np.median(bounds.width[size < 1e-5]) < 1e-3


def test_a_function_for_numbers_alone_has_no_bounds():
    assert Computed(lambda x: 1.0 if x > 0 else 0.0, KIND).bounds(x=Interval.of(-1.0, 1.0)) is None


@pytest.mark.parametrize(
    ("formula", "end", "integral"),
    [
        ("exp(-((t - 250)/1e-6)^2)", 600, 1e-6 * np.sqrt(np.pi)),
        ("tanh((t - 5)/1e-7) - tanh((t - 5.00001)/1e-7)", 10, 2e-5),
        ("t % 0.01 < 1e-8", 3, 300e-8),
        ("1/sqrt(t)", 4, 4),
        ("sin(2*pi*50*t)^2", 20, 10),
    ],
)
def test_a_survey_finds_the_integral(formula, end, integral):
    assert TimeSurvey(Computed(formula, KIND), end).running[-1] == pytest.approx(integral, rel=1e-4)


def test_every_jump_is_a_knot():
    edges = np.sort(np.append(0.1 * np.arange(1, 10), 0.1 * np.arange(10) + 1e-9))
    assert Computed("t % 0.1 < 1e-9", KIND).knots("t", 0, 0.95) == pytest.approx(edges, abs=1e-13)
    assert Computed("floor(t/2)", KIND).knots("t", 0, 7) == pytest.approx([2, 4, 6])


def test_factors_multiply_to_the_formula():
    whole = Computed(
        "-a*x/(b*(1 + t)/y)*sin(t)*exp(x*t)", Kind("W", KIND.variables), "kW", "", {"a": 2, "b": 5}
    )
    of_time, rest = whole.factors
    at = {"t": 0.7, "x": 0.2, "y": 3.0}
    assert of_time.variables == {"t"}
    assert of_time(**at) * rest(**at) == pytest.approx(
        -2e3 * 0.2 * 3 / (5 * 1.7) * np.sin(0.7) * np.exp(0.14)
    )
