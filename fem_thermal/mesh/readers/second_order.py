"""Puts the extra nodes of curved cells in the order of DOLFINx, by where they lie and not by any format's rules."""

import basix
import numpy as np

from fem_thermal.mesh.elements import lagrange
from fem_thermal.mesh.source import row_keys

NODE_COUNTS = {
    "interval": (3,),
    "triangle": (6,),
    "quadrilateral": (8, 9),
    "tetrahedron": (10,),
    "hexahedron": (20, 27),
}


def completed(
    cell_type: basix.CellType, vertices: np.ndarray, extra: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whole cells, and the points with any that 8-node quadrilaterals and 20-node hexahedra lack."""
    from scipy.optimize import linear_sum_assignment

    count = vertices.shape[1]
    shares = lagrange(cell_type, 1).tabulate(lagrange(cell_type, 2).nodes[count:])[0]
    is_parent = shares > 1e-9
    is_complete = extra.shape[1] == len(shares)
    slots = np.arange(len(shares)) if is_complete else np.flatnonzero(is_parent.sum(axis=1) == 2)
    sample = slice(None, None, max(1, len(vertices) // 500))
    expected = shares[slots] @ points[vertices[sample]]
    distances = np.linalg.norm(expected[:, :, None] - points[extra[sample]][:, None], axis=3)
    columns = linear_sum_assignment((distances / distances.max(axis=(1, 2), keepdims=True)).sum(axis=0))[1]
    nodes = np.full((len(vertices), len(shares)), -1)
    nodes[:, slots] = extra[:, columns]

    for size, edge_weight in ((4, 0.5), (8, 0.25)):
        missing = [slot for slot in range(len(shares)) if slot not in slots and is_parent[slot].sum() == size]
        if not missing:
            continue
        # The serendipity element's own value at the centre of a face or cell.
        corners = np.concatenate([vertices[:, is_parent[slot]] for slot in missing])
        around = ([edge for edge in slots if np.all(is_parent[slot] >= is_parent[edge])] for slot in missing)
        edges = np.concatenate([nodes[:, own] for own in around])
        _, first, number = np.unique(row_keys(corners), return_index=True, return_inverse=True)
        nodes[:, missing] = len(points) + number.reshape(len(missing), -1).T
        centres = edge_weight * points[edges[first]].sum(axis=1) - points[corners[first]].sum(axis=1) / 4
        points = np.concatenate([points, centres])
    return np.hstack([vertices, nodes]), points
