"""Warns of temperatures and properties of the position whose detail falls between the points that read them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.model import Case
from fem_thermal.fem import quadrature
from fem_thermal.fem.space import Space
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.heat.loads.rules import AdaptiveQuadrature
from fem_thermal.physics.heat.loads.site import LoadSite
from fem_thermal.quantities import units
from fem_thermal.quantities.coefficient import POSITION, Coefficient

_OF_PROPERTY, _OF_VARIATION, _LEAST_KELVIN = 0.1, 0.3, 0.1
"""The errors that are worth a warning: of a property's mean, and of a temperature's mean departure from its mean."""
_ROOM = 293.15


class _Inverse(Coefficient):
    """Across a layer it is the inverse of the conductivity that adds up."""

    def __init__(self, of: Coefficient) -> None:
        self._of, self.kind, self.variables, self.written = of, of.kind, of.variables, of.written

    def __call__(self, **values: Any) -> Any:
        return 1 / self._of(**values)

    def bounds(self, **values: Any) -> Any:
        bounds = self._of.bounds(**values)
        with np.errstate(all="ignore"):
            return None if bounds is None else 1 / bounds


def sampling_warnings(case: Case, space: Space, binding: Binding) -> list[str]:
    """Collective."""
    found: dict[str, str] = {}
    for place, coefficient, site, at_nodes in _candidates(case, space, binding):
        if place not in found and (means := _missed_means(coefficient, site, at_nodes)):
            seen, exact = (
                units.celsius_text(mean)
                if coefficient.kind.unit == units.TEMPERATURE
                else f"{1 / mean if isinstance(coefficient, _Inverse) else mean:.4g}"
                for mean in means
            )
            mean = "harmonic mean" if isinstance(coefficient, _Inverse) else "mean"
            found[place] = (
                f"{place}: it varies within the cells, so the mesh sees a {mean} of {seen} in place of {exact}; "
                "refine the cells there"
            )
    return list(found.values())


def _candidates(
    case: Case, space: Space, binding: Binding
) -> Iterator[tuple[str, Coefficient, LoadSite, bool]]:
    """With where each acts, and whether it is read at the nodes."""
    for index, entry in enumerate(case.boundary):
        if (
            entry.temperature
            and entry.holds_solid
            and entry.temperature.variables & POSITION
            and space.domain.dim > 1
        ):
            stages = binding.boundary_patches.values()
            patches = np.unique(np.concatenate([own[index] for own in stages if index in own]))
            zones, facets = space.domain.catalogue.patch_zone[patches], space.domain.facets_in(patches)
            site = LoadSite(case, space, zones, facets, quadrature.on_patches(space, patches))
            yield f"boundary[{index}].temperature", entry.temperature, site, True
    for name, body in case.bodies.items():
        site, material = LoadSite(case, space, binding.body_zones[name]), case.materials[body.material]
        place = f"materials.{body.material}"
        nodal = {f"{place}.density": material.density, f"{place}.specific_heat": material.specific_heat}
        nodal |= {} if case.start_from else {f"bodies.{name}.initial": body.initial}
        for key, coefficient in nodal.items():
            if case.time and coefficient and coefficient.variables & POSITION:
                yield key, coefficient, site, True
        for key, coefficient in coefficients_in(material.conductivity, f"{place}.conductivity"):
            if coefficient.variables & POSITION and coefficient.kind.positive:
                yield key, _Inverse(coefficient), site, False
                yield key, coefficient, site, False


def _missed_means(coefficient: Coefficient, site: LoadSite, at_nodes: bool) -> tuple[float, float] | None:
    """The mean that the mesh sees and the true one, if they are far apart."""
    space, rule = site.space, site.rule([[coefficient]], False)
    assert isinstance(rule, AdaptiveQuadrature)

    def values(positions: np.ndarray, time: float) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                own = coefficient(**dict(zip("xyz", positions, strict=True)), T=_ROOM, t=time)
        except Exception:  # a user's function: if the run reaches the fault, it reports it
            own = np.nan
        return own + 0 * positions[0]

    def total(*parts: float) -> np.ndarray:
        return gather_rows(space.comm, parts).sum(axis=0)

    for time in site.end * np.array([0.31, 0.67, 0.0][: None if "t" in coefficient.variables else 1]):
        rule.update(time)
        if not rule.fine:
            continue
        gauss = rule.gauss
        seen = (
            values(space.positions[:, gauss.nodes], time) @ gauss.basis.T
            if at_nodes
            else values(gauss.positions, time)
        )
        weights = np.concatenate([part.points.weights.ravel() for part in rule.parts])
        fine = np.concatenate([values(part.points.positions, time).ravel() for part in rule.parts])
        size, sampled, exact = total(weights.sum(), np.sum(gauss.weights * seen), weights @ fine)
        sampled, exact = sampled / size, exact / size
        allowed = _OF_PROPERTY * exact
        if coefficient.kind.unit == units.TEMPERATURE:
            allowed = max(_OF_VARIATION * total(weights @ np.abs(fine - exact))[0] / size, _LEAST_KELVIN)
        if abs(sampled - exact) > allowed:
            return float(sampled), float(exact)
    return None
