"""What a run reports of a flow: its speeds and forces, and h along the walls of the solid."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csgraph

from fem_thermal.fem import quadrature
from fem_thermal.fem.state_store import StateStore
from fem_thermal.parallel import gather_rows, global_range
from fem_thermal.physics.flow.term import FluidTerm
from fem_thermal.physics.model import Model
from fem_thermal.physics.state import AcceptedStep

_COARSEST_Y_PLUS = 5.0
_FASTEST_LAMINAR = 3000.0
"""The Reynolds number on the distance to the walls."""
_FASTEST_GAS = 100.0


class FluidLog:
    """Its methods are collective."""

    def __init__(self, model: Model, term: FluidTerm) -> None:
        self.name, self._model, self._term, self._space = str(term.account), model, term, model.space
        self._heat, self._rise = np.zeros((2, model.space.size))
        """At each node, summed over the time: the heat that the fluid took, and the rise over its reference."""

    def observe(self, accepted: AcceptedStep) -> None:
        if self._term.acted_in(accepted.state):
            weight = accepted.step or 1.0
            self._heat -= weight * self._space.summed(self._term.heat_into_nodes(accepted.state))
            self._rise += weight * (accepted.state.temperature - self._term.medium.reference)

    def save(self, store: StateStore) -> None:
        store.put_nodes(f"{self._term.place}.log", np.array([self._heat, self._rise]))

    def restore(self, store: StateStore) -> None:
        self._heat, self._rise = store.nodes(f"{self._term.place}.log")

    def report(self) -> dict[str, Any]:
        term, space, unknowns = self._term, self._space, self._term.unknowns
        if unknowns is None:
            return {}
        medium, probes = term.medium, self._model.probes
        pressure = medium.density * unknowns[:, 2]
        read = probes.read_all([unknowns[:, 0], unknowns[:, 1], pressure, 1.0 * term.borders.is_fluid])
        outward = np.sum(unknowns[:, :2] * term.system.passage, axis=1)[: space.owned]
        here = [-outward.clip(max=0).sum(), outward.clip(min=0).sum()]
        inflow, outflow = gather_rows(space.comm, here).sum(axis=0).tolist()
        y_plus, walls = self._y_plus(), self._walls()
        values = {
            "iterations": term.iterations,
            "max_speed": self._fastest(unknowns),
            "inflow": inflow,
            "outflow": outflow,
            "probes": {
                name: dict(zip(("velocity_x", "velocity_y", "pressure"), values[:3].tolist(), strict=True))
                for name, values in zip(probes.names, read.T, strict=True)
                if values[3] > 0.99
            },
            "walls": {name: self._wall(nodes, areas, y_plus) for name, (nodes, areas) in walls.items()},
        }
        return values | {"max_y_plus": self._coarsest(y_plus)}

    def warnings(self) -> list[str]:
        term, medium, comm = self._term, self._term.medium, self._space.comm
        if term.unknowns is None:
            return []
        coarsest, fastest = self._coarsest(self._y_plus()), self._fastest(term.unknowns)
        width = global_range(comm, term.system.distances * term.borders.is_fluid)[1]
        reynolds = fastest * width / medium.viscosity
        doubts = []
        if term.entry.turbulence != "none" and coarsest > _COARSEST_Y_PLUS:
            doubts.append(
                f"y+ reaches {coarsest:.3g}, but must stay below {_COARSEST_Y_PLUS:g}; thin the first cells"
            )
        if term.entry.turbulence == "none" and reynolds > _FASTEST_LAMINAR:
            doubts.append(
                f'at Re = {reynolds:.2g} it is hardly laminar; give turbulence = "spalart-allmaras"'
            )
        if medium.density < 20 and fastest > _FASTEST_GAS:
            doubts.append(f"at {fastest:.3g} m/s a gas is compressible, which is left out")
        return [f"{term.place}: {text}" for text in doubts]

    def _fastest(self, unknowns: np.ndarray) -> float:
        return global_range(self._space.comm, np.hypot(*unknowns[:, :2].T))[1]

    def _coarsest(self, y_plus: np.ndarray) -> float:
        """On the solid, or else on any wall."""
        borders, comm = self._term.borders, self._space.comm
        heated = borders.on_solid if comm.allreduce(int(borders.on_solid.sum())) else borders.on_wall
        return global_range(comm, y_plus * heated)[1]

    def wall_table(self) -> dict[str, np.ndarray] | None:
        """On rank 0: the solid's wall from end to end, and its mirror image if the model is a half."""
        space, term = self._space, self._term
        if term.unknowns is None:
            return None
        facets = space.cells.facets(*term.borders.wall_facets()).nodes
        facets = facets[term.borders.on_solid[facets].all(axis=1)]
        nodes, y_plus, areas = np.unique(facets), self._y_plus(), self._solid_areas()
        per_h = self._rise[nodes] * areas[nodes]
        h = self._heat[nodes] / np.where(per_h, per_h, np.inf)
        rows = np.column_stack([*space.positions[:2, nodes], h.clip(min=0), y_plus[nodes]])
        halves = np.concatenate([facets[:, [0, 2]], facets[:, [2, 1]]]) if space.degree > 1 else facets
        links = space.global_nodes[halves]
        on_planes = [
            axis
            for border in term.borders.symmetry_planes
            for axis in range(2)
            if np.abs(global_range(space.comm, space.positions[axis, border.nodes])).max()
            < 1e-9 * space.domain.catalogue.size
        ]
        gathered = space.comm.gather((space.global_nodes[nodes], rows, links))
        if not gathered or not sum(len(part[0]) for part in gathered):
            return None
        rows = _along_walls(*(np.concatenate(part) for part in zip(*gathered, strict=True)))
        for axis in set(on_planes):
            image = rows[np.abs(rows[:, axis]) > 1e-9 * space.domain.catalogue.size][::-1]
            image[:, [axis, -1]] *= -1
            rows = np.concatenate([image, rows])
        return dict(zip(("x [m]", "y [m]", "h [W/(m^2 K)]", "y+", "distance [m]"), rows.T, strict=True))

    def _solid_areas(self) -> np.ndarray:
        facets = self._space.cells.facets(*self._term.borders.wall_facets())
        on_solid = self._term.borders.on_solid[facets.nodes].all(axis=1)
        return self._areas(quadrature.on_facets(self._space, facets[on_solid]))

    def _areas(self, points: quadrature.Quadrature) -> np.ndarray:
        areas = np.zeros(self._space.size)
        points.add_to_nodes(points.weights, areas)
        return self._space.summed(areas)

    def _walls(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """For each named wall: the share that it has of each owned node, and its area there."""
        space, borders, walls = self._space, self._term.borders, {}
        whole = self._areas(quadrature.on_facets(space, space.cells.facets(*borders.wall_facets())))
        for name, patches in self._model.binding.reported_surfaces().items():
            facets = space.facets(space.domain.facets_in(patches))
            on_wall = borders.on_wall[facets.nodes].all(axis=1)
            areas = self._areas(quadrature.on_facets(space, facets[on_wall]))
            areas[space.owned :] = 0
            if space.comm.allreduce(float(areas.sum())):
                walls[name] = areas / np.maximum(whole, 1e-300), areas
        return walls

    def _wall(self, shares: np.ndarray, areas: np.ndarray, y_plus: np.ndarray) -> dict[str, float]:
        term, comm = self._term, self._space.comm
        on_solid = term.borders.on_solid
        heating = (shares * on_solid) @ self._heat, (areas * on_solid) @ self._rise
        here = [*(shares @ term.forces), areas.sum(), areas @ y_plus, *heating]
        force_x, force_y, area, y_plus_sum, heat, rise = gather_rows(comm, here).sum(axis=0).tolist()
        return {
            "area": area,
            "force_x": 0.0 if self._space.domain.axisymmetric else force_x,
            "force_y": force_y,
            "mean_y_plus": y_plus_sum / area,
            "max_y_plus": global_range(comm, y_plus[areas > 0])[1],
            **({"mean_h": heat / rise} if rise else {}),
        }

    def _y_plus(self) -> np.ndarray:
        """At the walls' nodes: the mean of the cells that touch them."""
        space, term = self._space, self._term
        assert term.unknowns is not None
        cells, sides = term.borders.wall_facets()
        along_x, along_y = (space.centre_gradients(term.unknowns[:, axis], cells) for axis in range(2))
        heights = term.system.distances[space.cell_nodes[cells]].max(axis=1, initial=0) / space.degree
        values = heights * np.sqrt(np.abs(along_y[:, 0] - along_x[:, 1]) / term.medium.viscosity)
        sums, counts = np.zeros(space.size), np.zeros(space.size)
        nodes = space.cells.facets(cells, sides).nodes
        np.add.at(sums, nodes, values[:, None])
        np.add.at(counts, nodes, 1)
        return space.summed(sums) / np.maximum(space.summed(counts), 1)


def _along_walls(numbers: np.ndarray, rows: np.ndarray, links: np.ndarray) -> np.ndarray:
    """One row for each node, wall by wall from its highest end, with the distance along it as a last column."""
    numbers, first = np.unique(numbers, return_index=True)
    rows, ends = rows[first], np.searchsorted(numbers, links)
    graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(rows),) * 2).tocsr()
    wall, is_end = csgraph.connected_components(graph, directed=False)[1], np.bincount(ends.ravel()) == 1
    walls = []
    for start in np.lexsort((rows[:, 0], -rows[:, 1], ~is_end)):
        if wall[start] >= 0:
            order = csgraph.depth_first_order(graph, start, directed=False)[0]
            steps = np.linalg.norm(np.diff(rows[order, :2], axis=0), axis=1)
            walls.append(np.column_stack([rows[order], np.append(0, np.cumsum(steps))]))
            wall[order] = -1
    return np.concatenate(walls)
