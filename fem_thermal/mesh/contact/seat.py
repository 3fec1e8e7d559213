"""Tells the seat of a press fit from the shoulders beside it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse.csgraph

from fem_thermal.mesh.contact.facing import Skin

_EDGE = np.radians(40)
"""Facets that turn by more than this belong to different faces, as a chamfer does."""
_STEEPEST_SEAT = 0.5
"""The sine of a taper's half angle."""
_PARALLEL = 1 - 1e-3


@dataclass(frozen=True)
class Faces:
    """Of a joint's carrier facets."""

    number: np.ndarray
    """The smooth face that each lies in."""
    is_seat: np.ndarray
    """Whether an interference or a clearance would apply to it."""
    is_guess: bool = False


def find_faces(skin: Skin, areas: np.ndarray, axisymmetric: bool) -> Faces:
    normals = skin.normals
    if np.all(normals @ normals[0] > _PARALLEL):
        return Faces(np.zeros(len(areas), int), np.ones(len(areas), bool))
    smooth = skin.neighbours(_EDGE)
    face = scipy.sparse.csgraph.connected_components(smooth, directed=False)[1]
    one, other = smooth.nonzero()
    is_curved = np.isin(np.arange(len(areas)), one[np.sum(normals[one] * normals[other], axis=1) < 1 - 1e-9])
    is_guess = False
    if axisymmetric:
        is_seat = _around(np.array([0.0, 1.0]), normals, areas, face)
    elif normals.shape[1] == 3 and is_curved.any():
        is_seat = _around(_axis(normals, areas, is_curved), normals, areas, face)
    elif areas @ is_curved > areas.sum() / 2:
        is_seat = np.isin(face, face[is_curved]) | _opposed(normals)
    else:
        is_seat = _opposed(normals)
        if is_guess := not is_seat.any():
            is_seat = normals @ _commonest(normals, areas) > _PARALLEL
    is_seat = is_seat if is_seat.any() else ~is_seat
    return Faces(np.unique(2 * face + is_seat, return_inverse=True)[1], is_seat, is_guess)


def _around(axis: np.ndarray, normals: np.ndarray, areas: np.ndarray, face: np.ndarray) -> np.ndarray:
    """A face that runs into a shoulder through a fillet is divided. Any other, such as a ball's, is kept whole."""
    lean = np.abs(normals @ axis)
    is_seat = lean < _STEEPEST_SEAT
    has_shoulder = np.bincount(face, areas * (lean > _PARALLEL)) > 0.02 * np.bincount(face, areas)
    return np.where(has_shoulder[face], is_seat, np.isin(face, face[is_seat]))


def _axis(normals: np.ndarray, areas: np.ndarray, is_curved: np.ndarray) -> np.ndarray:
    """The direction that the curved facets run along."""
    curved, weights = normals[is_curved], areas[is_curved]
    candidates = np.vstack([np.linalg.eigh((curved.T * weights) @ curved)[1].T, _commonest(normals, areas)])
    scores = np.maximum(_STEEPEST_SEAT - np.abs(candidates @ curved.T), 0) @ weights
    # The normal of a flat shoulder is exact, where a fillet would tilt the others.
    return candidates[-1 if scores[-1] > 0.6 * scores.max() else scores.argmax()]


def _commonest(normals: np.ndarray, areas: np.ndarray) -> np.ndarray:
    _, first, kind = np.unique(normals.round(4) + 0.0, axis=0, return_index=True, return_inverse=True)
    return normals[first[np.bincount(kind, areas).argmax()]]


def _opposed(normals: np.ndarray) -> np.ndarray:
    """Only faces that look in opposite directions can clamp a body."""
    from scipy.spatial import KDTree

    directions, kind = np.unique(normals.round(4) + 0.0, axis=0, return_inverse=True)
    return (KDTree(directions).query(-directions)[0] < _STEEPEST_SEAT)[kind]
