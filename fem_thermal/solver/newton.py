"""Solves one implicit stage or a steady state for the temperature."""

from dataclasses import dataclass

import numpy as np

from fem_thermal.parallel import collectively, gather_rows, raise_together
from fem_thermal.physics.base import State
from fem_thermal.solver.linear.krylov import LinearFailure, LinearSolver
from fem_thermal.solver.residual import Evaluation, HeatEquation, ImplicitStage

_ROUND_OFF = 1e-10
"""In kelvin: changes below it are noise."""
_WIDEST_SCALE = 1e3
"""In kelvin: an iterate that has gone astray must not loosen its own tolerance."""
_MOST_HALVINGS = 5
_CURVATURE = 2e3
"""In kelvin: a correction c leaves about c² over this, or more, however exactly it is solved for."""
_OF_TIED_FLOW, _MOST_FOR_TIES = 1e-4, 4
"""The share of all heat flows that may be left at stiffly tied nodes, and the iterations spent on that."""


class NotConverged(Exception):
    """Raised on all ranks. `suspect` is large or not finite at the owned nodes that are to blame."""

    def __init__(self, reason: str, state: State, suspect: np.ndarray) -> None:
        super().__init__(reason)
        self.reason, self.state, self.suspect = reason, state, suspect


@dataclass(frozen=True)
class Iterate:
    """An evaluation with its sums over all ranks. Sizes are in kelvin."""

    evaluation: Evaluation
    powers: np.ndarray
    turnover: float
    imbalance: float
    imbalance_noise: float
    worst_residual: float
    residual_norm: float
    correction: float
    """The largest change that Newton's last iteration asked for."""
    movement: float
    """The largest change since the start of the step."""
    hottest: float
    coldest: float

    @property
    def temperature(self) -> np.ndarray:
        return self.evaluation.state.temperature


class Newton:
    def __init__(self, linear: LinearSolver, relative_tolerance: float, step_tolerance: float | None) -> None:
        self._linear = linear
        self._relative_tolerance = relative_tolerance
        self._step_tolerance = step_tolerance
        self.is_adaptive = step_tolerance is not None
        self.first_correction = 1.0
        self.iterations = 0

    def solve(
        self,
        equation: HeatEquation,
        guess: np.ndarray,
        time: float,
        implicit: ImplicitStage | None,
        start: np.ndarray,
    ) -> Iterate:
        """Collective. `start` is the field that the step began from."""
        with np.errstate(all="ignore"):
            return self._solve(equation, guess, time, implicit, start)

    def _solve(
        self,
        equation: HeatEquation,
        guess: np.ndarray,
        time: float,
        implicit: ImplicitStage | None,
        start: np.ndarray,
    ) -> Iterate:
        state = State(with_dirichlet(equation, guess, time), time, implicit.origin if implicit else {})
        equation.linearise(state, implicit)
        stiffness = np.abs(equation.jacobian.diagonal)

        def measure(state: State, change: np.ndarray) -> Iterate:
            return _measure(equation, equation.evaluate(state, implicit), stiffness, change, start)

        current = measure(state, np.zeros(0))
        expected_error = self.first_correction
        for iteration in range(60 if equation.is_steep or not implicit else 15):
            state, residual = current.evaluation.state, current.evaluation.residual
            if not np.isfinite(current.residual_norm):
                raise NotConverged("a term is not a finite number", state, residual)
            if current.worst_residual == 0:
                return current
            if iteration and not equation.is_linear:
                equation.linearise(state, implicit)
            # Solving more exactly than the tolerance, or than the linearisation holds, is wasted.
            wanted = 0.3 * self._tolerance(current, implicit) / max(expected_error, _ROUND_OFF)
            floor = 1e-11 if equation.is_linear else np.clip(expected_error / _CURVATURE, 1e-4, 0.03)
            try:
                change = self._direction(equation, current, float(np.clip(wanted, floor, 0.1)))
            except LinearFailure as failure:
                raise NotConverged(
                    f"the linear solver failed ({failure})", state, residual / stiffness
                ) from None
            self.iterations += 1

            previous, limited = current, equation.limited(state, change)
            for halving in range(_MOST_HALVINGS + 1):
                current = measure(State(state.temperature + limited, time, state.origin), change)
                is_noise = current.correction < _ROUND_OFF * max(1.0, 1e-2 * current.hottest)
                # Across a latent band or a switch the residual rises on the way to the answer.
                may_rise = equation.has_switch or (equation.is_steep and implicit)
                allowed = np.inf if may_rise else previous.residual_norm
                if current.residual_norm < allowed or (is_noise and np.isfinite(current.residual_norm)):
                    break
                if not halving and current.correction < self._tolerance(current, implicit):
                    break
                limited = limited * (
                    0.5 if equation.is_linear else min(0.5, _damping(previous, current, halving))
                )
            if not iteration:
                self.first_correction = current.correction
            expected_error = current.correction * min(1.0, current.worst_residual / previous.worst_residual)
            # A steady solve is not damped by a capacity, so a small residual can hide a large error.
            error = max(expected_error, current.worst_residual) if implicit else current.correction
            closed = (
                abs(current.imbalance)
                <= 0.005 * self._relative_tolerance * current.turnover + current.imbalance_noise
            )
            # Across a stiff tie, an error of a nanokelvin is one of per cents in the heat that it passes.
            if closed and equation.model.ties and iteration < _MOST_FOR_TIES:
                misplaced = equation.space.comm.allreduce(float(np.abs(current.evaluation.residual).sum()))
                closed = misplaced <= _OF_TIED_FLOW * current.turnover
            if np.isfinite(current.residual_norm) and (
                is_noise or (error <= self._tolerance(current, implicit) and closed)
            ):
                return current
        evaluation = current.evaluation
        raise NotConverged(
            "Newton's method did not converge", evaluation.state, evaluation.residual / stiffness
        )

    def response(self, equation: HeatEquation, heat: np.ndarray) -> np.ndarray:
        """The change of the last solution that this rank's share of more `heat` at the nodes would make."""
        residual = equation.space.sum_to_owners(heat)
        residual[equation.dirichlet] = 0.0
        return self.change_for(equation, residual)

    def change_for(self, equation: HeatEquation, residual: np.ndarray) -> np.ndarray:
        """On all nodes, by the last Jacobian, for an `residual` at the owned ones."""
        jacobian = equation.jacobian
        return equation.space.with_ghosts(
            jacobian.change(self._linear.solve(jacobian, jacobian.right_side(residual), 1e-4))
        )

    def _tolerance(self, current: Iterate, implicit: ImplicitStage | None) -> float:
        """In kelvin."""
        scale = (
            current.movement
            if implicit
            else 0.1 * (current.hottest - current.coldest) + 1e-5 * current.hottest
        )
        tolerance = self._relative_tolerance * min(scale, _WIDEST_SCALE)
        if self._step_tolerance:
            # The step control must not mistake Newton's error for its own.
            tolerance = min(tolerance, 0.02 * self._step_tolerance**2 / max(scale, self._step_tolerance))
        return max(tolerance, _ROUND_OFF)

    def _direction(self, equation: HeatEquation, current: Iterate, relative_tolerance: float) -> np.ndarray:
        jacobian, residual = equation.jacobian, current.evaluation.residual
        solution = self._linear.solve(jacobian, jacobian.right_side(residual), relative_tolerance)
        # Stretching the solution so that what Krylov left over sums to zero closes the energy balance
        # however loose the solve, and leaves alone the nodes that the heat has not reached.
        column_sums, size = jacobian.heat_per_unknown(), np.abs(solution)
        parts = np.array([column_sums @ solution, column_sums @ size])
        if jacobian.operators:
            parts += [jacobian.matrix_free(one).sum() for one in (solution, size)]
        reached, per_stretch = gather_rows(equation.space.comm, parts).sum(axis=0)
        left_over = current.imbalance - reached
        if current.imbalance_noise < abs(left_over) < 0.5 * per_stretch:
            solution += left_over / per_stretch * size
        solution[equation.dirichlet] = 0.0
        return jacobian.change(solution)


