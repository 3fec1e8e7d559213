"""Solves the heat balance together with the fields and controllers that it is coupled to."""

import numpy as np

from fem_thermal.physics.term import State
from fem_thermal.solver.balance import Balance, Inertia
from fem_thermal.solver.newton import Iterate, Newton, NotConverged, imposed_at

_LAG_ALLOWED = 3.0
"""How many times its tolerance a coupled field may be out of date at the end of a step."""
_STEADY_SLACK = 0.01


def solve_coupled(
    newton: Newton,
    balance: Balance,
    guess: np.ndarray,
    time: float,
    inertia: Inertia | None,
    start: np.ndarray,
) -> Iterate:
    """Each coupled field is solved at the guess, and again while the answer proves it wrong. Collective."""
    coupled = balance.stage.coupled
    if not coupled:
        return newton.solve(balance, guess, time, inertia, start)
    expected = State(imposed_at(balance, guess, time), time)
    for field in coupled:
        field.refresh(expected, 1.0)
    for attempt in range(20 if inertia else 200):
        solution = newton.solve(balance, guess, time, inertia, start)
        state = solution.evaluation.state
        # Across a sharp Curie point the fields may never settle within a step; the next one goes on from here.
        is_patient = attempt < 4 or not inertia
        stale = [
            is_patient and field.refresh(state, _LAG_ALLOWED if inertia else _STEADY_SLACK)
            for field in coupled
        ]
        stale += [field.steer(state, lambda heat: newton.response(balance, heat)) for field in coupled]
        if not any(stale):
            return solution
        guess = solution.temperature
    moved = np.abs(solution.temperature - start)[: balance.space.owned]
    raise NotConverged("the temperature and what is coupled to it do not settle together", state, moved)
