"""Whether heat that rises with T makes a steady state unstable, or one of several. Its functions are collective."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fem_thermal.parallel import gather_rows, global_range
from fem_thermal.physics.base import State
from fem_thermal.solver.linear.krylov import LinearFailure
from fem_thermal.solver.newton import Newton
from fem_thermal.solver.residual import HeatEquation, ImplicitStage

_SAMPLES = 24


@dataclass(frozen=True)
class Feedback:
    slopes: np.ndarray
    """The most that the heat into each of this rank's nodes rises per kelvin."""
    places: list[str]
    """Of the terms that rise. None does if it is empty."""


def feedback_between(
    equation: HeatEquation, start: np.ndarray, end: np.ndarray, like: State | None = None
) -> Feedback:
    """At any temperatures between the two fields, at the time of `like`."""
    time, origin = (like.time, like.origin) if like else (0.0, {})
    terms, comm = [term for term in equation.stage.terms if term.may_feed_back], equation.space.comm
    total, rises = np.zeros(equation.space.size), np.zeros(len(terms))
    if not terms:
        return Feedback(total, [])
    reach = global_range(comm, np.abs(end - start))[1]
    half = np.maximum(reach / _SAMPLES / 2, 1e-4 + 1e-6 * np.abs(end))
    for index, term in enumerate(terms):
        most = np.zeros_like(total)
        for share in np.linspace(0, 1, _SAMPLES + 1 if reach else 1):
            middle, (colder, warmer) = start + share * (end - start), np.zeros((2, len(total)))
            below, above = State(middle - half, time, origin), State(middle + half, time, origin)
            equation.stage.gather(below)
            equation.stage.gather(above)
            # A user's function may have no value at temperatures that the solution does not reach.
            with suppress(Exception), np.errstate(all="ignore"):
                term.add_residual(below, colder)
                term.add_residual(above, warmer)
                most = np.fmax(most, (warmer - colder - 1e-9 * np.abs(colder)) / (2 * half))
        total += np.nan_to_num(most, posinf=1e100)
        rises[index] = most.any()
    rises = gather_rows(comm, rises).max(axis=0)
    return Feedback(total, [term.place for term, rise in zip(terms, rises, strict=True) if rise])


def loop_gains(
    newton: Newton, equation: HeatEquation, state: State, implicit: ImplicitStage | None, feedback: Feedback
) -> np.ndarray | None:
    """The kelvins by which the heat that one more kelvin releases would warm each node. None if singular.

    They are small where the feedback is weak, and pass through infinity to below −1 where it wins.
    """
    equation.linearise(state, implicit)
    try:
        with np.errstate(all="ignore"):
            gains = newton.response(equation, feedback.slopes.copy())
    except LinearFailure:
        return None
    extremes = global_range(equation.space.comm, np.nan_to_num(gains, nan=np.inf, posinf=np.inf))
    return gains if np.isfinite(extremes).all() else None


def is_weak(newton: Newton, equation: HeatEquation, temperature: np.ndarray, feedback: Feedback) -> bool:
    gains = loop_gains(newton, equation, State(temperature, 0.0), None, feedback)
    return gains is not None and global_range(equation.space.comm, np.abs(gains))[1] < 0.9


def growing_mode(
    newton: Newton, equation: HeatEquation, state: State, implicit: ImplicitStage | None = None
) -> np.ndarray | None:
    """A disturbance of up to 1 K that would grow; with an `implicit`, within that step. None if none would."""
    feedback = feedback_between(equation, state.temperature, state.temperature, state)
    if not feedback.places:
        return None
    if (gains := loop_gains(newton, equation, state, implicit, feedback)) is None:
        return np.ones_like(state.temperature)
    least = global_range(equation.space.comm, gains)[0]
    return np.maximum(gains / least, 0) if least < -0.9 else None
