"""The large-block method: one node per rectangular block, joined by resistances. Steady, with constant λ.

Blocks are 2D (per metre of depth), 3D, or rings, whose first axis is the radius.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
import scipy.sparse.linalg


@dataclass(frozen=True)
class Block:
    body: str
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    conductivity: float
    power_density: float = 0.0


@dataclass(frozen=True)
class Exposure:
    """What a free face sees. An infinite `h` holds it at `ambient`."""

    h: float = 0.0
    ambient: float = 0.0
    flux: float = 0.0


type Resistance = Callable[[Block, Block, int], float]
"""In m² K/W, between a block and the next one along an axis."""
type Surroundings = Callable[[Block, int, int], Exposure]
"""Of a block's face, given its axis and its side: 0 lower, 1 upper."""


def subdivided(blocks: Sequence[Block], largest: float) -> list[Block]:
    parts = []
    for block in blocks:
        spans = [
            list(itertools.pairwise(np.linspace(low, high, int(np.ceil((high - low) / largest - 1e-9)) + 1)))
            for low, high in zip(block.lower, block.upper, strict=True)
        ]
        for box in itertools.product(*spans):
            lower, upper = zip(*box, strict=True)
            parts.append(replace(block, lower=lower, upper=upper))
    return parts


class Network:
    """Solved on construction."""

    def __init__(
        self, blocks: Sequence[Block], joints: Resistance, surroundings: Surroundings, rings: bool = False
    ) -> None:
        self.blocks, self._rings = list(blocks), rings
        self._lower = np.array([block.lower for block in blocks])
        self._upper = np.array([block.upper for block in blocks])
        self._round_off = 1e-9 * np.ptp(self._upper)
        count, dim = self._lower.shape
        self.volumes = self._extent(self._lower, self._upper, None)
        loads = self.volumes * [block.power_density for block in blocks]
        entries: list[tuple[int, int, float]] = []
        for axis in range(dim):
            faces = self._lower[:, axis], self._upper[:, axis]
            free = np.array([self._extent(self._lower, self._upper, (axis, face)) for face in faces])
            whole = free.copy()
            for one, other, area in self._neighbours(axis):
                joint = joints(blocks[one], blocks[other], axis)
                link = area / (self._half(one, axis, 1) + joint + self._half(other, axis, 0))
                entries += [(one, one, link), (other, other, link), (one, other, -link), (other, one, -link)]
                free[1, one] -= area
                free[0, other] -= area
            for side, index in np.argwhere(free > 1e-6 * whole):
                seen, inside = surroundings(blocks[index], axis, side), self._half(index, axis, side)
                conductance = free[side, index] / (inside + 1 / seen.h) if seen.h else 0.0
                entries.append((index, index, conductance))
                from_flux = free[side, index] * seen.flux / (1 + seen.h * inside)
                loads[index] += conductance * seen.ambient + from_flux
        rows, columns, values = zip(*entries, strict=True)
        matrix = scipy.sparse.csc_array((values, (rows, columns)), shape=(count, count))
        self.temperatures: np.ndarray = scipy.sparse.linalg.spsolve(matrix, loads)

    def mean(self, body: str) -> float:
        weights = self.volumes * [block.body == body for block in self.blocks]
        return float(np.average(self.temperatures, weights=weights))

    def _extent(
        self, lower: np.ndarray, upper: np.ndarray, face: tuple[int, np.ndarray] | None
    ) -> np.ndarray:
        """The volumes of boxes, or the areas of their sections across an axis at given positions."""
        sides, radii = upper - lower, (lower[:, 0] + upper[:, 0]) / 2
        if face:
            sides, radii = np.delete(sides, face[0], axis=1), face[1] if face[0] == 0 else radii
        return sides.prod(axis=1) * (2 * np.pi * radii if self._rings else 1)

    def _half(self, index: int, axis: int, side: int) -> float:
        """From a block's centre to a face, per unit of the face's area."""
        ends = self._lower[index, axis], self._upper[index, axis]
        centre, face = sum(ends) / 2, ends[side]
        path = face * np.log(face / centre) if self._rings and axis == 0 else face - centre
        return abs(path) / self.blocks[index].conductivity

    def _neighbours(self, axis: int) -> list[tuple[int, int, float]]:
        found: list[tuple[int, int, float]] = []
        for top in np.unique(self._upper[:, axis]):
            below = np.flatnonzero(self._upper[:, axis] == top)
            above = np.flatnonzero(np.abs(self._lower[:, axis] - top) < self._round_off)
            ones, others = np.repeat(below, len(above)), np.tile(above, len(below))
            lower = np.maximum(self._lower[ones], self._lower[others])
            upper = np.minimum(self._upper[ones], self._upper[others])
            meets = np.all(np.delete(upper - lower, axis, axis=1) > self._round_off, axis=1)
            areas = self._extent(lower[meets], upper[meets], (axis, np.full(meets.sum(), top)))
            found += zip(ones[meets].tolist(), others[meets].tolist(), areas.tolist(), strict=True)
        return found
