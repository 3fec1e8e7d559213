"""A plane wave heats all of its surface, however short its inductor is. This finds where that is plainly wrong."""

import numpy as np

from fem_thermal.case.induction import Induction
from fem_thermal.fem import quadrature
from fem_thermal.fem.space import Space
from fem_thermal.parallel import gather_joined

_CLEARLY_LONGER = 1.25
_TANGENT = 0.02
"""The mean square of the normals along a direction that still counts as lying in the surface."""


def short_coil_warnings(space: Space, place: str, entry: Induction, patches: np.ndarray) -> list[str]:
    """Collective."""
    domain = space.domain
    if domain.dim == 1 or entry.height is None:
        return []
    facets = domain.facets_in(patches)
    corners, normals, areas = gather_joined(
        space.comm,
        space.facets(facets).corners,
        quadrature.outward_normals(space, facets),
        quadrature.on_patches(space, patches).weights.sum(axis=1),
    )
    if domain.axisymmetric:
        # The field runs along the outline: axially on a rim, and radially on a face.
        length = max(_longest_stretch(corners[..., axis]) for axis in range(2))
    else:
        lengths = [_longest_stretch(corners @ axis) for axis in _possible_axes(normals, areas)]
        length = min(lengths, default=0.0)
    if length <= _CLEARLY_LONGER * entry.height:
        return []
    remedy = "name only the band under the inductor in on"
    if domain.axisymmetric:
        remedy += ", or mesh the coil"
    elif domain.dim == 2:
        remedy += "; if its axis is normal to the plane, raise turns and height by the same factor"
    return [
        f"{place}.height: the inductor is {1e3 * entry.height:.4g} mm high, but its plane wave heats all of a "
        f"surface that is {1e3 * length:.4g} mm long; {remedy}"
    ]


def _possible_axes(normals: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """The directions that lie most nearly in the surface, as an inductor's axis does."""
    spread = (normals.T * areas) @ normals / areas.sum()
    values, vectors = np.linalg.eigh(spread)
    if len(values) == 2:
        # An outline that bends is taken as a section across the axis, which says nothing of the length.
        return vectors.T[:1] if values[0] < _TANGENT else np.empty((0, 2))
    angles = np.radians(np.arange(0, 180, 2))[:, None]
    axes = np.vstack([np.cos(angles) * vectors[:, 0] + np.sin(angles) * vectors[:, 1], np.eye(3)])
    return axes[np.einsum("ia,ab,ib->i", axes, spread, axes) < values[0] + _TANGENT]


def _longest_stretch(coordinates: np.ndarray) -> float:
    """The longest interval that the facets [facet, corner] cover without a gap."""
    order = np.argsort(coordinates.min(axis=1))
    starts, reached = coordinates.min(axis=1)[order], np.maximum.accumulate(coordinates.max(axis=1)[order])
    breaks = np.flatnonzero(starts[1:] > reached[:-1] + 1e-6 * (reached[-1] - starts[0]))
    return float(np.max(reached[np.append(breaks, -1)] - starts[np.append(0, breaks + 1)]))
