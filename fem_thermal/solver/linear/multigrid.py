"""A multigrid cycle that is built once for the couplings, and follows the capacities at no cost.

The matrix is couplings plus a lumped diagonal of capacities and Robin conditions. Only the latter changes much from one
solve to the next, and lumping carries it to the coarse levels by a single restriction.
"""

from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array

from fem_thermal.kernels import bound
from fem_thermal.kernels.sliced import LANES, Sliced, padded
from fem_thermal.parallel import gather_rows, release_memory
from fem_thermal.solver.linear.coarsening import coarse_matrix, prolongation

_WEIGHTS = (1 / (0.56 + 0.44 * np.cos(np.pi * np.array([0.25, 0.75])))).tolist()
"""Of the Jacobi sweeps: together they are Chebyshev's polynomial for the upper part of the spectrum."""
_DAMPED = 0.1
"""Where the lumped part is this share of every row, the sweeps alone do, and the levels below are not needed."""
_COARSEST = 400
_STALE = 0.25


class Multigrid:
    """PETSc calls `apply` as a preconditioner, and `mult` as the matrix. All its methods are collective."""

    def __init__(self, matrix: Any, lumped: np.ndarray) -> None:
        """`lumped` is that part of the PETSc `matrix`'s diagonal."""
        couplings = matrix.copy()
        _add_to_diagonal(couplings, -lumped)
        self.top = _Level(couplings)
        self.top.update(lumped)
        self.typical = 1.0
        """The size of the right side, which single precision is centred on."""
        self._operand, self._product = padded(self.top.width, float), padded(self.top.size, float)
        self._apply = self.top.couplings.bound("apply", self.top.diagonal, self._operand, self._product)
        self._to_single = bound("to_single", self.top.size)

    def apply(self, _: Any, right_side: Any, solution: Any) -> None:
        self._to_single(right_side.array_r.ctypes.data, 1 / self.typical, self.top.right_side.ctypes.data)
        np.multiply(self.top.cycle()[: self.top.size], self.typical, out=solution.array_w, dtype=float)

    def mult(self, _: Any, vector: Any, product: Any) -> None:
        self._operand[: self.top.size] = vector.array_r
        self.top.halo.exchange(self._operand)
        self._apply()
        product.array_w[:] = self._product[: self.top.size]

    def close(self) -> None:
        self.top.close()


