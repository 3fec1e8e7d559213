"""Solves the heat equation together with the fields and controllers that it is coupled to."""

import numpy as np

from fem_thermal.parallel import gather_rows
from fem_thermal.physics.base import CoupledField, State
from fem_thermal.physics.coupled_field import Lag
from fem_thermal.physics.coupling_lag import LARGE_LAG, SMALL_LAG
from fem_thermal.solver.newton import Iterate, Newton, NotConverged, with_dirichlet
from fem_thermal.solver.residual import HeatEquation, ImplicitStage

_LAG_ALLOWED = 3.0
"""How many times its tolerance a coupled field may be out of date at the end of a step."""
_STEADY_SLACK = 0.01
_USUAL_UPDATES, _MOST_UPDATES = 4, 12
"""Of the fields within a step; the second holds while the lag is large.

Across a jump in a property they may never settle. The next step then goes on, and the lag is recorded.
"""
_STEP_ATTEMPTS, _STEADY_ATTEMPTS = 28, 200
_LEAST_RANGE = 0.01
"""In kelvin."""


def solve_coupled(
    newton: Newton,
    equation: HeatEquation,
    guess: np.ndarray,
    time: float,
    implicit: ImplicitStage | None,
    start: np.ndarray,
) -> Iterate:
    """Each coupled field is solved at the guess, and again while the answer proves it wrong. Collective."""
    coupled = equation.stage.coupled
    if not coupled:
        return newton.solve(equation, guess, time, implicit, start)
    expected = State(with_dirichlet(equation, guess, time), time, implicit.origin if implicit else {})
    for field in coupled:
        field.refresh(expected, 1.0)
    stale: list[CoupledField] = []
    updated_at = guess
    for attempt in range(_STEP_ATTEMPTS if implicit else _STEADY_ATTEMPTS):
        solution = newton.solve(equation, guess, time, implicit, start)
        state = solution.evaluation.state
        is_due = not implicit or attempt < _USUAL_UPDATES or not stale
        lag = Lag(0.0) if is_due else _lag(equation, solution, updated_at)
        moving = []
        if is_due or (lag.share > LARGE_LAG and attempt < _MOST_UPDATES):
            slack = _LAG_ALLOWED if implicit else _STEADY_SLACK
            moving = stale = [field for field in coupled if field.refresh(state, slack)]
            updated_at = solution.temperature
        moving = moving + [
            field for field in coupled if field.steer(state, lambda heat: newton.response(equation, heat))
        ]
        if not moving:
            lags = {field.place: lag for field in stale if lag.share > SMALL_LAG}
            equation.model.lags.solved(implicit.span if implicit else np.inf, lags)
            return solution
        change, guess = np.abs(solution.temperature - guess)[: equation.space.owned], solution.temperature
    places = " and ".join(dict.fromkeys(field.place for field in moving))
    raise NotConverged(f"the temperature and {places} do not settle together", state, change)


def _lag(equation: HeatEquation, solution: Iterate, updated_at: np.ndarray) -> Lag:
    """`updated_at` is the solution that the fields were last brought up to."""
    model, temperature = equation.model, solution.temperature
    here = [np.abs(temperature - other)[model.judged].max(initial=0) for other in (updated_at, model.initial)]
    lag, rise = gather_rows(model.comm, here).max(axis=0).tolist()
    return Lag(lag / max(rise, solution.hottest - solution.coldest, _LEAST_RANGE), lag)
