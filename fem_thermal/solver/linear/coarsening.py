"""Smoothed aggregation: from one level's matrix to the next. Aggregates stay within their rank."""

from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array, diags_array

from fem_thermal.kernels import bound

_STRONG = 0.15
"""Of a row's largest coupling."""
_SMOOTHING = 2 / 3


def prolongation(couplings: csr_array, row_sums: np.ndarray) -> csr_array:
    """[node, aggregate]. `couplings` lie off the diagonal, with this rank's own nodes as their first columns."""
    count, lengths = couplings.shape[0], np.diff(couplings.indptr)
    pulls = -couplings.data
    strongest = np.zeros(count)
    if pulls.size:
        strongest[lengths > 0] = np.maximum.reduceat(pulls, couplings.indptr[:-1][lengths > 0])
    is_strong = (pulls > _STRONG * np.repeat(strongest.clip(min=0), lengths)) & (couplings.indices < count)
    starts = np.append(0, np.cumsum(is_strong, dtype=np.int32))[couplings.indptr].astype(np.int32)
    columns = couplings.indices[is_strong].astype(np.int32, copy=False)
    strong = csr_array((pulls[is_strong], columns, starts), shape=(count, count))
    del couplings, pulls, is_strong
    totals = strong @ np.ones(count)
    group = np.full(count, -1, np.int32)
    bound("aggregate", count, starts, columns, group)()
    # A node that is tied down far more than it is coupled is left to the smoother.
    group[row_sums > 4 * totals] = -1
    used, group[group >= 0] = np.unique(group[group >= 0], return_inverse=True)
    is_grouped = group >= 0
    offsets = np.append(0, np.cumsum(is_grouped)).astype(np.int32)
    plain = csr_array((np.ones(is_grouped.sum()), group[is_grouped], offsets), shape=(count, len(used)))
    weights = _SMOOTHING / np.maximum(totals + row_sums.clip(min=0), 1e-300)
    return csr_array((1 - _SMOOTHING) * plain + diags_array(weights) @ (strong @ plain))


def coarse_matrix(matrix: Any, to_fine: csr_array) -> Any:
    """Pᵀ·A·P of a PETSc matrix. Collective."""
    comm, (rows, columns) = matrix.comm.tompi4py(), to_fine.shape
    to_fine.sort_indices()
    shifted = to_fine.indices + (comm.exscan(columns) or 0)
    entries = (to_fine.indptr.astype(PETSc.IntType), shifted.astype(PETSc.IntType), to_fine.data)
    basis = PETSc.Mat().createAIJ(((rows, None), (columns, None)), csr=entries, comm=comm)
    try:
        return matrix.ptap(basis)
    finally:
        basis.destroy()
