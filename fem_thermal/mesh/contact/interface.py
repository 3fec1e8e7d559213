"""The quadrature of one joint on a whole mesh: points that pair a place on one side with a place on the other."""

from dataclasses import dataclass, replace

import basix
import numpy as np

from fem_thermal.mesh.contact.facing import Pieces, Skin
from fem_thermal.mesh.contact.seat import Faces, find_faces
from fem_thermal.mesh.elements import circumference, lagrange, measure, normals, unit
from fem_thermal.mesh.facet_table import FacetTable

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

    @property
    def facet_of_points(self) -> np.ndarray:
        return self.facets[self.point_facet]


@dataclass(frozen=True)
class Interface:
    """The points tile the facets of `carrier`, on which the jump is measured."""

    carrier: Side
    opposite: Side
    weights: np.ndarray
    """The area that each point stands for, on the side where that is smaller."""
    normals: np.ndarray
    """At the points, out of the carrier."""
    area_ratios: np.ndarray
    """[point, side]: the weight over that side's own area; 1 without a gap."""
    gaps: np.ndarray
    """At the points, as drawn; 0 where the sides touch or overlap."""
    faces: Faces

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.carrier, self.opposite


def make_interface(
    table: FacetTable, shared: np.ndarray, pieces: Pieces, degree: int, axisymmetric: bool, are_apart: bool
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
    piece_gaps = np.maximum(pieces.gaps, 0) * (pieces.clear_gaps > 0)
    gaps = np.repeat(np.append(np.zeros(len(shared)), piece_gaps), counts)
    # Facets that stand for one curved surface in two ways do not cover each other exactly.
    slack = 0.5 * np.sin(tilts)

    def side(point_facets: np.ndarray, points: np.ndarray, own: np.ndarray) -> tuple[Side, np.ndarray]:
        """With the area of each facet that lies in the joint."""
        facets, index = np.unique(point_facets, return_inverse=True)
        areas = table.elements(facets).rule(rule_degree, axisymmetric)[2].sum(axis=1)
        coverage, allowed = np.bincount(index, own) / areas, np.zeros(len(facets))
        np.maximum.at(allowed, index, slack)
        coverage = np.where(coverage > 1 - 1e-3 - allowed, 1.0, coverage)
        return Side(facets, coverage, index, points), coverage * areas

    far_reference, far_weights = table.elements(other).pull_back(positions), weights.copy()
    if are_apart:
        on_pieces, per_piece = slice(shared_weights.size, None), piece_weights.shape[1]
        far_reference[on_pieces], stretch = _across_gap(table, pieces, piece_points, per_piece, axisymmetric)
        far_weights[on_pieces] *= stretch
        # Nor are the normals that pair them exact.
        drift = np.abs(pieces.gaps) * pieces.sags / np.maximum(Skin(table, pieces.first).radii ** 2, 1e-300)
        slack[on_pieces] += np.repeat(np.minimum(drift / 2, 0.25), per_piece)
    carrier, near_areas = side(own, reference, weights)
    opposite, far_areas = side(other, far_reference, far_weights)
    area_ratios = np.ones((len(weights), 2))
    if are_apart:
        weights = weights * (near_areas / np.bincount(carrier.point_facet, weights))[carrier.point_facet]
        stretch = (far_areas / np.bincount(opposite.point_facet, weights))[opposite.point_facet]
        area_ratios = np.minimum(np.column_stack([stretch, 1 / stretch]), 1)
        weights *= area_ratios[:, 0]
    faces = find_faces(Skin(table, carrier.facets), near_areas, axisymmetric)
    return Interface(carrier, opposite, weights, _normals(table, own, reference), area_ratios, gaps, faces)


def _across_gap(
    table: FacetTable, pieces: Pieces, reference: np.ndarray, per_piece: int, axisymmetric: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The reference points opposite those on the pieces, and the area there for each unit of area here."""
    near, far = np.repeat(pieces.first, per_piece), np.repeat(pieces.second, per_piece)
    count, vertices, dim = pieces.shadows.shape
    shadows = replace(
        table.elements(far, order=1),
        shape_nodes=np.repeat(np.arange(count * vertices).reshape(count, vertices), per_piece, axis=0),
        points=pieces.shadows.reshape(-1, dim),
    )
    flat_positions, flat_tangents = table.elements(near, order=1).map_each(reference)
    far_reference = shadows.pull_back(flat_positions)

    def density(facets: np.ndarray, points: np.ndarray) -> np.ndarray:
        positions, tangents = table.elements(facets).map_each(points)
        return measure(tangents) * circumference(positions, axisymmetric)

    there = density(far, far_reference) / measure(shadows.map_each(far_reference)[1])
    return far_reference, there * measure(flat_tangents) / density(near, reference)


def _normals(table: FacetTable, facets: np.ndarray, reference: np.ndarray) -> np.ndarray:
    directions = normals(table.elements(facets).map_each(reference)[1])
    signs = np.sign(np.sum(directions * Skin(table, facets).normals, axis=1, keepdims=True))
    return signs * unit(directions)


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
    scale = measure(tangents) / measure(flat.map_each(reference)[1]) * circumference(positions, axisymmetric)
    return reference, pieces.areas[:, None] * rule_weights * scale.reshape(-1, len(points))
