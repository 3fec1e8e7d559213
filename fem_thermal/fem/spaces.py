"""Keeps meshes from one solve to the next."""

from mpi4py import MPI

from fem_thermal.case.base import to_data
from fem_thermal.case.fingerprint import fingerprint, functions_in
from fem_thermal.case.model import Case
from fem_thermal.fem.space import Space
from fem_thermal.mesh.domain import load_domain
from fem_thermal.mesh.partition.cache import layout_of
from fem_thermal.mesh.readers.included_files import sources_of
from fem_thermal.parallel import on_root

_MOST_KEPT = 2
"""A case's and its baseline's."""


class Spaces:
    def __init__(self, comm: MPI.Comm) -> None:
        self.comm = comm
        self._kept: dict[str, Space] = {}

    def of(self, case: Case) -> Space:
        """Collective."""
        key = on_root(self.comm, lambda: _key(case))
        if key in self._kept:
            self._kept[key] = self._kept.pop(key)  # the most recent stands last
        else:
            if len(self._kept) == _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            self._kept[key] = Space(load_domain(case, self.comm), case.mesh.degree, remembers=True)
        return self._kept[key]


def _key(case: Case) -> str:
    functions = list(functions_in(to_data(case.mesh)))
    return f"{layout_of(case)} {sources_of(case.mesh).digest} {functions and fingerprint(functions)}"
