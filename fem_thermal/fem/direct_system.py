"""A linear system for a field other than the temperature, solved many times as it drifts."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from fem_thermal.errors import SolveError
from fem_thermal.fem.space import Space

_REFACTOR_AFTER = 12
"""Iterations with an old factorisation, beyond which a new one is cheaper."""
_SMALL = 20_000


def factorisation_options(comm_size: int, unknowns: int) -> dict[str, str]:
    if unknowns < _SMALL or not PETSc.Sys.hasExternalPackage("mumps"):
        # On a small system the messages of a distributed factorisation cost more than they save.
        return {"pc_type": "lu"} if comm_size == 1 else {"pc_type": "redundant", "redundant_pc_type": "lu"}
    return {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}


def coo_matrix(space: Space, rows: np.ndarray, columns: np.ndarray, components: int = 1) -> Any:
    """A PETSc matrix with room for these entries, in global numbers. Collective."""
    matrix = PETSc.Mat().create(space.comm)
    matrix.setSizes([(components * space.owned, components * space.global_size)] * 2)
    matrix.setType(PETSc.Mat.Type.AIJ)
    matrix.setPreallocationCOO(
        rows.astype(PETSc.IntType, copy=False), columns.astype(PETSc.IntType, copy=False)
    )
    return matrix


class DirectSystem:
    """Unknown number `components`·node + component. `rows` and `columns` are local, and may repeat. Collective."""

    def __init__(
        self,
        space: Space,
        components: int,
        rows: np.ndarray,
        columns: np.ndarray,
        is_fixed: np.ndarray,
        name: str,
        keeps_guess: bool = True,
    ) -> None:
        self._space, self._components, self._name = space, components, name
        numbers = (components * space.global_nodes[:, None] + np.arange(components)).ravel()
        owned = components * space.owned
        self._is_fixed = is_fixed.ravel()[:owned]
        index, fixed = np.where(is_fixed.ravel(), -1, numbers), numbers[:owned][self._is_fixed]
        self._matrix = coo_matrix(
            space, np.append(index[rows], fixed), np.append(index[columns], fixed), components
        )
        self._solution, self._right_side = self._matrix.createVecs()
        self._ksp: Any = PETSc.KSP().create(space.comm)
        self._ksp.setOperators(self._matrix)
        self._ksp.setType("gmres")
        self._ksp.setOptionsPrefix(f"{name}_")
        database = PETSc.Options(f"{name}_")
        # In 3D the factors fill in so much more that a multifrontal solver pays far sooner.
        work = components * space.global_size * (10 if space.domain.dim == 3 else 1)
        defaults = factorisation_options(space.comm.size, work)
        self._own_options = [] if database.hasName("pc_type") else list(defaults)
        for key in self._own_options:
            database[key] = defaults[key]
        self._ksp.setFromOptions()
        self._ksp.setInitialGuessNonzero(keeps_guess)
        self._is_due = self._has_changed = True

    def set_entries(self, values: np.ndarray, refactor: bool = False) -> None:
        """Without `refactor`, the old factorisation serves as a preconditioner for as long as it does well."""
        self._is_due, self._has_changed = self._is_due or refactor, True
        self._matrix.setValuesCOO(np.append(values, np.ones(self._is_fixed.sum())))

    def solve(self, loads: np.ndarray, relative_tolerance: float) -> np.ndarray:
        """[node, component] from this rank's share of the loads, in the same shape."""
        space, ksp = self._space, self._ksp
        summed = np.column_stack([space.sum_to_owners(column) for column in loads.T])
        self._right_side.array[:] = np.where(self._is_fixed, 0.0, summed.ravel())
        while True:
            was_fresh = self._is_due
            ksp.getPC().setReusePreconditioner(not was_fresh)
            ksp.setTolerances(rtol=relative_tolerance, atol=1e-300, max_it=2 * _REFACTOR_AFTER)
            ksp.solve(self._right_side, self._solution)
            # A matrix that has come to rest repays a new factorisation at every later solve.
            self._is_due = ksp.reason <= 0 or ksp.its > (
                _REFACTOR_AFTER if self._has_changed or was_fresh else 3
            )
            self._has_changed = False
            if ksp.reason > 0:
                values = self._solution.array.reshape(-1, self._components)
                return np.column_stack([space.with_ghosts(column.copy()) for column in values.T])
            self._solution.set(0.0)
            if was_fresh:
                raise SolveError(f"the {self._name} system is singular; check its material data and supports")

    def close(self) -> None:
        for petsc_object in (self._ksp, self._matrix, self._solution, self._right_side):
            petsc_object.destroy()
        database = PETSc.Options(f"{self._name}_")
        for key in self._own_options:
            del database[key]
