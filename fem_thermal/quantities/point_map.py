"""A coefficient that is given at scattered points, such as h along an outline."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities import spans, units
from fem_thermal.quantities.coefficient import Coefficient, Extent, Kind, leaves_range
from fem_thermal.quantities.column_file import read_columns
from fem_thermal.quantities.table_header import unit_in

AXES = ("xy", "xyz")
_MARGIN = 0.02


class PointMap(Coefficient):
    """Between the nearest two points, or three in space, by the inverse of their distance."""

    def __init__(self, entries: Mapping[str, Any], kind: Kind) -> None:
        from scipy.spatial import KDTree

        self.kind, self._axes = kind, entries["of"]
        self.variables = frozenset(self._axes)
        if not self.variables <= kind.variables:
            raise InputError("this quantity cannot depend on position")
        rows = entries["table"] if "table" in entries else _rows_in(Path(entries["file"]), entries, kind)
        rows = rows.tolist() if hasattr(rows, "tolist") else rows
        width = len(self._axes) + 1
        is_long = isinstance(rows, Sequence) and len(rows) >= width
        if not (is_long and all(isinstance(row, list | tuple) and len(row) == width for row in rows)):
            raise InputError(f"expected at least {width} rows of {', '.join(self._axes)} and the value")
        unit = entries.get("unit", "")
        parsed = [[*(units.parse(one, "m") for one in at), kind.parse(value, unit)] for *at, value in rows]
        self.written = {"table": [[one.written for one in row] for row in parsed], "of": self._axes}
        numbers = np.array(parsed, float)
        self._tree, self._values = KDTree(numbers[:, :-1]), numbers[:, -1]
        self._latest: tuple[np.ndarray, np.ndarray] | None = None

    def __call__(self, **values: Any) -> Any:
        points = np.stack(np.broadcast_arrays(*(values[axis] for axis in self._axes)), axis=-1)
        if self._latest is None or not np.array_equal(points, self._latest[0]):
            distances, nearest = self._tree.query(points, len(self._axes))
            weights = 1 / np.maximum(distances, 1e-30)
            self._latest = points, np.sum(weights * self._values[nearest], axis=-1) / weights.sum(axis=-1)
        return self._latest[1]

    def range_warning(self, extent: Extent) -> str | None:
        slack = _MARGIN * np.linalg.norm(self._tree.maxes - self._tree.mins)
        for axis, low, high in zip(self._axes, self._tree.mins, self._tree.maxes, strict=True):
            if leaves_range(axis, extent[axis], (low - slack, high + slack)):
                left = leaves_range(axis, extent[axis], (low, high))
                return f"the map {left}; its nearest values were taken"
        return None


def _rows_in(path: Path, entries: Mapping[str, Any], kind: Kind) -> list[list[Any]]:
    """By default the first columns."""
    columns, count = read_columns(path, entries.get("sheet")), len(entries["of"]) + 1
    names = [(at, one.heading, one.heading.partition(" [")[0]) for at, one in enumerate(columns, start=1)]
    chosen = []
    for wanted in entries.get("columns") or range(1, count + 1):
        found = [one for one, own in zip(columns, names, strict=True) if wanted in own]
        if not found:
            raise InputError(unknown_name("column", wanted, [one.heading for one in columns]), "columns")
        chosen.append(found[0])
    filled = []
    for column in chosen:
        target = kind.unit if column is chosen[-1] else "m"
        unit = unit_in(column.heading, functools.partial(units.fits, unit=target))
        numbers = column.numbers()
        filled.append({row: spans.written(number, own or unit) for row, (number, own) in numbers.items()})
    if missing := [row for row in chosen[0].cells if not all(row in one for one in filled)]:
        raise InputError(f"{missing[0]}: a cell is empty")
    return [[one[row] for one in filled] for row in filled[0]]
