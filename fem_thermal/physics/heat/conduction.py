"""Conduction on the assemble-once path: K·Φ(T), with the Kirchhoff potential Φ = ∫λ dT at the nodes."""

from abc import abstractmethod

import numpy as np
import scipy.sparse.csgraph

from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.parallel import collectively
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import JacobianSink, State, Term
from fem_thermal.physics.property_integral import PropertyIntegral
from fem_thermal.quantities.coefficient import Coefficient


class Conduction(Term):
    region: Region

    @abstractmethod
    def heat_flux(self, state: State) -> np.ndarray:
        """[cell, axis] at the centres of the region's cells, in W/m²."""


class KirchhoffConduction(Conduction):
    """For an isotropic λ(T), or a constant tensor."""

    def __init__(
        self, space: Space, region: Region, place: str, conductivity: Coefficient | np.ndarray, anchor: float
    ) -> None:
        self.place, self.region, self._space = place, region, space
        with collectively(space.comm):
            if isinstance(conductivity, Coefficient):
                self._tensor = None
                factors = {place: conductivity}
                self.potential = PropertyIntegral(lambda T: conductivity(T=T), factors, region.nodes, anchor)
            else:
                self._tensor = conductivity
                self.potential = PropertyIntegral(lambda _: 1.0, {}, region.nodes, anchor)
        self.is_linear, self.has_peak = self.potential.is_linear, self.potential.is_steep
        self._stiffness = region.stiffness(self._tensor)
        piece = scipy.sparse.csgraph.connected_components(self._stiffness.matrix, directed=False)[1]
        first = np.unique(piece, return_index=True)[1]
        self._datum = first[piece] if len(first) > 1 else first

    def add_residual(self, state: State, heat: np.ndarray) -> float:
        potential = self.potential.at(state)[0]
        # K ignores a constant on each piece, but its round-off does not, and that would leak heat.
        heat[self.region.nodes] -= self._stiffness.matrix @ (potential - potential[self._datum])
        return 0.0

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        jacobian.add_scaled(self._stiffness, self.potential.at(state)[1])

    def limit(self, state: State, change: np.ndarray) -> None:
        self.potential.limit(state, change)

    def audit(self, state: State, audit: Audit) -> None:
        self.potential.audit(state, audit)

    def heat_flux(self, state: State) -> np.ndarray:
        potential = np.zeros(self._space.size)
        potential[self.region.nodes] = -self.potential.at(state)[0]
        fall = self._space.centre_gradients(potential, self.region.cells)
        return fall if self._tensor is None else fall @ self._tensor
