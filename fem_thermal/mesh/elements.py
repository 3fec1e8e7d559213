"""Batches of cells or facets, with the maps between reference and physical coordinates."""

import functools
from dataclasses import dataclass, replace

import basix
import numpy as np

_SIMPLICES = (basix.CellType.interval, basix.CellType.triangle, basix.CellType.tetrahedron)


class Reference:
    """A Lagrange element on its reference cell, which may be a single point."""

    def __init__(self, cell_type: basix.CellType, degree: int) -> None:
        self.cell_type = cell_type
        self.degree = degree
        self.is_simplex = cell_type in _SIMPLICES
        if cell_type == basix.CellType.point:
            self._element, self.nodes = None, np.zeros((1, 0))
        else:
            variant = basix.LagrangeVariant.equispaced
            self._element = basix.create_element(basix.ElementFamily.P, cell_type, degree, variant)
            self.nodes = self._element.points
        self.dim = self.nodes.shape[1]
        self.centre = self.nodes.mean(axis=0)

    def tabulate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Basis values [point, node] and derivatives [direction, point, node]."""
        if self._element is None or not len(points):
            return np.ones((len(points), len(self.nodes))), np.zeros((self.dim, len(points), len(self.nodes)))
        table = self._element.tabulate(1, np.ascontiguousarray(points))[..., 0]
        return table[0], table[1:]

    def quadrature(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """Points and positive weights."""
        if self._element is None:
            return self.nodes, np.ones(1)
        rule = "xiao_gimbutas" if self.is_simplex and self.dim > 1 else "default"
        points, weights = basix.make_quadrature(self.cell_type, degree, basix.QuadratureType[rule])
        return np.asarray(points), np.asarray(weights)

    def clipped(self, points: np.ndarray) -> np.ndarray:
        """`points` moved into the reference cell."""
        points = points.clip(0, 1)
        return points / np.maximum(1, points.sum(axis=1, keepdims=True)) if self.is_simplex else points

    @property
    def edges(self) -> list[list[int]]:
        return basix.topology(self.cell_type)[1]

    @functools.cached_property
    def facet(self) -> "Reference":
        return lagrange(basix.cell.sub_entity_type(self.cell_type, self.dim - 1, 0), self.degree)

    @functools.cached_property
    def facet_nodes(self) -> np.ndarray:
        """For each side, the cell's nodes on it, in the order of the facet's own element."""
        assert self._element
        return np.array(self._element.entity_closure_dofs[-2])

    def nodes_at(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(points[:, None] - self.nodes, axis=2).argmin(axis=1)


@functools.cache
def lagrange(cell_type: basix.CellType, degree: int) -> Reference:
    return Reference(cell_type, degree)


@dataclass(frozen=True)
class Elements:
    field: Reference
    nodes: np.ndarray
    """[element, node]: indices into a field."""
    shape: Reference
    shape_nodes: np.ndarray
    """[element, node]: indices into `points`."""
    points: np.ndarray

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, which: np.ndarray | slice) -> "Elements":
        return replace(self, nodes=self.nodes[which], shape_nodes=self.shape_nodes[which])

    @property
    def corners(self) -> np.ndarray:
        """[element, node, axis]: the coordinates of the nodes that give each its shape."""
        return self.points[self.shape_nodes]

    def facets(self, cells: np.ndarray, sides: np.ndarray) -> "Elements":
        nodes = self.nodes[cells[:, None], self.field.facet_nodes[sides]]
        shape_nodes = self.shape_nodes[cells[:, None], self.shape.facet_nodes[sides]]
        return Elements(self.field.facet, nodes, self.shape.facet, shape_nodes, self.points)

    def map_all(self, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions [element, point, axis] and tangents [element, point, direction, axis] of shared points."""
        values, derivatives = self.shape.tabulate(reference)
        corners = self.corners
        return values @ corners, derivatives.transpose(1, 0, 2) @ corners[:, None]

    def rule(self, degree: int, axisymmetric: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Gauss points of the reference element, their positions, and their weights [element, point]."""
        points, weights = self.shape.quadrature(degree)
        positions, tangents = self.map_all(points)
        return points, positions, weights * measure(tangents) * circumference(positions, axisymmetric)

    def map_each(self, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions [element, axis] and tangents [element, direction, axis] of one point in each."""
        values, derivatives = self.shape.tabulate(reference)
        corners = self.corners
        return np.einsum("en,ena->ea", values, corners), derivatives.transpose(1, 0, 2) @ corners

    def pull_back(self, targets: np.ndarray) -> np.ndarray:
        """The reference point of each element that maps nearest to its target; it may lie outside."""
        reference = np.tile(self.shape.centre, (len(self), 1))
        is_affine = self.shape.is_simplex and self.shape.degree == 1
        for _ in range(0 if not self.shape.dim else 1 if is_affine else 20):
            positions, tangents = self.map_each(reference)
            correction = _least_squares(tangents, targets - positions)
            reference = (reference + correction).clip(-1, 2)
            if np.abs(correction).max(initial=0) < 1e-13:
                break
        return reference


def _least_squares(tangents: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    if tangents.shape[-1] == tangents.shape[-2]:
        return np.einsum("ead,ea->ed", np.linalg.pinv(tangents), offsets)
    # Facets come by the million, and their normal equations are many times faster.
    metric = tangents @ tangents.transpose(0, 2, 1)
    metric += np.eye(metric.shape[-1]) * (1e-15 * metric + 1e-300)
    return np.linalg.solve(metric, tangents @ offsets[..., None])[..., 0]


def measure(tangents: np.ndarray) -> np.ndarray:
    """The length, area or volume that tangents [..., direction, axis] span."""
    if tangents.shape[-1] == tangents.shape[-2]:
        return np.abs(determinant(tangents))
    return np.linalg.norm(normals(tangents), axis=-1)


def circumference(positions: np.ndarray, axisymmetric: bool) -> np.ndarray | float:
    """The length of the turn about the axis, at positions [..., axis]."""
    return 2 * np.pi * positions[..., 0] if axisymmetric else 1.0


def determinant(matrices: np.ndarray) -> np.ndarray:
    """Written out, as LAPACK is slow on many small ones."""
    if matrices.shape[-1] < 2:
        return matrices[..., 0, 0]
    sign = (-1) ** (matrices.shape[-1] + 1)
    return np.einsum("...a,...a->...", matrices[..., -1, :], normals(matrices[..., :-1, :])) * sign


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def normals(tangents: np.ndarray) -> np.ndarray:
    """Of facets, to either side, with the length of `measure`."""
    if tangents.shape[-1] == 3:
        return np.cross(tangents[..., 0, :], tangents[..., 1, :])
    if tangents.shape[-1] == 2:
        return tangents[..., 0, ::-1] * [1, -1]
    return np.ones((*tangents.shape[:-2], 1))
