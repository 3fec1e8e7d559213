"""Parts of cells or facets, made by halving, on which a load is integrated more finely than the mesh."""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np

from fem_thermal.mesh.elements import Elements, Reference, circumference, lagrange, measure

DEGREE = 4
"""Of the Gauss rule on each."""
_IRRATIONAL = np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0, 23.0]) % 1
_INSET = 1e-9
"""Keeps a jump that follows the cells' sides out of their boxes."""


@dataclass(frozen=True)
class SubCells:
    elements: Elements
    parents: np.ndarray
    vertices: np.ndarray
    """[sub-cell, vertex, direction], in the parent's reference coordinates."""
    shares: np.ndarray
    """Of the parent's reference cell."""

    @classmethod
    def whole(cls, elements: Elements, which: np.ndarray) -> "SubCells":
        corners, count = _linear(elements).nodes, len(which)
        return cls(elements, which, np.broadcast_to(corners, (count, *corners.shape)), np.ones(count))

    @classmethod
    def joined(cls, parts: list["SubCells"]) -> "SubCells":
        arrays = zip(*((one.parents, one.vertices, one.shares) for one in parts), strict=True)
        return cls(parts[0].elements, *map(np.concatenate, arrays))

    def __len__(self) -> int:
        return len(self.parents)

    def __getitem__(self, which: np.ndarray | slice) -> "SubCells":
        return SubCells(self.elements, self.parents[which], self.vertices[which], self.shares[which])

    def mapped(self, local: np.ndarray) -> np.ndarray:
        """Positions [sub-cell, point, axis] of points [point, direction] of the reference cell, laid on each."""
        reference = _linear(self.elements).tabulate(local)[0] @ self.vertices
        return _basis(self.elements.shape, reference) @ self.elements[self.parents].corners

    @functools.cached_property
    def corners(self) -> np.ndarray:
        return self.mapped(_linear(self.elements).nodes)

    def boxes(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper corners [sub-cell, axis] of boxes around them."""
        shape = self.elements.shape
        return boxes_around(self.corners if shape.degree == 1 else self.mapped(shape.nodes), shape)

    def halved(self, weights: np.ndarray) -> "SubCells":
        """Each across its longest extent, with the axes weighted by [sub-cell, axis]."""
        starts, ends = _cuts(_linear(self.elements))
        edges = (self.corners[:, ends] - self.corners[:, starts]) * weights[:, None, None]
        # Equal lengths must not be told apart by round-off.
        choice = (np.sum(edges**2, axis=(2, 3)) * (1 + 1e-6 * np.arange(len(starts)))).argmax(axis=1)
        rows, starts, ends = np.arange(len(self))[:, None], starts[choice], ends[choice]
        first, second = self.vertices.copy(), self.vertices.copy()
        middles = (self.vertices[rows, starts] + self.vertices[rows, ends]) / 2
        first[rows, ends] = second[rows, starts] = middles
        shares = self.shares / 2
        return SubCells.joined([replace(self, vertices=one, shares=shares) for one in (first, second)])

    def rule(self, is_scattered: np.ndarray, axisymmetric: bool, seed: int = 0) -> tuple[np.ndarray, ...]:
        """The field's basis [sub-cell, point, node], positions [sub-cell, point, axis] and weights.

        Where a load jumps, the errors of Gauss points would add up along its edge. Those of scattered points cancel.
        """
        linear, shape = _linear(self.elements), self.elements.shape
        points, rule_weights = linear.quadrature(DEGREE)
        local, weights = np.tile(points, (len(self), 1, 1)), np.tile(rule_weights, (len(self), 1))
        local[is_scattered] = self[is_scattered]._scattered(len(points), seed)
        weights[is_scattered] = rule_weights.mean()
        reference = _basis(linear, local) @ self.vertices
        values, derivatives = shape.tabulate(reference.reshape(-1, shape.dim))
        corners, grid = self.elements[self.parents].corners, weights.shape
        positions = values.reshape(*grid, len(shape.nodes)) @ corners
        derivatives = derivatives.transpose(1, 0, 2).reshape(*grid, shape.dim, len(shape.nodes))
        tangents = derivatives @ corners[:, None]
        weights *= self.shares[:, None] * measure(tangents) * circumference(positions, axisymmetric)
        return _basis(self.elements.field, reference), positions, weights

    def _scattered(self, count: int, seed: int) -> np.ndarray:
        """A lattice with a shift that looks random, but depends on the place alone and so not on the ranks."""
        linear, centres = _linear(self.elements), self.corners.mean(axis=1)
        scaled = centres / np.ptp(self.corners, axis=1).max(axis=1, keepdims=True)
        phases = scaled @ _IRRATIONAL[: centres.shape[1]] + seed
        shifts = 1e3 * np.sin(1e2 * phases[:, None] * _IRRATIONAL[3 : 3 + linear.dim])
        steps = np.append(1 / count, _IRRATIONAL[[0, 1]])[: linear.dim]
        points = (shifts[:, None] + np.arange(count)[:, None] * steps) % 1
        # The gaps between sorted coordinates are uniform on the simplex.
        return np.diff(np.sort(points, axis=2), axis=2, prepend=0) if linear.is_simplex else points


def boxes_around(nodes: np.ndarray, shape: Reference) -> tuple[np.ndarray, np.ndarray]:
    """For the `nodes` [cell, node, axis] of cells of this shape, which may bulge between them."""
    low, high = (functools.reduce(choose, nodes.transpose(1, 0, 2)) for choose in (np.minimum, np.maximum))
    margin = -_INSET * (high - low)
    if shape.degree > 1:
        flat = lagrange(shape.cell_type, 1)
        bulge = nodes - flat.tabulate(shape.nodes)[0] @ nodes[:, : len(flat.nodes)]
        margin += np.abs(bulge).max(axis=1, initial=0)
    return low - margin, high + margin


def _linear(elements: Elements) -> Reference:
    return lagrange(elements.shape.cell_type, 1)


def _basis(element: Reference, points: np.ndarray) -> np.ndarray:
    return element.tabulate(points.reshape(-1, element.dim))[0].reshape(*points.shape[:2], len(element.nodes))


@functools.cache
def _cuts(linear: Reference) -> tuple[np.ndarray, np.ndarray]:
    """For each way to halve it, the two ends [way, edge] of the edges that are cut."""
    vertices = range(len(linear.nodes))
    if linear.is_simplex:
        ways = [[pair] for pair in itertools.combinations(vertices, 2)]
    else:
        ways = [[(one, one | bit) for one in vertices if not one & bit] for bit in (1, 2, 4)[: linear.dim]]
    return np.array(ways)[..., 0], np.array(ways)[..., 1]
