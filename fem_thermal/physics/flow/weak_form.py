"""Steady incompressible flow in 2D, as a variational problem in UFL.

The unknowns are the velocity u and the pressure over the density p. Turbulence adds the working viscosity ν̃ of
Spalart and Allmaras, which gives the eddy viscosity ν_t. Buoyancy adds θ, the temperature above the reference.

    u·∇u − ∇·(ν ∇u + ν_t (∇u + ∇uᵀ)) + ∇p = −βθg        momentum, with the Boussinesq approximation
    ∇·u = 0                                              continuity
    u·∇ν̃ − ∇·(D ∇ν̃) = P − W + (c_b2/σ) |∇ν̃|²             turbulence: production P and destruction W
    u·∇θ − ∇·((α + ν_t/Pr_t) ∇θ) = 0                     energy

ν is the kinematic viscosity, α the thermal diffusivity and β the expansion coefficient. spalart_allmaras.py gives the
diffusivity D, P and W.

All unknowns have elements of the same degree, so the form is stabilised. With the residual R of the momentum equation
and a time scale τ, the subgrid velocity is u' = −τR. For all test functions v, q and s,

    ∫ (u·∇u + βθg)·v + (ν ∇u + ν_t (∇u + ∇uᵀ)):∇v − p ∇·v − u'·(u·∇v) dx = 0       with SUPG
    ∫ q ∇·u − u'·∇q dx = 0                                                         with PSPG
    ∫ ((u + u')·∇θ) s + (α + ν_t/Pr_t) ∇θ·∇s + τ R_θ u·∇s dx = 0                   with SUPG, as is that of ν̃

`system.FlowSystem` adds the Dirichlet conditions of walls and inlets, and the integrals over openings and planes of
symmetry. `term.FluidTerm` adds the last integral, times ρc, to the heat equation.
"""

from typing import Any

import dolfinx.fem
import numpy as np
import ufl
from ufl import dot, grad, inner

from fem_thermal.case.fluid import Fluid
from fem_thermal.fem import forms
from fem_thermal.fem.space import Space
from fem_thermal.physics.flow import spalart_allmaras
from fem_thermal.physics.flow.medium import Medium


