"""The steady state."""

from collections.abc import Iterator

import numpy as np

from fem_thermal.case.part import Material
from fem_thermal.mesh.stash import Stash
from fem_thermal.physics.model import Model, StageTerms
from fem_thermal.physics.region import Region
from fem_thermal.physics.storage import MaterialStorage
from fem_thermal.physics.term import State
from fem_thermal.solver.balance import Inertia
from fem_thermal.solver.base import Solver
from fem_thermal.solver.coupled import solve_coupled
from fem_thermal.solver.diagnosis import explain, require_plausible
from fem_thermal.solver.ledger import Ledger
from fem_thermal.solver.moment import Moment
from fem_thermal.solver.newton import Iterate, NotConverged

_WHEN = "in the search for the steady state"


class SteadySolver(Solver):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._solution: Iterate | None = None

    def moments(self) -> Iterator[Moment]:
        name = self.model.case.stage_names[0]
        stage = self.model.stage_terms(name)
        try:
            try:
                solution = self._solve_from(stage, self.model.initial)
            except NotConverged:
                if self._use(stage, self.model.storages).is_linear:
                    raise
                solution = self._solve_from(stage, self._relaxed(stage))
        except NotConverged as failure:
            raise explain(self._use(stage, self.model.storages), failure, _WHEN) from None
        self._audit(stage, solution.evaluation.state, "at the steady state")
        self._solution, self.steps = solution, 1
        self._last = stage, solution.evaluation.state, solution.evaluation.reactions
        yield Moment(solution.evaluation.state, name, is_snapshot=True)

    def ledger(self) -> Ledger:
        if self._solution is None:
            return Ledger(0.0, {}, 0.0)
        solution = self._solution
        turnover = max(solution.turnover / 2, 1e9 * solution.imbalance_noise)
        return Ledger(0.0, dict(zip(self.model.accounts, solution.powers.tolist(), strict=True)), turnover)

    def save(self, stash: Stash) -> None:
        assert self._solution
        stash.values["is_finished"] = True
        stash.put_nodes("temperature", self._solution.temperature)

    def restore(self, stash: Stash) -> None:
        return None

    def _solve_from(self, stage: StageTerms, guess: np.ndarray) -> Iterate:
        balance = self._use(stage, self.model.storages)
        solution = solve_coupled(self._newton, balance, guess, 0.0, None, guess)
        require_plausible(balance, solution)
        return solution

    def _relaxed(self, stage: StageTerms) -> np.ndarray:
        """A better guess, from ever longer steps in a made-up time: they follow the physics to a stable state."""
        space, temperature = self.model.space, self.model.initial
        everything = Region(space, np.arange(len(space.domain.catalogue.zone_piece)))
        nominal = Material(conductivity=1, density=1e3, specific_heat=1e3)
        balance = self._use(stage, [MaterialStorage(space, everything, "", nominal, 300.0)])
        span = first_span = 1e2 * space.domain.catalogue.size**2
        for _ in range(300):
            inertia = Inertia(span, balance.energy(State(temperature, 0.0)))
            try:
                solution = self._newton.solve(balance, temperature, 0.0, inertia, temperature)
            except NotConverged:
                span /= 4
                if span < 1e-8 * first_span:
                    raise
                continue
            require_plausible(balance, solution)
            temperature, span = solution.temperature, 2 * span
            if span > 1e8 * first_span:
                break
        return temperature
