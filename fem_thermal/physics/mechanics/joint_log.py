"""What becomes of the press fits and the sliding joints over a run."""

from typing import Any

import numpy as np

from fem_thermal.parallel import gather_rows
from fem_thermal.physics.base import State
from fem_thermal.physics.mechanics.elastic_joint import ElasticJoint
from fem_thermal.physics.model import Model

MOSTLY_OPEN = 0.5
# A gap matters if air in it would take this share of the conductance, and add this much to the jump, in K.
_LOST_SHARE = 0.2
_ADDED_JUMP = 1.0


class PressFitLog:
    """A fit is loose while none of it presses. Only the stages in which it acts are judged."""

    def __init__(self, joint: ElasticJoint) -> None:
        self.joint = joint
        self.recent: list[tuple[float, float]] = []
        self.values: dict[str, Any] = dict.fromkeys(
            ["initial_pressure", "least_pressure", "least_at", "largest_open_share", "loosens_at", "grips_at"]
        ) | {"pressure": 0.0, "open_share": 1.0}

    def observe(self, time: float, pressure: float, open_share: float) -> None:
        values = self.values
        values |= {"pressure": pressure, "open_share": open_share}
        if not self.joint.acts:
            self.recent = []
            return
        if values["initial_pressure"] is None:
            values |= {"initial_pressure": pressure, "least_pressure": np.inf, "largest_open_share": 0.0}
        if pressure < values["least_pressure"]:
            values |= {"least_pressure": pressure, "least_at": time}
        if pressure and values["grips_at"] is None:
            # A shrink fit begins loose, which is no failure.
            values |= {"grips_at": time, "loosens_at": None}
        if not pressure and values["loosens_at"] is None:
            values["loosens_at"] = self._zero_crossing(time)
        values["largest_open_share"] = max(values["largest_open_share"], open_share)
        self.recent = [*self.recent[-1:], (time, pressure)]

    def restore(self, values: dict[str, Any], recent: list[tuple[float, float]]) -> None:
        self.values, self.recent = self.values | values, recent
        if "grips_at" not in values and values.get("initial_pressure"):
            self.values["grips_at"] = 0.0

    def warning(self, is_transient: bool) -> str | None:
        values = self.values
        if values["initial_pressure"] is None:
            return None
        if values["grips_at"] is None:
            return (
                f"comes loose{f' at {values["loosens_at"]:.4g} s' * is_transient}: it never presses. Either the "
                "temperatures take up its interference, or it slides free, as it has no friction"
            )
        if values["loosens_at"] is not None:
            return f"comes loose at {values['loosens_at']:.4g} s"
        if (share := judged_open_share(values)) > MOSTLY_OPEN:
            return f"is open on {'up to ' * is_transient}{share:.0%} of its seat, and bears on the rest alone"
        return None

    def _zero_crossing(self, time: float) -> float:
        if len(self.recent) < 2 or self.recent[1][1] >= self.recent[0][1]:
            return time
        (earlier, higher), (later, lower) = self.recent
        return min(time, later + lower * (later - earlier) / (higher - lower))


def judged_open_share(values: dict[str, Any]) -> float:
    """The largest; but the last for a fit that began loose."""
    return values["largest_open_share" if values["initial_pressure"] else "open_share"]


class GapWatch:
    """Notes where a joint has opened while its conductance takes no account of that. Collective."""

    def __init__(self, model: Model, joints: list[ElasticJoint]) -> None:
        self._comm = model.comm
        self._pairs: dict[frozenset[str], list[ElasticJoint]] = {}
        for joint in joints:
            self._pairs.setdefault(frozenset(joint.term.joint.bodies), []).append(joint)
        self.worst: dict[str, list[float]] = {}
        """For each such joint: the added jump, the widest opening, and the time."""

    def observe(self, state: State) -> None:
        # The joints between two bodies carry their heat side by side.
        for joints in self._pairs.values():
            acting = [joint for joint in joints if joint.acts]
            if not any(_ignores_gap(joint) for joint in acting):
                continue
            here = [
                [*joint.term.gap_effect(state, self._opening(joint)), joint.added_opening.max(initial=0)]
                for joint in acting
            ]
            rows = gather_rows(self._comm, np.ravel(here)).reshape(-1, len(acting), 4)
            closed, opened, heat = rows[..., :3].sum(axis=0).T
            if opened.sum() >= (1 - _LOST_SHARE) * closed.sum():
                continue
            jump = float(heat.sum() * (1 / opened.sum() - 1 / closed.sum()))
            index = np.argmax(closed - opened)
            key = acting[index].term.joint.key
            if jump > self.worst.get(key, [_ADDED_JUMP])[0]:
                self.worst[key] = [jump, float(rows[:, index, 3].max()), float(state.time)]

    def _opening(self, joint: ElasticJoint) -> np.ndarray | float:
        if not _ignores_gap(joint):
            return 0.0
        if joint.coupling is joint.term.coupling:
            return joint.added_opening
        # A perfect bond has other points for its heat, and conducts as long as any part of it touches.
        return float(gather_rows(self._comm, [joint.added_opening.min(initial=np.inf)]).min())

    def warnings(self, is_transient: bool) -> list[str]:
        return [
            f"the joint '{key}' opens by up to {1e6 * opening:.3g} µm{f' at {time:.4g} s' * is_transient}, but "
            f"conducts as if it were closed. Air in that gap would add about {jump:.2g} K to its jump at the same "
            "heat flow. Only a fit with a contact model and a coupled [elasticity] conducts through its gap"
            for key, (jump, opening, time) in self.worst.items()
        ]


def _ignores_gap(joint: ElasticJoint) -> bool:
    return joint.slides and not joint.term.follows_elasticity
