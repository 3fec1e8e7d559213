"""The UFL forms that DOLFINx assembles once, and what every form here shares."""

import functools
from dataclasses import dataclass
from typing import Any

import dolfinx.fem
import numpy as np
import scipy.sparse
import ufl

from fem_thermal.fem.form_cache import compiled
from fem_thermal.fem.space import Space
from fem_thermal.mesh.domain import Domain


@dataclass(frozen=True)
class NodeMatrix:
    """A symmetric matrix over some of a rank's nodes, summed over that rank's cells alone."""

    nodes: np.ndarray | slice
    matrix: scipy.sparse.csr_array


def turn(domain: Domain) -> Any:
    """The factor that takes an integral over the mesh to one over the part."""
    return 2 * np.pi * ufl.SpatialCoordinate(domain.mesh)[0] if domain.axisymmetric else 1


def cell_measure(domain: Domain, cells: np.ndarray, **options: Any) -> ufl.Measure:
    # The id is always 1, so that one compiled form serves every body.
    return ufl.Measure("dx", domain.mesh, subdomain_data=[(1, cells)], **options)(1)


def compile_form(form: ufl.Form) -> dolfinx.fem.Form:
    return compiled(form.ufl_domain().ufl_cargo().comm, functools.partial(dolfinx.fem.form, form))


def compile_expression(space: Space, expression: Any, points: np.ndarray) -> dolfinx.fem.Expression:
    return compiled(space.comm, functools.partial(dolfinx.fem.Expression, expression, points))


def node_volumes(space: Space, cells: np.ndarray) -> np.ndarray:
    """∫ φ_i over `cells`."""
    form = ufl.TestFunction(space.functions) * turn(space.domain) * cell_measure(space.domain, cells)
    volumes = np.zeros(space.size)
    dolfinx.fem.assemble_vector(volumes, compile_form(form))
    return volumes


def mass_matrix(space: Space, cells: np.ndarray, nodes: np.ndarray | slice) -> NodeMatrix:
    return _assemble(
        space, ufl.TrialFunction(space.functions) * ufl.TestFunction(space.functions), cells, nodes
    )


def stiffness_matrix(
    space: Space, cells: np.ndarray, nodes: np.ndarray | slice, tensor: np.ndarray | None
) -> NodeMatrix:
    flux = ufl.grad(ufl.TrialFunction(space.functions))
    if tensor is not None:
        flux = dolfinx.fem.Constant(space.domain.mesh, tensor) * flux
    block = _assemble(space, ufl.inner(flux, ufl.grad(ufl.TestFunction(space.functions))), cells, nodes)
    # Rows must sum to zero, or a very good conductor would leak by round-off.
    block.matrix.setdiag(block.matrix.diagonal() - block.matrix.sum(axis=1))
    return block


def local_matrix(space: Space, integrand: Any, cells: np.ndarray) -> scipy.sparse.csr_array:
    """Over this rank's `cells`, on all its nodes."""
    form = compile_form(integrand * turn(space.domain) * cell_measure(space.domain, cells))
    matrix = dolfinx.fem.create_matrix(form)
    dolfinx.fem.assemble_matrix(matrix, form)
    rows, width = len(matrix.indptr) - 1, max(space.size, matrix.indices.max(initial=0) + 1)
    starts = np.pad(matrix.indptr, (0, space.size - rows), mode="edge").astype(np.int32)
    whole = scipy.sparse.csr_array((matrix.data, matrix.indices, starts), shape=(space.size, width))
    # Further columns hold room for other ranks' cells, and nothing else.
    return whole[:, : space.size].copy() if width > space.size else whole.copy()


def _assemble(space: Space, integrand: Any, cells: np.ndarray, nodes: np.ndarray | slice) -> NodeMatrix:
    matrix = local_matrix(space, integrand, cells)
    if not isinstance(nodes, slice):
        matrix = matrix[nodes][:, nodes]
    # Right angles couple some neighbours by round-off alone; without them the solves are cheaper.
    root = np.sqrt(np.abs(matrix.diagonal()))
    matrix.data[
        np.abs(matrix.data) < 1e-14 * np.repeat(root, np.diff(matrix.indptr)) * root[matrix.indices]
    ] = 0
    matrix.eliminate_zeros()
    return NodeMatrix(nodes, matrix.copy())


class Reassembled:
    """A bilinear form's entries from this rank's cells, on a pattern that stays fixed."""

    def __init__(self, form: dolfinx.fem.Form) -> None:
        self._form = form
        self._matrix = dolfinx.fem.create_matrix(form)
        row_starts, columns, nodes = self._matrix.indptr, self._matrix.indices, self._matrix.index_map(0)
        # Further columns hold room for other ranks' cells, which are summed later.
        self._is_local = columns < nodes.size_local + nodes.num_ghosts
        rows = np.repeat(np.arange(len(row_starts) - 1, dtype=np.int32), np.diff(row_starts))
        self._block = size = self._matrix.block_size[0]
        down, across = np.divmod(np.arange(size**2, dtype=np.int32), size)
        self.rows = (size * rows[self._is_local, None] + down).ravel()
        self.columns = (size * columns[self._is_local, None] + across).ravel()

    def values(self) -> np.ndarray:
        self._matrix.set_value(0.0)
        dolfinx.fem.assemble_matrix(self._matrix, self._form)
        return self._matrix.data.reshape(-1, self._block**2)[self._is_local].ravel()