def with_dirichlet(equation: HeatEquation, temperature: np.ndarray, time: float) -> np.ndarray:
    """Collective."""
    if not equation.model.calls_python:
        return equation.stage.dirichlet.applied(temperature, time)
    with collectively(equation.space.comm):
        temperature = equation.stage.dirichlet.applied(temperature, time)
    return temperature


def _damping(previous: Iterate, current: Iterate, halving: int) -> float:
    """From a cold start radiation overshoots by orders of magnitude; go no further than a doubling."""
    return 0.5 if halving else max(previous.hottest, 300.0) / current.correction


def _measure(
    equation: HeatEquation,
    evaluation: Evaluation,
    stiffness: np.ndarray,
    change: np.ndarray,
    start: np.ndarray,
) -> Iterate:
    comm, temperature = equation.space.comm, evaluation.state.temperature
    in_kelvin = np.abs(equation.jacobian.right_side(evaluation.residual)) / np.maximum(stiffness, 1e-300)
    hottest = temperature.max(initial=-np.inf)
    stiffness_sum = stiffness.sum() - stiffness[equation.dirichlet].sum()
    sums = [evaluation.turnover, evaluation.residual.sum(), stiffness_sum, in_kelvin @ in_kelvin]
    maxima = [
        evaluation.error is not None,
        in_kelvin.max(initial=0),
        np.abs(change).max(initial=0),
        np.abs(temperature - start).max(initial=0),
        hottest,
        -temperature.min(initial=np.inf),
    ]
    rows = gather_rows(comm, np.concatenate([maxima, sums, evaluation.powers]))
    failed, worst, correction, movement, hottest, minus_coldest = rows[:, : len(maxima)].max(axis=0)
    turnover, imbalance, stiffness_sum, square, *powers = rows[:, len(maxima) :].sum(axis=0)
    if failed:
        raise_together(comm, evaluation.error)
    noise = np.finfo(float).eps * stiffness_sum * abs(hottest) / np.sqrt(equation.space.global_size)
    return Iterate(
        evaluation, np.array(powers), turnover, imbalance, noise, worst, np.sqrt(square), correction, movement,
        hottest, -minus_coldest,
    )  # fmt: skip
