"""An inlet, an outlet or a plane of symmetry, and the flow through it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph

from fem_thermal.errors import InputError
from fem_thermal.fem import quadrature
from fem_thermal.fem.space import Space
from fem_thermal.mesh.elements import normals
from fem_thermal.parallel import gather_joined, gather_rows

_DEGREE = 19
"""Of the quadrature, which must also integrate a profile that the nodes do not resolve."""
_TANGENTIAL = 1e-3
_FLUSH = 0.9
"""The least cosine between the normals of an inlet and of a wall that it is let into."""


@dataclass(frozen=True)
class Border:
    """Its nodal arrays cover all of a rank's nodes, and are summed over the ranks."""

    nodes: np.ndarray
    areas: np.ndarray
    """[node, axis]: the outward area that each node stands for."""
    normals: np.ndarray
    points: quadrature.Quadrature
    """On this rank's facets."""
    outward: np.ndarray
    """[facet, point, axis]: the unit normals there."""

    @classmethod
    def on(cls, space: Space, patches: np.ndarray, nodes: np.ndarray) -> "Border":
        """Collective."""
        points, which = quadrature.on_patches(space, patches, _DEGREE), space.domain.facets_in(patches)
        facets, at_centres = space.facets(which), quadrature.outward_normals(space, which)[:, None]
        outward = normals(facets.map_all(facets.shape.quadrature(_DEGREE)[0])[1])
        outward *= np.sign(np.sum(outward * at_centres, axis=2, keepdims=True))
        outward /= np.linalg.norm(outward, axis=2, keepdims=True)
        return cls._of(space, nodes, points, outward)

    @classmethod
    def _of(
        cls, space: Space, nodes: np.ndarray, points: quadrature.Quadrature, outward: np.ndarray
    ) -> "Border":
        areas, directions = np.zeros((2, 2, space.size))
        for axis in range(2):
            points.add_to_nodes(points.weights * outward[..., axis], areas[axis])
            np.add.at(directions[axis], points.nodes, outward[..., axis].mean(axis=1, keepdims=True))
        areas = np.column_stack([space.summed(row) for row in areas])
        directions = np.column_stack([space.summed(row) for row in directions])
        directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
        return cls(nodes, areas, directions, points, outward)

    def widened(
        self, space: Space, walls: "Border", may_move: np.ndarray, in_any_inlet: np.ndarray
    ) -> "Border":
        """With the facets of `walls` that go on from its ends in the same plane. Collective.

        They count as the inlet's end, in their label and in the place where its temperature is read.
        """
        own, beside = self.points, walls.points
        is_end = (self.nodes & may_move)[beside.nodes]
        ends = np.take_along_axis(beside.nodes, is_end.argmax(axis=1, keepdims=True), 1)[:, 0]
        is_flush = np.sum(walls.outward.mean(axis=1) * self.normals[ends], axis=1) > _FLUSH
        taken = is_end.any(axis=1) & is_flush & (in_any_inlet[beside.nodes].sum(axis=1) == 1)
        sums = np.zeros((5, space.size))
        per_facet = [np.ones(len(own.labels)), own.labels, *own.positions.mean(axis=2)]
        for row, values in zip(sums, per_facet, strict=True):
            np.add.at(row, own.nodes, values[:, None])
        count, labels, *centres = (space.summed(row)[ends[taken]] for row in sums)
        positions = np.repeat((np.array(centres) / count)[..., None], len(own.basis), axis=2)
        points = quadrature.Quadrature(
            np.concatenate([own.nodes, beside.nodes[taken]]),
            own.basis,
            np.concatenate([own.weights, beside.weights[taken]]),
            np.concatenate([own.positions, positions], axis=1),
            np.concatenate([own.labels, (labels / count).astype(int)]),
        )
        nodes = space.summed(1.0 * np.isin(np.arange(space.size), points.nodes)) > 0
        return self._of(space, nodes, points, np.concatenate([self.outward, walls.outward[taken]]))

    def inflow(self, velocity: np.ndarray) -> np.ndarray:
        """[facet, point]: the volume per second that enters, for a `velocity` [node, axis]. Not collective."""
        across = sum(self.points.values(velocity[:, axis]) * self.outward[..., axis] for axis in (0, 1))
        return -self.points.weights * across


