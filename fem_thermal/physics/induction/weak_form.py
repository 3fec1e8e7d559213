"""The time-harmonic field of an inductor. Fields are complex RMS amplitudes, and ω = 2πf.

Eddy currents in an axisymmetric part (eddy_current.EddyCurrent). The azimuthal vector potential obeys
curl(curl A / μ) + iωσA = J. Find A, with A = 0 on the outer boundary, such that for every v that vanishes there

    ∫ (1/μ_r) curl A · curl v r dx + iωμ₀ ∫ σ A v r dx = μ₀ ∫ J v r dx

J is the current density of the coil: its ampere-turns over its cross-section. A plane of symmetry has the natural
condition in place of A = 0. The heat equation gets the source Q = σω²|A|².

A plane wave under a surface (plane_wave.PlaneWave). At the depth s along each normal, the tangential field obeys

    d/ds ((1/σ) dH/ds) = iωμH,    H(0) = turns · current / height

and the source is Q = |dH/ds|²/σ. It needs no finite elements: `layered_wave.unit_wave` solves it in closed form,
through thin layers of constant σ and μ.

In both, σ depends on T, and μ = μ₀μ_r on T and |H|. `electromagnetic.FieldModel` iterates on them.
"""

from typing import Any

import ufl


def eddy_current_forms(A: Any, v: Any, r: Any, nu: Any, kappa: Any) -> tuple[ufl.Form, ufl.Form]:
    """The forms K and M of (K + i·f·M) A = μ₀ ∫ J v r dx, with the relative reluctivity ν = 1/μ_r, and κ = 2πμ₀σ."""
    stiffness = nu * ufl.inner(curl(A, r), curl(v, r)) * r * ufl.dx
    mass = kappa * A * v * r * ufl.dx
    return stiffness, mass


def curl(A: Any, r: Any) -> Any:
    """The radial and axial components of the curl of an azimuthal field."""
    return ufl.as_vector([-A.dx(1), A.dx(0) + A / r])
