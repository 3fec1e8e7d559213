"""Linear thermoelasticity. The displacement u satisfies, for all test functions w,

    ∫ σ(ε(u) − ε_T I) : ε(w) dx + ∫ k u·w dx + ∫ t·[w] dS = 0,     σ(e) = λ tr(e) I + 2 μ e

ε_T = ∫α dT is the thermal strain, and k a very soft spring to the ground. The traction t across a joint is
carried by `ElasticJoint`. Supports are Dirichlet conditions.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl


@dataclass(frozen=True)
class Thermoelastic:
    """Its fields are UFL coefficients. In plane stress `lame` is the reduced λ = Eν/(1 − ν²)."""

    lame: Any
    shear: Any
    thermal_strain: Any
    ground: Any
    radius: Any | None
    """Of an axisymmetric part."""
    is_plane_stress: bool

    def stiffness(self, u: Any, w: Any) -> Any:
        """The integrand of the bilinear form."""
        return ufl.inner(self._hooke(self._strain(u)), self._strain(w)) + self.ground * ufl.inner(u, w)

    def load(self, w: Any) -> Any:
        """The integrand of the linear form."""
        return ufl.inner(self._hooke(self.thermal_strain * self._identity), self._strain(w))

    def stress(self, u: Any) -> Any:
        return self._hooke(self._strain(u) - self.thermal_strain * self._identity)

    def _hooke(self, strain: Any) -> Any:
        return self.lame * ufl.tr(strain) * self._identity + 2 * self.shear * strain

    def _strain(self, u: Any) -> Any:
        e = ufl.sym(ufl.grad(u))
        if len(u) == 3:
            return e
        hoop = 0 if self.radius is None else u[0] / self.radius
        return ufl.as_matrix([[e[0, 0], e[0, 1], 0], [e[0, 1], e[1, 1], 0], [0, 0, hoop]])

    @property
    def _identity(self) -> Any:
        return ufl.as_matrix(np.diag([1, 1, 0 if self.is_plane_stress else 1]))
