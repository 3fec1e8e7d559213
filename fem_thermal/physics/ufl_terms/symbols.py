"""The symbols that a user's UFL is written in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dolfinx.fem
import numpy as np
import ufl
from ufl.algorithms import expand_derivatives
from ufl.algorithms.check_arities import ArityMismatch, check_form_arity

from fem_thermal.errors import InputError
from fem_thermal.fem import forms
from fem_thermal.fem.space import Space
from fem_thermal.parallel import collectively
from fem_thermal.physics.base import State
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.variable import InternalVariable


@dataclass(frozen=True)
class _Measure:
    """A UFL measure that brings the axisymmetric weight with it."""

    weight: Any
    measure: ufl.Measure

    def __rmul__(self, integrand: Any) -> ufl.Form:
        return integrand * self.weight * self.measure


class Symbols:
    """What a term in UFL is written in. The term is the heat into the solid, tested with `v`, in W.

    A term's function is given one of these, and need never make one.

    Args:
        space: The function space of the temperature.
        binding: Finds bodies and surfaces by their names.
        place: The term's name in messages.

    Attributes:
        T: The temperature, in kelvin.
        v: The test function.
        t: The time, in seconds.
        x: The position, in metres.
        n: The outward normal.
        mesh: The DOLFINx mesh.
    """

    T: dolfinx.fem.Function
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
        self._variables: dict[InternalVariable, Any] = {}
        self._turn = ufl.variable(forms.turn(self._domain))

    def dx(self, *bodies: str, degree: int | None = None) -> _Measure:
        """Returns the measure of a volume, in m³. It holds the factor 2πr of an axisymmetric case.

        Args:
            *bodies: Their names. With none, it covers the whole part.
            degree: That of the quadrature. By default UFL estimates it.
        """
        zones = self._binding.zones(bodies or self._binding.body_zones, self._place)
        self._zones.append(zones)
        self._cells.append((len(self._cells) + 1, self._domain.cells_in(zones)))
        return self._measure("dx", self._cells, degree)

    def ds(self, *surfaces: str, degree: int | None = None) -> _Measure:
        """Returns the measure of a surface, in m². It holds the factor 2πr of an axisymmetric case.

        Args:
            *surfaces: Their names. With none, it covers the whole outer surface.
            degree: That of the quadrature. By default UFL estimates it.
        """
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

    def of(self, variable: InternalVariable) -> Any:
        """Returns an internal variable as a UFL coefficient.

        Args:
            variable: It must have one value for each node or cell, or be one shared number.
        """
        if variable.location == "shared":
            coefficient = dolfinx.fem.Constant(self.mesh, 0.0)
        else:
            cellwise = dolfinx.fem.functionspace(self.mesh, ("DG", 0))
            coefficient = dolfinx.fem.Function(
                cellwise if variable.location == "cells" else self.T.function_space
            )
        return self._variables.setdefault(variable, coefficient)

    def _written(self, write: Callable[[], Any], arguments: tuple[Any, ...], wanted: str) -> ufl.Form:
        """A user's form in these `arguments`. `wanted` says what that means. Collective."""
        self.mesh.topology.create_connectivity(self._domain.dim - 1, self._domain.dim)
        with collectively(self._domain.comm):
            try:
                form = write()
                if not isinstance(form, ufl.Form) or form.arguments() != arguments:
                    raise ArityMismatch
                for part in ufl.system(form) if arguments[1:] else [form]:
                    if not part.empty():
                        check_form_arity(expand_derivatives(part), part.arguments())
            except ArityMismatch:
                raise InputError(f"the function must return a form that is {wanted}", self._place) from None
            except InputError:
                raise
            except Exception as error:  # a user's function may raise anything
                raise InputError(
                    f"the function raised {type(error).__name__}: {error}", self._place
                ) from error
            own = (self._cells, self._facets)
            if not all(any(part.subdomain_data() is one for one in own) for part in form.integrals()):
                raise InputError(
                    "integrate with s.dx() and s.ds(), which know the bodies and surfaces", self._place
                )
        known = {self.T, self.t, *self._variables.values()}
        self._others = [one for one in (*form.coefficients(), *form.constants()) if one not in known]
        return form

    def _inputs(self) -> list[bytes]:
        """The values of the user's own functions and constants in the form."""
        return [_array(one).tobytes() for one in self._others if not hasattr(one, "is_solved_for")]

    def _load(self, state: State) -> None:
        self.T.x.array[:] = state.temperature[: self.T.x.array.size]
        self.t.value = state.time
        for variable, coefficient in self._variables.items():
            values, array = variable.at(state).values.ravel(), _array(coefficient).reshape(-1)
            if variable.location == "cells":
                array[coefficient.function_space.dofmap.list[:, 0]] = values
            else:
                array[:] = variable.at(state).values[: array.size] if variable.location == "nodes" else values

    @property
    def _names(self) -> dict[Any, str]:
        """As a formula would write them."""
        return {self.T: "T", self.t: "t", self.v: "1", self._turn.label(): "1"}


def _array(coefficient: Any) -> np.ndarray:
    return coefficient.value if isinstance(coefficient, dolfinx.fem.Constant) else coefficient.x.array
