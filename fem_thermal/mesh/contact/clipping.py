"""Overlaps of pairs of flat simplices (points, segments or triangles), seen along the first one's normal."""

import numpy as np


def overlaps(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From vertices [pair, vertex, axis]: simplices on `first` that tile each overlap, and the pair of each."""
    origin, edges = first[:, :1], first[:, 1:] - first[:, :1]
    dim = edges.shape[1]
    if dim == 0 or not len(first):
        return first, np.arange(len(first))
    # In the coordinates of `first` it is the unit simplex.
    to_unit = np.linalg.solve(edges @ edges.transpose(0, 2, 1), edges).transpose(0, 2, 1)
    shadow = (second - origin) @ to_unit
    pieces, pairs = (shadow.clip(0, 1), np.arange(len(first))) if dim == 1 else _clipped_triangles(shadow)
    kept = np.abs(np.linalg.det(pieces[:, 1:] - pieces[:, :1])) > 1e-12
    pieces, pairs = pieces[kept], pairs[kept]
    return origin[pairs] + pieces @ edges[pairs], pairs


def _clipped_triangles(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut by each side of the unit triangle in turn; what is left of a triangle is one or two of them."""
    pairs = np.arange(len(triangles))
    for normal, offset in (((1, 0), 0), ((0, 1), 0), ((-1, -1), 1)):
        depth = triangles @ np.array(normal, dtype=float) + offset
        order = np.argsort(-depth, axis=1)
        depth = np.take_along_axis(depth, order, 1)
        triangles = np.take_along_axis(triangles, order[..., None], 1)
        is_whole = depth[:, 2] >= 0
        has_one = ~is_whole & (depth[:, 0] > 0) & (depth[:, 1] <= 0)
        has_two = ~is_whole & (depth[:, 1] > 0)
        one, two = (triangles[has_one], depth[has_one]), (triangles[has_two], depth[has_two])
        parts = [
            triangles[is_whole],
            np.stack([one[0][:, 0], _crossing(*one, 0, 1), _crossing(*one, 0, 2)], axis=1),
            np.stack([two[0][:, 0], two[0][:, 1], _crossing(*two, 1, 2)], axis=1),
            np.stack([two[0][:, 0], _crossing(*two, 1, 2), _crossing(*two, 0, 2)], axis=1),
        ]
        triangles = np.concatenate(parts)
        pairs = np.concatenate([pairs[is_whole], pairs[has_one], pairs[has_two], pairs[has_two]])
    return triangles, pairs


def _crossing(triangles: np.ndarray, depth: np.ndarray, inside: int, outside: int) -> np.ndarray:
    share = depth[:, inside] / (depth[:, inside] - depth[:, outside])
    return triangles[:, inside] + share[:, None] * (triangles[:, outside] - triangles[:, inside])
