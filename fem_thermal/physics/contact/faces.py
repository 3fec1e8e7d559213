"""The two faces of a joint as surfaces that can be loaded and integrated over."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.contact import Contact
from fem_thermal.case.model import Case
from fem_thermal.fem import quadrature
from fem_thermal.fem.space import Space
from fem_thermal.mesh.source import indices_of
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.contact.law import LayerStack
from fem_thermal.physics.heat.loads.load import Load
from fem_thermal.physics.heat.loads.rules import AdaptiveQuadrature
from fem_thermal.physics.heat.loads.site import LoadSite, supply_at
from fem_thermal.physics.switch import is_switch
from fem_thermal.quantities.coefficient import POSITION, Coefficient, Computed

_SAMPLING_ERROR = 0.02


class JointFaces:
    """Its methods are collective."""

    def __init__(self, case: Case, space: Space, number: int) -> None:
        self._case, self._space, self._number = case, space, number
        self._joint = space.domain.catalogue.joints[number]

    def friction_loads(self, contact: Contact, place: str) -> list[Load]:
        """One for each face. None if the joint's own points serve, or if it reads their mean temperature."""
        friction = contact.friction
        if not friction or not (strength := friction.flux or friction.power) or "T" in strength.variables:
            return []
        if not (strength.variables & POSITION or (isinstance(strength, Computed) and strength.variables)):
            return []
        key, scale = ("flux", 1.0) if friction.flux else ("power", 1 / self._joint.area)
        shares = friction.share, 1 - friction.share
        return [
            supply_at(site, f"{place}.friction.{key}", place, strength, share * scale)
            for site, share in zip(self._sites, shares, strict=True)
        ]

    def has_switch(self, contact: Contact) -> bool:
        """Whether any of its coefficients is an on/off law of T."""
        end = self._case.time.latest_end if self._case.time else 0.0
        bounds = self._space.domain.catalogue.bounds
        own = [one for _, one in coefficients_in(contact)]
        own += LayerStack(self._case, contact.layers).coefficients
        return any(is_switch(one, bounds, end) for one in own)

    def sampling_warning(self, coefficient: Any, positions: np.ndarray, weights: np.ndarray) -> str | None:
        """If the joint's points, at these `positions` and with these `weights`, miss its integral."""
        if not isinstance(coefficient, Coefficient) or not coefficient.variables & POSITION:
            return None
        first, second = (site.rule([[coefficient]], False) for site in self._sites)
        if not (isinstance(first, AdaptiveQuadrature) and isinstance(second, AdaptiveQuadrature)):
            return None
        shares = [0.31, 0.67, 0.0] if "t" in coefficient.variables else [0.31]
        for time in self._sites[0].end * np.array(shares):
            faces = [_amounts(rule, time) for rule in (first, second)]
            sampled = weights @ first.shape(positions[: self._space.domain.dim].T, time)
            here = [sampled, np.abs(faces[0]).sum(), *(face.sum() for face in faces)]
            sampled, size, *on_faces = gather_rows(self._space.comm, here).sum(axis=0) / self._joint.area
            # The points lie in the middle of a gap, so any value between those of its faces is right.
            exact = np.clip(sampled, min(on_faces), max(on_faces))
            if abs(sampled - exact) > _SAMPLING_ERROR * size:
                return (
                    f"it varies within the cells, so the joint's points see a mean of {sampled:.4g} in place of "
                    f"{exact:.4g}; refine the cells there"
                )
        return None

    @functools.cached_property
    def _sites(self) -> list[LoadSite]:
        """The first face, then the second."""
        space, domain, labels = self._space, self._space.domain, self._space.domain.labels
        interface = domain.interfaces[self._number] if space.comm.rank == 0 else None
        sides = interface and [(one.facets, one.coverage) for one in (interface.carrier, interface.opposite)]
        sides_per_cell = len(space.cells.field.facet_nodes)
        numbers = domain.file_cells[labels.facet_cell] * sides_per_cell + labels.facet_side
        sites = []
        for touched, coverage in space.comm.bcast(sides):
            rows = indices_of(numbers, touched)
            facets = np.flatnonzero(rows >= 0)
            points = quadrature.on_facets(space, space.facets(facets)).scaled(coverage[rows[facets]])
            # Across a gap, both faces count with the joint's one area.
            stretch = self._joint.area / space.comm.allreduce(float(points.weights.sum()))
            points = replace(points, weights=stretch * points.weights, labels=labels.facet_patch[facets])
            own_zones = np.unique(domain.catalogue.patch_zone[points.labels])
            zones = np.concatenate(space.comm.allgather(own_zones))
            sites.append(LoadSite(self._case, space, zones, facets, points))
        return sites[::-1] if self._joint.carrier else sites


def _amounts(rule: AdaptiveQuadrature, time: float) -> np.ndarray:
    rule.update(time)
    return np.concatenate([rule.integrand(part.points, time).ravel() for part in rule.parts])
