"""How deep under a surface a material has passed its Curie point."""

import itertools

import numpy as np

from fem_thermal.fem import quadrature
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.parallel import gather_joined, global_range


class CurieDepth:
    """Its methods are collective."""

    def __init__(self, space: Space, patches: np.ndarray, curie_points: list[tuple[Region, float]]) -> None:
        from scipy.spatial import KDTree

        self._space, self._curie_points = space, curie_points
        points, facets = quadrature.on_patches(space, patches), space.domain.facets_in(patches)
        dim, per_facet = space.domain.dim, points.weights.shape[1]
        samples, normals, sizes = gather_joined(
            space.comm,
            points.positions[:dim].reshape(dim, -1).T,
            np.repeat(quadrature.outward_normals(space, facets), per_facet, axis=0),
            np.repeat(np.linalg.norm(np.ptp(space.facets(facets).corners, axis=1), axis=1), per_facet),
        )
        nodes = space.positions[:dim].T
        distances, nearest = KDTree(samples).query(nodes)
        heights = np.abs(np.sum((nodes - samples[nearest]) * normals[nearest], axis=1))
        # Only what lies under the surface counts, and not what lies beside it.
        is_under = distances**2 - heights**2 <= (sizes[nearest] / 2) ** 2 + 1e-9 * distances**2
        self._depths = np.where(is_under, heights, np.nan)

    def __call__(self, temperature: np.ndarray) -> float:
        found = [np.zeros(1)]
        for region, curie in self._curie_points:
            nodes = self._space.cell_nodes[region.cells]
            nodes = nodes[(temperature[nodes] >= curie).any(axis=1)]
            excess, depths = temperature[nodes] - curie, self._depths[nodes]
            found.append(depths[excess >= 0])
            for one, other in itertools.combinations(range(nodes.shape[1]), 2):
                crosses = (excess[:, one] < 0) != (excess[:, other] < 0)
                share = excess[crosses, one] / (excess[crosses, one] - excess[crosses, other])
                found.append(depths[crosses, one] + share * (depths[crosses, other] - depths[crosses, one]))
        return global_range(self._space.comm, np.nan_to_num(np.concatenate(found)))[1]
