"""Gives the two sides of a joint nodes of their own."""

from dataclasses import replace

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from fem_thermal.mesh.facet_table import FacetTable
from fem_thermal.mesh.source import SourceMesh


def split(table: FacetTable, cut: np.ndarray) -> SourceMesh:
    """Around a node on the `cut` facets, cells keep a node in common only while uncut facets link them.

    So any number of bodies may meet at an edge, and a joint that ends inside an interface stays closed there.
    """
    source = table.source
    is_on_cut = np.zeros(len(source.points), bool)
    is_on_cut[table.elements(cut).shape_nodes] = True
    cells, columns = np.nonzero(is_on_cut[source.cells])
    # A corner is one cell's use of one node.
    corner_keys = cells * len(source.points) + source.cells[cells, columns]
    order = np.argsort(corner_keys)
    cells, columns, corner_keys = cells[order], columns[order], corner_keys[order]

    facets = (np.unique(cells)[:, None] * table.sides + np.arange(table.sides)).ravel()
    facets = np.setdiff1d(facets[table.partner[facets] > facets], cut)
    nodes = table.elements(facets).shape_nodes
    neighbours = table.cell(facets)[:, None], table.cell(table.partner[facets])[:, None]
    keys = ((cell * len(source.points) + nodes)[is_on_cut[nodes]] for cell in neighbours)
    links = tuple(np.searchsorted(corner_keys, own) for own in keys)
    graph = scipy.sparse.coo_array((np.ones(len(links[0]), bool), links), shape=(len(cells),) * 2)
    count, group = scipy.sparse.csgraph.connected_components(graph, directed=False)

    origin = np.empty(count, int)
    origin[group] = source.cells[cells, columns]
    is_copy = np.ones(count, bool)
    is_copy[np.unique(origin, return_index=True)[1]] = False
    node = np.where(is_copy, len(source.points) + np.cumsum(is_copy) - 1, origin)
    new_cells = source.cells.copy()
    new_cells[cells, columns] = node[group]
    points = np.concatenate([source.points, source.points[origin[is_copy]]])
    return replace(source, cells=new_cells, points=points)
