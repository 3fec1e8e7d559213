"""The steady state."""

from collections.abc import Iterator

import numpy as np

from fem_thermal.fem.region import Region
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.physics.stage import StageTerms
from fem_thermal.physics.state import AcceptedStep
from fem_thermal.physics.storage import Storage
from fem_thermal.solver.base import Solver
from fem_thermal.solver.coupled import solve_coupled
from fem_thermal.solver.diagnosis import NO_STABLE_STATE, RAN_AWAY, explain, require_plausible
from fem_thermal.solver.energy_balance import EnergyBalance
from fem_thermal.solver.newton import Iterate, NotConverged, with_dirichlet
from fem_thermal.solver.pseudo_time import marched
from fem_thermal.solver.stability import feedback_between, growing_mode, is_weak

_WHEN = "in the search for the steady state"
_MOST_DISTURBANCES = 3
_BURNT = 1e4
"""In kelvin. A runaway that only levels off above it has no steady state in any real material."""


class _Nominal(Storage):
    """The capacity for steps in pseudo-time, as a steady case need not have one."""

    place, is_linear = "", True

    def enthalpy(self, state: State) -> np.ndarray:
        return 1e6 * (state.temperature[self.nodes] - 300.0)

    def capacity(self, state: State) -> float:
        return 1e6


class SteadySolver(Solver):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._solution: Iterate | None = None

    def accepted_steps(self) -> Iterator[AcceptedStep]:
        name = self.model.case.stage_names[0]
        stage = self.model.stage_terms(name)
        try:
            solution = self._stable_state(stage)
        except NotConverged as failure:
            raise explain(self._use(stage, self.model.storages), failure, _WHEN) from None
        self._audit(stage, solution.evaluation.state, "at the steady state")
        self._bounds.observe(stage, solution)
        self._solution, self.steps = solution, 1
        self._last = stage, solution.evaluation.state, solution.evaluation.reactions
        yield AcceptedStep(solution.evaluation.state, name, is_snapshot=True)

    def energy_balance(self) -> EnergyBalance:
        if self._solution is None:
            return EnergyBalance(0.0, {}, 0.0)
        solution = self._solution
        turnover = max(solution.turnover / 2, 1e9 * solution.imbalance_noise)
        return EnergyBalance(
            0.0, dict(zip(self.model.accounts, solution.powers.tolist(), strict=True)), turnover
        )

    def save(self, store: StateStore) -> None:
        assert self._solution
        store.values["is_finished"] = True
        store.put_nodes("temperature", self._solution.temperature)

    def restore(self, store: StateStore) -> None:
        return None

    def _solve_from(self, stage: StageTerms, guess: np.ndarray) -> Iterate:
        equation = self._use(stage, self.model.storages)
        solution = solve_coupled(self._newton, equation, guess, 0.0, None, guess)
        require_plausible(equation, solution)
        return solution

    def _stable_state(self, stage: StageTerms) -> Iterate:
        """Of several, the one that heating from the start reaches."""
        equation = self._use(stage, self.model.storages)
        start = with_dirichlet(equation, self.model.initial, 0.0)
        try:
            solution = self._solve_from(stage, self.model.initial)
        except NotConverged:
            if equation.is_linear:
                raise
        else:
            feedback = feedback_between(equation, start, solution.temperature)
            ends = (start, solution.temperature)
            if not feedback.places or all(is_weak(self._newton, equation, one, feedback) for one in ends):
                return solution
        is_careful = any(term.may_feed_back for term in stage.terms)
        for _ in range(_MOST_DISTURBANCES):
            solution = self._solve_from(stage, self._marched(stage, start, is_careful))
            equation = self._use(stage, self.model.storages)
            if (mode := growing_mode(self._newton, equation, State(solution.temperature, 0.0))) is None:
                break
            start = solution.temperature + 0.1 * mode
        if mode is not None or (
            solution.hottest > _BURNT and feedback_between(equation, start, solution.temperature).places
        ):
            owned = solution.temperature[: equation.space.owned]
            raise NotConverged(NO_STABLE_STATE, solution.evaluation.state, owned)
        return solution

    def _marched(self, stage: StageTerms, start: np.ndarray, is_careful: bool) -> np.ndarray:
        space = self.model.space
        everything = Region(space, np.arange(len(space.domain.catalogue.zone_piece)))
        equation = self._use(stage, [_Nominal(everything)])
        try:
            return marched(self._newton, equation, start, is_careful)
        except NotConverged as failure:
            if failure.reason == RAN_AWAY:
                failure.reason = NO_STABLE_STATE
            raise
