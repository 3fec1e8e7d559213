"""Tangent solves: a case with one number perturbed follows a run, step for step, on that run's Jacobian.

Each implicit solve then costs one residual and one linear solve. The run's own residual is taken off, so neither
Newton's tolerance nor the choice of steps shows in the difference between the two.
"""

from dataclasses import replace

import numpy as np

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.model import Case
from fem_thermal.mesh.partition.cache import layout_of
from fem_thermal.parallel import raise_together
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.physics.registry import derivatives
from fem_thermal.physics.switch import is_switch
from fem_thermal.quantities.coefficient import POSITION, Computed
from fem_thermal.solver.newton import Newton, with_dirichlet
from fem_thermal.solver.residual import Evaluation, HeatEquation, ImplicitStage
from fem_thermal.solver.time.schedule import timed_coefficients
from fem_thermal.solver.time.stepper import StageSolve, Step, advance, first_level, restarted


def has_tangent(case: Case, perturbed: Case) -> bool:
    """Whether the two share their mesh and their steps, and have nothing that is solved apart from the heat."""
    if not case.time or derivatives(case) != {"tangent"} or any(stage.until for stage in case.time.stage):
        return False
    if layout_of(case) != layout_of(perturbed) or case.time != perturbed.time:
        return False
    if _has_moving_jump(case, perturbed):
        return False
    end = case.time.latest_end
    return np.array_equal(_knots_in_time(case, end), _knots_in_time(perturbed, end))


def _has_moving_jump(case: Case, perturbed: Case) -> bool:
    """An on/off law of T, or an edge in space that the perturbation may move. A small one sees only noise in either."""
    others = dict(coefficients_in(perturbed.loads()))
    for place, one in coefficients_in(case.loads()):
        jumps = one.expression.jumps_with if isinstance(one, Computed) and one.expression else frozenset()
        if is_switch(one, np.zeros((2, 3)), 0.0) or (jumps & POSITION and one != others.get(place)):
            return True
    return False


def _knots_in_time(case: Case, end: float) -> np.ndarray:
    """Where a load may jump or kink, whatever its values are."""
    timed = timed_coefficients(case, case.stage_names).values()
    return np.concatenate([[end], *(one.knots("t", 0.0, end) for one in timed)])


class Sensitivity:
    """Its methods are collective."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._equations = {
            name: HeatEquation(model, model.stage_terms(name), model.storages)
            for name in model.case.stage_names
        }
        self._level = first_level(self._equations[model.case.stage_names[0]])
        self.readings = [model.probes.read(model.initial)]
        """Of its probes at each step, in kelvin."""

    def follow(self, newton: Newton, leader: HeatEquation, stage: str, restarts: bool, step: Step) -> None:
        equation, ahead = self._equations[stage], iter(step.solves)

        def solve(guess: np.ndarray, time: float, implicit: ImplicitStage) -> tuple[Evaluation, np.ndarray]:
            led: StageSolve = next(ahead)
            leader.linearise(led.evaluation.state, led.implicit)
            expected = with_dirichlet(equation, led.evaluation.state.temperature + (guess - led.guess), time)
            evaluation = equation.evaluate(State(expected, time, implicit.origin), implicit)
            if self._model.calls_python:
                raise_together(self._model.comm, evaluation.error)
            change = newton.change_for(leader, evaluation.residual - led.evaluation.residual)
            state = State(expected + change, time, implicit.origin)
            return replace(evaluation, state=state, energy=equation.energy(state)), step.solution.powers

        start = restarted(equation, self._level) if restarts else self._level
        self._level = advance(solve, equation, start, step.level.time, step.ends_at_break).level
        self.readings.append(self._model.probes.read(self._level.values.temperature))
