"""Keeps meshes from one solve to the next."""

from mpi4py import MPI

from fem_thermal.case.base import to_data
from fem_thermal.case.model import Case
from fem_thermal.mesh.domain import load_domain
from fem_thermal.mesh.space import Space

_MOST_KEPT = 2
"""A case's and its baseline's."""


class Spaces:
    def __init__(self, comm: MPI.Comm) -> None:
        self.comm = comm
        self._kept: dict[str, Space] = {}

    def of(self, case: Case) -> Space:
        """Collective."""
        key = layout_of(case)
        if key not in self._kept and len(self._kept) == _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        space = self._kept.pop(key, None) or Space(
            load_domain(case, self.comm), case.mesh.degree, remembers=True
        )
        self._kept[key] = space
        return space


def layout_of(case: Case) -> str:
    """Equal for cases with the same cells, joints and ghost nodes."""
    joints = [
        (one.name, one.between, one.surfaces, one.max_gap, one.during, one.is_bond) for one in case.contact
    ]
    held = [(one.on, one.during, one.holds_solid, one.sets_exchange) for one in case.boundary]
    has_coil = any(entry.coil for entry in case.induction)
    return repr([to_data(case.mesh), list(case.bodies), joints, held, case.stage_names, has_coil])
