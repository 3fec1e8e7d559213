"""Second-order, L-stable steps of the enthalpy balance, each with an estimate of its error.

BDF2 costs one solve a step but needs a smooth past. The two-stage SDIRK method needs none, so it takes the
first step after every break in the loads. Both integrate a load that is linear in time exactly.
"""

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from fem_thermal.parallel import collectively, gather_rows, global_range
from fem_thermal.physics.base import LoadWindow, State
from fem_thermal.physics.stage import Variables
from fem_thermal.solver.coupled import solve_coupled
from fem_thermal.solver.newton import Iterate, Newton, NotConverged, with_dirichlet
from fem_thermal.solver.residual import Evaluation, HeatEquation, ImplicitStage
from fem_thermal.solver.time.step_error import accumulated

_GAMMA = 1 - math.sqrt(0.5)
_MOST_STEP_RATIO = 2.2
"""BDF2 is unstable beyond 1 + √2."""


@dataclass(frozen=True)
class StepValues:
    """What the schemes advance. The supplied heat follows the same recurrence, so the energy balance closes."""

    temperature: np.ndarray
    energy: np.ndarray
    supplied: np.ndarray

    def beyond(self, earlier: "StepValues", factor: float) -> "StepValues":
        """Extrapolated away from `earlier` by `factor` times the difference."""
        pairs = zip(vars(self).values(), vars(earlier).values(), strict=True)
        return StepValues(*(now + factor * (now - before) for now, before in pairs))


@dataclass(frozen=True)
class StepHistory:
    values: StepValues
    step: float
    step_before: float
    rate: np.ndarray
    """dT/dt at the end of the step."""


@dataclass(frozen=True)
class TimeLevel:
    time: float
    values: StepValues
    variables: Variables
    history: StepHistory | None = None


@dataclass(frozen=True)
class StageSolve:
    """One implicit solve within a step."""

    guess: np.ndarray
    implicit: ImplicitStage
    evaluation: Evaluation


@dataclass(frozen=True)
class StepResult:
    level: TimeLevel
    predicted: np.ndarray
    error_share: float | None
    """The local error over the miss of the prediction; None for SDIRK, where the miss itself is taken."""


@dataclass(frozen=True)
class Step:
    level: TimeLevel
    solution: Iterate
    error: float
    """In kelvin: what the error would grow to if all steps were like this one."""
    miss: np.ndarray
    """Of the predictor."""
    solves: list[StageSolve]
    ends_at_break: bool


type ImplicitSolver = Callable[[np.ndarray, float, ImplicitStage], tuple[Evaluation, np.ndarray]]
"""From a guess and a time to the solution and the power of each account."""


def first_level(equation: HeatEquation) -> TimeLevel:
    model = equation.model
    values = StepValues(model.initial, equation.energy(model.initial_state), np.zeros(len(model.accounts)))
    return TimeLevel(0.0, values, model.initial_state.origin)


def restarted(equation: HeatEquation, level: TimeLevel) -> TimeLevel:
    """`level` with no history, and with any jump in the Dirichlet values made and paid for."""
    values = level.values
    if equation.stage.dirichlet.entries:
        before = State(values.temperature, level.time, level.variables)
        after = State(
            with_dirichlet(equation, values.temperature, level.time + _margin(level.time)),
            level.time,
            level.variables,
        )
        paid = equation.dirichlet_shares(equation.energy_by_cause(after) - equation.energy_by_cause(before))
        supplied = values.supplied + gather_rows(equation.space.comm, paid).sum(axis=0)
        return TimeLevel(
            level.time,
            StepValues(after.temperature, equation.energy(after), supplied),
            committed(equation, after),
        )
    return TimeLevel(level.time, values, level.variables)


def committed(equation: HeatEquation, state: State) -> Variables:
    with collectively(equation.space.comm) if equation.model.case.physics else nullcontext():
        return {variable: variable.at(state) for variable in equation.variables}


