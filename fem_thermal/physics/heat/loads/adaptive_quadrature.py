"""Halves the cells under a load until its integral is right, however narrow the load is."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from fem_thermal.fem import subcells
from fem_thermal.fem.subcells import SubCells
from fem_thermal.mesh.elements import Elements
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.heat.loads.bounds import LoadShape
from fem_thermal.quantities.interval import Interval

PROMISED = 0.005
"""The share of a load's power that it may be out by, without a warning."""
_UNREFINED = 1e-3
"""The error at which the cells' own rule is kept."""
_MOST_TRUSTED = 0.3
_AIM = 1e-4
_CHEAP = {False: 20_000, True: 2_000}
"""The sub-cells that reaching `_AIM` is worth, for a load that stands and for one that moves."""
_MOST_VALUES = {False: 3e7, True: 3e6}
"""Of the basis functions, which bounds the memory and the time."""
_SEARCH_POINTS = {False: 60_000, True: 10_000}
_MOST_ROUNDS = 120
_SCATTER = 0.45
"""Three standard deviations of a scattered rule on a jump, over the jump."""


@dataclass(frozen=True)
class Subdivision:
    cells: SubCells
    """They tile their parents."""
    is_scattered: np.ndarray
    doubt: float
    """The share of the power that the bounds leave open."""
    unseen: float
    """The most that one sub-cell may hold unseen, in the measure of the shape's integral."""


