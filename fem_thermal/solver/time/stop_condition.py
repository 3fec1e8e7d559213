"""Ends a stage where its `until` is met."""

from collections.abc import Callable

from fem_thermal.case.time import Until
from fem_thermal.physics.model import Model
from fem_thermal.solver.time.stepper import Step, TimeLevel

_WINDOW = 2e-3
"""A stage ends within this many kelvin past its stop condition."""


def is_met(model: Model, until: Until | None, level: TimeLevel) -> bool:
    return until is not None and _overshoot(model, until, level) >= 0


def shortened(
    model: Model, until: Until, start: TimeLevel, step: Step, step_to: Callable[[float], Step]
) -> Step:
    """The step from `start` that just meets the condition, by regula falsi with a bisection now and then."""
    aim = _WINDOW / 2
    short = start.time, _overshoot(model, until, start) - aim
    long = step.level.time, _overshoot(model, until, step.level) - aim
    for attempt in range(30 if short[1] < -aim else 0):
        if long[1] <= aim:
            break
        fraction = 0.5 if attempt % 3 == 2 else short[1] / (short[1] - long[1])
        trial = step_to(short[0] + fraction * (long[0] - short[0]))
        reached = trial.level.time, _overshoot(model, until, trial.level) - aim
        if reached[1] >= -aim:
            step, long = trial, reached
        else:
            short = reached
    return step


def _overshoot(model: Model, until: Until, level: TimeLevel) -> float:
    """How far past the stop condition the level is, in kelvin."""
    # By default the whole body must be past the threshold.
    statistic = until.statistic or ("min" if until.below is None else "max")
    value = model.temperature_of(level.values.temperature, until.probe, until.body, statistic)
    return until.below - value if until.below is not None else value - (until.above or 0.0)
