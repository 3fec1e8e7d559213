"""Krylov solves with a preconditioner that is chosen, kept and renewed without tuning."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc

from fem_thermal.errors import InputError, SolveError
from fem_thermal.fem.direct_system import factorisation_options
from fem_thermal.fem.space import Space
from fem_thermal.solver.jacobian import Jacobian
from fem_thermal.solver.linear.multigrid import Multigrid


@dataclass(frozen=True)
class _Method:
    name: str
    setup_cost: float
    """In iterations: it is renewed once its age has cost this many."""
    patience: float
    """The iterations per digit beyond which the next method would be faster."""
    most_iterations: int


_CYCLE = _Method("cycle", 25, 10, 150)
_INCOMPLETE = _Method("incomplete", 10, 30, 400)
_MULTIGRID = _Method("multigrid", 80, math.inf, 300)
_DIRECT = _Method("direct", 25, math.inf, 30)
# Unknowns up to which factorising is the first choice, and up to which it is the last resort.
_DIRECT_FIRST = {1: math.inf, 2: 400_000, 3: 3_000}
_DIRECT_LAST = {1: math.inf, 2: 5_000_000, 3: 500_000}


class LinearFailure(Exception):
    pass


class PetscOptions:
    """A case's PETSc options, in force until `close`. They override PETSC_OPTIONS."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._database = PETSc.Options()
        self._given = {key.lstrip("-"): value for key, value in options.items()}
        self._before = self._database.getAll()
        for key, value in self._given.items():
            self._database[key] = None if value == "" else value
        self._try()

    def _try(self) -> None:
        """Refuse an unknown solver now, before a run replaces earlier results."""
        ksp = PETSc.KSP().create(PETSc.COMM_SELF)
        try:
            ksp.setType(self._database.getString("ksp_type", "gmres"))
            ksp.getPC().setType(self._database.getString("pc_type", "none"))
        except PETSc.Error as error:
            self.close()
            raise _option_error(error) from None
        finally:
            ksp.destroy()

    def unused(self) -> list[str]:
        return [key for key in self._given if not self._database.used(key)]

    def close(self) -> None:
        for key in self._given:
            del self._database[key]
            if key in self._before:
                self._database[key] = self._before[key]


