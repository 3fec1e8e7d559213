"""The one-equation model of Spalart and Allmaras (1992), without its trip.

The symbols are theirs. It has the forms of Allmaras, Johnson and Spalart (2012) for a working viscosity ν̃
that falls below 0.
"""

from typing import Any

import numpy as np
import ufl

SIGMA, CB2 = 2 / 3, 0.622
_CB1, _KAPPA, _CV1, _CW2, _CW3, _CV2, _CV3, _CT3, _CN1 = 0.1355, 0.41, 7.1, 0.3, 2.0, 0.7, 0.9, 1.2, 16.0
_CW1 = _CB1 / _KAPPA**2 + (1 + CB2) / SIGMA


def eddy_viscosity(nu_tilde: Any, nu: Any) -> Any:
    positive = ufl.max_value(nu_tilde, 0)
    return positive * _f_v1(positive / nu)


def viscosity_ratio(nu_tilde: np.ndarray) -> np.ndarray:
    """The eddy viscosity from the working one, both over the fluid's own."""
    return np.maximum(nu_tilde, 0) * _f_v1(np.maximum(nu_tilde, 0))


def diffusivity(nu_tilde: Any, nu: Any) -> Any:
    cube = ufl.min_value(nu_tilde / nu, 0) ** 3
    return (nu + nu_tilde * (_CN1 + cube) / (_CN1 - cube)) / SIGMA


def net_production(nu_tilde: Any, nu: Any, vorticity: Any, distance: Any) -> Any:
    chi = ufl.max_value(nu_tilde, 0) / nu
    scale = chi * nu / (_KAPPA * distance) ** 2
    S_bar = scale * (1 - chi / (1 + chi * _f_v1(chi)))
    is_mild = ufl.ge(S_bar, -_CV2 * vorticity)
    # The branch that is not taken must stay finite too.
    strong = ufl.min_value(S_bar, -_CV2 * vorticity)
    limited = vorticity * (_CV2**2 * vorticity + _CV3 * strong) / ((_CV3 - 2 * _CV2) * vorticity - strong)
    S_tilde = vorticity + ufl.conditional(is_mild, S_bar, limited)
    r = ufl.min_value(scale / S_tilde, 10)
    g = r + _CW2 * (r**6 - r)
    f_w = g * ((1 + _CW3**6) / (g**6 + _CW3**6)) ** (1 / 6)
    destruction = _CW1 * (nu_tilde / distance) ** 2
    if_positive = _CB1 * S_tilde * nu_tilde - f_w * destruction
    if_negative = _CB1 * (1 - _CT3) * vorticity * nu_tilde + destruction
    return ufl.conditional(ufl.ge(nu_tilde, 0), if_positive, if_negative)


def _f_v1(chi: Any) -> Any:
    return chi**3 / (chi**3 + _CV1**3)
