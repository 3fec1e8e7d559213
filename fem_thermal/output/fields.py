"""A rank's cells and fields, in the layout of VTK."""

from dataclasses import dataclass

import numpy as np

from fem_thermal.output.exposure import Exposure
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model

_OWN_FIELDS = ("temperature", "peak_temperature", "cooling_rate", "time_above", "heat_flux", "body")
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_RING = [(0, 1), (1, 2), (2, 3), (3, 0)]
# For each shape: VTK's cell type for degree 1 and 2, its vertices, and the vertices that each further node
# is the middle of.
_VTK_CELLS: dict[str, tuple[tuple[int, int], list[tuple[int, ...]], list[tuple[int, ...]]]] = {
    "interval": ((3, 21), [(0,), (1,)], [(0, 1)]),
    "triangle": ((5, 22), [(0, 0), (1, 0), (0, 1)], [(0, 1), (1, 2), (2, 0)]),
    "quadrilateral": ((9, 28), [*_SQUARE], [*_RING, (0, 2)]),
    "tetrahedron": (
        (10, 24),
        [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
        [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)],
    ),
    "hexahedron": (
        (12, 29),
        [(x, y, z) for z in (0, 1) for x, y in _SQUARE],
        [
            *_RING, *((a + 4, b + 4) for a, b in _RING), *((a, a + 4) for a in range(4)),
            (0, 7), (1, 6), (0, 5), (3, 6), (0, 2), (4, 6), (0, 6),
        ],
    ),
}  # fmt: skip


@dataclass(frozen=True)
class Piece:
    points: np.ndarray
    cells: np.ndarray
    cell_type: int
    point_data: dict[str, np.ndarray]
    cell_data: dict[str, np.ndarray]

    def part(self, cells: np.ndarray) -> "Piece":
        used, numbers = np.unique(self.cells[cells], return_inverse=True)
        point_data = {name: values[used] for name, values in self.point_data.items()}
        cell_data = {name: values[cells] for name, values in self.cell_data.items()}
        return Piece(
            self.points[used], numbers.astype(self.cells.dtype), self.cell_type, point_data, cell_data
        )


@dataclass(frozen=True)
class Arrays:
    on_points: dict[str, np.ndarray]
    in_cells: dict[str, np.ndarray]


def arrays_at(model: Model, state: State, exposure: Exposure) -> Arrays:
    """All fields but those that a rank can work out alone later. Collective."""
    on_points = {"temperature": model.celsius(state)} | exposure.fields()
    # NaN would blank whole cells in a viewer.
    on_points |= {name: np.nan_to_num(values) for name, values in nodal_fields(model, state).items()}
    on_points |= model.merge(lambda one: one.point_data(state), [*_OWN_FIELDS, *on_points])
    return Arrays(on_points, model.merge(lambda one: one.cell_data(state), [*_OWN_FIELDS, *on_points]))


def nodal_fields(model: Model, state: State) -> dict[str, np.ndarray]:
    """Collective."""
    return model.merge(lambda one: one.nodal_fields(state), _OWN_FIELDS)


class Fields:
    def __init__(self, model: Model) -> None:
        self._model = model
        space = model.space
        types, corners, middles = _VTK_CELLS[space.cells.field.cell_type.name]
        vertices = np.array(corners, dtype=float)
        nodes = [*vertices, *(vertices[list(pair)].mean(axis=0) for pair in middles if space.degree == 2)]
        order = space.cells.field.nodes_at(np.array(nodes))
        self._cells = (
            space.cell_nodes
            if (np.diff(order) == 1).all()
            else np.ascontiguousarray(space.cell_nodes[:, order])
        )
        self._cell_type = types[space.degree - 1]
        self._points = space.positions.T[: space.on_cells]
        self._body = np.zeros(len(self._cells), np.int32)
        for number, region in enumerate(model.bodies.values(), start=1):
            self._body[region.cells] = number

    def piece(self, state: State, arrays: Arrays) -> Piece:
        point_data = {name: values[: len(self._points)] for name, values in arrays.on_points.items()}
        cell_data = {"heat_flux": self._model.heat_flux(state), "body": self._body, **arrays.in_cells}
        return Piece(self._points, self._cells, self._cell_type, point_data, cell_data)