class LinearSolver:
    """Every choice rests on iteration counts, never on clocks, so that all ranks and all runs agree."""

    def __init__(self, space: Space, is_transient: bool) -> None:
        self._space = space
        dim, size = space.domain.dim, space.global_size
        if size <= _DIRECT_FIRST[dim]:
            self._methods = [_DIRECT]
        else:
            self._methods = (
                [_CYCLE]
                + [_INCOMPLETE] * is_transient
                + [_MULTIGRID]
                + [_DIRECT] * (size <= _DIRECT_LAST[dim])
            )
        chosen = PETSc.Options().getAll()
        self._user_chose = "pc_type" in chosen or "ksp_type" in chosen
        if self._user_chose and _CYCLE in self._methods:
            self._methods.remove(_CYCLE)
        self._user_tolerance = "ksp_rtol" in chosen
        self._ksp: Any = None
        self._jacobian: Jacobian | None = None
        self._cycle: Multigrid | None = None
        self._shell: Any = None
        self._whole: Any = None
        """The Jacobian with its matrix-free part, if it has one."""
        self._version = 0
        self._solution: Any = None
        self._right_side: Any = None
        self._defaults: list[str] = []
        self._is_due = True
        self._fresh_pace = self._waste = 0.0
        self.iterations = 0
        self.description = ""

    def solve(self, jacobian: Jacobian, right_side: np.ndarray, relative_tolerance: float) -> np.ndarray:
        if jacobian is not self._jacobian:
            self._create(jacobian)
        self._right_side.array[:] = right_side
        while True:
            was_fresh = self._is_due
            converged = self._attempt(jacobian, relative_tolerance)
            too_slow = was_fresh and self._fresh_pace > self._methods[0].patience
            solution = self._solution.array.copy()
            if (
                (too_slow or (was_fresh and not converged))
                and len(self._methods) > 1
                and not self._user_chose
            ):
                self._methods.pop(0)
                self._create(jacobian)
                self._right_side.array[:] = right_side
            elif was_fresh and not converged:
                reasons = {
                    value: name for name, value in vars(PETSc.KSP.ConvergedReason).items() if name.isupper()
                }
                raise LinearFailure(
                    f"{self.description} stopped with {reasons.get(self._ksp.reason, 'an error')}"
                )
            if converged:
                return solution

    def _attempt(self, jacobian: Jacobian, relative_tolerance: float) -> bool:
        ksp = self._ksp
        operator = self._cycled(jacobian) if self._methods[0] is _CYCLE else jacobian.matrix
        ksp.setOperators(self._whole or operator, operator)
        ksp.getPC().setReusePreconditioner(not self._is_due)
        if not self._user_tolerance:
            ksp.setTolerances(rtol=relative_tolerance)
        try:
            ksp.solve(self._right_side, self._solution)
        except PETSc.Error as error:
            if isinstance(cause := error.__cause__, SolveError):
                raise SolveError(f"the function given to add_operator raised {cause}") from cause
            if self._user_chose:
                raise _option_error(error) from None
            self._is_due = True
            return False
        self.iterations += ksp.its
        digits = max(1.0, -math.log10(ksp.rtol))
        if self._is_due:
            self._fresh_pace, self._waste = ksp.its / digits, 0.0
        self._waste += max(0.0, ksp.its - max(1.0, self._fresh_pace * digits))
        self._is_due = (
            ksp.reason <= 0 or self._waste > self._methods[0].setup_cost or ksp.getType() == "preonly"
        )
        return ksp.reason > 0

    def _cycled(self, jacobian: Jacobian) -> Any:
        """Brings the multigrid cycle up to date, and gives the fastest form of the matrix."""
        is_exact = jacobian.has_fixed_couplings and jacobian.couplings_version == self._version
        if self._cycle and (is_exact or not self._is_due):
            self._cycle.top.update(jacobian.lumped)
        else:
            self._close_cycle()
            self._cycle, self._version = (
                Multigrid(jacobian.matrix, jacobian.lumped),
                jacobian.couplings_version,
            )
            self._shell = PETSc.Mat().createPython(jacobian.matrix.sizes, self._cycle, self._space.comm)
            self._ksp.getPC().setPythonContext(self._cycle)
            is_exact = True
        self._cycle.typical = self._right_side.norm() or 1.0
        return self._shell if is_exact else jacobian.matrix

    def _close_cycle(self) -> None:
        if self._cycle:
            self._cycle.close()
            self._shell.destroy()
            self._cycle = None

    def _create(self, jacobian: Jacobian) -> None:
        self.close()
        method, comm = self._methods[0], self._space.comm
        self._jacobian, self._is_due, self._fresh_pace = jacobian, True, 0.0
        self._solution, self._right_side = jacobian.matrix.createVecs()
        if jacobian.operators:
            self._whole = PETSc.Mat().createPython(jacobian.matrix.sizes, jacobian, comm)
        self._ksp = ksp = PETSc.KSP().create(comm)
        ksp.setOperators(jacobian.matrix)
        # The factorisation with GMRES copes with anything, a matrix that is not definite included.
        symmetric = jacobian.is_symmetric and method is not _DIRECT
        ksp.setType("cg" if symmetric else "gmres")
        if method is _CYCLE:
            ksp.getPC().setType("python")
            ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        ksp.setTolerances(atol=1e-300, max_it=10_000 if self._user_chose else method.most_iterations)
        defaults = self._preconditioner(method, symmetric)
        database = PETSc.Options()
        self._defaults = (
            [] if database.hasName("pc_type") else [key for key in defaults if not database.hasName(key)]
        )
        for key in self._defaults:
            database[key] = defaults[key]
        try:
            ksp.setFromOptions()
        except PETSc.Error as error:
            raise _option_error(error) from None
        self.description = f"{ksp.getType()} + {'multigrid' if method is _CYCLE else ksp.getPC().getType()}"

    def _preconditioner(self, method: _Method, symmetric: bool) -> dict[str, Any]:
        is_serial = self._space.comm.size == 1
        if method is _CYCLE:
            return {}
        if method is _MULTIGRID:
            return {"pc_type": "gamg", "pc_gamg_reuse_interpolation": "false"}
        if method is _INCOMPLETE:
            factor = "icc" if symmetric else "ilu"
            return {"pc_type": factor} if is_serial else {"pc_type": "bjacobi", "sub_pc_type": factor}
        return factorisation_options(self._space.comm.size, self._space.global_size)

    def close(self) -> None:
        if self._ksp is not None:
            for key in self._defaults:
                del PETSc.Options()[key]
            for petsc_object in (self._ksp, self._solution, self._right_side, *filter(None, [self._whole])):
                petsc_object.destroy()
            self._close_cycle()
            self._ksp = self._jacobian = self._whole = None


def _option_error(error: Exception) -> InputError:
    reason = str(error).strip().splitlines()[-1].partition("] ")[2]
    return InputError(f"PETSc refused its options: {reason or error}", "solver.petsc")
