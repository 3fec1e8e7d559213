"""Warns where the first cell is too coarse for the thermal shock that a surface gets."""

from typing import Any

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.fem import quadrature
from fem_thermal.fem.space import Space
from fem_thermal.parallel import collectively, gather_rows
from fem_thermal.physics.audit import variables_at
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.heat.layers import mean_conductivity

_NOTICEABLE = 1.0
"""In kelvin, across the first cell."""


def shock_warnings(case: Case, space: Space, binding: Binding, initial: np.ndarray) -> list[str]:
    """Heat must get past the first nodes by the first time that results are asked for. Collective."""
    if not case.time:
        return []
    seconds = min(
        [
            case.time.stages[0].duration,
            case.time.latest_end,
            *(time for time in case.time.output_times if time),
        ]
    )
    warnings, labels = [], space.domain.labels
    for index, patches in binding.boundary_patches[case.stage_names[0]].items():
        entry, facets = case.boundary[index], space.domain.facets_in(patches)
        cells, elements = labels.facet_cell[facets], space.facets(facets)
        spacing = (
            np.ptp(
                np.einsum(
                    "cna,ca->cn", space.cells[cells].corners, quadrature.outward_normals(space, facets)
                ),
                axis=1,
            )
            / space.degree
        )
        at = variables_at(space.positions[:, elements.nodes[:, 0]], T=initial[elements.nodes[:, 0]], t=0.0)
        conductivity, capacity = np.ones((2, len(facets)))
        with collectively(space.comm), np.errstate(all="ignore"):
            for body, zones in binding.body_zones.items():
                material: Any = case.materials[case.bodies[body].material]
                here = np.isin(labels.cell_zone[cells], zones)
                conductivity = np.where(here, mean_conductivity(material)[0](at), conductivity)
                capacity = np.where(here, material.density(**at) * material.heat_capacity(**at), capacity)
            reach, drop = np.sqrt(conductivity / capacity * seconds), np.zeros(len(facets))
            if entry.temperature and entry.holds_solid:
                drop += np.abs(entry.temperature(**at) - at["T"])
            if robin := entry.convection:
                biot = robin.h(**at, T_ambient=robin.ambient(**at)) * spacing / conductivity
                drop += np.abs(robin.ambient(**at) - at["T"]) * biot / (1 + biot)
            if entry.flux:
                drop += np.abs(entry.flux(**at)) * spacing / conductivity
        ratios = np.where(drop > _NOTICEABLE, np.nan_to_num(spacing / reach), 0)
        ratio, depth = max(
            gather_rows(
                space.comm, [ratios.max(), reach[ratios.argmax()]] if facets.size else [0, 0]
            ).tolist()
        )
        if ratio > 1:
            warnings.append(
                f"boundary[{index}]: by {seconds:g} s heat gets {1e3 * depth:.2g} mm deep, but the first cell is "
                f"too coarse for that, with nodes {1e3 * ratio * depth:.2g} mm apart; "
                f"refine it to under {500 * depth:.2g} mm"
            )
    return warnings
