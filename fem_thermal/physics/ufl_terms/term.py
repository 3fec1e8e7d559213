"""A researcher's own UFL term, assembled each iteration."""

from collections.abc import Callable

import dolfinx.fem
import numpy as np
import ufl
from ufl.algorithms import expand_derivatives, extract_type

from fem_thermal.case.model import Case
from fem_thermal.fem import forms
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import JacobianSink, State
from fem_thermal.physics.heat.loads.load import Load
from fem_thermal.physics.heat.loads.term_with_loads import TermWithLoads
from fem_thermal.physics.heat.loads.terms import written_load
from fem_thermal.physics.model import Model
from fem_thermal.physics.term import NO_LIMITS, widest
from fem_thermal.physics.ufl_terms.formula import as_formula, timed_parts
from fem_thermal.physics.ufl_terms.symbols import Symbols
from fem_thermal.quantities.coefficient import Coefficient


class UflTerm(TermWithLoads):
    """A term that is written in UFL. Its Jacobian is derived from it.

    An integral that is a plain formula of position or time, or a switch, is handled as any other load.

    Args:
        model: The model that a `Physics` was given. All ranks must make the term together.
        name: Its name in messages and in the energy balance.
        write: Gives the form from `Symbols`: the heat into the solid, tested with v, in W.
        constants_vary: Whether the DOLFINx constants in the form may change during the run. If so, an integral
            that holds one is not a plain formula.
    """

    def __init__(
        self, model: Model, name: str, write: Callable[[Symbols], ufl.Form], constants_vary: bool = True
    ) -> None:
        case, space = model.case, model.space
        self.place = self.account = name
        self._space, self._constants_vary = space, constants_vary
        self._symbols = symbols = Symbols(space, model.binding, name)
        self._form = symbols._written(
            lambda: write(symbols), (symbols.v,), "linear in v, as in q * s.v * s.dx()"
        )
        if constants_vary:
            model.forms.append(self)
        self.patches, self.zones = symbols._patches, symbols._zones
        """Those of its integrals."""
        self._covers_both_faces = any(space.domain.catalogue.patch_is_cut[one].any() for one in self.patches)
        self.reads_temperature = symbols.T in self._form.coefficients()
        self.is_linear = not self.reads_temperature
        self._timed: list[Coefficient] = []
        self.loads: list[Load] = []
        self._form = ufl.Form(
            [integral for integral in self._form.integrals() if not self._adopted(case, integral)]
        )
        self.is_steep = any(load.is_steep for load in self.loads)
        self._heat = None if self._form.empty() else forms.compile_form(self._form)
        self._jacobian = None
        if (
            self._heat
            and not (derivative := expand_derivatives(-ufl.derivative(self._form, symbols.T))).empty()
        ):
            self._jacobian = forms.Reassembled(forms.compile_form(derivative))

    def _adopted(self, case: Case, integral: ufl.Integral) -> bool:
        symbols, names = self._symbols, self._symbols._names
        varies = self._constants_vary and extract_type(integral, ufl.Constant) - {symbols.t}
        formula = None if integral.metadata() or varies else as_formula(integral.integrand(), names)
        if formula and formula.expression and (formula.variables - {"T"} or formula.expression.jumps_with):
            on_surface = integral.integral_type() != "cell"
            where = (symbols._patches if on_surface else symbols._zones)[integral.subdomain_id() - 1]
            place = self.place + f", load {len(self.loads) + 1}" * bool(self.loads)
            self.loads.append(written_load(case, self._space, place, formula, where, on_surface))
            return True
        self._timed += timed_parts(integral.integrand(), names, symbols.t)
        return False

    def limit(self, state: State, change: np.ndarray) -> None:
        for load in self.loads:
            if load.is_steep:
                load.limit(state, change)

    def limits(self, state: State) -> tuple[float, float]:
        return NO_LIMITS if self._heat else widest(load.limits(state) for load in self.loads)

    def list_timed(self, coefficients: dict[str, Coefficient]) -> None:
        coefficients |= {
            f"{self.place}, part {number}": one for number, one in enumerate(self._timed, start=1)
        }
        super().list_timed(coefficients)

    def audit(self, state: State, audit: Audit) -> None:
        if self._covers_both_faces:
            warning = (
                "a joint parts a surface that it names, so its integral is taken on each of the two faces"
            )
            audit.note(f"{self.place} faces", 0.0, f"{self.place}: {warning}")
        for load in self.loads:
            load.audit(state, audit)

    def _assembled(self, state: State, form: dolfinx.fem.Form) -> np.ndarray:
        self._symbols._load(state)
        heat = np.zeros(self._space.size)
        dolfinx.fem.assemble_vector(heat, form)
        return heat

    def add_residual(self, state: State, heat: np.ndarray) -> float:
        power = sum(load.add_residual(state, heat) for load in self.loads)
        if self._heat:
            own = self._assembled(state, self._heat)
            heat += own
            power += float(own.sum())
        return power

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        for load in self.loads:
            load.add_jacobian(state, jacobian)
        if self._jacobian:
            self._symbols._load(state)
            jacobian.add_entries(
                self._jacobian.rows, self._jacobian.columns, self._jacobian.values(), symmetric=False
            )

    def add_surface_flows(self, state: State, flows: np.ndarray) -> None:
        for load in self.loads:
            load.add_surface_flows(state, flows)
        symbols = self._symbols
        integrals = self._form.integrals_by_type("exterior_facet")
        for patch in np.unique(np.concatenate(symbols._patches)) if integrals else ():
            facets = [
                (number, symbols._facet_pairs(patches[patches == patch]))
                for number, patches in enumerate(symbols._patches, start=1)
            ]
            form = ufl.Form([integral.reconstruct(subdomain_data=facets) for integral in integrals])
            flows[patch] += self._assembled(state, forms.compile_form(form)).sum()
