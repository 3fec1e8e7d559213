"""All facets of a whole mesh. A facet is numbered cell × sides + side, so an inner one has two numbers."""

import numpy as np

from fem_thermal.mesh.elements import Elements
from fem_thermal.mesh.source import Group, SourceMesh, row_keys


class FacetTable:
    def __init__(self, source: SourceMesh) -> None:
        self.source, self.regions = source, source.regions
        self.sides, vertex_count = source.facet_vertices.shape
        own = source.cells.astype(np.int32)[:, source.facet_vertices].reshape(-1, vertex_count)
        listed = [
            own[np.isin(own, group.members).all(axis=1)]
            if group.members.ndim == 1
            else group.members[np.all(group.members >= 0, axis=1)].astype(np.int32)
            for group in source.surfaces
        ]
        ends, rows = np.cumsum([len(own), *map(len, listed)]), np.concatenate([own, *listed])
        del own
        keys, *group_keys, _ = np.split(row_keys(rows), ends)
        del rows
        order = np.argsort(keys, kind="stable")
        keys.sort()
        is_twin = keys[1:] == keys[:-1]
        first, second = order[:-1][is_twin], order[1:][is_twin]
        self.partner = np.full(len(keys), -1)
        """The same facet as the neighbouring cell sees it; -1 if there is none."""
        self.partner[first], self.partner[second] = second, first
        self.outer = np.flatnonzero(self.partner < 0)
        self.surfaces: list[Group] = []
        """Their members are facets, from both sides."""
        for group, wanted in zip(source.surfaces, group_keys, strict=True):
            slots = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
            found = order[slots[keys[slots] == wanted]]
            found = found[self.partner[found] < 0] if group.members.ndim == 1 else found
            members = np.union1d(found, self.partner[found])
            self.surfaces.append(Group(group.name, group.number, members[members >= 0]))

    def cell(self, facets: np.ndarray) -> np.ndarray:
        return facets // self.sides

    def elements(self, facets: np.ndarray, order: int | None = None) -> Elements:
        """With `order` 1, the flat facets through their vertices."""
        return self.source.elements(order).facets(*np.divmod(facets, self.sides))