class Equations:
    """The compiled forms. The unknowns at a node are the two components of u, then p, and then any ν̃ and θ."""

    def __init__(
        self, space: Space, cells: np.ndarray, entry: Fluid, medium: Medium, distances: np.ndarray
    ) -> None:
        self._space, mesh = space, space.domain.mesh
        self.turbulence = 3 if entry.turbulence != "none" else None
        """The index of ν̃ among the unknowns."""
        self.theta = 3 + bool(self.turbulence) if entry.gravity else None
        """The index of θ."""
        self.count = 3 + bool(self.turbulence) + bool(self.theta)
        functions = dolfinx.fem.functionspace(mesh, ("Lagrange", space.degree, (self.count,)))
        # The weights of the stabilisation read a copy, so that Newton's method takes them as fixed.
        self._w, self._w_fixed = dolfinx.fem.Function(functions), dolfinx.fem.Function(functions)
        self._u, self._u_fixed, self._p = _velocity(self._w), _velocity(self._w_fixed), self._w[2]

        def constant(value: Any) -> dolfinx.fem.Constant:
            return dolfinx.fem.Constant(mesh, np.asarray(value, float))

        self.artificial_viscosity, self.inverse_courant, self.speed = constant(0), constant(0), constant(1)
        """For the continuation: an artificial viscosity, 1/CFL of the step in pseudo-time, and the typical speed."""
        self._nu, self._buoyancy = constant(medium.viscosity), constant(medium.buoyancy)
        self._alpha = constant(medium.conductivity / medium.capacity)
        self._prandtl = constant(entry.turbulent_prandtl)
        self._distance, self._r = space.function(distances), ufl.SpatialCoordinate(mesh)[0]
        weight, degree = forms.turn(space.domain), 2 * space.degree + space.degree // 2
        dx = forms.cell_measure(space.domain, cells, metadata={"quadrature_degree": degree})
        test, trial = ufl.TestFunction(functions), ufl.TrialFunction(functions)

        F = self._navier_stokes(_velocity(test), test[2])
        if self.turbulence:
            F += self._spalart_allmaras(self._w[self.turbulence], test[self.turbulence])
        if self.theta:
            F += self._energy(self._w[self.theta], test[self.theta])
        F = F * weight * dx
        rate = ufl.sqrt(self._advection_rate_squared()) + 0.1 * self.speed / self._cell_length()
        mass = self.inverse_courant * rate * (inner(trial, test) - trial[2] * test[2]) * weight * dx
        self._residual = forms.compile_form(F)
        self.jacobian = forms.Reassembled(forms.compile_form(ufl.derivative(F, self._w, trial) + mass))
        energy = self._energy(ufl.TrialFunction(space.functions), ufl.TestFunction(space.functions))
        self.heat = forms.Reassembled(forms.compile_form(energy * weight * dx))
        """Advection and conduction, over ρc."""

    def load(self, unknowns: np.ndarray) -> None:
        for function in (self._w, self._w_fixed):
            self._space.fill(function, unknowns.ravel())

    def residual(self) -> np.ndarray:
        """[node, unknown], of this rank's cells."""
        residual = np.zeros((self._space.size, self.count))
        dolfinx.fem.assemble_vector(residual.ravel(), self._residual)
        return residual

    def _navier_stokes(self, v: Any, q: Any) -> Any:
        u, p, u_subgrid, nu_t = self._u, self._p, self._subgrid_velocity(), self._nu_t(self._w)
        nu = self._nu + self.artificial_viscosity + nu_t
        # The term ν∇uᵀ has no divergence. It is left out, so that the natural condition suits an outlet.
        momentum = (
            dot(self._acceleration(), v)
            + inner(nu * grad(u) + nu_t * grad(u).T, grad(v))
            - p * self._div(v)
            - dot(u_subgrid, grad(v) * self._u_fixed)
        )
        if self._space.domain.axisymmetric:
            momentum += (nu + nu_t) * u[0] * v[0] / self._r**2
        return momentum + self._div(u) * q - dot(u_subgrid, grad(q))

    def _acceleration(self) -> Any:
        """u·∇u + βθg"""
        u = self._u
        return grad(u) * u - (self._buoyancy * self._w[self.theta] if self.theta else 0 * u)

    def _subgrid_velocity(self) -> Any:
        """u' = −τR. The sum u + u' conserves mass for every test function."""
        u, nu = self._u, self._nu + self.artificial_viscosity + self._nu_t(self._w_fixed)
        R = self._acceleration() + grad(self._p)
        if self._space.degree > 1:
            hoop = u[0] / self._r**2 if self._space.domain.axisymmetric else 0
            R -= nu * ufl.as_vector([self._div(grad(u[0])) - hoop, self._div(grad(u[1]))])
        return -self._tau(nu) * R

    def _energy(self, theta: Any, s: Any) -> Any:
        alpha, alpha_fixed = (
            self._alpha + (self._nu_t(w) + self.artificial_viscosity) / self._prandtl
            for w in (self._w, self._w_fixed)
        )
        advection = dot(self._u + self._subgrid_velocity(), grad(theta))
        R = dot(self._u, grad(theta))
        if self._space.degree > 1:
            R -= alpha_fixed * self._div(grad(theta))
        return advection * s + alpha * dot(grad(theta), grad(s)) + R * self._supg(alpha_fixed, s)

    def _spalart_allmaras(self, nu_tilde: Any, s: Any) -> Any:
        u, h = self._u, self._cell_length()
        vorticity = ufl.sqrt((u[1].dx(0) - u[0].dx(1)) ** 2 + (1e-6 * self.speed / h) ** 2)
        distance = ufl.max_value(self._distance, 1e-6 * h)
        advection = dot(u, grad(nu_tilde))
        R = (
            advection
            - spalart_allmaras.net_production(nu_tilde, self._nu, vorticity, distance)
            - spalart_allmaras.CB2 / spalart_allmaras.SIGMA * dot(grad(nu_tilde), grad(nu_tilde))
        )
        D, D_fixed = (
            spalart_allmaras.diffusivity(w[self.turbulence], self._nu) + self.artificial_viscosity
            for w in (self._w, self._w_fixed)
        )
        return R * s + D * dot(grad(nu_tilde), grad(s)) + advection * self._supg(D_fixed, s)

    def _nu_t(self, w: Any) -> Any:
        return spalart_allmaras.eddy_viscosity(w[self.turbulence], self._nu) if self.turbulence else 0

    def _div(self, vector: Any) -> Any:
        return ufl.div(vector) + (vector[0] / self._r if self._space.domain.axisymmetric else 0)

    def _supg(self, diffusivity: Any, s: Any) -> Any:
        """τ u·∇s, which SUPG adds to the test function."""
        return self._tau(diffusivity) * dot(self._u_fixed, grad(s))

    def _tau(self, diffusivity: Any) -> Any:
        """h/(2|u|) in fast flow, and h²/(12·diffusivity) in slow flow."""
        diffusion = 18 * diffusivity**2 * inner(self._metric(), self._metric())
        return 1 / ufl.sqrt(4 * self._advection_rate_squared() + diffusion)

    def _metric(self) -> Any:
        """The tensor that is 2/h² along each direction, whichever vertex of the cell comes first."""
        inverse = ufl.JacobianInverse(self._space.domain.mesh)
        mixing = [[2, 1], [1, 2]] if self._space.cells.field.is_simplex else [[2, 0], [0, 2]]
        return self._space.degree**2 * inverse.T * ufl.as_matrix(mixing) * inverse

    def _cell_length(self) -> Any:
        return self._space.degree * ufl.sqrt(ufl.tr(self._metric()) / ufl.det(self._metric()))

    def _advection_rate_squared(self) -> Any:
        """(|u|/h)², with h along the flow."""
        return ufl.max_value(dot(self._u_fixed, self._metric() * self._u_fixed) / 2, 0)


def _velocity(w: Any) -> Any:
    return ufl.as_vector([w[0], w[1]])
