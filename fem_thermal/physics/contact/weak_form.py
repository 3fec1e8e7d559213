"""The full form of a joint in the variational problem of heat/weak_form.py. Temperatures are in kelvin.

With T₁ and T₂ on its two faces, and the jump [T] = T₁ − T₂, the heat that comes in at a joint is

    − ∫ h_c [T][v] dS                    contact conductance     law.JointLaw
    − ∫ ε₁₂ σ [T⁴][v] dS                 radiation               term.ContactTerm
    + ∫ q_f (β v₁ + (1 − β) v₂) dS       heat of friction        term.ContactTerm, or faces.JointFaces

The conductance h_c may depend on the mean of T₁ and T₂, and on the contact pressure. The first face takes the share β
of the friction. Between grey faces 1/ε₁₂ = 1/ε₁ + (A₁/A₂)(1/ε₂ − 1), where A₁ is the smaller area.

The first line is the joint term of heat/weak_form.py, so this form takes the place of that term. To add the two
residuals, give that one `h_c=0`, or the conductance counts twice.

`residual` has no axisymmetric weight, so it holds for planar and 3D parts only. In an axisymmetric part each integrand
has the factor 2πr, which `ContactTerm` carries in the weights of its points.

The solver does not assemble `residual`, as the two meshes need not match. `ContactTerm` integrates it by the mortar
method, and tests/physics/contact/test_contact_weak_form.py compares the two.
"""

from typing import Any

import ufl

from fem_thermal.physics.heat.loads.load import STEFAN_BOLTZMANN


def residual(T: Any, v: Any, dS: ufl.Measure, *, h_c: Any, emissivity: Any, q_f: Any, share: Any) -> ufl.Form:
    """The heat in, in W, for faces of equal area. `emissivity` and `share` have a value on each side of `dS`."""
    exchange = 1 / (1 / emissivity("+") + 1 / emissivity("-") - 1)
    F = -h_c * ufl.jump(T) * ufl.jump(v) * dS
    F -= exchange * STEFAN_BOLTZMANN * ufl.jump(T**4) * ufl.jump(v) * dS
    F += q_f * (share("+") * v("+") + share("-") * v("-")) * dS
    return F
