"""The grip of the fits, and how near the stress comes to yield, over a run."""

from typing import Any

import numpy as np

from fem_thermal.mesh.source import point_text
from fem_thermal.mesh.stash import Stash
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.elastic_joint import ElasticJoint
from fem_thermal.physics.elasticity import Elasticity
from fem_thermal.physics.model import Model
from fem_thermal.physics.term import State


class _Grip:
    """A fit is loose once none of it presses."""

    def __init__(self, joint: ElasticJoint) -> None:
        self.joint = joint
        self.recent: list[tuple[float, float]] = []
        self.figures: dict[str, Any] = {}

    def observe(self, time: float, pressure: float, open_share: float) -> None:
        figures = self.figures
        if not figures:
            figures |= {
                "initial_pressure": pressure,
                "least_pressure": np.inf,
                "largest_open_share": 0.0,
                "loosens_at": None,
            }
        if pressure < figures["least_pressure"]:
            figures |= {"least_pressure": pressure, "least_at": time}
        if not pressure and figures["loosens_at"] is None:
            figures["loosens_at"] = self._zero_crossing(time)
        figures |= {
            "pressure": pressure,
            "largest_open_share": max(figures["largest_open_share"], open_share),
        }
        self.recent = [*self.recent[-1:], (time, pressure)]

    def _zero_crossing(self, time: float) -> float:
        if len(self.recent) < 2 or self.recent[1][1] >= self.recent[0][1]:
            return time
        (earlier, higher), (later, lower) = self.recent
        return min(time, later + lower * (later - earlier) / (higher - lower))


class ElasticLog:
    """Its methods are collective."""

    def __init__(self, model: Model, elasticity: Elasticity) -> None:
        self._model, self._elasticity = model, elasticity
        self.is_coupled = bool(model.case.elasticity and model.case.elasticity.coupled)
        self._grips = {
            joint.term.joint.key: _Grip(joint)
            for joint in elasticity.joints
            if self.is_coupled and (joint.overlap or 0) > 0
        }
        self.columns = [f"{key}:{figure}" for key in self._grips for figure in ("pressure", "open_share")]
        self._worst: tuple[float, float, str] = (0.0, 0.0, "")
        self._most_stress = 0.0
        self._has_yielded = np.zeros(len(model.space.cells), bool)

    def observe(self, state: State) -> list[float]:
        """The values of `columns`."""
        deformation, space, values = self._elasticity.deformation(state), self._model.space, []
        for grip in self._grips.values():
            joint, weights = grip.joint, grip.joint.term.coupling.weights
            sums = gather_rows(
                space.comm, [weights @ joint.pressure, weights @ ~joint.is_closed, weights.sum()]
            ).sum(axis=0)
            values += (sums[:2] / sums[2]).tolist()
            grip.observe(float(state.time), *values[-2:])
        ratios = deformation.yield_ratio
        self._has_yielded |= ratios > 1
        self._most_stress = max(self._most_stress, float(deformation.von_mises.max(initial=0)))
        if ratios.max(initial=0) > self._worst[0]:
            cell = ratios.argmax(keepdims=True)
            self._worst = (
                float(ratios.max()),
                float(state.time),
                point_text(space.cells[cell].corners[0].mean(axis=0)),
            )
        return values

    def save(self, stash: Stash) -> None:
        stash.put_cells("has_yielded", self._has_yielded)
        stash.values["elasticity"] = {
            "worst": max(stash.comm.allgather(self._worst)),
            "most_stress": max(stash.comm.allgather(self._most_stress)),
            "grips": {key: [grip.figures, grip.recent] for key, grip in self._grips.items()},
        }

    def restore(self, stash: Stash) -> None:
        saved, self._has_yielded = stash.values["elasticity"], stash.cells("has_yielded")
        self._worst, self._most_stress = tuple(saved["worst"]), saved["most_stress"]
        for key, grip in self._grips.items():
            grip.figures, grip.recent = saved["grips"][key]

    def report(self, state: State) -> tuple[dict[str, Any], list[str]]:
        """Its part of the summary, and warnings."""
        model, comm = self._model, self._model.comm
        if not self.is_coupled:
            self.observe(state)
        ratio, time, place = max(comm.allgather(self._worst))
        volumes = model.space.cell_volumes
        here = [
            [volumes[region.cells] @ self._has_yielded[region.cells], volumes[region.cells].sum()]
            for region in model.bodies.values()
        ]
        yielded, whole = gather_rows(comm, np.ravel(here)).sum(axis=0).reshape(-1, 2).T
        shares = dict(zip(model.bodies, (yielded / whole).tolist(), strict=True))
        fits = {key: grip.figures for key, grip in self._grips.items()}
        warnings = [
            f"the fit '{key}' comes loose at {fit['loosens_at']:.4g} s"
            for key, fit in fits.items()
            if fit.get("loosens_at") is not None
        ]
        if ratio > 1:
            extent = ", ".join(f"{share:.1%} of '{name}'" for name, share in shares.items() if share)
            warnings.append(
                f"elasticity: the stress passes the yield stress in {extent}, most of all ({ratio:.3g} times) "
                f"at {place} and {time:.4g} s. Plastic flow is left out, so the stresses there are too high, "
                "and any lasting change of a fit is missed"
            )
        report = {
            "fits": fits,
            "max_von_mises": max(comm.allgather(self._most_stress)),
            "max_yield_ratio": ratio,
            "yielded_share": shares,
        }
        return report, warnings
