"""The operators that read the two temperatures of a joint, built on one rank from its interface.

Pairing the sides at every quadrature point would lock unmatched meshes together under a high conductance.
So the opposite side is projected onto the carrier's nodes with the dual basis of the mortar method. That is
exact on matching meshes, and passes a uniform flux through unmatched ones.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from fem_thermal.mesh.contact.interface import Interface, Side
from fem_thermal.mesh.elements import Reference, unit


@dataclass(frozen=True)
class Coupling:
    """Rows are the points at which the joint's law is evaluated, and columns are `nodes`."""

    nodes: np.ndarray
    weights: np.ndarray
    sides: list[csr_array]
    """Each gives one side's temperature at the points."""
    patch_shares: list[csr_array]
    """[point, patch]: how each side's heat divides among the patches."""
    normals: np.ndarray
    """Out of the first side."""
    area_ratios: np.ndarray
    """[point, side]: the weight over that side's own area."""
    gaps: np.ndarray
    """As drawn."""
    is_seat: np.ndarray

    def rows(self, which: np.ndarray) -> "Coupling":
        sides = [side[which] for side in self.sides]
        used = np.union1d(sides[0].indices, sides[1].indices)
        return Coupling(
            self.nodes[used],
            self.weights[which],
            [side[:, used] for side in sides],
            [share[which] for share in self.patch_shares],
            self.normals[which],
            self.area_ratios[which],
            self.gaps[which],
            self.is_seat[which],
        )

    def swapped(self) -> "Coupling":
        sides, shares, ratios = self.sides[::-1], self.patch_shares[::-1], self.area_ratios[:, ::-1]
        return replace(self, sides=sides, patch_shares=shares, normals=-self.normals, area_ratios=ratios)


@dataclass(frozen=True)
class Trace:
    """One side of an interface in the numbering of the space."""

    side: Side
    facet_nodes: np.ndarray
    facet_patch: np.ndarray


def couple(
    interface: Interface,
    traces: list[Trace],
    element: Reference,
    patch_count: int,
    bond: tuple[np.ndarray, float] | None,
) -> tuple[Coupling, csr_array]:
    """The coupling, with the carrier first, and the carrier nodes' values at which the jump is zero.

    A perfect `bond` gives the nodes with a Dirichlet condition, and a factor on its partly covered facets.
    """
    dirichlet_nodes, rim_factor = bond or (None, 1.0)
    nodes, numbers = np.unique(np.concatenate([trace.facet_nodes for trace in traces]), return_inverse=True)
    facet_nodes = np.split(numbers.reshape(-1, len(element.nodes)), [len(traces[0].facet_nodes)])
    bases = [element.tabulate(trace.side.point_reference)[0] for trace in traces]
    readers = [
        _rows(own[trace.side.point_facet], basis, len(nodes))
        for own, trace, basis in zip(facet_nodes, traces, bases, strict=True)
    ]
    carrier, weights = interface.carrier, interface.weights
    to_facets = _rows(carrier.point_facet[:, None], weights[:, None], len(carrier.facets)).T.tocsr()
    is_whole = carrier.coverage == 1
    mass = np.stack([to_facets @ (bases[0] * column[:, None]) for column in bases[0].T], axis=1)[is_whole]

    # A node's value is the mean of its facets' own projections, weighted so that integrals are kept.
    node_areas = np.maximum(np.abs(mass.sum(axis=2)), 1e-10 * np.einsum("fii->fi", mass))
    whole_nodes, in_whole = facet_nodes[0][is_whole], is_whole[carrier.point_facet]
    facet = (np.cumsum(is_whole) - 1)[carrier.point_facet[in_whole]]
    dual = np.einsum("pij,pj->pi", (node_areas[:, :, None] * np.linalg.inv(mass))[facet], bases[0][in_whole])
    tests = _rows(whole_nodes[facet], dual * weights[in_whole, None], len(nodes)).T.tocsr()
    if dirichlet_nodes is not None:
        tests = _passed_to_free_nodes(whole_nodes, node_areas, np.isin(nodes, dirichlet_nodes)) @ tests
    areas = np.asarray(tests.sum(axis=1))
    used = np.flatnonzero(areas > 0)
    at_nodes = [_normalised(tests @ reader[np.flatnonzero(in_whole)]) for reader in readers]

    if element.degree == 1 or dirichlet_nodes is not None:
        # A bond's stiffness is arbitrary, but must not vanish at the corners of degree 2 triangles.
        whole_weights = areas[used] if element.degree == 1 else _evened(areas[used])
        whole = [reader[used] for reader in at_nodes]
    else:
        whole_weights, spread = _gauss_rows(element, mass, whole_nodes, len(nodes))
        whole = [spread @ reader for reader in at_nodes]
    # A facet that is only partly covered has no stable dual basis, and carries its mean jump alone.
    partial = to_facets[np.flatnonzero(~is_whole)]
    sides = [
        _normalised(vstack([own, partial @ reader], format="csr"))
        for own, reader in zip(whole, readers, strict=True)
    ]

    shares = []
    for side, reader, trace in zip(sides, readers, traces, strict=True):
        patches = _rows(trace.facet_patch[trace.side.point_facet, None], weights[:, None], patch_count)
        shares.append(side @ _normalised(reader.power(2).T @ patches))
    all_weights = np.concatenate([whole_weights, rim_factor * np.asarray(partial.sum(axis=1))])
    pivots = at_nodes[0].diagonal()
    closing = diags_array(pivots) + at_nodes[1] - at_nodes[0]
    projection = _normalised(diags_array(1.0 * (pivots > 1e-3)) @ closing)
    to_nodes = _normalised(readers[0].power(2).T @ diags_array(weights))
    in_seat = 1.0 * interface.faces.is_seat[carrier.point_facet]
    at_points = interface.normals, interface.area_ratios, interface.gaps, in_seat
    normals, area_ratios, gaps, seat = (sides[0] @ (to_nodes @ values) for values in at_points)
    normals, gaps = unit(normals), np.maximum(gaps, 0)
    return Coupling(nodes, all_weights, sides, shares, normals, area_ratios, gaps, seat > 0.5), projection


