"""The heat that moving material carries, in the enthalpy form.

    ∫ (u·∇H) (v + τ u·∇v) dx

u is the velocity of the body, and H its enthalpy per volume. The part with τ is streamline upwinding.
As u is a sum of rates r(t) times fixed directions d, each direction's matrix is assembled once.
"""

from typing import Any

import ufl


def advection(enthalpy: Any, v: Any, direction: Any, upwinding: Any) -> Any:
    """The integrand for the rate 1. `upwinding` is τ·r, a length in units of the direction's own."""
    return ufl.dot(direction, ufl.grad(enthalpy)) * (v + upwinding * ufl.dot(direction, ufl.grad(v)))
