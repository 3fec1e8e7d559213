"""A researcher's own UFL term, assembled each iteration."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dolfinx.fem
import numpy as np
import ufl

from fem_thermal.errors import InputError
from fem_thermal.mesh.space import Space
from fem_thermal.parallel import collectively
from fem_thermal.physics import forms
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.term import Slopes, State, Term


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

    def dx(self, *bodies: str, degree: int | None = None) -> _Measure:
        """Over the named bodies, or the whole part. `degree` is that of the quadrature."""
        zones = self._binding.zones(bodies or self._binding.body_zones, self._place)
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
        return _Measure(forms.turn(self._domain), measure)


class UserTerm(Term):
    def __init__(
        self, space: Space, binding: Binding, place: str, write: Callable[[Symbols], ufl.Form]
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
        self._heat = forms.compile_form(self._form)
        slopes = ufl.algorithms.expand_derivatives(-ufl.derivative(self._form, symbols.T))
        self.reads_temperature = not slopes.empty()
        self.is_linear = not self.reads_temperature
        self._slopes = forms.Reassembled(forms.compile_form(slopes)) if self.reads_temperature else None

    def _assembled(self, state: State, form: dolfinx.fem.Form) -> np.ndarray:
        self._load(state)
        heat = np.zeros(self._space.size)
        dolfinx.fem.assemble_vector(heat, form)
        return heat

    def _load(self, state: State) -> None:
        self._space.fill(self._symbols.T, state.temperature)
        self._symbols.t.value = state.time

    def add_heat(self, state: State, heat: np.ndarray) -> float:
        own = self._assembled(state, self._heat)
        heat += own
        return float(own.sum())

    def add_slopes(self, state: State, slopes: Slopes) -> None:
        if self._slopes:
            self._load(state)
            slopes.add_entries(
                self._slopes.rows, self._slopes.columns, self._slopes.values(), symmetric=False
            )

    def add_surface_flows(self, state: State, flows: np.ndarray) -> None:
        symbols = self._symbols
        integrals = self._form.integrals_by_type("exterior_facet")
        for patch in np.unique(np.concatenate(symbols._patches)) if integrals else ():
            facets = [
                (number, symbols._facet_pairs(patches[patches == patch]))
                for number, patches in enumerate(symbols._patches, start=1)
            ]
            form = ufl.Form([integral.reconstruct(subdomain_data=facets) for integral in integrals])
            flows[patch] += self._assembled(state, forms.compile_form(form)).sum()