def couple_by_face(
    interface: Interface, traces: list[Trace], element: Reference, patch_count: int
) -> Coupling:
    """A node on an edge gets a point for each face, so that a seat and its shoulder keep their own normals."""
    face = interface.faces.number
    count = int(face.max()) + 1
    carrier, opposite = (count * trace.facet_nodes.astype(np.int64) for trace in traces)
    apart = [
        replace(traces[0], facet_nodes=carrier + face[:, None]),
        replace(traces[1], facet_nodes=opposite),
    ]
    coupling = couple(interface, apart, element, patch_count, None)[0]
    nodes, columns = np.unique(coupling.nodes // count, return_inverse=True)
    merge = _rows(columns[:, None], np.ones((len(columns), 1)), len(nodes))
    return replace(coupling, nodes=nodes, sides=[side @ merge for side in coupling.sides])


def _rows(columns: np.ndarray, values: np.ndarray, width: int) -> csr_array:
    """From [row, entry] arrays."""
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    return csr_array((values.ravel(), (rows, columns.ravel())), shape=(len(columns), width))


def _normalised(matrix: csr_array) -> csr_array:
    """Rid of round-off, and with rows that sum to 1: this is what makes a joint conserve heat."""
    matrix = csr_array(matrix)
    sums = np.repeat(np.asarray(matrix.sum(axis=1)), np.diff(matrix.indptr))
    matrix.data[np.abs(matrix.data) < 1e-11 * np.abs(sums)] = 0
    matrix.eliminate_zeros()
    sums = np.asarray(matrix.sum(axis=1))
    return csr_array(diags_array(1 / np.where(sums == 0, 1, sums)) @ matrix)


def _evened(areas: np.ndarray) -> np.ndarray:
    floored = np.maximum(areas, 0.1 * areas.mean()) if areas.size else areas
    return floored * areas.sum() / max(floored.sum(), 1e-300)


def _gauss_rows(
    element: Reference, mass: np.ndarray, facet_nodes: np.ndarray, width: int
) -> tuple[np.ndarray, csr_array]:
    """Weights and basis values of a Gauss rule on each facet, as degree 2 cannot be lumped."""
    points, rule_weights = element.quadrature(2 * element.degree + 1)
    basis = element.tabulate(points)[0]
    # The facet's area density, recovered from its moments ∫φ.
    density = np.linalg.solve((basis.T * rule_weights) @ basis, mass.sum(axis=2).T).T @ basis.T
    spread = _rows(np.repeat(facet_nodes, len(points), axis=0), np.tile(basis, (len(mass), 1)), width)
    return (density * rule_weights).ravel(), spread


def _passed_to_free_nodes(facet_nodes: np.ndarray, node_areas: np.ndarray, is_fixed: np.ndarray) -> csr_array:
    """Hands a Dirichlet node's constraint to its free neighbours, as it could only fight the other side's."""
    facets = _rows(facet_nodes, node_areas, len(is_fixed))
    to_free = _normalised(diags_array(1.0 * is_fixed) @ facets.T @ facets @ diags_array(1.0 * ~is_fixed))
    # One with no free neighbour keeps it, or the bond would be missing there.
    return csr_array(to_free.T + diags_array(1.0 * (to_free.sum(axis=1) == 0)))