def deliver(
    space: Space,
    inlet: Border,
    wide: Border,
    wanted: np.ndarray,
    is_free: np.ndarray,
    velocity: np.ndarray,
    place: str,
) -> None:
    """Adjust `velocity`, so that each mouth of the inlet passes its `wanted` inflow. Collective.

    The nodes on a wall stand still, and a profile is only interpolated, so it would pass less. Where the inlet is
    flush with a wall, its lip makes up for that: the jet's edge is spread over a cell on each side, which `wide`
    covers, and its core keeps its speed. For the rest, the free nodes are scaled.
    """
    mouths, count = _mouths(space, inlet)
    of_facets = mouths[wide.points.nodes].max(axis=1)
    if space.degree > 1:
        middles = np.zeros(space.size)
        middles[wide.points.nodes[:, 2]] = of_facets
        mouths = np.maximum(mouths, space.summed(middles).astype(int))
    wanted = np.pad(wanted, ((0, len(wide.outward) - len(wanted)), (0, 0)))
    gross = wide.points.weights * wide.points.values(np.linalg.norm(velocity, axis=1)) + np.abs(wanted)

    def by_mouth(*parts: np.ndarray) -> np.ndarray:
        here = [np.bincount(of_facets, part.sum(axis=1), count) for part in parts]
        return gather_rows(space.comm, np.ravel(here)).sum(axis=0).reshape(len(parts), -1)

    lips = _lip_velocities(space, inlet, wide, is_free, velocity)
    missing, gain = by_mouth(wanted - wide.inflow(velocity), wide.inflow(lips))
    velocity += np.divide(missing, gain, out=np.zeros(count), where=gain != 0).clip(0, 1)[mouths, None] * lips
    # Where the profile flows both ways, one way is scaled up and the other down.
    raised = velocity * (np.sign(-np.sum(velocity * inlet.areas, axis=1)) * is_free)[:, None]
    missing, gain, scale = by_mouth(wanted - wide.inflow(velocity), wide.inflow(raised), gross)
    # A velocity along a curved inlet crosses its cells a little, which is no flow to make up for.
    is_short = np.abs(missing) + gain > _TANGENTIAL * scale
    if np.any(is_short & (gain <= 1e-6 * np.abs(missing))):
        raise InputError("no node inside it can carry its flow; refine the mesh across it", place)
    velocity += np.divide(missing, gain, out=np.zeros(count), where=is_short)[mouths, None] * raised


def _lip_velocities(
    space: Space, inlet: Border, wide: Border, is_free: np.ndarray, velocity: np.ndarray
) -> np.ndarray:
    """[node, axis]: that of the free nodes next to each lip, times the inlet's share of the lip's area."""
    nodes, sums = inlet.points.nodes, np.zeros((4, space.size))
    for row, values in zip(sums, [np.ones(space.size), *velocity.T], strict=False):
        np.add.at(row, nodes, np.sum((values * is_free)[nodes], axis=1, keepdims=True))
    sums[3, wide.points.nodes[len(nodes) :]] = 1
    count, along_x, along_y, beside = (space.summed(row) for row in sums)
    own, whole = (np.linalg.norm(one.areas, axis=1) for one in (inlet, wide))
    is_lip = inlet.nodes & (beside > 0) & (count > 0)
    shares = np.divide(own, whole * count, out=np.zeros(space.size), where=is_lip)
    lips = np.column_stack([along_x, along_y]) * shares[:, None]
    if space.degree > 1:
        # It falls linearly along the wall's facet, as a parabola would turn backward there.
        rim, middles = wide.points.nodes[len(nodes) :], np.zeros((2, space.size))
        middles[:, rim[:, 2]] = lips[rim[:, :2]].mean(axis=1).T
        lips += np.column_stack([space.summed(row) for row in middles])
    return lips


def _mouths(space: Space, inlet: Border) -> tuple[np.ndarray, int]:
    """The connected piece of the inlet that each node lies in, or 0 outside it; and the number of pieces."""
    (facets,) = gather_joined(space.comm, space.global_nodes[inlet.points.nodes])
    numbers, slots = np.unique(facets.ravel(), return_inverse=True)
    firsts = np.repeat(slots[:: facets.shape[1]], facets.shape[1])
    links = coo_array((np.ones(len(slots)), (firsts, slots)), shape=(len(numbers),) * 2)
    count, labels = csgraph.connected_components(links, directed=False)
    mouths = np.zeros(space.size, int)
    mouths[inlet.nodes] = labels[np.searchsorted(numbers, space.global_nodes[inlet.nodes])]
    return mouths, count
