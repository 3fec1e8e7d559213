"""The quadrature of one joint on a whole mesh: points that pair a place on one side with a place on the other."""

from dataclasses import dataclass

import basix
import numpy as np

from fem_thermal.mesh.elements import girth, lagrange, measure, normals
from fem_thermal.mesh.facet_table import FacetTable
from fem_thermal.mesh.facing import Pieces, Skin

_SIMPLEX_OF = (basix.CellType.point, basix.CellType.interval, basix.CellType.triangle)


@dataclass(frozen=True)
class Side:
    facets: np.ndarray
    """The distinct facets that the joint touches."""
    coverage: np.ndarray
    """The share of each that lies in the joint."""
    point_facet: np.ndarray
    """Indices into `facets`."""
    point_reference: np.ndarray


@dataclass(frozen=True)
class Interface:
    """The points tile the facets of `carrier`, on which the jump is measured."""

    carrier: Side
    opposite: Side
    weights: np.ndarray
    normals: np.ndarray
    """At the points, out of the carrier."""


def make_interface(
    table: FacetTable, shared: np.ndarray, pieces: Pieces, degree: int, axisymmetric: bool
) -> Interface:
    """`shared` are carrier facets whose nodes the other side shares, and `pieces` lie on the rest."""
    rule_degree = 2 * degree + 2
    points, _, shared_weights = table.elements(shared).rule(rule_degree, axisymmetric)
    piece_points, piece_weights = _piece_rule(table, pieces, rule_degree, axisymmetric)
    counts = np.repeat([len(points), piece_weights.shape[1]], [len(shared), len(pieces.first)])
    own = np.repeat(np.concatenate([shared, pieces.first]), counts)
    other = np.repeat(np.concatenate([table.partner[shared], pieces.second]), counts)
    tilts = np.repeat(np.concatenate([np.zeros(len(shared)), pieces.tilts]), counts)
    reference = np.concatenate([np.tile(points, (len(shared), 1)), piece_points])
    weights = np.concatenate([shared_weights.ravel(), piece_weights.ravel()])
    positions = table.elements(own).map_each(reference)[0]

    def side(point_facets: np.ndarray, point_reference: np.ndarray) -> Side:
        facets, index = np.unique(point_facets, return_inverse=True)
        areas = table.elements(facets).rule(rule_degree, axisymmetric)[2].sum(axis=1)
        coverage = np.bincount(index, weights) / areas
        # Facets that stand for one curved surface in two ways do not cover each other exactly.
        slack = np.zeros(len(facets))
        np.maximum.at(slack, index, 0.5 * np.sin(tilts))
        return Side(facets, np.where(coverage > 1 - 1e-3 - slack, 1.0, coverage), index, point_reference)

    return Interface(
        side(own, reference),
        side(other, table.elements(other).pull_back(positions)),
        weights,
        _normals(table, own, reference),
    )


def _normals(table: FacetTable, facets: np.ndarray, reference: np.ndarray) -> np.ndarray:
    directions = normals(table.elements(facets).map_each(reference)[1])
    signs = np.sign(np.sum(directions * Skin(table, facets).normals, axis=1, keepdims=True))
    return signs * directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _piece_rule(
    table: FacetTable, pieces: Pieces, degree: int, axisymmetric: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Reference points on the carrier facets, and their weights [piece, point]."""
    simplex = lagrange(_SIMPLEX_OF[table.source.dim - 1], 1)
    points, rule_weights = simplex.quadrature(degree)
    flat_positions = (simplex.tabulate(points)[0] @ pieces.vertices).reshape(-1, table.source.dim)
    facets = np.repeat(pieces.first, len(points))
    flat = table.elements(facets, order=1)
    reference = flat.pull_back(flat_positions)
    positions, tangents = table.elements(facets).map_each(reference)
    scale = measure(tangents) / measure(flat.map_each(reference)[1]) * girth(positions, axisymmetric)
    return reference, pieces.areas[:, None] * rule_weights * scale.reshape(-1, len(points))
