"""Where a fluid ends: its inlets, outlets, planes of symmetry and walls, as values at the nodes."""

import numpy as np

from fem_thermal.case.fluid import Fluid, Inlet
from fem_thermal.errors import InputError
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.parallel import collectively, gather_joined
from fem_thermal.physics.audit import require_physical, variables_at
from fem_thermal.physics.flow.opening import Border, deliver
from fem_thermal.quantities.coefficient import Coefficient

_NEAREST_FACETS = 8


class Borders:
    """Collective."""

    def __init__(self, space: Space, region: Region, entry: Fluid, place: str) -> None:
        self._space, self._region, self._place, catalogue = space, region, place, space.domain.catalogue
        self.is_fluid = self._marked(region.node_indices)
        others = np.setdiff1d(np.arange(len(catalogue.zone_piece)), region.zones)
        self.on_solid = self.is_fluid & self._marked(space.nodes_of(space.domain.cells_in(others)))
        is_own_patch = catalogue.patch_is_outer & np.isin(catalogue.patch_zone, region.zones)
        self._free = self._own_patches = np.flatnonzero(is_own_patch)
        self.on_axis = self.nodes_on(self._free[catalogue.patch_on_axis[self._free]])
        self._free = self._free[~catalogue.patch_on_axis[self._free]]
        self.inlets = [self._claim(one.on, f"inlets[{at}].on") for at, one in enumerate(entry.inlets)]
        self.outlets = [self._claim(one.on, f"outlets[{at}].on") for at, one in enumerate(entry.outlets)]
        self.symmetry_planes = [self._claim([name], "symmetry") for name in entry.symmetry or []]
        self.on_wall = self.on_solid | self.nodes_on(self._free)
        sliding = [
            self.nodes_on(catalogue.patches(one.on, f"{place}.walls[{at}].on"))
            for at, one in enumerate(entry.walls)
        ]
        moving = catalogue.patches([name for one in entry.walls for name in one.on], place)
        resting = self.nodes_on(np.setdiff1d(self._free, moving))
        self.is_given = self.on_wall.copy()
        self.velocity, self.viscosity_ratio = np.zeros((space.size, 2)), np.zeros(space.size)
        with collectively(space.comm):
            for at, (wall, on_it) in enumerate(zip(entry.walls, sliding, strict=True)):
                nodes = on_it & self.on_wall & ~resting
                self.velocity[nodes] = self._vectors(f"walls[{at}]", wall.velocity, space.positions[:, nodes])
            wanted = [self._set_inlet(at, inlet) for at, inlet in enumerate(entry.inlets)]
        inlet_count = sum((1 * border.nodes for border in self.inlets), np.zeros(space.size, int))
        is_own, may_move = ~self.on_wall & (inlet_count == 1), resting & ~self.on_solid
        walls = Border.on(space, self._free, self.nodes_on(self._free))
        for at, border in enumerate(self.inlets):
            self.inlets[at] = wide = border.widened(space, walls, may_move, inlet_count > 0)
            deliver(space, border, wide, wanted[at], is_own, self.velocity, f"{place}.inlets[{at}].on")

    def values(self, key: str, coefficient: Coefficient, positions: np.ndarray) -> np.ndarray:
        """Not collective."""
        at = variables_at(positions)
        return require_physical(f"{self._place}.{key}", coefficient, at) + np.zeros_like(at["x"])

    def _set_inlet(self, at: int, inlet: Inlet) -> np.ndarray:
        """Give its nodes their values, and return the volume per second that it should pass at its points."""
        border, key = self.inlets[at], f"inlets[{at}]"

        def velocity_at(positions: np.ndarray, outward: np.ndarray) -> np.ndarray:
            if inlet.speed:
                return -outward * self.values(f"{key}.speed", inlet.speed, positions)[..., None]
            return self._vectors(key, inlet.velocity or [], positions)

        nodes = np.flatnonzero(border.nodes & ~self.on_wall)
        own = velocity_at(self._space.positions[:, nodes], border.normals[nodes])
        # Where two inlets meet, the faster one would swamp the first cell of the slower.
        wins = ~self.is_given[nodes] | (np.hypot(*own.T) <= np.hypot(*self.velocity[nodes].T))
        self.velocity[nodes[wins]], self.viscosity_ratio[nodes[wins]] = own[wins], inlet.viscosity_ratio
        self.is_given[nodes] = True
        across = np.sum(velocity_at(border.points.positions, border.outward) * border.outward, axis=2)
        return -border.points.weights * across

    def nodes_on(self, patches: np.ndarray) -> np.ndarray:
        return self._marked(self._space.facets(self._space.domain.facets_in(patches)).nodes)

    def wall_facets(self) -> tuple[np.ndarray, np.ndarray]:
        """This rank's fluid cells that touch a wall with a whole side, and those sides. Not collective."""
        nodes = self._space.cell_nodes[self._region.cells][:, self._space.cells.field.facet_nodes]
        touching, side = np.nonzero(self.on_wall[nodes].all(axis=2))
        return self._region.cells[touching], side

    def wall_distances(self) -> np.ndarray:
        from scipy.spatial import KDTree

        space, points = self._space, self._space.positions[:2].T
        ends = points[space.cells.facets(*self.wall_facets()).nodes]
        # A side of degree 2 is taken as its two halves.
        ends = np.concatenate([ends[:, [0, 2]], ends[:, [2, 1]]]) if space.degree > 1 else ends
        (ends,) = gather_joined(space.comm, ends)
        if not len(ends):
            return np.full(space.size, 1e3 * space.domain.catalogue.size)
        count = min(_NEAREST_FACETS, len(ends))
        nearest = KDTree(ends.mean(axis=1)).query(points, list(range(1, count + 1)))[1]
        offsets, lines = points[:, None] - ends[nearest, 0], (ends[:, 1] - ends[:, 0])[nearest]
        along = (np.sum(offsets * lines, axis=2) / np.sum(lines * lines, axis=2)).clip(0, 1)
        return np.linalg.norm(offsets - along[..., None] * lines, axis=2).min(axis=1)

    def _vectors(self, key: str, parts: list[Coefficient], positions: np.ndarray) -> np.ndarray:
        return np.stack([self.values(f"{key}.velocity", part, positions) for part in parts], axis=-1)

    def _marked(self, nodes: np.ndarray) -> np.ndarray:
        marks = np.zeros(self._space.size)
        marks[nodes] = 1
        return self._space.summed(marks) > 0

    def _claim(self, names: list[str], key: str) -> Border:
        space, place = self._space, f"{self._place}.{key}"
        named = space.domain.catalogue.patches(names, place)
        # A plane of symmetry may run through the solid too.
        patches = np.intersect1d(named, self._own_patches)
        if not patches.size:
            raise InputError(f"{', '.join(names)} is no outer surface of the fluid", place)
        if not np.isin(patches, self._free).all():
            raise InputError("it is already an inlet, an outlet or a plane of symmetry", place)
        self._free = np.setdiff1d(self._free, patches)
        return Border.on(space, patches, self.nodes_on(patches))