class Refiner:
    """Its decisions rest on sums over all ranks, so that they do not depend on the ranks. Collective."""

    def __init__(
        self, comm: MPI.Comm, elements: Elements, sizes: np.ndarray, shape: LoadShape, degree: int
    ) -> None:
        """`sizes` are the elements' areas or volumes, and `degree` is that of their own rule."""
        self._comm, self._elements, self._sizes, self._shape = comm, elements, sizes, shape
        self._order, self._moves = degree + 1, "t" in shape.variables
        self._boxes = subcells.boxes_around(elements.corners, elements.shape)
        self._count = comm.allreduce(len(elements))
        values = len(elements.shape.quadrature(subcells.DEGREE)[0]) * len(elements.field.nodes)
        self._most = min(_MOST_VALUES[self._moves] / values, 400_000)
        self._trusted, self._last, self._greatest = _UNREFINED, 0.0, 1e-200

    def is_always_smooth(self, end: float) -> bool:
        """Whether the cells' own rule serves from the start to this time."""
        if not self._shape.has_bounds:
            return False
        always = self._shape.in_boxes(*self._boxes, Interval(np.zeros(1), np.full(1, end)), self._order)
        first = self._shape.in_boxes(*self._boxes, 0.0, self._order)
        if always is None or first is None:
            return False
        error, power = self._sum(always.rough @ self._sizes, first.magnitude @ self._sizes)
        return bool(error <= 0.3 * _UNREFINED * power < np.inf)

    def trust(self) -> None:
        """The last subdivision changed nothing, so the bounds are too cautious by that much."""
        self._trusted = min(1.5 * self._last, _MOST_TRUSTED)

    def at(self, time: float) -> Subdivision | None:
        """None if the cells' own rule serves."""
        cells = SubCells.whole(self._elements, np.arange(len(self._elements)))
        bounds = self._bounds(cells, time, self._boxes, self._order)
        forced = self._searched(cells, bounds, time)
        table = self._table(cells, bounds, is_whole=True)
        error, power, is_forced = self._sum(table[0].sum(), table[2].sum(), forced.sum())
        self._last, self._greatest = error / max(power, 1e-300), max(self._greatest, power)
        # The far tail of a load that has left the part is not worth any work.
        if (self._last <= self._trusted or error < 1e-9 * self._greatest) and not is_forced:
            return None
        own_errors, negligible = table[0], 0.3 * _AIM / self._count
        is_fine = own_errors > negligible * power
        rest = self._sum(*table[:, ~(is_fine | forced)].sum(axis=1))
        cells = self._with_forced(cells[is_fine & ~forced], cells[forced])
        table = self._table(cells, self._bounds(cells, time))
        first_count = self._sum(len(cells))[0]
        for _ in range(_MOST_ROUNDS):
            smooth, scattered, power = table
            here = smooth.sum(), scattered @ scattered, power.sum(), len(cells), np.count_nonzero(scattered)
            total_smooth, variance, total_power, count, scattered_count = self._sum(*here)
            error, power = total_smooth + np.sqrt(variance), total_power + rest[2]
            aim = _AIM if count - first_count < _CHEAP[self._moves] else 0.6 * PROMISED
            largest = self._max(smooth + scattered)
            if error <= aim * power or count - first_count > self._most:
                break
            allowed = 0.5 * aim * power
            is_due = (smooth > allowed / count) | (scattered > allowed / np.sqrt(max(scattered_count, 1)))
            is_due &= smooth + scattered > 0.01 * largest
            halves = cells[is_due]
            for _ in range(2 if count < _CHEAP[True] else 1):
                halves = halves.halved(self._weights(halves, time))
            cells = SubCells.joined([cells[~is_due], halves])
            table = np.hstack([table[:, ~is_due], self._table(halves, self._bounds(halves, time))])
        self._greatest = max(self._greatest, power)
        if error > 10 * PROMISED * power:
            # It cannot be had, so later steps need not try as hard.
            self._most = min(self._most, 3 * _CHEAP[self._moves])
        is_needed = (cells.shares < 1) | (own_errors[cells.parents] > negligible * power)
        return Subdivision(cells[is_needed], table[1, is_needed] > 0, error / max(power, 1e-300), largest)

    def _table(self, cells: SubCells, bounds: Interval, is_whole: bool = False) -> np.ndarray:
        """Rows of the errors that add up, of those that partly cancel, and of the least power."""
        sizes = self._sizes[cells.parents] * cells.shares
        errors, is_scattered = bounds.rough * sizes, (bounds.rough > 0.3 * bounds.width) & (not is_whole)
        least = bounds.least_magnitude * sizes
        return np.array([errors * ~is_scattered, _SCATTER * errors * is_scattered, least])

    def _bounds(
        self, cells: SubCells, time: float, boxes: tuple[np.ndarray, np.ndarray] | None = None, order: int = 5
    ) -> Interval:
        shape = self._shape
        bounds = shape.in_boxes(*(boxes or cells.boxes()), time, order) if shape.has_bounds else None
        return shape.sampled(cells, time) if bounds is None else bounds

    def _weights(self, cells: SubCells, time: float) -> np.ndarray:
        """How much each axis is to blame: a thin layer is then cut along its depth alone."""
        axes, (low, high) = self._shape.axes, cells.boxes()
        weights = np.tile(1.0 * axes, (len(cells), 1))
        if axes.sum() < 2:
            return weights
        flattened = np.vstack([np.zeros_like(axes), np.eye(len(axes), dtype=bool)[axes]])[:, None]
        low, high = (np.where(flattened, (low + high) / 2, one).reshape(-1, len(axes)) for one in (low, high))
        if (bounds := self._shape.in_boxes(low, high, time, 5)) is not None:
            widths = bounds.width.reshape(len(flattened), -1) + 1e-300
            weights[:, axes] = (1 - widths[1:] / widths[0]).T.clip(0.03, 1)
        return weights

    def _searched(self, cells: SubCells, bounds: Interval, time: float) -> np.ndarray:
        """Where dense samples of a function without bounds show what its first samples missed."""
        if self._shape.has_bounds:
            return np.zeros(len(cells), bool)
        smaller_end = np.minimum(np.abs(bounds.low), np.abs(bounds.high))
        rough, least = self._sum(bounds.rough.sum(), smaller_end.sum())
        if self._moves and rough < _UNREFINED * least:
            return np.zeros(len(cells), bool)
        shape = self._elements.shape
        points = np.random.default_rng(0).random((_SEARCH_POINTS[self._moves] // self._count + 1, shape.dim))
        points = np.diff(np.sort(points), prepend=0) if shape.is_simplex else points
        values = self._shape(cells.mapped(points), time)
        beyond = np.maximum(values.max(axis=1) - bounds.high, bounds.low - values.min(axis=1))
        return (beyond > bounds.width + 0.01 * bounds.magnitude) & (beyond > 1e-6 * self._max(beyond))

    def _with_forced(self, cells: SubCells, forced: SubCells) -> SubCells:
        count = self._sum(len(forced))[0]
        spacing = min(_SEARCH_POINTS[self._moves] / self._count, _CHEAP[self._moves] / max(count, 1))
        for _ in range(int(np.log2(max(spacing, 2))) if count else 0):
            forced = forced.halved(np.tile(1.0 * self._shape.axes, (len(forced), 1)))
        return SubCells.joined([cells, forced])

    def _sum(self, *values: Any) -> np.ndarray:
        return gather_rows(self._comm, values).sum(axis=0)

    def _max(self, values: np.ndarray) -> float:
        return float(gather_rows(self._comm, [values.max(initial=0)]).max())
