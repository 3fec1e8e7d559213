"""Points located once, then read from any field."""

import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from fem_thermal.case.part import Probe
from fem_thermal.errors import InputError
from fem_thermal.fem.space import Space
from fem_thermal.mesh.source import point_text
from fem_thermal.parallel import gather_rows

# A point on a curved surface lies outside the flat cells that stand for it, by about this much at most.
_REACH_IN_CELLS = 0.07
_REACH_IN_PARTS = 0.01
_SILENT_REACH_IN_PARTS = 1e-4
_BLOCK = 64


class Probes:
    def __init__(
        self,
        space: Space,
        points: Mapping[str, Probe],
        body_zones: Mapping[str, np.ndarray],
        may_miss: bool,
        is_bond: list[bool],
        fluid_bodies: Collection[str] = (),
    ) -> None:
        """With `may_miss`, a point outside the part is no error, and has no body."""
        self._may_miss = may_miss
        self._fluid_zones = [zone for name in fluid_bodies for zone in body_zones[name]]
        self.names = list(points)
        self.bodies: list[str] = []
        self.warnings: list[str] = []
        self._space, self._body_zones = space, body_zones
        joined = zip(space.domain.catalogue.joined_zones, is_bond, strict=True)
        self._parted_zones = [pairs for pairs, bond in joined if not bond]
        self._nodes = np.zeros((len(points), space.cell_nodes.shape[1]), int)
        self._weights = np.zeros(self._nodes.shape)
        boxes = functools.cache(lambda: _padded_boxes(space))
        for index, (name, probe) in enumerate(points.items()):
            place = f"probes.{name}"
            locate = functools.partial(self._locate, place, probe, boxes)
            body, warnings, self._nodes[index], self._weights[index] = space.kept(
                place, locate, (*probe.at, probe.body, may_miss, *fluid_bodies)
            )
            self.bodies.append(body)
            self.warnings += warnings

    def read(self, field: np.ndarray) -> np.ndarray:
        """Collective."""
        return self.read_all([field])[0]

    def read_all(self, fields: list[np.ndarray]) -> np.ndarray:
        """[field, probe]. Collective."""
        here, mine = np.zeros((len(fields), len(self.names))), self._weights.any(axis=1)
        if not here.size:
            return here
        nodes, weights = self._nodes[mine], self._weights[mine]
        for row, field in zip(here, fields, strict=True):
            # A node that the point does not depend on may have no value.
            row[mine] = np.where(np.abs(weights) > 1e-14, field[nodes] * weights, 0).sum(axis=1)
        return gather_rows(self._space.comm, here.ravel()).sum(axis=0).reshape(here.shape)

    def _locate(
        self, place: str, probe: Probe, boxes: Callable[[], tuple[np.ndarray, np.ndarray]]
    ) -> tuple[str, list[str], Any, Any]:
        """Its body, any warnings, and the nodes and weights that this rank reads it by."""
        space, domain, coordinates = self._space, self._space.domain, probe.at
        frame = domain.catalogue.frame
        if len(coordinates) == 3 and frame.distance(np.array(coordinates)) < 1e-5 * domain.catalogue.size:
            coordinates = frame.project(np.array(coordinates)).tolist()
        if not domain.dim <= len(coordinates) <= 3 or any(coordinates[domain.dim :]):
            raise InputError(
                f"the mesh is {domain.dim}D, but the point has {len(coordinates)} coordinates", place
            )
        point = np.array(coordinates[: domain.dim])
        cells = (_BLOCK * _holding(boxes(), point)[:, None] + np.arange(_BLOCK)).ravel()
        cells = cells[cells < len(space.cells)]
        corners = space.cells[cells].corners
        cells = cells[_holding(_padded(corners.min(axis=1), corners.max(axis=1)), point)]
        if probe.body is not None:
            cells = cells[np.isin(domain.labels.cell_zone[cells], self._body_zones[probe.body])]
        candidates = space.cells[cells]
        reference = candidates.shape.clipped(candidates.pull_back(np.tile(point, (len(cells), 1))))
        distances = np.linalg.norm(candidates.map_each(reference)[0] - point, axis=1)
        size = domain.catalogue.size
        reach = np.minimum(
            _REACH_IN_CELLS * np.linalg.norm(np.ptp(candidates.corners, axis=1), axis=1),
            _REACH_IN_PARTS * size,
        )
        # Ties go to the cell that came first in the file, so that the choice is the same on any rank count.
        order = domain.file_cells[cells]
        offers = [
            (
                round(distances[at] / size, 11),
                int(order[at]),
                space.comm.rank,
                int(at),
                int(domain.labels.cell_zone[cells[at]]),
            )
            for at in np.flatnonzero(distances <= (reach if domain.dim > 1 else 1e-9 * size))
        ]
        offers = [offer for rank_offers in space.comm.allgather(offers) for offer in rank_offers]
        if not offers and self._may_miss:
            return "", [], 0, 0.0
        if not offers and probe.body is not None:
            raise InputError(f"the point {point_text(point)} is outside the body '{probe.body}'", place)
        if not offers:
            low, high = map(point_text, domain.catalogue.bounds)
            raise InputError(
                f"the point {point_text(point)} is outside the part, which lies within {low} to {high}. "
                "Bare numbers are metres",
                place,
            )
        # A point on a curved wall may fall just into the fluid, where the temperature is very different.
        offers = [offer for offer in offers if offer[-1] not in self._fluid_zones] or offers
        relative_distance, _, rank, best, zone = min(offers)
        body = next(name for name, own in self._body_zones.items() if zone in own)
        warnings = []
        zones = [offer[-1] for offer in offers if offer[0] <= relative_distance + 1e-9]
        if any(
            np.any(np.isin(pairs, zones).all(axis=0) & (pairs[0] != pairs[1])) for pairs in self._parted_zones
        ):
            warnings.append(
                f"{place}: the point lies on a joint, and reads the side of '{body}'; "
                'to choose, write { at = [...], body = "name" }'
            )
        if relative_distance > _SILENT_REACH_IN_PARTS:
            moved = 1e3 * relative_distance * size
            warnings.append(
                f"{place}: the point is just outside the part, and was moved {moved:.2g} mm onto it"
            )
        if rank != space.comm.rank:
            return body, warnings, 0, 0.0
        return body, warnings, candidates.nodes[best], candidates.field.tabulate(reference[best, None])[0][0]


def _padded_boxes(space: Space) -> tuple[np.ndarray, np.ndarray]:
    """Of each block of cells, which lie close together."""
    nodes = space.cells.shape_nodes
    starts = np.arange(0, nodes.size, _BLOCK * nodes.shape[1])
    lower, upper = np.empty((2, len(starts), space.domain.dim))
    for axis, coordinates in enumerate(space.cells.points.T if len(starts) else ()):
        values = coordinates[nodes.ravel()]
        lower[:, axis], upper[:, axis] = (
            np.minimum.reduceat(values, starts),
            np.maximum.reduceat(values, starts),
        )
    return _padded(lower, upper)


def _padded(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    padding = 2 * _REACH_IN_CELLS * np.linalg.norm(upper - lower, axis=1, keepdims=True)
    return lower - padding, upper + padding


def _holding(boxes: tuple[np.ndarray, np.ndarray], point: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.all((boxes[0] <= point) & (point <= boxes[1]), axis=1))
