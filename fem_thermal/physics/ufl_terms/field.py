"""A user's field on any element, assembled by DOLFINx and solved by a PETSc KSP."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import dolfinx.fem
import dolfinx.fem.petsc
import dolfinx.la
import numpy as np
import ufl
from petsc4py import PETSc

from fem_thermal.errors import InputError, SolveError
from fem_thermal.fem import forms
from fem_thermal.fem.direct_system import factorisation_options
from fem_thermal.parallel import global_range
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import CoupledField, State
from fem_thermal.physics.model import Model
from fem_thermal.physics.ufl_terms.formula import timed_parts
from fem_thermal.physics.ufl_terms.symbols import Symbols
from fem_thermal.quantities.coefficient import Coefficient


class UflField(CoupledField):
    """A field that solves a linear problem in UFL, which may depend on the temperature and the time.

    It is 0 in the bodies that its form leaves out. It is factorised by default.
    Options in `solver.petsc` that start with its name and "_" change that.

    Args:
        model: The model that a `Physics` was given. All ranks must make the field together.
        name: Its name in messages, and the prefix of its PETSc options.
        element: As `dolfinx.fem.functionspace` takes it, such as ("Lagrange", 2).
        write: Gives the form F of the problem F = 0, from `Symbols`, a trial function and a test function.
        dirichlet: Its constant values on surfaces, by their names, in the field's own unit.
        tolerance: The heat is solved again while the field changes by more than this share of its size.

    Attributes:
        function: The DOLFINx function, for use in a `UflTerm`.
    """

    def __init__(
        self,
        model: Model,
        name: str,
        element: Any,
        write: Callable[[Symbols, ufl.Argument, ufl.Argument], ufl.Form],
        dirichlet: Mapping[str, Any] | None = None,
        tolerance: float = 1e-4,
    ) -> None:
        self.place, self._space, self._tolerance = name, model.space, tolerance
        self._symbols = symbols = Symbols(model.space, model.binding, name)
        functions = dolfinx.fem.functionspace(symbols.mesh, element)
        self.function = dolfinx.fem.Function(functions, name=name)
        trial, test = ufl.TrialFunction(functions), ufl.TestFunction(functions)
        self._form = form = symbols._written(
            lambda: write(symbols, trial, test),
            (test, trial),
            "linear in the trial function and in the test function",
        )
        self.function.is_solved_for = True
        self.drifts = bool(symbols._variables) or symbols.T in form.coefficients()
        left, right = ufl.system(form)
        zones = [symbols._zones[one.subdomain_id() - 1] for one in left.integrals_by_type("cell")]
        self._zones = np.concatenate([np.empty(0, int), *zones])
        # With these zeros the matrix has a diagonal outside those zones, and the right side is never empty.
        zero, everywhere = dolfinx.fem.Constant(symbols.mesh, 0.0), symbols.dx()
        left += zero * ufl.inner(trial, test) * everywhere
        right += zero * ufl.inner(dolfinx.fem.Function(functions), test) * everywhere
        self._forms = [forms.compile_form(left), forms.compile_form(right)]
        self._conditions = [self._outside(), *(self._condition(*pair) for pair in (dirichlet or {}).items())]
        self._problem: Any = None
        model.forms.append(self)

    def _outside(self) -> dolfinx.fem.DirichletBC:
        """The field is 0 where its form does not reach."""
        functions = self.function.function_space
        uses = dolfinx.la.vector(functions.dofmap.index_map)
        uses.array[functions.dofmap.list[self._space.domain.cells_in(self._zones)]] = 1
        uses.scatter_reverse(dolfinx.la.InsertMode.add)
        uses.scatter_forward()
        return dolfinx.fem.dirichletbc(
            dolfinx.fem.Function(functions), np.flatnonzero(uses.array == 0).astype(np.int32)
        )

    def _condition(self, surface: str, value: Any) -> dolfinx.fem.DirichletBC:
        domain, functions = self._space.domain, self.function.function_space
        patches = domain.catalogue.patches([surface], self.place)
        cells, sides = self._symbols._facet_pairs(patches).reshape(-1, 2).T
        of_cells = domain.mesh.topology.connectivity(domain.dim, domain.dim - 1)
        facets = np.unique(of_cells.array[of_cells.offsets[cells] + sides])
        given, column = dolfinx.fem.Function(functions), np.reshape(value, (-1, 1))
        given.interpolate(lambda x: column + np.zeros(x.shape[1]))
        dofs = dolfinx.fem.locate_dofs_topological(functions, domain.dim - 1, facets)
        if not domain.comm.allreduce(len(dofs)):
            raise InputError(
                f"its element has no unknowns on '{surface}'; put that condition into the form", self.place
            )
        return dolfinx.fem.dirichletbc(given, dofs)

    def at_nodes(self, state: State) -> np.ndarray:
        """Returns its values [node] or [node, component] at the nodes of the temperature. All ranks must call it.

        Args:
            state: The temperature and the time to solve it for.
        """
        self.refresh(state, 1.0)
        space, shape = self._space, self.function.ufl_shape
        nodal = dolfinx.fem.Function(
            dolfinx.fem.functionspace(space.domain.mesh, ("Lagrange", space.degree, shape))
        )
        nodal.interpolate(self.function)
        return nodal.x.array.reshape(-1, *shape).copy()

    def refresh(self, state: State, slack: float) -> bool:
        comm, before = self._space.comm, self.function.x.array.copy()
        if self._problem is None:
            # Not before the run, as the options of the case are in force only then.
            prefix, size = f"{self.place}_", self.function.function_space.dofmap.index_map.size_global
            defaults = {"ksp_type": "gmres", "ksp_rtol": 1e-10} | factorisation_options(comm.size, size)
            self._problem = dolfinx.fem.petsc.LinearProblem(
                *self._forms, u=self.function, bcs=self._conditions, petsc_options_prefix=prefix
            )
            # Not as its `petsc_options`, which would stay in PETSc's database for later solves.
            database = PETSc.Options(prefix)
            unset = [key for key in defaults if not database.hasName(key)]
            for key in unset:
                database[key] = defaults[key]
            self._problem.solver.setFromOptions()
            for key in unset:
                del database[key]
        self._symbols._load(state)
        problem, now = self._problem, self.function.x.array
        problem.solve()
        # A factorisation of a singular matrix gives numbers all the same.
        missed = problem.b.copy()
        problem.A.mult(problem.x, missed)
        missed.axpy(-1, problem.b)
        is_solved = missed.norm() <= max(1e-6, 1e3 * problem.solver.rtol) * problem.b.norm()
        missed.destroy()
        if not is_solved or problem.solver.getConvergedReason() <= 0:
            raise SolveError(
                f"the field '{self.place}' has no solution; check its form and its Dirichlet values"
            )
        change, size = (global_range(comm, np.abs(values))[1] for values in (now - before, now))
        return change > slack * self._tolerance * size

    def list_timed(self, coefficients: dict[str, Coefficient]) -> None:
        symbols = self._symbols
        found = [timed_parts(one.integrand(), symbols._names, symbols.t) for one in self._form.integrals()]
        coefficients |= {
            f"{self.place}, part {at + 1}": one for at, one in enumerate(itertools.chain(*found))
        }

    def accept(self, state: State, audit: Audit) -> None:
        if self._problem is None:
            self.refresh(state, 1.0)
        if any(
            np.isin(pairs, self._zones).all(axis=0).any()
            for pairs in self._space.domain.catalogue.joined_zones
        ):
            audit.note(
                self.place, 0.0, f"{self.place}: it lies on both sides of a joint, but does not cross it"
            )

    def close(self) -> None:
        # DOLFINx frees its PETSc objects with the problem.
        self._problem = None
