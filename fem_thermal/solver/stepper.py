"""Second-order, L-stable steps of the enthalpy balance, each with an estimate of its error.

BDF2 costs one solve a step but needs a smooth past. The two-stage SDIRK method needs none, so it takes the
first step after every break in the loads. Both integrate a load that is linear in time exactly.
"""

import math
from dataclasses import dataclass

import numpy as np

from fem_thermal.parallel import gather_rows
from fem_thermal.physics.term import State
from fem_thermal.solver.balance import Balance, Inertia
from fem_thermal.solver.newton import Iterate, Newton, NotConverged, imposed_at

_GAMMA = 1 - math.sqrt(0.5)
_MOST_STEP_RATIO = 2.2
"""BDF2 is unstable beyond 1 + √2."""


@dataclass(frozen=True)
class Carried:
    """What the schemes advance. The supplied heat follows the same recurrence, so the ledger closes."""

    temperature: np.ndarray
    energy: np.ndarray
    supplied: np.ndarray

    def beyond(self, earlier: "Carried", factor: float) -> "Carried":
        """Extrapolated away from `earlier` by `factor` times the difference."""
        pairs = zip(vars(self).values(), vars(earlier).values(), strict=True)
        return Carried(*(now + factor * (now - before) for now, before in pairs))


@dataclass(frozen=True)
class Past:
    carried: Carried
    step: float
    step_before: float
    rate: np.ndarray
    """dT/dt at the end of the step."""


@dataclass(frozen=True)
class Level:
    time: float
    carried: Carried
    past: Past | None = None


@dataclass(frozen=True)
class Step:
    level: Level
    solution: Iterate
    error: float
    """In kelvin: what the error would grow to if all steps were like this one."""
    error_field: np.ndarray


def restarted(balance: Balance, level: Level) -> Level:
    """`level` with no past, and with any jump in the imposed temperatures made and paid for."""
    carried = level.carried
    if balance.stage.imposed.entries:
        before = State(carried.temperature, level.time)
        after = State(imposed_at(balance, carried.temperature, level.time + _margin(level.time)), level.time)
        paid = balance.held_shares(balance.energy_by_cause(after) - balance.energy_by_cause(before))
        supplied = carried.supplied + gather_rows(balance.space.comm, paid).sum(axis=0)
        carried = Carried(after.temperature, balance.energy(after), supplied)
    return Level(level.time, carried)


def take_step(newton: Newton, balance: Balance, level: Level, end: float, ends_at_break: bool) -> Step:
    now, past, step = level.carried, level.past, end - level.time

    def stage(base: Carried, span: float, time: float, guess: np.ndarray) -> tuple[Carried, Iterate]:
        inertia = Inertia(span, base.energy)
        try:
            solution = newton.solve(balance, guess, time, inertia, now.temperature)
        except NotConverged:
            if guess is now.temperature:
                raise
            solution = newton.solve(balance, now.temperature, time, inertia, now.temperature)
        return Carried(
            solution.temperature, solution.evaluation.energy, base.supplied + span * solution.powers
        ), solution

    # A load that jumps at the end of the step has its earlier value throughout the step.
    load_time = end - _margin(end) if ends_at_break else end
    if past is None or step > _MOST_STEP_RATIO * past.step:
        span, step_before = _GAMMA * step, 0.0
        inner, _ = stage(now, span, level.time + span, now.temperature)
        base = inner.beyond(now, (1 - 2 * _GAMMA) / _GAMMA)
        predicted = now.temperature + (inner.temperature - now.temperature) / _GAMMA
        error_share = None
    else:
        ratio, step_before = step / past.step, past.step
        span = step * (1 + ratio) / (1 + 2 * ratio)
        base = now.beyond(past.carried, ratio**2 / (1 + 2 * ratio))
        bend = past.step * past.rate - (now.temperature - past.carried.temperature)
        predicted = now.temperature + step * past.rate + ratio**2 * bend
        # What lies far back says little about a short step, so it may not dilute the surprise.
        error_share = span / (step + min(step, past.step) + min(step, past.step_before))
    reached, solution = stage(base, span, load_time, predicted)

    surprise = np.abs(reached.temperature - predicted)[: balance.space.owned]
    error = float(gather_rows(balance.space.comm, [surprise.max(initial=0)]).max())
    if error_share is not None:
        # Local errors add up over the √(change/local error) steps that the field takes to forget them,
        # and over a handful even where a step is too long for that count to hold.
        local = error_share * error
        error = max(0.7 * math.sqrt(local * solution.movement), 7 * local)
    rate = (reached.temperature - base.temperature) / span
    return Step(Level(end, reached, Past(now, step, step_before, rate)), solution, error, surprise)


def _margin(time: float) -> float:
    return 1e-13 * time or 1e-300
