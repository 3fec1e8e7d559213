"""What the steady and the transient solver share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.case.time import DEFAULT_TOLERANCE
from fem_thermal.errors import InputError, SolveError
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.physics.stage import StageTerms
from fem_thermal.physics.state import AcceptedStep
from fem_thermal.physics.storage import Storage
from fem_thermal.solver.bounds import BoundsWatch
from fem_thermal.solver.energy_balance import EnergyBalance
from fem_thermal.solver.linear.krylov import LinearSolver, PetscOptions
from fem_thermal.solver.newton import Newton
from fem_thermal.solver.residual import HeatEquation


class Solver(ABC):
    """All its methods are collective."""

    def __init__(self, model: Model, step_tolerance: float | None = None) -> None:
        self.model = model
        self._options = PetscOptions(model.case.solver.petsc)
        self._linear = LinearSolver(model.space, is_transient=model.case.time is not None)
        self._newton = Newton(self._linear, model.case.solver.tolerance, step_tolerance)
        self._tolerance = step_tolerance or DEFAULT_TOLERANCE
        self._bounds = BoundsWatch(model, self._tolerance)
        self._equation: HeatEquation | None = None
        self._last: tuple[StageTerms, State, np.ndarray] | None = None
        """The last accepted state, with its terms and the heat that its Dirichlet nodes took in."""
        self._restored_flows: list[float] | None = None
        """Those of the last step before a resume, which rest on coupled fields that are not stored."""
        self._warnings: list[str] = []
        self.stages = model.stages
        self.steps = self.rejected_steps = 0

    @abstractmethod
    def accepted_steps(self) -> Iterator[AcceptedStep]:
        """Solve, and yield each accepted state."""

    @abstractmethod
    def energy_balance(self) -> EnergyBalance: ...

    @abstractmethod
    def save(self, store: StateStore) -> None:
        """At the step last yielded."""

    @abstractmethod
    def restore(self, store: StateStore) -> State | None:
        """The state that `accepted_steps` will go on from; None if it starts afresh."""

    def surface_flows(self) -> np.ndarray:
        """The heat into the solid through each patch at the last accepted state, in W."""
        if self._restored_flows is not None:
            return np.array(self._restored_flows)
        if self._last is None:
            return np.zeros(len(self.model.space.domain.catalogue.patch_zone))
        return self.model.surface_flows(*self._last)

    def counts(self) -> dict[str, Any]:
        return {
            "steps": self.steps,
            "rejected_steps": self.rejected_steps,
            "newton_iterations": self._newton.iterations,
            "linear_iterations": self._linear.iterations,
            "linear_solver": self._linear.description,
        }

    def warnings(self) -> list[str]:
        unused = self._options.unused() if self._linear.iterations else []
        return (
            self._warnings
            + self._bounds.warnings()
            + [f"solver.petsc: PETSc did not use the option '{key}'" for key in unused]
        )

    def close(self) -> None:
        """PETSc objects must be freed on all ranks together, which the garbage collector would not do."""
        self._linear.close()
        if self._equation:
            self._equation.jacobian.close()
        self._options.close()

    def _use(self, stage: StageTerms, storages: list[Storage]) -> HeatEquation:
        if (
            self._equation is None
            or self._equation.stage is not stage
            or self._equation.storages is not storages
        ):
            if self._equation:
                self._equation.jacobian.close()
            self._equation = HeatEquation(self.model, stage, storages)
        return self._equation

    def _audit(self, stage: StageTerms, state: State, when: str) -> None:
        try:
            self.model.accept(stage, state)
        except InputError as error:
            raise SolveError(f"the solve failed {when}: {error.place} {error.reason}") from None
