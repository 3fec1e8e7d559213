"""Pseudo-transient continuation: steps in pseudo-time, which follow the heating to the state that it reaches."""

import numpy as np

from fem_thermal.parallel import global_range
from fem_thermal.physics.base import State
from fem_thermal.solver.coupled import solve_coupled
from fem_thermal.solver.diagnosis import require_plausible
from fem_thermal.solver.newton import Newton, NotConverged, with_dirichlet
from fem_thermal.solver.residual import HeatEquation, ImplicitStage

_MOST_STEPS = 1500
_HOT = 3000.0
"""In kelvin. Above it no material data have any detail, and the steps may be long."""


def marched(newton: Newton, equation: HeatEquation, start: np.ndarray, is_careful: bool) -> np.ndarray:
    """Near a steady state. `is_careful` keeps the steps from jumping over one, or onto an unstable one. Collective."""
    comm, temperature = equation.space.comm, with_dirichlet(equation, start, 0.0)
    usual = 1e2 * equation.space.domain.catalogue.size**2
    span, rate = usual * (1e-3 if is_careful else 1.0), np.inf
    for _ in range(_MOST_STEPS):
        implicit = ImplicitStage(span, equation.energy(State(temperature, 0.0)))
        try:
            solution = solve_coupled(newton, equation, temperature, 0.0, implicit, temperature)
        except NotConverged:
            span /= 4
            if span < 1e-11 * usual:
                raise
            continue
        allowed = np.maximum(5.0, np.where(temperature < _HOT, 0.03, 0.5) * temperature)
        reach = global_range(comm, np.abs(solution.temperature - temperature) / allowed)[1]
        # An implicit step that is long against the growth of a disturbance turns it round.
        growth = solution.movement / span / rate if solution.movement > 1e-6 else 0.0
        if is_careful and (reach > 1 or growth > 2) and span > 1e-11 * usual:
            span /= min(max(1.5 * reach, 2), 100)
            continue
        require_plausible(equation, solution)
        temperature, rate = solution.temperature, max(solution.movement, 1e-7) / span
        if span > 1e8 * usual or (span > 1e3 * usual and solution.movement < 1e-6):
            return temperature
        if not is_careful or growth < 1.25:
            span *= min(2, 0.8 / max(reach, 1e-9)) if is_careful else 2
    state = solution.evaluation.state
    owned = state.temperature[: equation.space.owned]
    raise NotConverged("the temperature does not come to rest", state, owned)
