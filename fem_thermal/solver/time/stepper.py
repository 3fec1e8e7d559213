"""Second-order, L-stable steps of the enthalpy balance, each with an estimate of its error.

BDF2 costs one solve a step but needs a smooth past. The two-stage SDIRK method needs none, so it takes the
first step after every break in the loads. Both integrate a load that is linear in time exactly.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fem_thermal.parallel import collectively, gather_rows, global_range
from fem_thermal.physics.base import LoadWindow, State
from fem_thermal.physics.phase_change.reacting import Progress, Reacting
from fem_thermal.solver.coupled import solve_coupled
from fem_thermal.solver.newton import Iterate, Newton, NotConverged, imposed_at
from fem_thermal.solver.residual import Balance, Evaluation, Inertia
from fem_thermal.solver.time.step_error import accumulated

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
    progress: Mapping[Reacting, Progress]
    past: Past | None = None


@dataclass(frozen=True)
class Implicit:
    """One implicit solve within a step."""

    guess: np.ndarray
    inertia: Inertia
    evaluation: Evaluation


@dataclass(frozen=True)
class Advance:
    level: Level
    predicted: np.ndarray
    error_share: float | None
    """The local error over the miss of the prediction; None for SDIRK, where the miss itself is taken."""


@dataclass(frozen=True)
class Step:
    level: Level
    solution: Iterate
    error: float
    """In kelvin: what the error would grow to if all steps were like this one."""
    miss: np.ndarray
    """Of the predictor."""
    solves: list[Implicit]
    ends_at_break: bool


type ImplicitSolver = Callable[[np.ndarray, float, Inertia], tuple[Evaluation, np.ndarray]]
"""From a guess and a time to the solution and the power of each account."""


def first_level(balance: Balance) -> Level:
    model = balance.model
    carried = Carried(model.initial, balance.energy(model.initial_state), np.zeros(len(model.accounts)))
    return Level(0.0, carried, model.initial_state.origin)


def restarted(balance: Balance, level: Level) -> Level:
    """`level` with no past, and with any jump in the imposed temperatures made and paid for."""
    carried = level.carried
    if balance.stage.imposed.entries:
        before = State(carried.temperature, level.time, level.progress)
        after = State(
            imposed_at(balance, carried.temperature, level.time + _margin(level.time)),
            level.time,
            level.progress,
        )
        paid = balance.held_shares(balance.energy_by_cause(after) - balance.energy_by_cause(before))
        supplied = carried.supplied + gather_rows(balance.space.comm, paid).sum(axis=0)
        return Level(
            level.time,
            Carried(after.temperature, balance.energy(after), supplied),
            progress_at(balance, after),
        )
    return Level(level.time, carried, level.progress)


def progress_at(balance: Balance, state: State) -> dict[Reacting, Progress]:
    return {reacting: reacting.progress(state) for reacting in balance.reacting}


def advance(
    solve: ImplicitSolver, balance: Balance, level: Level, end: float, ends_at_break: bool
) -> Advance:
    now, past, step = level.carried, level.past, end - level.time

    def stage(
        base: Carried, span: float, time: float, guess: np.ndarray, window: LoadWindow | None = None
    ) -> tuple[Carried, State]:
        evaluation, powers = solve(
            guess, time, Inertia(span, base.energy, balance.stage.origin(level.progress, time), window)
        )
        return Carried(
            evaluation.state.temperature, evaluation.energy, base.supplied + span * powers
        ), evaluation.state

    # A load that jumps at the end of the step has its earlier value throughout the step.
    load_time = end - _margin(end) if ends_at_break else end
    if past is None or not _has_past(level, end):
        span, step_before = _GAMMA * step, 0.0
        inner, _ = stage(now, span, level.time + span, now.temperature)
        base = inner.beyond(now, (1 - 2 * _GAMMA) / _GAMMA)
        predicted = now.temperature + (inner.temperature - now.temperature) / _GAMMA
        error_share = None
        window = LoadWindow((level.time,), (end,), (1 / span,), level.time + span, 1 - 1 / _GAMMA)
    else:
        ratio, step_before = step / past.step, past.step
        span = step * (1 + ratio) / (1 + 2 * ratio)
        memory = ratio**2 / (1 + 2 * ratio)
        base = now.beyond(past.carried, memory)
        window = LoadWindow(
            (level.time, level.time - past.step), (end, level.time), (1 / span, -memory / span)
        )
        bend = past.step * past.rate - (now.temperature - past.carried.temperature)
        predicted = now.temperature + step * past.rate + ratio**2 * bend
        # What lies far back says little about a short step, so it may not dilute the surprise.
        error_share = span / (step + min(step, past.step) + min(step, past.step_before))
    reached, state = stage(base, span, load_time, predicted, window)
    behind = Past(now, step, step_before, (reached.temperature - base.temperature) / span)
    return Advance(Level(end, reached, progress_at(balance, state), behind), predicted, error_share)


def take_step(
    newton: Newton,
    balance: Balance,
    level: Level,
    end: float,
    ends_at_break: bool,
    hint: np.ndarray | None = None,
) -> Step:
    """`hint` is what the predictor is expected to miss."""
    # Coupled fields are solved at the guess, which must then not rest on what a checkpoint leaves out.
    hint = hint if _has_past(level, end) and not balance.stage.coupled else None
    before = level.carried.temperature
    solves: list[Implicit] = []
    solutions: list[Iterate] = []

    def solve(guess: np.ndarray, time: float, inertia: Inertia) -> tuple[Evaluation, np.ndarray]:
        try:
            solution = solve_coupled(
                newton, balance, guess if hint is None else guess + hint, time, inertia, before
            )
        except NotConverged:
            if guess is before:
                raise
            solution = solve_coupled(newton, balance, before, time, inertia, before)
        solves.append(Implicit(guess, inertia, solution.evaluation))
        solutions.append(solution)
        return solution.evaluation, solution.powers

    advanced = advance(solve, balance, level, end, ends_at_break)
    after, past, solution = advanced.level.carried.temperature, advanced.level.past, solutions[-1]
    judged, comm = balance.model.judged, balance.space.comm
    miss, error = after - advanced.predicted, 0.0
    if newton.is_adaptive and advanced.error_share is None:
        error = global_range(comm, np.abs(miss[judged]))[1]
    elif newton.is_adaptive and advanced.error_share:
        error = accumulated(
            comm,
            advanced.error_share * np.abs(miss[judged]),
            np.abs(after - before)[judged],
            balance.has_kinks,
        )
    if newton.is_adaptive and balance.reacting and past:
        bulge = (after - before - past.step * past.rate) / 4
        error = max(error, _path_error(balance, solution.evaluation.state, bulge))
    return Step(advanced.level, solution, error, miss, solves, ends_at_break)


def _has_past(level: Level, end: float) -> bool:
    return level.past is not None and end - level.time <= _MOST_STEP_RATIO * level.past.step


def _path_error(balance: Balance, state: State, bulge: np.ndarray) -> float:
    space = balance.space
    errors, changes = np.zeros((2, space.size))
    with collectively(space.comm), np.errstate(all="ignore"):
        for reacting in balance.reacting:
            for total, own in zip((errors, changes), reacting.path_error(state, bulge), strict=True):
                total[reacting.nodes] = np.maximum(total[reacting.nodes], own)
    return accumulated(space.comm, errors[: space.owned], changes[: space.owned], has_kinks=True)


def _margin(time: float) -> float:
    return 1e-13 * time or 1e-300
