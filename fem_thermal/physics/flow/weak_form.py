"""The weak forms of a flow: equal-order elements with streamline and pressure stabilisation (SUPG and PSPG)."""

from typing import Any

import dolfinx.fem
import numpy as np
import ufl

from fem_thermal.case.fluid import Fluid
from fem_thermal.fem import forms
from fem_thermal.fem.space import Space
from fem_thermal.physics.flow import spalart_allmaras
from fem_thermal.physics.flow.medium import Medium


class Equations:
    """The unknowns at a node are the velocity, the pressure over the density, and then any working viscosity and,
    with buoyancy, the temperature above the reference."""

    def __init__(
        self, space: Space, cells: np.ndarray, entry: Fluid, medium: Medium, distances: np.ndarray
    ) -> None:
        self._space, mesh = space, space.domain.mesh
        self.turbulence = 3 if entry.turbulence != "none" else None
        self.warmth = 3 + bool(self.turbulence) if entry.gravity else None
        self.count = 3 + bool(self.turbulence) + bool(self.warmth)
        functions = dolfinx.fem.functionspace(mesh, ("Lagrange", space.degree, (self.count,)))
        # The weights of the stabilisation read a copy, so that Newton's method takes them as fixed.
        self._now, self._copy = dolfinx.fem.Function(functions), dolfinx.fem.Function(functions)

        def constant(value: Any) -> dolfinx.fem.Constant:
            return dolfinx.fem.Constant(mesh, np.asarray(value, float))

        self.thickening, self.inertia, self.speed = constant(0), constant(0), constant(1)
        """A viscosity that is added, the inverse of the Courant number in made-up time, and the typical speed."""
        self._viscosity, self._lift = constant(medium.viscosity), constant(medium.lift)
        self._diffusivity, self._prandtl = (
            constant(medium.conductivity / medium.capacity),
            constant(entry.turbulent_prandtl),
        )
        self._distance, self._radius = space.function(distances), ufl.SpatialCoordinate(mesh)[0]
        turn, dx = (
            forms.turn(space.domain),
            forms.cell_measure(
                space.domain, cells, metadata={"quadrature_degree": 2 * space.degree + space.degree // 2}
            ),
        )
        test, trial = ufl.TestFunction(functions), ufl.TrialFunction(functions)
        residual = self._residual(test) * turn * dx
        pace = ufl.sqrt(self._crossings()) + 0.1 * self.speed / self._cell_length()
        mass = self.inertia * pace * (ufl.inner(trial, test) - trial[2] * test[2]) * turn * dx
        self._residual_form = forms.compile_form(residual)
        self.slopes = forms.Reassembled(forms.compile_form(ufl.derivative(residual, self._now, trial) + mass))
        scalar = ufl.TrialFunction(space.functions), ufl.TestFunction(space.functions)
        self.heat = forms.Reassembled(forms.compile_form(self._transport(*scalar) * turn * dx))
        """Advection and conduction, over ρc."""

    def load(self, unknowns: np.ndarray) -> None:
        for function in (self._now, self._copy):
            self._space.fill(function, unknowns.ravel())

    def residual(self) -> np.ndarray:
        """[node, unknown], of this rank's cells."""
        residual = np.zeros((self._space.size, self.count))
        dolfinx.fem.assemble_vector(residual.ravel(), self._residual_form)
        return residual

    def _residual(self, test: Any) -> Any:
        now, axisymmetric = self._now, self._space.domain.axisymmetric
        velocity, weight = _plane(now), _plane(test)
        eddy, gradient = self._eddy(now), ufl.grad(velocity)
        viscosity = self._viscosity + self.thickening + eddy
        fine = self._fine_velocity()
        # Of the symmetric stress, the part that a uniform viscosity would cancel is left out, as outlets want.
        momentum = (
            ufl.dot(self._acceleration(), weight)
            + ufl.inner(viscosity * gradient + eddy * gradient.T, ufl.grad(weight))
            - now[2] * self._divergence(weight)
            - ufl.dot(fine, ufl.grad(weight) * _plane(self._copy))
        )
        if axisymmetric:
            momentum += (viscosity + eddy) * velocity[0] * weight[0] / self._radius**2
        total = momentum + self._divergence(velocity) * test[2] - ufl.dot(fine, ufl.grad(test[2]))
        if self.turbulence:
            total += self._turbulence(now[self.turbulence], test[self.turbulence])
        if self.warmth:
            total += self._transport(now[self.warmth], test[self.warmth])
        return total

    def _acceleration(self) -> Any:
        velocity = _plane(self._now)
        return ufl.grad(velocity) * velocity - (
            self._lift * self._now[self.warmth] if self.warmth else 0 * velocity
        )

    def _fine_velocity(self) -> Any:
        """What the mesh cannot resolve. With it, the velocity conserves mass for every test function."""
        now, viscosity = self._now, self._viscosity + self.thickening + self._eddy(self._copy)
        imbalance = self._acceleration() + ufl.grad(now[2])
        if self._space.degree > 1:
            hoop = now[0] / self._radius**2 if self._space.domain.axisymmetric else 0
            imbalance -= viscosity * ufl.as_vector([self._laplacian(now[0]) - hoop, self._laplacian(now[1])])
        return -self._time_scale(viscosity) * imbalance

    def _transport(self, value: Any, test: Any) -> Any:
        def diffusivity(unknowns: Any) -> Any:
            return self._diffusivity + (self._eddy(unknowns) + self.thickening) / self._prandtl

        carried = ufl.dot(_plane(self._now) + self._fine_velocity(), ufl.grad(value))
        imbalance = ufl.dot(_plane(self._now), ufl.grad(value))
        if self._space.degree > 1:
            imbalance -= diffusivity(self._copy) * self._laplacian(value)
        upwind = self._time_scale(diffusivity(self._copy)) * ufl.dot(_plane(self._copy), ufl.grad(test))
        return (
            carried * test
            + diffusivity(self._now) * ufl.dot(ufl.grad(value), ufl.grad(test))
            + imbalance * upwind
        )

    def _turbulence(self, working: Any, test: Any) -> Any:
        now, gradient, size = self._now, ufl.grad(working), self._cell_length()
        vorticity = ufl.sqrt((now[1].dx(0) - now[0].dx(1)) ** 2 + (1e-6 * self.speed / size) ** 2)
        distance = ufl.max_value(self._distance, 1e-6 * size)
        imbalance = (
            ufl.dot(_plane(now), gradient)
            - spalart_allmaras.net_production(working, self._viscosity, vorticity, distance)
            - spalart_allmaras.CB2 / spalart_allmaras.SIGMA * ufl.dot(gradient, gradient)
        )
        diffusivity, fixed = (
            spalart_allmaras.diffusivity(one[self.turbulence], self._viscosity) + self.thickening
            for one in (now, self._copy)
        )
        upwind = self._time_scale(fixed) * ufl.dot(_plane(self._copy), ufl.grad(test))
        return (
            imbalance * test
            + diffusivity * ufl.dot(gradient, ufl.grad(test))
            + ufl.dot(_plane(now), gradient) * upwind
        )

    def _eddy(self, unknowns: Any) -> Any:
        return (
            spalart_allmaras.eddy_viscosity(unknowns[self.turbulence], self._viscosity)
            if self.turbulence
            else 0
        )

    def _divergence(self, vector: Any) -> Any:
        return ufl.div(vector) + (vector[0] / self._radius if self._space.domain.axisymmetric else 0)

    def _laplacian(self, value: Any) -> Any:
        return self._divergence(ufl.grad(value))

    def _metric(self) -> Any:
        """2/h² along each direction, whichever vertex of the cell comes first."""
        inverse = ufl.JacobianInverse(self._space.domain.mesh)
        mixing = [[2, 1], [1, 2]] if self._space.cells.field.is_simplex else [[2, 0], [0, 2]]
        return self._space.degree**2 * inverse.T * ufl.as_matrix(mixing) * inverse

    def _cell_length(self) -> Any:
        return self._space.degree * ufl.sqrt(ufl.tr(self._metric()) / ufl.det(self._metric()))

    def _crossings(self) -> Any:
        velocity = _plane(self._copy)
        return ufl.max_value(ufl.dot(velocity, self._metric() * velocity) / 2, 0)

    def _time_scale(self, diffusivity: Any) -> Any:
        """h/(2·speed) in fast flow, and h²/(12·diffusivity) in slow."""
        return 1 / ufl.sqrt(
            4 * self._crossings() + 18 * diffusivity**2 * ufl.inner(self._metric(), self._metric())
        )


def _plane(unknowns: Any) -> Any:
    return ufl.as_vector([unknowns[0], unknowns[1]])
