"""The stored heat: M·H(T), with H = ∫ρc dT plus the latent heat."""

from typing import Any

import numpy as np
import scipy.sparse

from fem_thermal.case.part import Material
from fem_thermal.fem import quadrature
from fem_thermal.fem.forms import NodeMatrix
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.parallel import collectively
from fem_thermal.physics.audit import Audit, require_physical, variables_at
from fem_thermal.physics.base import State
from fem_thermal.physics.property_integral import PropertyIntegral
from fem_thermal.physics.storage import Storage
from fem_thermal.physics.term import ONLY_MOVES_HEAT
from fem_thermal.quantities.coefficient import POSITION


class _OfTemperature(Storage):
    """Its enthalpy is a function of T alone."""

    curve: PropertyIntegral
    limits = ONLY_MOVES_HEAT

    def enthalpy(self, state: State) -> np.ndarray:
        return self.curve.at(state)[0]

    def capacity(self, state: State) -> np.ndarray | float:
        return self.curve.at(state)[1]

    def released(self, first: State, last: State) -> float | None:
        return None


class MaterialStorage(_OfTemperature):
    def __init__(self, region: Region, place: str, material: Material, anchor: float) -> None:
        space = region.space
        assert material.density and material.heat_capacity
        self.place = place
        capacity_key = "specific_heat" if material.specific_heat else "enthalpy"
        factors = {f"{place}.density": material.density, f"{place}.{capacity_key}": material.heat_capacity}
        self._graded = {key: factor for key, factor in factors.items() if factor.variables & POSITION}
        self._positions = variables_at(space.positions[:, region.nodes]) if self._graded else {}

        def capacity(temperature: Any) -> Any:
            density, specific_heat = (
                1.0 if key in self._graded else factor(T=temperature) for key, factor in factors.items()
            )
            latent = sum(band.heat * band.density(temperature) for band in material.latent)
            return density * (specific_heat + latent)

        band_edges = tuple(edge for band in material.latent for edge in (band.from_, band.to))
        with collectively(space.comm):
            for key, factor in self._graded.items():
                self.grading = self.grading * require_physical(key, factor, self._positions)
            self.curve = PropertyIntegral(capacity, factors, region.nodes, anchor, band_edges)
        self.is_linear, self.is_steep = self.curve.is_linear, self.curve.is_steep
        super().__init__(region)

    def limit(self, state: State, change: np.ndarray) -> None:
        self.curve.limit(state, change)

    def audit(self, state: State, audit: Audit) -> None:
        self.curve.audit(state, audit)
        for key, factor in self._graded.items():
            audit.observe(key, factor, self._positions)


class SurfaceStorage(_OfTemperature):
    """A heat capacity spread over a surface, at the surface's own temperature. Collective."""

    place, is_linear = "a surface's capacity", True

    def __init__(
        self, space: Space, patches: np.ndarray, capacity: float, is_total: bool, anchor: float
    ) -> None:
        points = quadrature.on_patches(space, patches)
        points = points.scaled(np.where(space.domain.catalogue.patch_is_cut[points.labels], 0.5, 1.0))
        per_area = capacity / space.comm.allreduce(float(points.weights.sum())) if is_total else capacity
        self.nodes, slots = np.unique(points.nodes, return_inverse=True)
        self.curve = PropertyIntegral(lambda _: per_area, {}, self.nodes, anchor)
        self.volumes = np.bincount(slots.ravel(), (points.weights @ points.basis).ravel())
        if space.degree > 1:
            entries = (points.weights[:, None, :] * points.basis.T) @ points.basis
            rows, columns = map(np.ravel, np.broadcast_arrays(slots[:, :, None], slots[:, None, :]))
            matrix = scipy.sparse.csr_array((entries.ravel(), (rows, columns)), shape=(len(self.nodes),) * 2)
            self.mass = NodeMatrix(self.nodes, matrix)
