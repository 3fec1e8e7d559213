"""Splits cells of any shape into triangles or tetrahedra that still meet face to face."""

import numpy as np

_FACES = {
    "pyramid": ((0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
    "prism": ((0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    "hexahedron": ((0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
}


def as_simplices(shape: str, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The simplices, and the row of `vertices` that each came from.

    Every quadrilateral is cut from its lowest-numbered vertex, so neighbours agree without looking at each other.
    """
    rows = np.arange(len(vertices))
    if shape == "quadrilateral":
        turned = np.take_along_axis(vertices, (vertices.argmin(axis=1)[:, None] + np.arange(4)) % 4, 1)
        pieces, parents = np.concatenate([turned[:, :3], turned[:, [0, 2, 3]]]), np.tile(rows, 2)
    elif shape in _FACES:
        face_shapes = {3: "triangle", 4: "quadrilateral"}
        faces = [as_simplices(face_shapes[len(face)], vertices[:, face]) for face in _FACES[shape]]
        triangles, parents = (np.concatenate(part) for part in zip(*faces, strict=True))
        apex = vertices.min(axis=1)[parents]
        pieces = np.column_stack([apex, triangles])
    else:
        return vertices, rows
    # That drops the faces at the apex, and what is left of a cell collapsed by repeating a node.
    is_proper = np.all(np.diff(np.sort(pieces, axis=1), axis=1) > 0, axis=1)
    return pieces[is_proper], parents[is_proper]
