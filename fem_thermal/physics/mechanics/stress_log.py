"""The peaks of the stress over a run, and how near it comes to yield."""

from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from fem_thermal.fem.state_store import StateStore
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.base import State
from fem_thermal.physics.mechanics.elasticity import Elasticity
from fem_thermal.physics.mechanics.joint_log import GapWatch, PressFitLog
from fem_thermal.physics.mechanics.stress_recovery import NodalStress
from fem_thermal.physics.model import Model

_FAR_BELOW_YIELD = 1 / 3
_SLIGHT = 0.05
"""A stress under this share of that in a fully restrained part is too small to judge."""


class _Peak(NamedTuple):
    value: float = 0.0
    time: float = 0.0
    place: str = ""
    roughness: float = 0.0


class ElasticLog:
    """Its methods are collective."""

    def __init__(self, model: Model, elasticity: Elasticity) -> None:
        self._model, self._elasticity = model, elasticity
        fits = [joint for joint in elasticity.joints.all if joint.is_press_fit]
        self._fits = {joint.term.joint.key: PressFitLog(joint) for joint in fits}
        self._gaps = GapWatch(model, elasticity.joints.all)
        self._has_columns = bool(model.case.elasticity and model.case.elasticity.coupled)
        self.columns = [f"{key}:{name}" for key in self._fits for name in ("pressure", "open_share")]
        self.columns *= self._has_columns
        self._previous: State | None = None
        self._stress = self._ratio = _Peak()
        self._acting = elasticity.joints.acting
        self._restrained = 0.0
        self._highest_ratios = np.zeros(model.space.cell_nodes.shape)

    def observe(self, state: State) -> list[float]:
        """The values of `columns`."""
        previous, self._previous = self._previous, state
        if previous and self._elasticity.joints.acting != self._acting:
            # The stress jumps as a joint opens or closes, and may fall again within the first step.
            self._observe(State(previous.temperature, previous.time, previous.origin))
        self._acting = self._elasticity.joints.acting
        self._elasticity.reach(state)
        return self._observe(state) * self._has_columns

    def _observe(self, state: State) -> list[float]:
        space = self._model.space
        values: list[float] = []
        deformation = self._elasticity.deformation(state)
        self._restrained = max(self._restrained, deformation.restrained_stress)
        for nodal in deformation.nodal:
            self._stress = self._higher(self._stress, nodal.von_mises, nodal, state)
            self._ratio = self._higher(self._ratio, nodal.yield_ratio, nodal, state)
            cells = nodal.region.cells
            ratios = nodal.yield_ratio[space.cell_nodes[cells]]
            self._highest_ratios[cells] = np.maximum(self._highest_ratios[cells], ratios)
        for fit in self._fits.values():
            size = space.domain.catalogue.size
            means = fit.joint.seat_means(space.comm, size) if fit.joint.acts else (0.0, 1.0)
            fit.observe(float(state.time), *means)
            values += means
        self._gaps.observe(state)
        return values

    def _higher(self, peak: _Peak, field: np.ndarray, nodal: NodalStress, state: State) -> _Peak:
        # On a plateau, round-off must not choose the time.
        if field.max(initial=0) <= peak.value * (1 + 1e-7):
            return peak
        node = int(field.argmax())
        place = self._model.space.point_text(node)
        return _Peak(float(field[node]), float(state.time), place, float(nodal.roughness[node]))

    def save(self, store: StateStore) -> None:
        stress, ratio = self._peaks()
        store.put_cells("has_yielded", (self._highest_ratios > 1).any(axis=1))
        store.put_cells("highest_yield_ratios", self._highest_ratios)
        store.values["elasticity"] = {
            "worst": ratio[:3],
            "most_stress": stress.value,
            "grips": {key: [fit.values, fit.recent] for key, fit in self._fits.items()},
            "peaks": [stress, ratio],
            "gaps": self._gaps.worst,
            "restrained": store.comm.allreduce(self._restrained, MPI.MAX),
        }

    def restore(self, store: StateStore, state: State) -> None:
        saved = store.values["elasticity"]
        if "peaks" in saved:
            self._stress, self._ratio = (_Peak(*peak) for peak in saved["peaks"])
            self._highest_ratios, self._gaps.worst = store.cells("highest_yield_ratios"), saved["gaps"]
            self._restrained = saved["restrained"]
        else:
            self._stress, self._ratio = _Peak(saved["most_stress"]), _Peak(*saved["worst"])
            self._highest_ratios[store.cells("has_yielded")] = 1 + 1e-9
        for key in saved["grips"]:
            self._fits[key].restore(*saved["grips"][key])
        self._acting, self._previous = self._elasticity.joints.acting, state
        self._elasticity.reach(state)

    def report(self) -> dict[str, Any]:
        stress, ratio = self._peaks()
        return {
            "fits": {key: dict(fit.values) for key, fit in self._fits.items()},
            "max_von_mises": stress.value,
            "max_von_mises_at": stress.time,
            "max_yield_ratio": ratio.value,
            "yielded_share": self._yielded_shares(),
        }

    def warnings(self) -> list[str]:
        is_transient, shares = bool(self._model.case.time), self._yielded_shares()
        stress, ratio = self._peaks()
        locked = self._elasticity.joints.locked_fits
        warnings = [f"the fit '{key}': {reason}" for key, reason in locked.items()]
        for key, fit in self._fits.items():
            if warning := fit.warning(is_transient):
                warnings.append(f"the fit '{key}' {warning}")
        warnings += self._gaps.warnings(is_transient)
        if ratio.value > 1:
            extent = ", ".join(
                f"{f'{share:.1%}' if share >= 1e-3 else 'under 0.1%'} of '{name}'"
                for name, share in shares.items()
                if share
            )
            warnings.append(
                f"elasticity: the stress passes the yield stress in {extent}, most of all ({ratio.value:.3g} times) "
                f"at {ratio.place} and {ratio.time:.4g} s. Plastic flow is left out, so the stresses there are too "
                "high, and any lasting change of a fit is missed"
            )
        return warnings + self._doubts(stress, ratio)

    def _peaks(self) -> tuple[_Peak, _Peak]:
        comm = self._model.comm
        return max(comm.allgather(self._stress)), max(comm.allgather(self._ratio))

    def _doubts(self, stress: _Peak, ratio: _Peak) -> list[str]:
        """A rough peak is not worth a warning where it is clear that the part stays far below yield."""
        case, degree = self._model.case, self._model.space.degree
        if stress.value < _SLIGHT * self._model.comm.allreduce(self._restrained, MPI.MAX):
            return []
        is_asked = any(getattr(one, "of", "").startswith("elasticity.max_") for one in case.answers.values())
        has_strength = all(case.materials[body.material].yield_stress for body in case.bodies.values())
        rough = [peak.place for peak in (stress, ratio) if peak.roughness > 1]
        if not rough or (has_strength and ratio.value < _FAR_BELOW_YIELD and not is_asked):
            return []
        return [
            f"elasticity: the mesh is too coarse for the peak of the stress at {rough[0]} to be trusted. Refine it "
            f"there{', or use degree = 2' * (degree == 1)}. At a sharp inner corner, or at the edge of a bond, a "
            "support or a contact, the peak grows with every refinement"
        ]

    def _yielded_shares(self) -> dict[str, float]:
        """Of each body's volume, where the interpolated yield ratio has passed 1."""
        model, space = self._model, self._model.space
        cells = np.flatnonzero((self._highest_ratios > 1).any(axis=1))
        points, weights = space.cells.field.quadrature(30 if space.domain.dim == 2 else 12)
        basis, yielded = space.cells.field.tabulate(points)[0], np.zeros(len(space.cells))
        for chunk in np.array_split(cells, 1 + len(cells) // 10_000):
            # A cell whose skin alone has yielded must not vanish between the points.
            share = (self._highest_ratios[chunk] @ basis.T > 1) @ weights / weights.sum()
            yielded[chunk] = np.maximum(share, weights.min() / weights.sum())
        volumes, in_bodies = space.cell_volumes, [region.cells for region in model.bodies.values()]
        here = [[volumes[own] @ yielded[own], volumes[own].sum()] for own in in_bodies]
        passed, whole = gather_rows(model.comm, np.ravel(here)).sum(axis=0).reshape(-1, 2).T
        return dict(zip(model.bodies, (passed / whole).tolist(), strict=True))