class _Level:
    def __init__(self, matrix: Any) -> None:
        self._matrix, self._comm = matrix, matrix.comm.tompi4py()
        couplings, own_diagonal, ghosts = _split(matrix)
        (self.size, self.width), ones = couplings.shape, np.ones(couplings.shape[1])
        self._row_sums = own_diagonal + couplings @ ones
        # The diagonal makes up for the rounding, so a uniform field stays free of flux.
        couplings.data = couplings.data.astype(np.float32).astype(float)
        own_diagonal = self._row_sums - couplings @ ones
        reach = (own_diagonal + abs(couplings) @ ones).astype(np.float32)
        self.couplings, self.halo = Sliced(couplings), _Halo(matrix, ghosts)
        self.diagonal, self._lumped = padded(self.size, float), np.zeros(self.size)
        self.right_side, self._single, scale = (padded(self.size) for _ in range(3))
        self._x, self._y = x, y = padded(self.width), padded(self.width)
        self._weigh = bound(
            "weigh", self.size, self._lumped, own_diagonal, reach, self._row_sums.astype(np.float32), self.diagonal,
            self._single, scale, x,
        )  # fmt: skip
        slices = -(-self.size // LANES)
        self._first_sweep = bound("relax_from_zero", slices, self.right_side, scale, _WEIGHTS[0], x)
        self.sweeps = [
            self.couplings.bound("relax", self._single, source, self.right_side, scale, weight, target)
            for source, weight, target in ((y, _WEIGHTS[0], x), (x, _WEIGHTS[1], y))
        ]
        self.below: _Level | _Bottom | None = None
        self.is_last = True

    def update(self, lumped: np.ndarray) -> None:
        self._lumped[:] = lumped
        self.is_last = bool(gather_rows(self._comm, [self._weigh()]).min() >= _DAMPED)
        if not self.is_last:
            self.below = self.below or self._coarsened()
            self._restrict()
            self.below.update(self.below.right_side[: self.below.size])

    def cycle(self) -> np.ndarray:
        x, y, exchange = self._x, self._y, self.halo.exchange
        self._first_sweep()
        exchange(x)
        self.sweeps[1]()
        if self.below and not self.is_last:
            exchange(y)
            self._residual()
            self._restrict()
            self._prolong(self.below.cycle().ctypes.data, y.ctypes.data)
            exchange(y)
            self.sweeps[0]()
            exchange(x)
            self.sweeps[1]()
        return y

    def _coarsened(self) -> "_Level | _Bottom":
        release_memory()
        to_fine = prolongation(_split(self._matrix)[0], self._row_sums)
        coarse = coarse_matrix(self._matrix, to_fine)
        self._matrix.destroy()
        below = _Bottom(coarse) if coarse.size[0] <= max(_COARSEST, 20 * self._comm.size) else _Level(coarse)
        self._residual = self.couplings.bound("residual", self._single, self._y, self.right_side, self._x)
        self._restrict = Sliced(csr_array(to_fine.T)).bound("product", self._x, below.right_side)
        self._prolong = Sliced(to_fine).bound("add_product")
        release_memory()
        return below

    def close(self) -> None:
        self._matrix.destroy()
        self.halo.close()
        if self.below:
            self.below.close()


class _Bottom:
    """Factorised, and again when its lumped part has drifted."""

    def __init__(self, matrix: Any) -> None:
        self._matrix, self._comm, self.size = matrix, matrix.comm.tompi4py(), matrix.local_size[0]
        self.right_side, self._solution = padded(self.size), padded(self.size)
        self._lumped = np.zeros(self.size)
        self._vectors = matrix.createVecs()
        self._factors = PETSc.PC().create(self._comm)
        self._factors.setType("lu" if self._comm.size == 1 else "redundant")
        self._factors.setOperators(matrix)

    def update(self, lumped: np.ndarray) -> None:
        change = np.maximum(lumped, 0) - self._lumped
        if gather_rows(self._comm, [np.sum(np.abs(change) > _STALE * self._lumped)]).any():
            _add_to_diagonal(self._matrix, change)
            self._lumped += change

    def cycle(self) -> np.ndarray:
        if self._matrix.size[0]:
            self._vectors[0].array_w[:] = self.right_side[: self.size]
            self._factors.apply(*self._vectors)
            self._solution[: self.size] = self._vectors[1].array_r
        return self._solution

    def close(self) -> None:
        for petsc_object in (self._factors, self._matrix, *self._vectors):
            petsc_object.destroy()


class _Halo:
    """Fills the values that a rank reads from others, which stand after its own."""

    def __init__(self, matrix: Any, ghosts: np.ndarray) -> None:
        comm, starts, self._size = matrix.comm.tompi4py(), matrix.getOwnershipRanges(), matrix.local_size[0]
        self._links = PETSc.SF().create(comm) if comm.size > 1 else None
        if self._links is not None:
            owners = np.searchsorted(starts, ghosts, side="right") - 1
            sources = np.column_stack([owners, ghosts - starts[owners]]).astype(PETSc.IntType)
            self._links.setGraph(self._size, None, sources)

    def exchange(self, values: np.ndarray) -> None:
        if self._links is not None:
            kind = MPI.FLOAT if values.itemsize == 4 else MPI.DOUBLE
            message = kind, values, values[self._size :], MPI.REPLACE
            self._links.bcastBegin(*message)
            self._links.bcastEnd(*message)

    def close(self) -> None:
        if self._links is not None:
            self._links.destroy()


def _split(matrix: Any) -> tuple[csr_array, np.ndarray, np.ndarray]:
    """What lies off the diagonal, with own columns first and then ghosts; the diagonal; and the ghosts' numbers."""
    starts, columns, values = matrix.getValuesCSR()
    first, last = matrix.getOwnershipRange()
    is_ghost = (columns < first) | (columns >= last)
    ghosts, slots = np.unique(columns[is_ghost], return_inverse=True)
    columns = columns - first
    columns[is_ghost] = last - first + slots
    rows = np.arange(last - first, dtype=columns.dtype)
    on_diagonal = np.flatnonzero(columns == np.repeat(rows, np.diff(starts)))
    diagonal = np.zeros(last - first)
    diagonal[columns[on_diagonal]], values[on_diagonal] = values[on_diagonal], 0
    couplings = csr_array((values, columns, starts), shape=(last - first, last - first + len(ghosts)))
    couplings.eliminate_zeros()
    return couplings, diagonal, ghosts


def _add_to_diagonal(matrix: Any, values: np.ndarray) -> None:
    vector = matrix.createVecLeft()
    vector.array[:] = values
    matrix.setDiagonal(vector, PETSc.InsertMode.ADD_VALUES)
    vector.destroy()
