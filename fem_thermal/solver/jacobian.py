"""Gathers the terms' Jacobians into one PETSc matrix, and rewrites as little of it as it can."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc

from fem_thermal.fem.direct_system import coo_matrix
from fem_thermal.fem.forms import NodeMatrix
from fem_thermal.fem.space import Space
from fem_thermal.fem.ties import Ties
from fem_thermal.parallel import collectively, gather_rows


@dataclass(frozen=True)
class _Scaled:
    block: NodeMatrix
    scale: np.ndarray | float

    @property
    def is_symmetric(self) -> bool:
        return np.ndim(self.scale) == 0

    def pattern(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        nodes, matrix = np.arange(size, dtype=np.int32)[self.block.nodes], self.block.matrix
        return np.repeat(nodes, np.diff(matrix.indptr)), nodes[matrix.indices]

    def values(self) -> np.ndarray:
        matrix = self.block.matrix
        return matrix.data * (
            self.scale.take(matrix.indices) if isinstance(self.scale, np.ndarray) else self.scale
        )


@dataclass(frozen=True)
class _Entries:
    rows: np.ndarray
    columns: np.ndarray
    entries: np.ndarray
    is_symmetric: bool

    def pattern(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = np.broadcast_arrays(self.rows, self.columns)
        return rows.ravel(), columns.ravel()

    def values(self) -> np.ndarray:
        return self.entries.ravel()


class Jacobian:
    """`matrix` is J in the unknowns that suit it best, with the Dirichlet nodes decoupled.

    Where conduction is the only coupling and no two materials share a node, the unknown is the Kirchhoff
    potential. The matrix is then K plus a diagonal: symmetric, and only its diagonal ever changes.
    Where nodes are tied stiffly, the unknown is the jump.
    """

    def __init__(self, space: Space, dirichlet_nodes: np.ndarray, ties: Ties | None) -> None:
        self._ties = ties
        self._basis: Any = None
        self._untied: Any = None
        self._space = space
        self._is_free = np.ones(space.size, bool)
        self._is_free[dirichlet_nodes] = False
        self._dirichlet = dirichlet_nodes[dirichlet_nodes < space.owned]
        self._tied: Any = None
        self.couplings_version = 0
        self._column_sums: np.ndarray | None = None
        self._column_scale = np.ones(space.owned)
        self._written_scales: list[Any] | None = None

    def begin(self) -> None:
        self._diagonal = np.zeros(self._space.size)
        self._blocks: list[_Scaled | _Entries] = []
        self.operators: list[Callable[[np.ndarray], np.ndarray]] = []

    def add_diagonal(self, nodes: np.ndarray | slice, values: np.ndarray) -> None:
        if isinstance(nodes, slice):
            self._diagonal[nodes] += values
        else:
            np.add.at(self._diagonal, nodes, values)

    def add_scaled(self, block: NodeMatrix, column_scale: np.ndarray | float) -> None:
        self._blocks.append(_Scaled(block, column_scale))

    def add_elements(self, nodes: np.ndarray, matrices: np.ndarray) -> None:
        self._blocks.append(_Entries(nodes[:, :, None], nodes[:, None, :], matrices, True))

    def add_entries(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray, symmetric: bool) -> None:
        self._blocks.append(_Entries(rows, columns, values, symmetric))

    def add_operator(self, product: Callable[[np.ndarray], np.ndarray]) -> None:
        self.operators.append(product)

    def matrix_free(self, solution: np.ndarray) -> np.ndarray:
        """The heat that the operators take out of the owned nodes, for a solution of `matrix`. Collective."""
        change = self._space.with_ghosts(self.change(solution)) * self._is_free
        with collectively(self._space.comm):
            heat = np.sum([product(change) for product in self.operators], axis=0) * self._is_free
        return self._space.sum_to_owners(heat)

    def mult(self, _: Any, operand: Any, result: Any) -> None:
        """PETSc calls it for the product with the whole of J, if that has a matrix-free part."""
        self.matrix.mult(operand, result)
        result.array[:] += self.right_side(self.matrix_free(operand.array_r))

    def finish(self) -> None:
        """Collective."""
        space, blocks = self._space, self._blocks
        if self._untied is None:
            self._create()
        if self._in_potential:
            scale = np.ones(space.size)
            for block in blocks:
                assert isinstance(block, _Scaled)
                scale[block.block.nodes] = block.scale
            self._column_scale = scale[: space.owned]
            blocks = [_Scaled(block.block, 1.0) for block in blocks if isinstance(block, _Scaled)]
        scales = [block.scale for block in blocks if isinstance(block, _Scaled) and block.is_symmetric]
        if len(scales) < len(blocks) or scales != self._written_scales:
            self._untied.setValuesCOO(
                np.concatenate([*(block.values() for block in blocks), np.zeros(space.owned)])
            )
            if self._in_potential:
                self._untied = _without_assembly_maps(self._untied)
            self._coupled_diagonal = self._untied.getDiagonal(self._work).array.copy()
            self._written_scales, self._column_sums = scales, None
            self.couplings_version += 1
        self.lumped = space.sum_to_owners(self._diagonal) / self._column_scale
        self.lumped[self._dirichlet] = 1.0
        self._own_lumped, self._is_written, self._blocks = self.lumped, False, []
        diagonal = self._coupled_diagonal + self.lumped
        if self._basis is not None:
            self._tied = self._written().ptap(self._basis, result=self._tied)
            diagonal = self._tied.getDiagonal(self._work).array.copy()
        self.diagonal = diagonal * self._column_scale
        """In W/K."""

    @property
    def matrix(self) -> Any:
        """Collective."""
        return self._written() if self._basis is None else self._tied

    @property
    def has_fixed_couplings(self) -> bool:
        """Whether `matrix` changes by `lumped` alone while `couplings_version` stands."""
        return self._basis is None

    def _written(self) -> Any:
        if not self._is_written:
            self._work.array[:] = self._coupled_diagonal + self._own_lumped
            self._untied.setDiagonal(self._work)
            self._is_written = True
        return self._untied

    def right_side(self, residual: np.ndarray) -> np.ndarray:
        """The heat at the owned nodes, as `matrix` wants it. Collective, as are the next two."""
        return residual if self._basis is None else self._product(self._basis.multTranspose, residual)

    def change(self, solution: np.ndarray) -> np.ndarray:
        """Of the temperature, for a solution of `matrix`."""
        return (
            solution / self._column_scale
            if self._basis is None
            else self._product(self._basis.mult, solution)
        )

    def heat_per_unknown(self) -> np.ndarray:
        """What a unit of each unknown takes out of all free nodes together."""
        lumped = self._own_lumped * self._is_free[: self._space.owned]
        if self._column_sums is None:
            self._column_sums = (
                self._product(self._written().multTranspose, self._is_free[: self._space.owned]) - lumped
            )
        return self.right_side(self._column_sums + lumped)

    def _product(self, multiply: Callable[[Any, Any], None], values: np.ndarray) -> np.ndarray:
        self._operand.array[:] = values
        multiply(self._operand, self._work)
        return self._work.array.copy()

    def _create(self) -> None:
        space = self._space
        self._in_potential = not self._ties and self._blocks_are_apart()
        self.is_symmetric = self._in_potential or all(block.is_symmetric for block in self._blocks)
        self.is_symmetric &= not self.operators
        owned = np.arange(space.owned, dtype=np.int32)
        patterns = [*(block.pattern(space.size) for block in self._blocks), (owned, owned)]
        # PETSc skips negative indices, which takes the Dirichlet nodes' rows and columns out.
        index = np.where(self._is_free, space.global_nodes, -1).astype(PETSc.IntType)
        rows, columns = (index[np.concatenate(part)] for part in zip(*patterns, strict=True))
        rows[len(rows) - space.owned :] = columns[len(rows) - space.owned :] = space.global_nodes[
            : space.owned
        ]
        self._untied = coo_matrix(space, rows, columns)
        self._work, self._operand = self._untied.createVecs()
        if ties := self._ties:
            own = space.global_nodes[: space.owned]
            self._basis = coo_matrix(space, np.append(ties.rows, own), np.append(ties.columns, own))
            self._basis.setValuesCOO(np.append(ties.values, np.zeros(space.owned)))
            self._work.array[:] = self._is_free[: space.owned]
            self._basis.diagonalScale(self._work, self._work)
            self._basis.shift(1.0)

    def _blocks_are_apart(self) -> bool:
        space, count = self._space, np.zeros(self._space.owned)
        for block in self._blocks:
            if not isinstance(block, _Scaled):
                return False
            touched = np.zeros(space.size)
            touched[block.block.nodes] = 1
            count += space.sum_to_owners(touched) > 0
        return bool(gather_rows(space.comm, [count.max(initial=0)]).max() <= 1)

    def close(self) -> None:
        if self._untied is not None:
            for petsc_object in (self._tied, self._untied, self._basis, self._work, self._operand):
                if petsc_object is not None:
                    petsc_object.destroy()


def _without_assembly_maps(matrix: Any) -> Any:
    """They weigh more than the matrix, and one that is written once has no more use for them."""
    lean = PETSc.Mat().createAIJ(matrix.sizes, csr=matrix.getValuesCSR(), comm=matrix.comm)
    matrix.destroy()
    return lean
