"""The stress at the nodes, where the surface and its peaks are.

On a surface the strains along it and the temperature are accurate, and the strains across it are not.
So these are replaced by what the traction requires, as in the boundary element method. Elsewhere a node
takes the mean of its cells. Each material is recovered apart, and a joint has nodes on both sides.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from fem_thermal.case.part import Material
from fem_thermal.fem import forms
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.mesh.elements import Elements, normals

PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))
"""The order of the six components."""
_ROWS, _COLUMNS = np.array(PAIRS).T
_TENSOR = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])
# Kinds of facet. A node takes its stress from the highest kind that it lies on.
_HELD, _FREE, _JOINED = 1, 2, 3
_EDGE = 0.12
"""The spread of the normals at a node beyond which it lies on an edge."""
# By degree, as shares of a node's stress: its rms difference from what its cells give by themselves, and its
# fall to the next nodes on the surface. Within both, the peaks of a tube and of a hole are right to 5 %.
_MOST_SCATTER = {1: 0.35, 2: 0.15}
_MOST_FALL = {1: 0.1, 2: 0.2}


def von_mises(stress: np.ndarray) -> np.ndarray:
    normal, shear = stress[..., :3], stress[..., 3:]
    differences = normal - np.roll(normal, 1, axis=-1)
    return np.sqrt(np.sum(differences**2, axis=-1) / 2 + 3 * np.sum(shear**2, axis=-1))


@dataclass(frozen=True)
class NodalStress:
    """Of one material, at all nodes; 0 at those of other materials."""

    region: Region
    von_mises: np.ndarray
    yield_ratio: np.ndarray
    roughness: np.ndarray
    """How much the stress varies around a node, over what the cells can resolve."""


class StressRecovery:
    """Its methods are collective."""

    def __init__(
        self, space: Space, stress: Any, materials: list[tuple[Material, Region]], fixed: np.ndarray
    ) -> None:
        """`stress` is the UFL vector of the components, and `fixed` are the supported patches."""
        self._space, self._materials, self._fixed = space, materials, fixed
        element = space.cells.field
        points = element.nodes
        if space.degree == 1:
            points = np.vstack([points, points[element.facet_nodes].mean(axis=1)])
        # Just inside, as the hoop strain is 0/0 on the axis.
        self._stress = forms.compile_expression(space, stress, points + 1e-7 * (element.centre - points))
        self._point_count = len(points)
        self._patches: dict[tuple[bool, ...], list[_MaterialRecovery]] = {}

    def recover(
        self, centres: np.ndarray, moduli: np.ndarray, temperature: np.ndarray, joints: list[Any]
    ) -> list[NodalStress]:
        """From the cells' stresses and moduli, and the `ElasticJoint`s."""
        space, key = self._space, tuple(joint.acts for joint in joints)
        if key not in self._patches:
            in_joint = np.zeros(space.size)
            for joint in joints:
                in_joint[joint.coupling.nodes] += joint.acts
            facets = self._border_facets(space.summed(in_joint) > 0)
            self._patches[key] = [_MaterialRecovery(space, *pair, *facets) for pair in self._materials]
        found = []
        for own in self._patches[key]:
            values = self._stress.eval(space.domain.mesh, own.cells) if own.cells.size else np.empty(0)
            found.append(own.recover(values.reshape(-1, self._point_count, 6), centres, moduli, temperature))
        return found

    def _border_facets(self, in_joint: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cell, side and kind of each facet that bounds a material."""
        space, labels, catalogue = self._space, self._space.domain.labels, self._space.domain.catalogue
        is_border = (catalogue.patch_is_outer | catalogue.patch_in_joint) & ~catalogue.patch_on_axis
        which = space.domain.facets_in(np.flatnonzero(is_border))
        patches = labels.facet_patch[which]
        is_joined = catalogue.patch_in_joint[patches] & in_joint[space.facets(which).nodes].all(axis=1)
        facet_nodes = space.cells.field.facet_nodes
        kinds = np.zeros((len(space.cells), len(facet_nodes)), np.int8)
        if len(self._materials) > 1:
            uses = sum(
                space.summed(1.0 * np.isin(np.arange(space.size), region.node_indices)) > 0
                for _, region in self._materials
            )
            kinds[(np.asarray(uses) > 1)[space.cell_nodes][:, facet_nodes].all(axis=2)] = _HELD
        of_borders = np.select([is_joined, np.isin(patches, self._fixed)], [_JOINED, _HELD], _FREE)
        kinds[labels.facet_cell[which], labels.facet_side[which]] = of_borders
        cells, sides = np.nonzero(kinds)
        return cells, sides, kinds[cells, sides]


class _MaterialRecovery:
    """A sample is one node of one border facet."""

    def __init__(
        self,
        space: Space,
        material: Material,
        region: Region,
        cells: np.ndarray,
        sides: np.ndarray,
        kinds: np.ndarray,
    ) -> None:
        self._space, self._material, self._region = space, material, region
        self._is_plane_stress = space.domain.dim == 2 and not space.domain.axisymmetric
        self._ratio = min(material.poisson_ratio or 0.0, 0.499)
        own = np.isin(cells, region.cells)
        cells, sides, kinds = cells[own], sides[own], kinds[own]
        facets, element = space.cells.facets(cells, sides), space.cells.field
        width, nodes = facets.nodes.shape[1], facets.nodes.ravel()
        kinds = np.repeat(kinds, width)
        highest = np.zeros(space.size, int)
        for kind in (_HELD, _FREE, _JOINED):
            highest[self._sum(nodes, 1.0 * (kinds == kind)) > 0] = kind
        kept = kinds == highest[nodes]
        self._nodes, self._is_free = nodes[kept], kinds[kept] == _FREE
        self._cells, self._at_node = np.repeat(cells, width)[kept], element.facet_nodes[sides].ravel()[kept]
        self.cells = (np.unique(self._cells) if space.degree == 1 else region.cells).astype(np.int32)
        """Those in which it needs the stress at the points."""
        self._facet_nodes = np.repeat(facets.nodes, width, axis=0)[kept]
        self._rows = np.searchsorted(self.cells, self._cells)
        # At degree 1 the strain along a facet is a mean, which matches the temperature at its centre alone.
        self._at = len(element.nodes) + np.repeat(sides, width)[kept] if space.degree == 1 else self._at_node

        centres = facets.corners.mean(axis=1)
        directions = normals(facets.map_all(element.facet.nodes)[1])
        outward = centres - space.cells[cells].corners.mean(axis=1)
        directions *= np.sign(np.sum(directions * outward[:, None], axis=2, keepdims=True))
        directions /= np.linalg.norm(directions, axis=2, keepdims=True)
        padding = ((0, 0), (0, 3 - space.domain.dim))
        self._normals = np.pad(directions.reshape(-1, space.domain.dim), padding)[kept]
        self._from_samples = self._mean(self._nodes, np.repeat(1 / _radii(facets), width)[kept])
        in_cells = space.cell_nodes[region.cells]
        nearness = np.repeat(1 / _radii(space.cells[region.cells]), in_cells.shape[1])
        self._from_cells = self._mean(in_cells.ravel(), nearness)
        self._is_inner = highest == 0
        inward = np.pad(np.repeat(centres, width, axis=0), padding)[kept] - space.positions.T[self._nodes]
        self._find_edges(inward)

    def _find_edges(self, inward: np.ndarray) -> None:
        """On a convex edge of the free surface the only stress is along the edge, and at a corner there is none."""
        n, mean = self._normals, self._mean(self._nodes, np.ones(len(self._nodes)))
        spread, normal, offset = (
            self._summed(mean @ values)[self._nodes] for values in (n[:, _ROWS] * n[:, _COLUMNS], n, inward)
        )
        sizes, axes = np.linalg.eigh(spread[:, _TENSOR])
        self._on_edge = self._is_free & (sizes[:, 1] > _EDGE) & (np.sum(normal * offset, axis=1) < 0)
        is_corner = (sizes[:, 0] > _EDGE) | self._is_plane_stress
        self._edges = (axes[:, :, 0] * ~is_corner[:, None])[self._on_edge]

    def recover(
        self, values: np.ndarray, centres: np.ndarray, moduli: np.ndarray, temperature: np.ndarray
    ) -> NodalStress:
        """`values` are the stresses [cell, point, component] in `cells`."""
        space, region, material = self._space, self._region, self._material
        samples = self._on_surface(values, centres)
        assert material.youngs_modulus
        local = material.youngs_modulus(T=temperature[self._nodes]) / moduli[self._cells]
        samples *= np.where(self._is_free, local, 1.0)[:, None]
        raw = centres[region.cells] if space.degree == 1 else values.reshape(-1, 6)
        sizes = von_mises(raw)
        raw = np.column_stack([raw, sizes, sizes**2])
        means = self._from_cells @ (
            np.repeat(raw, space.cell_nodes.shape[1], axis=0) if space.degree == 1 else raw
        )
        means[:, :6] = means[:, :6] * self._is_inner[:, None] + self._from_samples @ samples
        means = self._summed(means)
        stress = von_mises(means[:, :6])
        scatter = np.sqrt(np.maximum(means[:, 7] - 2 * stress * means[:, 6] + stress**2, 0))
        falls = (stress[self._nodes, None] - stress[self._facet_nodes]).sum(axis=1) * ~self._on_edge
        fall = space.summed(self._from_samples @ falls) / (self._facet_nodes.shape[1] - 1)
        roughness = np.maximum(scatter / _MOST_SCATTER[space.degree], fall / _MOST_FALL[space.degree])
        ratios, own = np.zeros(space.size), stress > 0
        if material.yield_stress:
            ratios[own] = stress[own] / material.yield_stress(T=temperature[own])
        return NodalStress(region, stress, ratios, roughness / np.where(own, stress, 1.0))

    def _on_surface(self, values: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """The samples' stresses, with the strains across the surface changed to meet the traction."""
        n, ratio, stress = self._normals, self._ratio, values[self._rows, self._at]
        # Under a load, the best estimate of the traction is the cell's own.
        loaded = centres[self._cells] if self._space.degree == 1 else stress
        lack = np.einsum("sij,sj->si", (loaded * ~self._is_free[:, None] - stress)[:, _TENSOR], n)
        across = np.sum(lack * n, axis=1, keepdims=True)
        shear, outer = lack - across * n, n[:, _ROWS] * n[:, _COLUMNS]
        unit = np.array([1, 1, not self._is_plane_stress, 0, 0, 0])
        sideways = ratio if self._is_plane_stress else ratio / (1 - ratio)
        stress += across * (outer + sideways * (unit - outer))
        stress += shear[:, _ROWS] * n[:, _COLUMNS] + n[:, _ROWS] * shear[:, _COLUMNS]

        at_edge, e = values[self._rows[self._on_edge], self._at_node[self._on_edge]], self._edges
        trace = at_edge[:, :3].sum(axis=1)
        along = (1 + ratio) * np.einsum("si,sij,sj->s", e, at_edge[:, _TENSOR], e) - ratio * trace
        stress[self._on_edge] = along[:, None] * e[:, _ROWS] * e[:, _COLUMNS]
        return stress

    def _sum(self, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._space.summed(1.0 * np.bincount(nodes, values, self._space.size))

    def _summed(self, parts: np.ndarray) -> np.ndarray:
        return np.column_stack([self._space.summed(column) for column in parts.T])

    def _mean(self, nodes: np.ndarray, weights: np.ndarray) -> csr_array:
        """This rank's part of a weighted mean at each node."""
        shares = weights / self._sum(nodes, weights)[nodes]
        return csr_array((shares, (nodes, np.arange(len(nodes)))), shape=(self._space.size, len(nodes)))


def _radii(elements: Elements) -> np.ndarray:
    corners = elements.corners
    return np.linalg.norm(corners - corners.mean(axis=1, keepdims=True), axis=2).max(axis=1)
