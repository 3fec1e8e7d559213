"""The heat that is held: M·H(T), with H = ∫ρc dT plus its latent and chemical parts."""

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
from fem_thermal.physics.base import JacobianSink, State
from fem_thermal.physics.phase_change.reacting import Reacting
from fem_thermal.physics.property_integral import PropertyIntegral
from fem_thermal.quantities.coefficient import POSITION


class Storage:
    """Degree 1 lumps the capacity into `volumes`, so that a quench cannot overshoot; degree 2 has a `mass`."""

    nodes: np.ndarray | slice
    enthalpy: PropertyIntegral
    volumes: np.ndarray
    mass: NodeMatrix | None = None
    reacting: Reacting | None = None
    grading: Any = 1.0
    """The part of ρc that depends on position."""

    def held(self, state: State) -> np.ndarray:
        enthalpy = self.enthalpy.at(state)[0]
        return enthalpy + self.reacting.enthalpy(self.reacting.progress(state)) if self.reacting else enthalpy

    def add_energy(self, state: State, energy: np.ndarray) -> None:
        held = self.held(state)
        energy[self.nodes] += self.mass.matrix @ (self.grading * held) if self.mass else self.volumes * held

    def add_jacobian(self, state: State, jacobian: JacobianSink, rate: float) -> None:
        capacity = rate * (
            self.enthalpy.at(state)[1] + (self.reacting.capacity(state) if self.reacting else 0.0)
        )
        if self.mass:
            jacobian.add_scaled(self.mass, self.grading * capacity)
        else:
            jacobian.add_diagonal(self.nodes, self.volumes * capacity)

    def audit(self, state: State, audit: Audit) -> None:
        self.enthalpy.audit(state, audit)
        if self.reacting:
            self.reacting.audit(state, audit)

    def fields(self, state: State) -> dict[str, np.ndarray]:
        return self.reacting.fields(state) if self.reacting else {}


class MaterialStorage(Storage):
    def __init__(
        self,
        space: Space,
        region: Region,
        place: str,
        material: Material,
        anchor: float,
        start: float | None = None,
    ) -> None:
        """It reacts only if it is given the temperature at its `start`."""
        assert material.density and material.heat_capacity
        self.nodes, self.region, self.latent = region.nodes, region, material.latent
        capacity_key = "specific_heat" if material.specific_heat else "enthalpy"
        factors = {f"{place}.density": material.density, f"{place}.{capacity_key}": material.heat_capacity}
        self._graded = {key: factor for key, factor in factors.items() if factor.variables & POSITION}
        self._positions = variables_at(space.positions[:, region.nodes]) if self._graded else {}

        def capacity(temperature: Any) -> Any:
            density, specific_heat = (
                1.0 if key in self._graded else factor(T=temperature) for key, factor in factors.items()
            )
            return density * (
                specific_heat + sum(band.heat * band.density(temperature) for band in material.latent)
            )

        band_edges = tuple(edge for band in material.latent for edge in (band.from_, band.to))
        with collectively(space.comm):
            for key, factor in self._graded.items():
                self.grading = self.grading * require_physical(key, factor, self._positions)
            self.enthalpy = PropertyIntegral(capacity, factors, region.nodes, anchor, band_edges)
            if start is not None and (material.reactions or material.austenite):
                self.reacting = Reacting(place, material, region.nodes, self.enthalpy, anchor, start)
        self.volumes = region.node_volumes * self.grading
        self.mass = region.mass() if space.degree > 1 else None

    def audit(self, state: State, audit: Audit) -> None:
        super().audit(state, audit)
        for key, factor in self._graded.items():
            audit.observe(key, factor, self._positions)

    def fields(self, state: State) -> dict[str, np.ndarray]:
        fields, temperature = super().fields(state), state.temperature[self.nodes]
        if total := sum(abs(band.heat) for band in self.latent):
            taken = sum(
                abs(band.heat) * np.interp(temperature, [band.from_, band.to], [0, 1]) for band in self.latent
            )
            fields["latent_fraction"] = np.asarray(taken) / total
        return fields


class SurfaceStorage(Storage):
    """A heat capacity spread over a surface, at the surface's own temperature. Collective."""

    def __init__(
        self, space: Space, patches: np.ndarray, capacity: float, is_total: bool, anchor: float
    ) -> None:
        points = quadrature.on_patches(space, patches)
        points = points.scaled(np.where(space.domain.catalogue.patch_is_cut[points.labels], 0.5, 1.0))
        per_area = capacity / space.comm.allreduce(float(points.weights.sum())) if is_total else capacity
        self.nodes, slots = np.unique(points.nodes, return_inverse=True)
        self.enthalpy = PropertyIntegral(lambda _: per_area, {}, self.nodes, anchor)
        self.volumes = np.bincount(slots.ravel(), (points.weights @ points.basis).ravel())
        if space.degree > 1:
            entries = (points.weights[:, None, :] * points.basis.T) @ points.basis
            rows, columns = (
                part.ravel() for part in np.broadcast_arrays(slots[:, :, None], slots[:, None, :])
            )
            matrix = scipy.sparse.csr_array((entries.ravel(), (rows, columns)), shape=(len(self.nodes),) * 2)
            self.mass = NodeMatrix(self.nodes, matrix)
