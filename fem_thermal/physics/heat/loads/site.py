"""The facets or cells under a load, and the quadrature and the supply that suit its coefficients."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.fem import quadrature
from fem_thermal.fem.quadrature import Quadrature
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.parallel import gather_rows, global_range
from fem_thermal.physics.audit import variables_at
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.heat.layers import mean_conductivity
from fem_thermal.physics.heat.loads.fast_load import Absorber, amplitude_for
from fem_thermal.physics.heat.loads.load import Load
from fem_thermal.physics.heat.loads.narrow_load import NarrowLoad
from fem_thermal.physics.heat.loads.rules import AdaptiveQuadrature, LoadQuadrature
from fem_thermal.physics.heat.loads.supply import Supply
from fem_thermal.physics.initial import typical_temperature
from fem_thermal.physics.switch import is_switch
from fem_thermal.quantities.coefficient import POSITION, Coefficient, Computed


@dataclass(frozen=True)
class LoadSite:
    """Its methods are collective."""

    case: Case
    space: Space
    zones: np.ndarray
    facets: np.ndarray | None = None
    points: Quadrature | None = None
    """On the facets."""
    lumps: bool = True

    @property
    def end(self) -> float:
        return self.case.time.latest_end if self.case.time else 0.0

    def is_switch(self, coefficient: Coefficient) -> bool:
        return is_switch(coefficient, self.space.domain.catalogue.bounds, self.end)

    def rule(
        self, products: Sequence[Sequence[Coefficient]], reads_temperature: bool, switches: bool = False
    ) -> LoadQuadrature:
        space = self.space
        # Like its capacity, degree 1 lumps whatever reads T.
        is_lumped = (space.degree == 1 and (self.lumps or switches)) or not reads_temperature
        if not any(one.variables & POSITION for product in products for one in product) or (
            self.points and space.domain.dim == 1
        ):
            return LoadQuadrature(self._at_nodes() if is_lumped else self._gauss(), switches)
        if self.facets is None:
            elements, degree = space.cells[space.domain.cells_in(self.zones)], quadrature.volume_degree(space)
        else:
            elements, degree = space.facets(self.facets), 2 * space.degree + 2
        return AdaptiveQuadrature(
            space,
            elements,
            self._gauss(),
            degree,
            products,
            is_lumped and reads_temperature,
            switches,
            self.end,
        )

    def solid(self) -> tuple[float, float]:
        """The least conductivity and heat capacity per volume behind it, at a typical temperature."""
        case, catalogue = self.case, self.space.domain.catalogue
        centre = catalogue.bounds.mean(axis=0)
        at = variables_at(np.pad(centre, (0, 3 - len(centre))), T=typical_temperature(case, centre), t=0.0)
        bodies = Binding(case, catalogue).bodies_in(self.zones)
        materials: list[Any] = [case.materials[case.bodies[body].material] for body in bodies]
        conductivities = [mean_conductivity(one)[0](at) for one in materials]
        capacities = [one.density(**at) * one.heat_capacity(**at) for one in materials if case.time]
        least = (
            min((float(one) for one in values if one > 0), default=np.inf)
            for values in (conductivities, capacities)
        )
        return next(least), next(least)

    def depth(self) -> float | None:
        """The least that a node of its surface stands for."""
        if self.facets is None:
            return None
        space = self.space
        areas = quadrature.on_facets(space, space.facets(self.facets)).weights.sum(axis=1)
        depths = space.cell_volumes[space.domain.labels.facet_cell[self.facets]] / areas
        return global_range(space.comm, depths)[0] / (2 * space.degree)

    def _gauss(self) -> Quadrature:
        return self.points or quadrature.in_zones(self.space, self.zones)

    def _at_nodes(self) -> Quadrature:
        if self.points:
            return self.points.lumped(self.space)
        region = Region(self.space, self.zones)
        return quadrature.at_nodes(
            self.space, region.node_indices, region.node_volumes, 0 * region.node_indices
        )


def supply_at(site: LoadSite, place: str, account: str, strength: Coefficient, scale: float) -> Load:
    time, on_surface = site.case.time, site.facets is not None
    factors = strength.factors if isinstance(strength, Computed) and time else None
    profile = factors[1] if factors else strength
    switches = site.is_switch(profile)
    rule = site.rule([[profile]], "T" in profile.variables, switches)
    if factors and time:

        def absorber() -> Absorber:
            peak, in_cells = scale * _peaks(site, rule, profile)
            return Absorber(peak, in_cells, *site.solid(), site.depth())

        amplitude, warnings = amplitude_for(factors[0], time, absorber)
        supply = Supply(place, account, rule, on_surface, strength, scale, (amplitude, profile), switches)
        supply.warnings = warnings
    else:
        supply = Supply(place, account, rule, on_surface, strength, scale, None, switches)
    if isinstance(rule, AdaptiveQuadrature):
        supply.narrowness = NarrowLoad(rule, on_surface, site.solid()[0])
    return supply


def _peaks(site: LoadSite, rule: LoadQuadrature, profile: Coefficient) -> np.ndarray:
    """At any point, and as a mean over any element, halfway through the run. Collective."""
    time, space = site.end / 2, site.space
    rule.update(time)
    temperature = typical_temperature(site.case, space.domain.catalogue.bounds.mean(axis=0))
    here = np.zeros(2)
    # Should a user's function raise, and the run reach that fault, it reports it.
    with suppress(Exception):
        for part in rule.parts:
            weights = np.abs(part.points.weights)
            values = np.nan_to_num(
                np.abs(profile(**variables_at(part.points.positions, T=temperature, t=time)))
            )
            elements = np.arange(len(weights)) if part.parents is None else part.parents
            amounts, sizes = (np.bincount(elements, one.sum(axis=1)) for one in (weights * values, weights))
            means = amounts / np.maximum(sizes, 1e-300)
            here = np.maximum(here, [np.max(values, initial=0), means.max(initial=0)])
    return gather_rows(space.comm, here).max(axis=0)
