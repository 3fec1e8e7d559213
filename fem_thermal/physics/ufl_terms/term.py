"""A researcher's own UFL term, assembled each iteration."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dolfinx.fem
import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.fem import forms
from fem_thermal.fem.space import Space
from fem_thermal.parallel import collectively
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import JacobianSink, State
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.heat.loads.load import Load
from fem_thermal.physics.heat.loads.term_with_loads import TermWithLoads
from fem_thermal.physics.heat.loads.terms import written_load
from fem_thermal.physics.term import NO_LIMITS, widest
from fem_thermal.physics.ufl_terms.formula import as_formula, timed_parts
from fem_thermal.quantities.coefficient import Coefficient


@dataclass(frozen=True)
class _Measure:
    """A UFL measure that brings the axisymmetric weight with it."""

    weight: Any
    measure: ufl.Measure

    def __rmul__(self, integrand: Any) -> ufl.Form:
        return integrand * self.weight * self.measure


class Symbols:
    """What a user's term is written in. The term is the heat into the solid, tested with `v`, in W."""

    T: dolfinx.fem.Function
    """In kelvin."""
    v: ufl.Argument
    t: dolfinx.fem.Constant
    x: ufl.SpatialCoordinate
    n: ufl.FacetNormal

    def __init__(self, space: Space, binding: Binding, place: str) -> None:
        self._domain, self._binding, self._place = space.domain, binding, place
        self.mesh = space.domain.mesh
        self.T = dolfinx.fem.Function(space.functions, name="T")
        self.v = ufl.TestFunction(space.functions)
        self.t = dolfinx.fem.Constant(self.mesh, 0.0)
        self.x = ufl.SpatialCoordinate(self.mesh)
        self.n = ufl.FacetNormal(self.mesh)
        self._cells: list[tuple[int, np.ndarray]] = []
        self._facets: list[tuple[int, np.ndarray]] = []
        self._patches: list[np.ndarray] = []
        self._zones: list[np.ndarray] = []
        self._turn = ufl.variable(forms.turn(self._domain))

    def dx(self, *bodies: str, degree: int | None = None) -> _Measure:
        """Over the named bodies, or the whole part. `degree` is that of the quadrature."""
        zones = self._binding.zones(bodies or self._binding.body_zones, self._place)
        self._zones.append(zones)
        self._cells.append((len(self._cells) + 1, self._domain.cells_in(zones)))
        return self._measure("dx", self._cells, degree)

    def ds(self, *surfaces: str, degree: int | None = None) -> _Measure:
        """Over the named surfaces, or the whole outer surface."""
        catalogue = self._domain.catalogue
        self._patches.append(
            catalogue.patches(surfaces, self._place) if surfaces else catalogue.outer_patches
        )
        self._facets.append((len(self._facets) + 1, self._facet_pairs(self._patches[-1])))
        return self._measure("ds", self._facets, degree)

    def _facet_pairs(self, patches: np.ndarray) -> np.ndarray:
        labels, facets = self._domain.labels, self._domain.facets_in(patches)
        return (
            np.column_stack([labels.facet_cell[facets], labels.facet_side[facets]]).astype(np.int32).ravel()
        )

    def _measure(self, kind: str, domains: list[tuple[int, np.ndarray]], degree: int | None) -> _Measure:
        metadata = None if degree is None else {"quadrature_degree": degree}
        measure = ufl.Measure(kind, self.mesh, len(domains), metadata, domains)
        return _Measure(self._turn, measure)


class UserTerm(TermWithLoads):
    """An integral that is a plain formula of position or time, or a switch, is handled as any other load."""

    def __init__(
        self, case: Case, space: Space, binding: Binding, place: str, write: Callable[[Symbols], ufl.Form]
    ) -> None:
        self.place = self.account = place
        self._space = space
        self._symbols = symbols = Symbols(space, binding, place)
        space.domain.mesh.topology.create_connectivity(space.domain.dim - 1, space.domain.dim)
        try:
            self._form = write(symbols)
        except InputError:
            raise
        except Exception as error:  # a user's function may raise anything
            raise InputError(f"the function raised {type(error).__name__}: {error}", place) from error
        if not isinstance(self._form, ufl.Form) or self._form.arguments() != (symbols.v,):
            raise InputError(
                "the function must return a form that is linear in v, as in q * s.v * s.dx()", place
            )
        own = (symbols._cells, symbols._facets)
        with collectively(space.comm):
            if not all(any(part.subdomain_data() is one for one in own) for part in self._form.integrals()):
                raise InputError(
                    "integrate with s.dx() and s.ds(), which know the bodies and surfaces", place
                )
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
            and not (jacobian := expand_derivatives(-ufl.derivative(self._form, symbols.T))).empty()
        ):
            self._jacobian = forms.Reassembled(forms.compile_form(jacobian))

    def _adopted(self, case: Case, integral: ufl.Integral) -> bool:
        symbols = self._symbols
        names = {symbols.T: "T", symbols.t: "t", symbols.v: "1", symbols._turn.label(): "1"}
        formula = None if integral.metadata() else as_formula(integral.integrand(), names)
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
        self._load(state)
        heat = np.zeros(self._space.size)
        dolfinx.fem.assemble_vector(heat, form)
        return heat

    def _load(self, state: State) -> None:
        self._space.fill(self._symbols.T, state.temperature)
        self._symbols.t.value = state.time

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
            self._load(state)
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
