"""All joints of an elastic part: which of them act, and the search for the points that touch."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from fem_thermal.case.model import Case
from fem_thermal.errors import SolveError
from fem_thermal.fem.space import Space
from fem_thermal.fem.state_store import StateStore
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.contact.term import ContactTerm
from fem_thermal.physics.mechanics.elastic_joint import ElasticJoint
from fem_thermal.physics.mechanics.locked_fits import locked_fit_warnings

_MOST_ROUNDS = 60
"""For each stiffness of the penalty."""
_SOFTEN_AFTER = 12
_SOFTENINGS = (1e-6, 1e-4, 1e-2, 1.0)
_FEW_POINTS = 8
"""So many may open or close before the old factorisation is of no use."""


class JointSet:
    """Its methods are collective."""

    def __init__(self, case: Case, space: Space, terms: list[ContactTerm], moduli: dict[str, float]) -> None:
        """`moduli` are those of the bodies."""
        self._space = space
        self.all: list[ElasticJoint] = []
        for term in terms:
            softest = min(moduli[body] for body in term.joint.bodies)
            self.all.append(ElasticJoint(term, max(moduli.values()), softest, space.domain.dim))
        for joint in self.all:
            joint.acts = joint.term.contact.acts_in(case.stage_names[0])
        self.locked_fits = locked_fit_warnings(space, self.all, case.stage_names)

    @property
    def acting(self) -> list[ContactTerm]:
        return [joint.term for joint in self.all if joint.acts]

    def switch(self, acting: list[ContactTerm], displacement: np.ndarray | None) -> None:
        """A joint that is bonded now carries no load in `displacement`."""
        for joint in self.all:
            if joint.term in acting and not (joint.acts or joint.slides):
                joint.closed_at = displacement
            joint.acts = joint.term in acting

    def solve(
        self, loads: np.ndarray, solve: Callable[[np.ndarray], np.ndarray], reassemble: Callable[[bool], None]
    ) -> np.ndarray:
        """The displacement, by the active set method. `reassemble` is told whether the matrix changes much."""
        displacement, restless = self._iterate(loads, solve, reassemble, _SOFTEN_AFTER)
        if restless:
            # A stiff penalty peels a joint open point by point. A soft one finds the edge in a few rounds.
            for softening in _SOFTENINGS:
                for joint in self.all:
                    joint.softening = softening
                reassemble(True)
                displacement, restless = self._iterate(loads, solve, reassemble, _MOST_ROUNDS)
        if restless:
            reason = f"the joint '{restless}' keeps opening and closing; refine its cells"
            raise SolveError(f"elasticity: {reason}")
        return displacement

    def _iterate(
        self,
        loads: np.ndarray,
        solve: Callable[[np.ndarray], np.ndarray],
        reassemble: Callable[[bool], None],
        rounds: int,
    ) -> tuple[np.ndarray, str | None]:
        """With the key of a joint that has not settled."""
        comm = self._space.comm
        for attempt in range(rounds):
            own = loads.copy()
            for joint in self.all:
                joint.add_loads(own)
            displacement = solve(own)
            if not any(joint.slides and joint.acts for joint in self.all):
                return displacement, None
            # Round-off in a body that floats may exceed the first tolerance.
            tolerance = min(1e-9 * 2.0 ** max(attempt - 20, 0), 1e-6)
            tolerance *= comm.allreduce(float(np.abs(displacement).max(initial=0)), MPI.MAX)
            counts = np.ravel([joint.update(displacement, tolerance) for joint in self.all])
            changed, before, after = gather_rows(comm, counts).sum(axis=0).reshape(-1, 3).T
            if not changed.any():
                return displacement, None
            # A joint that opens or closes as a whole frees or holds a body.
            reassemble(bool(changed.sum() > _FEW_POINTS or np.any((before == 0) != (after == 0))))
        return displacement, self.all[int(changed.argmax())].term.joint.key

    def pass_pressures(self) -> None:
        """To the joints whose conductance follows them."""
        for joint in self.all:
            if joint.acts and joint.term.follows_elasticity:
                mean = joint.seat_means(self._space.comm, self._space.domain.catalogue.size)[0]
                at_points = {"p": joint.pressure, "opening": joint.opening}
                joint.term.contact_pressure = at_points | {"mean_pressure": mean}

    def save(self, store: StateStore) -> None:
        store.values["joints_act"] = [joint.acts for joint in self.all]
        store.values["joints_closed"] = []
        for index, joint in enumerate(self.all):
            if joint.closed_at is not None:
                store.values["joints_closed"].append(index)
                store.put_nodes(f"closed_at_{index}", joint.closed_at.T)

    def restore(self, store: StateStore) -> None:
        for joint, acts in zip(self.all, store.values.get("joints_act", []), strict=False):
            joint.acts = acts
        for index in store.values.get("joints_closed", []):
            self.all[index].closed_at = store.nodes(f"closed_at_{index}").T
