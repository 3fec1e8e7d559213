"""The heat equation as a variational problem, in UFL. Temperatures are in kelvin.

Find T, with T = T_D on the Dirichlet boundary, such that for every v that vanishes there

      ∫ ∂H(T)/∂t v dx         enthalpy, H = ∫ρc dT    storage.MaterialStorage
    + ∫ λ(T) ∇T·∇v dx         conduction              conduction.KirchhoffConduction, or
                                                      general_conduction.GeneralConduction
    + ∫ h (T − T∞) v ds       Robin condition         loads.load.Convection
    + ∫ εσ (T⁴ − T∞⁴) v ds    radiation               loads.load.Radiation
    + ∫ h_c [T][v] dS         joint                   contact.term.ContactTerm
    = ∫ Q(T) v dx             source                  loads.supply.Supply
    + ∫ q v ds                Neumann condition       loads.supply.Supply

T and v are continuous in each body, and [T] is the jump across a joint. A Dirichlet condition adds no integral:
`dirichlet.Dirichlet` sets T at its nodes, and the solver leaves out their equations, as `dolfinx.fem.dirichletbc` does.

The joint here only conducts. contact/weak_form.py has the same term together with radiation and friction, and takes its
place: give `h_c=0` here if you add that residual to this one.

The solver does not assemble `residual`. The classes on the right compute it from matrices that are assembled once.
docs/methods.md derives them from this form, and tests/physics/heat/test_heat_weak_form.py compares the two.
"""

from collections.abc import Callable
from typing import Any

import ufl

from fem_thermal.physics.heat.loads.load import STEFAN_BOLTZMANN


def residual(
    T: Any,
    v: Any,
    measures: tuple[ufl.Measure, ufl.Measure, ufl.Measure],
    *,
    H: Callable[[Any], Any],
    T_old: Any,
    dt: Any,
    conductivity: Any,
    h: Any,
    emissivity: Any,
    T_ambient: Any,
    h_c: Any,
    Q: Any,
    q: Any,
    axisymmetric: bool = False,
) -> ufl.Form:
    """Heat in less heat stored (the right side less the left), in W, for a backward Euler step from `T_old`.

    The `measures` are dx, ds and dS: the bodies, the loaded surfaces and the joints. `H` gives the enthalpy per volume
    at a temperature. The other coefficients are UFL expressions in SI units, which may contain T and the position.
    A coefficient is 0 where its term does not act, and `T_old=T` gives the steady state.
    """
    dx, ds, dS = measures
    w = 2 * ufl.pi * ufl.SpatialCoordinate(dx.ufl_domain())[0] if axisymmetric else 1
    F = -(H(T) - H(T_old)) / dt * v * w * dx
    F -= conduction(conductivity, T, v, w) * dx
    F -= h * (T - T_ambient) * v * w * ds
    F -= emissivity * STEFAN_BOLTZMANN * (T**4 - T_ambient**4) * v * w * ds
    F -= h_c * ufl.jump(T) * ufl.jump(v) * w * dS
    F += Q * v * w * dx
    F += q * v * w * ds
    return F


def conduction(conductivity: Any, T: Any, v: Any, w: Any) -> Any:
    """λ∇T·∇v, for a scalar or a tensor λ. The weight `w` is 2πr in an axisymmetric part, and otherwise 1."""
    return ufl.inner(conductivity * ufl.grad(T), ufl.grad(v) * w)
