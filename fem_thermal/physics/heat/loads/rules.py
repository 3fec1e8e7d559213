"""The points at which a load is evaluated: those of the mesh, and finer ones where it varies within a cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fem_thermal.fem.quadrature import Quadrature
from fem_thermal.fem.space import Space
from fem_thermal.mesh.elements import Elements
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.base import JacobianSink
from fem_thermal.physics.heat.loads.adaptive_quadrature import PROMISED, Refiner, Subdivision
from fem_thermal.physics.heat.loads.bounds import LoadShape
from fem_thermal.quantities.coefficient import Coefficient

_LUMPING_ERROR = _SAME = 2e-3
_BATCH = 10_000


@dataclass(frozen=True)
class Part:
    points: Quadrature
    parents: np.ndarray | None = None
    """For sub-cells, the elements that they lie in."""


@dataclass(frozen=True)
class Doubt:
    """Two estimates of a load's integral that disagree."""

    used: float
    other: float
    time: float | None
    unit: str

    @property
    def severity(self) -> float:
        return abs(self.other - self.used) / max(abs(self.used), 1e-300)

    def text(self, scale: float | None) -> str:
        """`scale` turns the integral into a power; None if it is that of a coefficient."""
        what, unit = ("its integral", "") if scale is None else ("its power", f" {self.unit}")
        used, other = (value * (1.0 if scale is None else scale) for value in (self.used, self.other))
        when = "" if self.time is None else f"at {self.time:.4g} s "
        return (
            f"it has too much detail within the cells to be integrated to {PROMISED:.1%}: {when}{what} is taken "
            f"as {used:.5g}{unit}, but may be {other:.5g}{unit}. Refine the mesh there, or smooth the load"
        )


class LoadQuadrature:
    """Where a load reads T: at its points, or at the nodes if it is lumped or `interpolates`."""

    def __init__(self, points: Quadrature, interpolates: bool = False) -> None:
        """With `interpolates`, the load is found at the nodes and interpolated between them."""
        self.parts, self._interpolates = [Part(points)], interpolates and not points.is_nodal
        self._nodes = points.nodes

    def update(self, time: float) -> None:
        """Collective."""
        return None

    def temperatures(self, points: Quadrature, field: np.ndarray) -> np.ndarray:
        return field[points.nodes].T[..., None] if self._interpolates else points.values(field)

    def nodes_read(self, points: Quadrature) -> np.ndarray:
        """In the shape of `temperatures`, where those are of nodes."""
        return points.nodes.T[..., None] if self._interpolates else points.nodes

    def amounts(self, points: Quadrature, density: Any) -> np.ndarray:
        if self._interpolates:
            return points.weights * np.sum(_by_node(points) * density, axis=0)
        return points.weights * density

    def add_jacobian(self, jacobian: JacobianSink, parts: Sequence[tuple[Part, Any]]) -> None:
        """From the slope of the density on each part."""
        if parts[0][0].points.is_nodal:
            for part, slope in parts:
                jacobian.add_diagonal(
                    part.points.nodes.ravel(), -part.points.at_nodes(part.points.weights * slope).ravel()
                )
            return
        matrices = self._matrices(parts[0][0].points, parts[0][1])
        for part, slope in parts[1:]:
            assert part.parents is not None
            np.add.at(matrices, part.parents, self._matrices(part.points, slope))
        if self._interpolates:
            jacobian.add_entries(self._nodes[:, :, None], self._nodes[:, None, :], matrices, symmetric=False)
        else:
            jacobian.add_elements(self._nodes, matrices)

    def _matrices(self, points: Quadrature, slope: Any) -> np.ndarray:
        tests = np.swapaxes(points.basis, -1, -2)
        if self._interpolates:
            return -tests @ np.moveaxis(points.weights * _by_node(points) * slope, 0, -1)
        return -((points.weights * slope)[:, None, :] * tests) @ points.basis