def advance(
    solve: ImplicitSolver, equation: HeatEquation, level: TimeLevel, end: float, ends_at_break: bool
) -> StepResult:
    now, history, step = level.values, level.history, end - level.time

    def stage(
        base: StepValues, span: float, time: float, guess: np.ndarray, window: LoadWindow | None = None
    ) -> tuple[StepValues, State]:
        evaluation, powers = solve(
            guess,
            time,
            ImplicitStage(span, base.energy, equation.stage.origin(level.variables, time), window),
        )
        return StepValues(
            evaluation.state.temperature, evaluation.energy, base.supplied + span * powers
        ), evaluation.state

    # A load that jumps at the end of the step has its earlier value throughout the step.
    load_time = end - _margin(end) if ends_at_break else end
    if history is None or not _has_history(level, end):
        span, step_before = _GAMMA * step, 0.0
        inner, _ = stage(now, span, level.time + span, now.temperature)
        base = inner.beyond(now, (1 - 2 * _GAMMA) / _GAMMA)
        predicted = now.temperature + (inner.temperature - now.temperature) / _GAMMA
        error_share = None
        window = LoadWindow((level.time,), (end,), (1 / span,), level.time + span, 1 - 1 / _GAMMA)
    else:
        ratio, step_before = step / history.step, history.step
        span = step * (1 + ratio) / (1 + 2 * ratio)
        memory = ratio**2 / (1 + 2 * ratio)
        base = now.beyond(history.values, memory)
        window = LoadWindow(
            (level.time, level.time - history.step), (end, level.time), (1 / span, -memory / span)
        )
        bend = history.step * history.rate - (now.temperature - history.values.temperature)
        predicted = now.temperature + step * history.rate + ratio**2 * bend
        # What lies far back says little about a short step, so it may not dilute the surprise.
        error_share = span / (step + min(step, history.step) + min(step, history.step_before))
    reached, state = stage(base, span, load_time, predicted, window)
    behind = StepHistory(now, step, step_before, (reached.temperature - base.temperature) / span)
    return StepResult(TimeLevel(end, reached, committed(equation, state), behind), predicted, error_share)


def take_step(
    newton: Newton,
    equation: HeatEquation,
    level: TimeLevel,
    end: float,
    ends_at_break: bool,
    hint: np.ndarray | None = None,
) -> Step:
    """`hint` is what the predictor is expected to miss."""
    # Coupled fields are solved at the guess, which must then not rest on what a checkpoint leaves out.
    hint = hint if _has_history(level, end) and not equation.stage.coupled else None
    before = level.values.temperature
    solves: list[StageSolve] = []
    solutions: list[Iterate] = []

    def solve(guess: np.ndarray, time: float, implicit: ImplicitStage) -> tuple[Evaluation, np.ndarray]:
        try:
            solution = solve_coupled(
                newton, equation, guess if hint is None else guess + hint, time, implicit, before
            )
        except NotConverged:
            if guess is before:
                raise
            solution = solve_coupled(newton, equation, before, time, implicit, before)
        solves.append(StageSolve(guess, implicit, solution.evaluation))
        solutions.append(solution)
        return solution.evaluation, solution.powers

    advanced = advance(solve, equation, level, end, ends_at_break)
    after, history, solution = advanced.level.values.temperature, advanced.level.history, solutions[-1]
    judged, comm = equation.model.judged, equation.space.comm
    miss, error = after - advanced.predicted, 0.0
    if newton.is_adaptive and advanced.error_share is None:
        error = global_range(comm, np.abs(miss[judged]))[1]
    elif newton.is_adaptive and advanced.error_share:
        error = accumulated(
            comm,
            advanced.error_share * np.abs(miss[judged]),
            np.abs(after - before)[judged],
            equation.has_kinks,
        )
    if newton.is_adaptive and equation.variables and history:
        bulge = (after - before - history.step * history.rate) / 4
        error = max(error, _error_of_variables(equation, solution.evaluation.state, bulge))
    return Step(advanced.level, solution, error, miss, solves, ends_at_break)


def _has_history(level: TimeLevel, end: float) -> bool:
    return level.history is not None and end - level.time <= _MOST_STEP_RATIO * level.history.step


def _error_of_variables(equation: HeatEquation, state: State, bulge: np.ndarray) -> float:
    space = equation.space
    with collectively(space.comm), np.errstate(all="ignore"):
        errors, changes = np.max([one.step_error(space, state, bulge) for one in equation.variables], axis=0)
    return accumulated(space.comm, errors[: space.owned], changes[: space.owned], has_kinks=True)


def _margin(time: float) -> float:
    return 1e-13 * time or 1e-300
