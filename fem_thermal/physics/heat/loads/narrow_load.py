"""Warns of a load that is so much narrower than its cells that they cannot show the peak under it."""

import numpy as np

from fem_thermal.mesh.source import point_text
from fem_thermal.physics.heat.loads.rules import AdaptiveQuadrature

_CONCENTRATION = 1.8
"""The load's peak over its mean in any one cell of degree 1."""
_NOTICEABLE = 1.0
"""In kelvin."""


class NarrowLoad:
    def __init__(self, rule: AdaptiveQuadrature, on_surface: bool, conductivity: float) -> None:
        self._rule, self._on_surface, self._conductivity = rule, on_surface, conductivity
        self._judged: object = None
        self._found: tuple[float, float, str] | None = None

    def update(self, time: float) -> None:
        """Collective."""
        rule, fine = self._rule, self._rule.fine
        if fine is self._judged:
            return
        self._judged, self._found = fine, None
        if fine is None or fine.parents is None:
            return
        amounts, sizes = np.abs(rule.integrand(fine.points, time)), rule.gauss.weights.sum(axis=1)
        totals = np.abs(rule.integrand(rule.gauss, time)).sum(axis=1) * rule.is_coarse
        totals = totals + np.bincount(fine.parents, amounts.sum(axis=1), len(sizes))
        means, dim = totals / np.maximum(sizes, 1e-300), rule.space.domain.dim
        here = (0.0, 0.0, "")
        if amounts.any():
            densities = amounts / np.maximum(fine.points.weights, 1e-300)
            inside = fine.parents == fine.parents[densities.max(axis=1).argmax()]
            positions = fine.points.positions[:dim, inside].reshape(dim, -1)
            weights = amounts[inside].ravel() / amounts[inside].max()
            spreads = np.linalg.eigvalsh(np.atleast_2d(np.cov(positions, aweights=weights, bias=True)))
            # A facet has no extent along its normal. A band of width w has the variance w²/12.
            width = np.sqrt(12 * max(spreads[int(self._on_surface)], 0))
            here = (float(densities.max()), float(width), point_text(positions @ weights / weights.sum()))
        found = rule.space.comm.allgather((here, means.max(initial=0)))
        (peak, width, place), mean = max(one for one, _ in found), max(one for _, one in found)
        if peak > _CONCENTRATION * rule.space.degree * mean:
            reach = width / np.pi if self._on_surface else width**2 / 8
            self._found = (peak - mean) * reach / self._conductivity, width, place

    def warning(self, scale: float) -> tuple[float, str] | None:
        """With the kelvins that the peak may lack, for the load at this `scale`."""
        if self._found is None or (lacking := abs(scale) * self._found[0]) <= _NOTICEABLE:
            return None
        _, width, place = self._found
        return lacking, (
            f"at {place} it is about {1e3 * width:.2g} mm wide, which is narrower than the cells. Its power is right, "
            f"but the peak temperature under it is not; refine the cells there to {500 * width:.2g} mm or less"
        )