class AdaptiveQuadrature(LoadQuadrature):
    """For a load that reads the position."""

    def __init__(
        self,
        space: Space,
        elements: Elements,
        gauss: Quadrature,
        degree: int,
        products: Sequence[Sequence[Coefficient]],
        is_lumped: bool,
        interpolates: bool,
        end: float,
    ) -> None:
        """`gauss` is the rule of this `degree` on the `elements`, scaled to what is loaded. `end` is the run's."""
        super().__init__(gauss.lumped(space) if is_lumped else gauss, interpolates)
        self.space, self.elements, self.gauss, self._is_lumped = space, elements, gauss, is_lumped
        self._plain = self.parts
        self.shape = LoadShape(products, *space.domain.catalogue.bounds)
        self._refiner = Refiner(space.comm, elements, gauss.weights.sum(axis=1), self.shape, degree)
        self._time: float | None = None
        self.fine: Part | None = None
        self.is_coarse = np.ones(len(elements), bool)
        """The elements that have no sub-cells."""
        self.doubt: Doubt | None = None
        self._is_fixed = "t" not in self.shape.variables
        if not self._is_fixed and self._refiner.is_always_smooth(end):
            for time in end * np.array([0, 0.31, 0.67, 1.0]) if is_lumped else ():
                self._lump(self.is_coarse, time)
            if self.parts is self._plain:
                self._is_fixed, self._time = True, 0.0

    def update(self, time: float) -> None:
        if self._time is not None and (self._time == time or self._is_fixed):
            return
        self._time, self.parts, self.fine, self.doubt = time, self._plain, None, None
        self.is_coarse = is_coarse = np.ones(len(self.elements), bool)
        if (subdivision := self._refiner.at(time)) is not None:
            fine = Part(self._rule(subdivision), subdivision.cells.parents)
            if self._changes_nothing(subdivision, fine, time):
                self._refiner.trust()
            else:
                is_coarse[subdivision.cells.parents] = False
                self.fine, self.parts = fine, [Part(self.gauss.scaled(is_coarse)), fine]
                self.doubt = self._doubt(subdivision, is_coarse, time)
        if self._is_lumped:
            self._lump(is_coarse, time)

    def _changes_nothing(self, subdivision: Subdivision, fine: Part, time: float) -> bool:
        """In any element, and not by luck, as it could at a jump."""
        if subdivision.doubt > _SAME:
            return False
        parents, slots = np.unique(subdivision.cells.parents, return_inverse=True)
        amounts = self.integrand(fine.points, time).sum(axis=1)
        coarse = self.integrand(self.gauss[parents], time).sum(axis=1)
        changes, at_jumps, whole = self._sum(
            np.abs(np.bincount(slots, amounts, len(parents)) - coarse).sum(),
            np.abs(amounts[subdivision.is_scattered]).sum(),
            np.abs(amounts).sum(),
        )
        return bool(changes + at_jumps < _SAME * whole)

    def _lump(self, is_coarse: np.ndarray, time: float) -> None:
        """T is read at the nodes. So is the position, but only where that gives the same heat."""
        gauss, dim = self.gauss, self.space.domain.dim
        exact = gauss.at_nodes(self.integrand(gauss, time)) * is_coarse[:, None]
        nodal = self.shape(self.space.positions[:dim].T[gauss.nodes], time) * gauss.at_nodes(gauss.weights)
        errors = np.abs(np.sum(nodal - exact, axis=1)) * is_coarse
        fine = np.abs(self.integrand(self.fine.points, time)).sum() if self.fine else 0.0
        error, whole, count = self._sum(errors.sum(), np.abs(exact).sum() + fine, len(errors))
        is_apart = (errors > 0.5 * _LUMPING_ERROR * whole / count) & (error > _LUMPING_ERROR * whole)
        if self.fine or error > _LUMPING_ERROR * whole:
            finer = [gauss[is_apart], *([self.fine.points] if self.fine else [])]
            self.parts = [Part(gauss.scaled(is_coarse & ~is_apart).lumped(self.space))]
            self.parts += [Part(points.by_node()) for points in finer]

    def _rule(self, subdivision: Subdivision, seed: int = 0) -> Quadrature:
        cells, axisymmetric = subdivision.cells, self.space.domain.axisymmetric
        batches = [slice(start, start + _BATCH) for start in range(0, len(cells) or 1, _BATCH)]
        rules = [cells[one].rule(subdivision.is_scattered[one], axisymmetric, seed) for one in batches]
        basis, positions, weights = map(np.concatenate, zip(*rules, strict=True))
        # The sub-cells of each element share out exactly the size that its own rule gives it.
        found = np.bincount(cells.parents, weights.sum(axis=1), len(self.elements))[cells.parents]
        weights *= (self.gauss.weights[cells.parents].sum(axis=1) / found)[:, None]
        padded = np.pad(positions.transpose(2, 0, 1), ((0, 3 - positions.shape[2]), (0, 0), (0, 0)))
        return Quadrature(
            self.gauss.nodes[cells.parents], basis, weights, padded, self.gauss.labels[cells.parents]
        )

    def _doubt(self, subdivision: Subdivision, is_coarse: np.ndarray, time: float) -> Doubt | None:
        """The bounds are cautious, so where they leave doubt other points are asked."""
        if subdivision.doubt <= PROMISED:
            return None
        assert self.fine
        scattered = replace(subdivision, is_scattered=np.ones_like(subdivision.is_scattered))
        rest = self.integrand(self.gauss, time)[is_coarse]
        first, second = (
            self.integrand(one, time).sum(axis=1) for one in (self.fine.points, self._rule(scattered, 1))
        )
        total, size, shift, square = self._sum(
            rest.sum() + first.sum(),
            np.abs(rest).sum() + np.abs(first).sum(),
            np.sum(second - first),
            np.sum((second - first) ** 2),
        )
        doubt = max(abs(shift), 2 * np.sqrt(square), subdivision.unseen)
        if doubt <= PROMISED * size:
            return None
        when = time if "t" in self.shape.variables else None
        return Doubt(total, total + np.copysign(doubt, shift), when, power_unit(self.space))

    def integrand(self, points: Quadrature, time: float) -> np.ndarray:
        return points.weights * self.shape(
            np.moveaxis(points.positions[: self.space.domain.dim], 0, -1), time
        )

    def _sum(self, *values: float) -> np.ndarray:
        return gather_rows(self.space.comm, values).sum(axis=0)


def power_unit(space: Space) -> str:
    return "W" if space.domain.axisymmetric else ("W/m²", "W/m", "W")[space.domain.dim - 1]


def _by_node(points: Quadrature) -> np.ndarray:
    """The basis as [node, element, point]."""
    return np.moveaxis(points.basis if points.basis.ndim == 3 else points.basis[None], -1, 0)
