"""Finds press fits whose overlap is locked in, because their two sides are also bonded to each other."""

import itertools

import numpy as np

from fem_thermal.fem.space import Space
from fem_thermal.physics.mechanics.elastic_joint import ElasticJoint

_EFFECT = "so the fit cannot move there, and its contact pressure and the stress are likely far too high"


def locked_fit_warnings(space: Space, joints: list[ElasticJoint], stages: list[str]) -> dict[str, str]:
    """By the key of the fit. Collective."""
    catalogue = space.domain.catalogue
    pieces = {
        joint: {frozenset(pair) for pair in catalogue.zone_piece[zones].T}
        for joint, zones in zip(joints, catalogue.joined_zones, strict=True)
    }

    def nodes(joint: ElasticJoint, side: int) -> np.ndarray:
        marks = np.zeros(space.size)
        marks[joint.coupling.nodes[joint.coupling.sides[side].indices]] = 1
        return space.summed(marks) > 0

    def anywhere(marks: np.ndarray) -> bool:
        return bool(space.comm.allreduce(int(marks.any())))

    warnings = {}
    for fit in (joint for joint in joints if joint.is_press_fit):
        key, first, second = fit.term.joint.key, nodes(fit, 0), nodes(fit, 1)
        if anywhere(first & second):
            warnings[key] = (
                f"its two sides share nodes at the edge of its seat, {_EFFECT}. "
                "Give the faces beside the seat a [[contact]] too"
            )
            continue
        own = [stage for stage in stages if fit.term.contact.acts_in(stage)]
        bonded = [joint for joint in joints if not joint.slides and any(map(joint.term.contact.acts_in, own))]
        locks = [joint for joint in bonded if pieces[joint] & pieces[fit]]
        # A third body, such as a cover, may be bonded to both sides at the edge of the seat.
        seat = first | second
        beside = [joint for joint in bonded if anywhere((nodes(joint, 0) | nodes(joint, 1)) & seat)]
        for one, other in itertools.combinations(beside, 2):
            if any(a ^ b in pieces[fit] for a in pieces[one] for b in pieces[other]):
                locks += [one, other]
        if locks:
            names = " and ".join(dict.fromkeys(f"'{joint.term.joint.key}'" for joint in locks))
            warnings[key] = (
                f"its two sides are also bonded by {names}, {_EFFECT}. "
                'Unless they were bonded before the fit was made, set mechanics = "sliding" there'
            )
    return warnings
