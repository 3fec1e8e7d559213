"""Bounds of a load's coefficients over cells and their parts, which show where it needs finer quadrature."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from fem_thermal.fem.subcells import SubCells
from fem_thermal.mesh.elements import lagrange
from fem_thermal.quantities import units
from fem_thermal.quantities.coefficient import POSITION, Coefficient
from fem_thermal.quantities.interval import Interval, as_interval

_TRIED_TEMPERATURES = (250.0, 450.0, 1200.0)
"""In kelvin. A load that reads T may be off at any one of them."""
_AMBIENT = 293.15


class LoadShape:
    """A load as far as it depends on the position. It is smooth only where all its coefficients are."""

    def __init__(self, products: Sequence[Sequence[Coefficient]], low: np.ndarray, high: np.ndarray) -> None:
        """The load is a sum of these `products`. `low` and `high` are the corners of the part."""
        placed = [[one for one in product if one.variables & POSITION] for product in products]
        self._products = [product for product in placed if product]
        self.variables = frozenset().union(*(one.variables for product in placed for one in product))
        self.axes = np.array([name in self.variables for name in "xyz"[: len(low)]])
        self._temperatures = _TRIED_TEMPERATURES[: None if "T" in self.variables else 1]
        self.has_bounds = self._product(_intervals(low[None], high[None], 5), 0.0, "bounds") is not None

    def __call__(self, positions: np.ndarray, time: float) -> np.ndarray:
        """At positions [..., axis]."""
        padded = [*np.moveaxis(positions, -1, 0), 0.0, 0.0]
        try:
            values = self._product(dict(zip("xyz", padded, strict=False)), time, "__call__")
        except Exception:  # a user's function: the load reports it, with the time
            values = 0.0
        return np.broadcast_to(np.where(np.isfinite(values), values, 0.0), positions.shape[:-1])

    def in_boxes(
        self, low: np.ndarray, high: np.ndarray, time: float | Interval, order: int
    ) -> Interval | None:
        """None if a coefficient can only be sampled."""
        bounds = self._product(_intervals(low, high, order), time, "bounds") if self.has_bounds else None
        if bounds is None:
            return None
        bounds, count = as_interval(bounds), len(low)
        least, most, rough = (np.broadcast_to(one, count) for one in (bounds.low, bounds.high, bounds.rough))
        is_known = np.isfinite(rough + least + most)
        if not is_known.all():
            # At a pole, or at 0/0, the bounds say nothing, and a value nearby must stand in.
            nearby = np.inf if isinstance(time, Interval) else np.abs(self(0.3 * low + 0.7 * high, time))
            least = np.where(is_known, least, 0)
            most, rough = np.where(is_known, most, nearby), np.where(is_known, rough, nearby)
        return Interval(least, most, 0.0, rough)

    def sampled(self, cells: SubCells, time: float) -> Interval:
        """What the vertices and the middles between them suggest."""
        linear, quadratic = (lagrange(cells.elements.shape.cell_type, degree) for degree in (1, 2))
        points = 0.999 * quadratic.nodes + 0.001 * quadratic.centre
        values = self(cells.mapped(points), time)
        interpolated = values[:, : len(linear.nodes)] @ linear.tabulate(quadratic.nodes)[0].T
        bend, width = np.abs(values - interpolated).max(axis=1), np.ptp(values, axis=1)
        rough = 2 * bend * np.minimum(2 * bend / (np.abs(values).max(axis=1) + 1e-300), 1)
        return Interval(values.min(axis=1), values.max(axis=1), 0.0, np.minimum(rough, width))

    def _product(self, position: dict[str, Any], time: float | Interval, method: str) -> Any:
        products = []
        for temperature, product in itertools.product(self._temperatures, self._products):
            variables = position | {"t": time, "T": temperature, "T_ambient": _AMBIENT}
            factors = [getattr(one, method)(**variables) for one in product]
            if any(factor is None for factor in factors):
                return None
            # A hot spot counts against its rise, and not against absolute zero.
            factors = [
                np.abs(factor - _AMBIENT) + 10 if one.kind.unit == units.TEMPERATURE else factor
                for one, factor in zip(product, factors, strict=True)
            ]
            with np.errstate(all="ignore"):
                products.append(functools.reduce(np.multiply, factors))
        with np.errstate(all="ignore"):
            return products[0] if len(products) == 1 else sum(map(np.abs, products))


def _intervals(low: np.ndarray, high: np.ndarray, order: int) -> dict[str, Any]:
    own = [Interval.of(*pair, order) for pair in zip(low.T, high.T, strict=True)]
    return dict(zip("xyz", [*own, 0.0, 0.0], strict=False))
