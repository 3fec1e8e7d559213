"""The heat that a material holds: M·H(T), with H = ∫ρc dT plus its latent parts."""

from typing import Any

import numpy as np

from fem_thermal.case.part import Material
from fem_thermal.mesh.space import Space
from fem_thermal.parallel import collectively
from fem_thermal.physics import forms
from fem_thermal.physics.audit import Audit, require_physical, variables_at
from fem_thermal.physics.property_integral import PropertyIntegral
from fem_thermal.physics.region import Region
from fem_thermal.physics.term import Slopes, State
from fem_thermal.quantities.coefficient import POSITION


class Storage:
    """Degree 1 lumps the capacity, so that a quench cannot overshoot."""

    def __init__(self, space: Space, region: Region, place: str, material: Material, anchor: float) -> None:
        assert material.density and material.specific_heat
        self.place = place
        self.nodes = region.nodes
        factors = {f"{place}.density": material.density, f"{place}.specific_heat": material.specific_heat}
        self._graded = {key: factor for key, factor in factors.items() if factor.variables & POSITION}
        self._positions = variables_at(space.positions[:, region.nodes]) if self._graded else {}
        self.grading: Any = 1.0
        """The part of ρc that depends on position."""
        with collectively(space.comm):
            for key, factor in self._graded.items():
                self.grading = self.grading * require_physical(key, factor, self._positions)

        def capacity(temperature: Any) -> Any:
            density, specific_heat = (
                1.0 if key in self._graded else factor(T=temperature) for key, factor in factors.items()
            )
            for band in material.latent:
                inside = (temperature >= band.from_) & (temperature < band.to)
                specific_heat = specific_heat + inside * band.heat / (band.to - band.from_)
            return density * specific_heat

        band_edges = tuple(edge for band in material.latent for edge in (band.from_, band.to))
        with collectively(space.comm):
            self.enthalpy = PropertyIntegral(capacity, factors, region.nodes, anchor, band_edges)
        self.volumes = region.node_volumes * self.grading
        self._mass = forms.mass_matrix(space, region.cells, region.nodes) if space.degree > 1 else None

    def add_energy(self, state: State, energy: np.ndarray) -> None:
        enthalpy = self.enthalpy.at(state)[0]
        energy[self.nodes] += (
            self._mass.matrix @ (self.grading * enthalpy) if self._mass else self.volumes * enthalpy
        )

    def add_slopes(self, state: State, slopes: Slopes, rate: float) -> None:
        capacity = rate * self.enthalpy.at(state)[1]
        if self._mass:
            slopes.add_scaled(self._mass, self.grading * capacity)
        else:
            slopes.add_diagonal(self.nodes, self.volumes * capacity)

    def audit(self, state: State, audit: Audit) -> None:
        self.enthalpy.audit(state, audit)
        for key, factor in self._graded.items():
            audit.observe(key, factor, self._positions)
