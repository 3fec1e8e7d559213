"""The Lagrange space of the temperature. Fields are plain arrays over a rank's owned, then ghost, nodes."""

import functools
from collections.abc import Callable, Hashable
from typing import Any

import dolfinx.common
import dolfinx.fem
import dolfinx.la
import numpy as np

from fem_thermal.kernels import bound
from fem_thermal.mesh.domain import Domain
from fem_thermal.mesh.elements import Elements, lagrange
from fem_thermal.mesh.source import indices_of, point_text


class Space:
    def __init__(self, domain: Domain, degree: int, remembers: bool = False) -> None:
        self._kept: dict[Hashable, tuple[Hashable, Any]] | None = {} if remembers else None
        self.domain = domain
        self.comm = domain.comm
        self.degree = degree
        self.functions = dolfinx.fem.functionspace(domain.mesh, ("Lagrange", degree))
        self.cell_nodes: np.ndarray = self.functions.dofmap.list
        index_map = self.functions.dofmap.index_map
        self.owned: int = index_map.size_local
        self.size: int = self.owned + index_map.num_ghosts
        self.on_cells = self.size
        """The nodes of this rank's cells come first; further ghosts are those that joints read."""
        self._starts = np.array(self.comm.allgather(index_map.local_range[0]))
        self.global_size: int = index_map.size_global
        self.global_nodes = np.concatenate([np.arange(*index_map.local_range), index_map.ghosts])
        self.positions: np.ndarray = self.functions.tabulate_dof_coordinates().T.copy()
        """Rows x, y and z."""
        self._buffer = dolfinx.la.vector(index_map)
        geometry, cell_type = domain.mesh.geometry, domain.mesh.basix_cell()
        self.cells = Elements(
            lagrange(cell_type, degree),
            self.cell_nodes,
            lagrange(cell_type, geometry.cmaps[0].degree),
            geometry.dofmaps[0],
            geometry.x[:, : domain.dim],
        )

    def kept[Value](self, name: Hashable, build: Callable[[], Value], version: Hashable = None) -> Value:
        """What `build` gave an earlier solve on this space, if that was the same `version` of it.

        `build` may be collective, so `name` and `version` must be the same on all ranks.
        """
        if self._kept is None:
            return build()
        if name not in self._kept or self._kept[name][0] != version:
            self._kept[name] = version, build()
        return self._kept[name][1]

    def owners(self, global_nodes: np.ndarray) -> np.ndarray:
        return (np.searchsorted(self._starts, global_nodes, side="right") - 1).astype(np.int32)

    def add_ghosts(self, global_nodes: np.ndarray) -> None:
        """Collective. It changes `size`, so it must come before any field is made."""
        self.global_nodes = np.concatenate([self.global_nodes, np.setdiff1d(global_nodes, self.global_nodes)])
        self.size, ghosts = len(self.global_nodes), self.global_nodes[self.owned :]
        index_map = dolfinx.common.IndexMap(self.comm, self.owned, ghosts, self.owners(ghosts), 1100)
        self._buffer = dolfinx.la.vector(index_map)
        self.positions = np.array([self.with_ghosts(row[: self.owned]) for row in self.positions])

    def local_nodes(self, global_nodes: np.ndarray) -> np.ndarray:
        return indices_of(global_nodes, self.global_nodes)

    def facets(self, which: np.ndarray) -> Elements:
        """Some of the domain's labelled facets."""
        labels = self.domain.labels
        return self.cells.facets(labels.facet_cell[which], labels.facet_side[which])

    def nodes_of(self, cells: np.ndarray) -> np.ndarray:
        is_used = np.zeros(self.size, bool)
        is_used[self.cell_nodes if len(cells) == len(self.cell_nodes) else self.cell_nodes[cells]] = True
        return np.flatnonzero(is_used)

    def sum_to_owners(self, parts: np.ndarray) -> np.ndarray:
        """The sum over ranks of their `parts`, on the owned nodes. Collective."""
        if self.comm.size == 1:
            return parts
        self._buffer.array[:] = parts
        self._buffer.scatter_reverse(dolfinx.la.InsertMode.add)
        return self._buffer.array[: self.owned].copy()

    def with_ghosts(self, owned_values: np.ndarray) -> np.ndarray:
        """Collective."""
        if self.comm.size == 1:
            return owned_values
        self._buffer.array[: self.owned] = owned_values
        self._buffer.scatter_forward()
        return self._buffer.array.copy()

    def summed(self, parts: np.ndarray) -> np.ndarray:
        """The sum over ranks of their `parts`, on owned and ghost nodes. Collective."""
        return self.with_ghosts(self.sum_to_owners(parts))

    def function(self, values: np.ndarray, name: str = "f") -> dolfinx.fem.Function:
        function = dolfinx.fem.Function(self.functions, name=name)
        self.fill(function, values)
        return function

    def fill(self, function: dolfinx.fem.Function, values: np.ndarray) -> None:
        function.x.array[:] = values[: function.x.array.size]

    def centre_gradients(self, field: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """[cell, axis]"""
        shape, element, dim = self.cells.shape, self.cells.field, self.domain.dim
        by_shape, by_field = (one.tabulate(one.centre[None])[1][:, 0].copy() for one in (shape, element))
        geometry = (len(shape.nodes), self.cells.shape_nodes, by_shape, self.domain.mesh.geometry.x)
        values = (len(element.nodes), self.cell_nodes, by_field, np.ascontiguousarray(field, float))
        gradients, cells = np.empty((len(cells), 3)), np.ascontiguousarray(cells, np.int32)
        bound("gradients", len(cells), cells, dim, *geometry, *values, gradients)()
        return gradients[:, :dim]

    @functools.cached_property
    def cell_volumes(self) -> np.ndarray:
        axisymmetric = self.domain.axisymmetric
        return self.cells.rule(self.cells.shape.degree + axisymmetric, axisymmetric)[2].sum(axis=1)

    def point_text(self, node: int) -> str:
        return point_text(self.positions[: self.domain.dim, node])
