"""Weighted points on surfaces and in volumes, at which loads are evaluated in NumPy."""

from dataclasses import dataclass, replace

import numpy as np

from fem_thermal.fem.space import Space
from fem_thermal.mesh.elements import Elements, normals, unit


@dataclass(frozen=True)
class Quadrature:
    nodes: np.ndarray
    """[element, node]"""
    basis: np.ndarray
    """[point, node], or [element, point, node] if each has points of its own."""
    weights: np.ndarray
    """[element, point]: the area or volume of each point, over the full turn if axisymmetric."""
    positions: np.ndarray
    """[axis, element, point]"""
    labels: np.ndarray
    """[element]: its patch or zone."""

    @property
    def is_nodal(self) -> bool:
        return self.nodes.shape[1] == 1

    def values(self, field: np.ndarray) -> np.ndarray:
        if self.basis.ndim == 3:
            return np.einsum("epn,en->ep", self.basis, field[self.nodes])
        return field[self.nodes] if self.is_nodal else field[self.nodes] @ self.basis.T

    def at_nodes(self, amounts: np.ndarray) -> np.ndarray:
        """[element, node]: an amount at each point, shared out by the basis functions."""
        if self.basis.ndim == 3:
            return np.einsum("ep,epn->en", amounts, self.basis)
        return amounts if self.basis.size == 1 else amounts @ self.basis

    def add_to_nodes(self, amounts: np.ndarray, field: np.ndarray) -> None:
        np.add.at(field, self.nodes.ravel(), self.at_nodes(amounts).ravel())

    def by_label(self, amounts: np.ndarray, label_count: int) -> np.ndarray:
        return np.bincount(self.labels, amounts.sum(axis=1), label_count).astype(float)

    def scaled(self, shares: np.ndarray) -> "Quadrature":
        return replace(self, weights=self.weights * shares[:, None])

    def __getitem__(self, which: np.ndarray) -> "Quadrature":
        basis = self.basis[which] if self.basis.ndim == 3 else self.basis
        positions = self.positions[:, which]
        return Quadrature(self.nodes[which], basis, self.weights[which], positions, self.labels[which])

    def by_node(self) -> "Quadrature":
        """With the same points, but each node reads its own value of a field there."""
        count, points = self.nodes.shape[1], self.weights.shape[1]
        weights = (self.weights[..., None] * self.basis).transpose(0, 2, 1).reshape(-1, points)
        positions, labels = np.repeat(self.positions, count, axis=1), np.repeat(self.labels, count)
        return Quadrature(self.nodes.reshape(-1, 1), np.ones((points, 1)), weights, positions, labels)

    def lumped(self, space: Space) -> "Quadrature":
        """With its weights moved to the nodes."""
        keys = self.labels[:, None].astype(np.int64) * space.size + self.nodes
        distinct, slot = np.unique(keys.ravel(), return_inverse=True)
        labels, nodes = np.divmod(distinct, max(space.size, 1))
        return at_nodes(space, nodes, np.bincount(slot, (self.weights @ self.basis).ravel()), labels)


def at_nodes(space: Space, nodes: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> Quadrature:
    positions = space.positions[:, nodes, None]
    return Quadrature(nodes[:, None], np.ones((1, 1)), weights[:, None], positions, labels)


def on_patches(space: Space, patches: np.ndarray, degree: int | None = None) -> Quadrature:
    def build() -> Quadrature:
        facets = space.domain.facets_in(patches)
        labels = space.domain.labels.facet_patch[facets]
        return _gauss(space, space.facets(facets), labels, degree or 2 * space.degree + 2)

    return space.kept(("surface points", degree, *patches), build)


def on_facets(space: Space, facets: Elements) -> Quadrature:
    return _gauss(space, facets, np.zeros(len(facets), int), 2 * space.degree + 2)


def in_zones(space: Space, zones: np.ndarray) -> Quadrature:
    cells = space.domain.cells_in(zones)
    return _gauss(space, space.cells[cells], space.domain.labels.cell_zone[cells], volume_degree(space))


def volume_degree(space: Space) -> int:
    return 2 * space.degree + (0 if space.domain.dim == 3 else 2)


def outward_normals(space: Space, facets: np.ndarray) -> np.ndarray:
    """[facet, axis]: unit vectors at the centres."""
    elements = space.facets(facets)
    centres, tangents = elements.map_all(elements.shape.centre[None])
    inward = space.cells[space.domain.labels.facet_cell[facets]].corners.mean(axis=1) - centres[:, 0]
    directions = normals(tangents[:, 0])
    signs = -np.sign(np.sum(directions * inward, axis=1, keepdims=True))
    return signs * unit(directions)


def _gauss(space: Space, elements: Elements, labels: np.ndarray, degree: int) -> Quadrature:
    points = elements.shape.quadrature(degree)[0]
    weights = np.empty((len(elements), len(points)))
    positions = np.zeros((3, *weights.shape))
    # In batches, as the tangents of a whole volume mesh would outweigh everything else.
    for start in range(0, len(elements), 20_000):
        batch = slice(start, start + 20_000)
        _, mapped, weights[batch] = elements[batch].rule(degree, space.domain.axisymmetric)
        positions[: space.domain.dim, batch] = mapped.transpose(2, 0, 1)
    return Quadrature(elements.nodes, elements.field.tabulate(points)[0], weights, positions, labels)
