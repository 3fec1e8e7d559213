"""What a joint passes between two elastic bodies."""

from typing import Any

import numpy as np
import scipy.sparse

from fem_thermal.physics.contact import ContactTerm

# Stiffnesses, over that of the cells beside the joint.
_STIFF = 30.0
_SLIDING = 1e-7


class ElasticJoint:
    """A fit presses or opens, and slides without friction. Any other joint is stuck fast."""

    def __init__(self, term: ContactTerm, modulus: float, dim: int) -> None:
        self.term, coupling, self._dim = term, term.coupling, dim
        self._stiffness = _STIFF * modulus / term.joint.cell_depth
        jump = coupling.sides[0] - coupling.sides[1]
        self._along = [scipy.sparse.kron(jump, np.eye(dim)[axis, None], format="csr") for axis in range(dim)]
        self._closing: Any = sum(
            scipy.sparse.diags_array(coupling.normals[:, axis]) @ rows
            for axis, rows in enumerate(self._along)
        )
        self.unknowns = (dim * coupling.nodes[:, None] + np.arange(dim)).ravel()
        reach: Any = sum(abs(rows) for rows in self._along)
        self.pattern = scipy.sparse.csr_array(reach.T @ reach).nonzero()
        self.overlap = term.radial_overlap
        """None if it is stuck fast."""
        self.is_closed = np.full(len(coupling.weights), (self.overlap or 0.0) >= 0)
        self._penetration = np.zeros(len(coupling.weights))

    def entries(self) -> np.ndarray:
        springs = self._stiffness * self.term.coupling.weights
        every_way = scipy.sparse.diags_array(springs * (1.0 if self.overlap is None else _SLIDING / _STIFF))
        matrix = sum(rows.T @ every_way @ rows for rows in self._along)
        if self.overlap is not None:
            matrix = (
                matrix + self._closing.T @ scipy.sparse.diags_array(springs * self.is_closed) @ self._closing
            )
        return scipy.sparse.csr_array(matrix)[self.pattern] if self.pattern[0].size else np.empty(0)

    def add_loads(self, loads: np.ndarray) -> None:
        if self.overlap:
            forces = self._stiffness * self.overlap * self.term.coupling.weights * self.is_closed
            loads.reshape(-1)[self.unknowns] -= forces @ self._closing

    def update(self, displacement: np.ndarray) -> int:
        """Take in a solution, and count the points that open or close."""
        if self.overlap is None:
            return 0
        self._penetration = self.overlap + self._closing @ displacement.reshape(-1)[self.unknowns]
        was_closed, self.is_closed = self.is_closed, self._penetration > 0
        return int(np.sum(was_closed != self.is_closed))

    @property
    def pressure(self) -> np.ndarray:
        return self._stiffness * np.maximum(self._penetration, 0)

    @property
    def opening(self) -> np.ndarray:
        return np.maximum(-self._penetration, 0)
