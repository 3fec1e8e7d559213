"""What a joint passes between two elastic bodies, by the penalty method."""

from typing import Any

import numpy as np
import scipy.sparse
from mpi4py import MPI

from fem_thermal.parallel import gather_rows
from fem_thermal.physics.contact.term import ContactTerm

# Stiffnesses, over that of the cells beside the joint. The weak ones give a loose body a place:
# centred in its seat, and against its shoulder.
_STIFF = 30.0
_WEAK_ACROSS = 1e-7
_WEAK_ALONG = 1e-9
_NO_PRESSURE = 1e-6
"""A share of the modulus times the overlap over the part's size. The springs to the ground cause less."""
_SLID_FREE = 0.1
"""If the weak springs take this share of the work of a fit, nothing else keeps it in its seat, as in a taper."""


class ElasticJoint:
    """It is bonded, or else it slides without friction and opens without tension."""

    def __init__(self, term: ContactTerm, stiffest: float, softest: float, dim: int) -> None:
        """The moduli are the greatest of the part, and the lesser of the joint's two bodies."""
        self.term, self.coupling, self.slides = term, term.force_coupling, term.slides
        coupling, self._stiffest = self.coupling, stiffest
        self._stiffness = _STIFF * stiffest / term.joint.cell_depth
        self._soft = softest / term.joint.cell_depth
        jump = coupling.sides[0] - coupling.sides[1]
        self._along = [scipy.sparse.kron(jump, np.eye(dim)[axis, None], format="csr") for axis in range(dim)]
        normals = [scipy.sparse.diags_array(coupling.normals[:, axis]) for axis in range(dim)]
        self._closing: Any = sum(normals[axis] @ rows for axis, rows in enumerate(self._along))
        self.unknowns = (dim * coupling.nodes[:, None] + np.arange(dim)).ravel()
        reach: Any = sum(abs(rows) for rows in self._along)
        self.pattern = scipy.sparse.csr_array(reach.T @ reach).nonzero()
        self.is_press_fit = (term.radial_overlap or 0.0) > 0
        self._is_seat = coupling.is_seat & (term.radial_overlap is not None)
        self._overlap = np.where(self._is_seat, term.radial_overlap or 0.0, -coupling.gaps)
        self.acts = True
        self.softening = 1.0
        """A factor on the penalty of a sliding joint, while the points that touch are sought."""
        self.closed_at: np.ndarray | None = None
        """The displacement in which a bonded joint carries no load; None for the part as drawn."""
        self.is_closed = self._overlap >= 0
        self.penetration = np.zeros(len(coupling.weights))
        self._jumps = np.zeros((dim, len(coupling.weights)))

    def entries(self) -> np.ndarray:
        weights, diagonal = self.acts * self.coupling.weights, scipy.sparse.diags_array
        every_way = diagonal(weights * (_WEAK_ALONG * self._soft if self.slides else self._stiffness))
        matrix = sum(rows.T @ every_way @ rows for rows in self._along)
        if self.slides:
            across = self.softening * self._stiffness * self.is_closed + _WEAK_ACROSS * self._soft
            matrix = matrix + self._closing.T @ diagonal(weights * across) @ self._closing
        return scipy.sparse.csr_array(matrix)[self.pattern] if self.pattern[0].size else np.empty(0)

    def add_loads(self, loads: np.ndarray) -> None:
        weights = self.acts * self.coupling.weights
        if self.slides:
            weak = (_WEAK_ACROSS + _WEAK_ALONG) * self._soft * np.maximum(self._overlap, 0)
            forces = weights * (self.softening * self._stiffness * self._overlap * self.is_closed + weak)
            loads.reshape(-1)[self.unknowns] -= forces @ self._closing
        elif self.closed_at is not None:
            at_rest = self.closed_at.reshape(-1)[self.unknowns]
            for rows in self._along:
                loads.reshape(-1)[self.unknowns] += (self._stiffness * weights * (rows @ at_rest)) @ rows

    def update(self, displacement: np.ndarray, tolerance: float) -> list[int]:
        """Take in a solution. Counts the points that open or close, and those closed before and after.

        A point that touches within `tolerance` stays as it is, or one without load would chatter.
        """
        if not (self.slides and self.acts):
            return [0, 0, 0]
        own = displacement.reshape(-1)[self.unknowns]
        self._jumps = np.array([rows @ own for rows in self._along])
        self.penetration, was_closed = self._overlap + self._closing @ own, self.is_closed
        self.is_closed = self.penetration > np.where(was_closed, -tolerance, tolerance)
        return [int(np.sum(marks)) for marks in (was_closed != self.is_closed, was_closed, self.is_closed)]

    @property
    def pressure(self) -> np.ndarray:
        return self._stiffness * np.maximum(self.penetration, 0) * self.is_closed

    @property
    def opening(self) -> np.ndarray:
        return np.maximum(-self.penetration, 0)

    @property
    def added_opening(self) -> np.ndarray:
        """Beyond any gap or clearance that was there from the start."""
        return np.maximum(self.opening - np.maximum(-self._overlap, 0), 0)

    def seat_means(self, comm: MPI.Comm, part_size: float) -> tuple[float, float]:
        """The contact pressure and the open share of a fit's seat. Collective."""
        weights, normals = self.coupling.weights * self._is_seat, self.coupling.normals.T
        slips = self._jumps - normals * np.sum(self._jumps * normals, axis=0)
        densities = self.pressure, ~self.is_closed, _WEAK_ALONG * self._soft * np.sum(slips**2, axis=0)
        sums = gather_rows(comm, [*(weights @ density for density in densities), weights.sum()]).sum(axis=0)
        pressure, open_share, spring_work = (sums[:3] / sums[3]).tolist()
        overlap = abs(self.term.radial_overlap or 0.0)
        is_loose = pressure <= _NO_PRESSURE * self._stiffest * overlap / part_size
        has_slid = self.is_press_fit and spring_work > _SLID_FREE * pressure * overlap
        return (0.0, 1.0) if is_loose or has_slid else (pressure, open_share)
