"""Takes the cells that carry no heat, such as air and coils, out of a mesh."""

from dataclasses import replace

import numpy as np

from fem_thermal.mesh.source import SourceMesh


def without_cells(source: SourceMesh, dropped: np.ndarray) -> tuple[SourceMesh, np.ndarray]:
    """What is left, and the index that each of its cells had. Groups that lose all their members go."""
    kept = np.setdiff1d(np.arange(len(source.cells)), dropped)
    nodes = np.unique(source.cells[kept])
    # One slot more, for the -1 of a facet's node that no cell had.
    new_node, new_cell = np.full(len(source.points) + 1, -1), np.full(len(source.cells), -1)
    new_node[nodes], new_cell[kept] = np.arange(len(nodes)), np.arange(len(kept))
    regions, surfaces = [], []
    for group in source.regions:
        if (members := new_cell[np.intersect1d(group.members, kept)]).size:
            regions.append(replace(group, members=members))
    for group in source.surfaces:
        members = new_node[group.members]
        if members.size and np.all(members.reshape(len(members), -1) >= 0, axis=1).any():
            surfaces.append(replace(group, members=members))
    points, cells = source.points[nodes], new_node[source.cells[kept]]
    return replace(source, points=points, cells=cells, regions=regions, surfaces=surfaces), kept
