"""Dirichlet conditions, and the heat that they put in or take out."""

from dataclasses import dataclass

import numpy as np

from fem_thermal.fem import quadrature
from fem_thermal.fem.space import Space
from fem_thermal.physics.audit import Audit, variables_at
from fem_thermal.quantities.coefficient import Coefficient


@dataclass(frozen=True)
class DirichletCondition:
    place: str
    account: str
    patches: np.ndarray
    temperature: Coefficient


class Dirichlet:
    """Where several entries meet, a node takes the mean of their temperatures."""

    def __init__(self, space: Space, entries: list[DirichletCondition]) -> None:
        self._space, self.entries = space, entries
        self._nodes: list[np.ndarray] = []
        self._sizes: list[np.ndarray] = []
        for entry in entries:
            points, sizes = quadrature.on_patches(space, entry.patches), np.zeros(space.size)
            np.add.at(sizes, points.nodes, node_sizes(points))
            sizes = space.summed(sizes)
            self._nodes.append(np.flatnonzero(sizes))
            self._sizes.append(sizes[self._nodes[-1]])
        self._count, self._total_size = np.zeros(space.size), np.zeros(space.size)
        for nodes, sizes in zip(self._nodes, self._sizes, strict=True):
            self._count[nodes] += 1
            self._total_size[nodes] += sizes
        self.nodes = np.flatnonzero(self._count)

    def applied(self, temperature: np.ndarray, time: float) -> np.ndarray:
        if not self.entries:
            return temperature
        temperature = temperature.copy()
        temperature[self.nodes] = 0
        for entry, nodes in zip(self.entries, self._nodes, strict=True):
            variables = variables_at(self._space.positions[:, nodes], t=time)
            temperature[nodes] += entry.temperature(**variables) / self._count[nodes]
        return temperature

    def shares(self, amounts: np.ndarray) -> list[float]:
        """Each entry's part of `amounts`, which may cover the owned nodes or all."""
        totals = []
        for nodes, sizes in zip(self._nodes, self._sizes, strict=True):
            covered = np.searchsorted(nodes, len(amounts))
            nodes = nodes[:covered]
            totals.append(float(amounts[nodes] @ (sizes[:covered] / self._total_size[nodes])))
        return totals

    def add_surface_flows(self, reactions: np.ndarray, heat_flux: np.ndarray, flows: np.ndarray) -> None:
        """Share the owned nodes' `reactions` among the patches. Collective.

        A node on two patches is split by the flux in the cells behind them, and only the rest by area.
        """
        space = self._space
        patches = np.concatenate([entry.patches for entry in self.entries])
        points, facets = quadrature.on_patches(space, patches), space.domain.facets_in(patches)
        at_facets = heat_flux[space.domain.labels.facet_cell[facets], : space.domain.dim]
        outflow = np.sum(at_facets * quadrature.outward_normals(space, facets), axis=1)
        outflow *= space.domain.catalogue.patch_is_outer[points.labels]
        direct, direct_at_nodes = -outflow[:, None] * (points.weights @ points.basis), np.zeros(space.size)
        np.add.at(direct_at_nodes, points.nodes, direct)
        rest = space.with_ghosts(reactions - space.sum_to_owners(direct_at_nodes))
        shared = rest[points.nodes] * node_sizes(points) / self._total_size[points.nodes]
        flows += points.by_label(direct + shared, len(flows))

    def audit(self, time: float, audit: Audit) -> None:
        for entry, nodes in zip(self.entries, self._nodes, strict=True):
            if entry.temperature.variables:
                variables = variables_at(self._space.positions[:, nodes], t=time)
                audit.observe(entry.place, entry.temperature, variables)


def node_sizes(points: quadrature.Quadrature) -> np.ndarray:
    """∫φ², which unlike ∫φ is positive at every node of a degree 2 facet."""
    return points.weights @ points.basis**2
