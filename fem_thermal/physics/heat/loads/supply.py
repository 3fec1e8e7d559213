"""Fluxes and sources."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_thermal.physics.audit import Audit, variables_at
from fem_thermal.physics.base import JacobianSink, LoadWindow, State
from fem_thermal.physics.heat.loads.amplitude import Amplitude
from fem_thermal.physics.heat.loads.load import Load
from fem_thermal.physics.heat.loads.narrow_load import NarrowLoad
from fem_thermal.physics.heat.loads.rules import LoadQuadrature
from fem_thermal.physics.term import signs_of
from fem_thermal.physics.timed import AMPLITUDE
from fem_thermal.quantities.coefficient import Coefficient, Computed


@dataclass(frozen=True)
class _Kept:
    """The heat of a profile that does not read T."""

    time: float
    nodes: np.ndarray | slice
    heat: np.ndarray
    power: float
    extremes: np.ndarray


class Supply(Load):
    """A flux or a source: `amplitude`(t) times `profile`. `scale` turns a total power into a density."""

    def __init__(
        self,
        place: str,
        account: str,
        rule: LoadQuadrature,
        on_surface: bool,
        strength: Coefficient,
        scale: float,
        factors: tuple[Amplitude, Coefficient] | None = None,
        is_switch: bool = False,
    ) -> None:
        super().__init__(place, account, rule, on_surface, {place: strength}, is_switch)
        self._amplitude: Amplitude | None = factors[0] if factors else None
        self._profile = factors[1] if factors else strength
        self._scale, self._is_formula = scale, isinstance(strength, Computed)
        self._step: tuple[float, LoadWindow | None] = (np.nan, None)
        self._level: float | None = None
        self._kept: _Kept | None = None
        self.narrowness: NarrowLoad | None = None
        self.warnings: list[str] = []

    def density(self, variables: dict[str, Any]) -> Any:
        return self._scale_at(variables["t"]) * self._strength_at(self._profile, variables)

    def prepare(self, time: float, window: LoadWindow | None) -> None:
        if (time, window) != self._step:
            self._step, self._level = (time, window), None
        # Should a user's function raise, it does so again in `add_residual`, where that is handled.
        with suppress(Exception):
            if self._amplitude and not self._scale_at(time):
                return
        super().prepare(time, window)
        if self.narrowness:
            self.narrowness.update(time)

    def limits(self, state: State) -> tuple[float, float]:
        return (
            signs_of(self._scale_at(state.time) * self._kept.extremes)
            if self._kept
            else super().limits(state)
        )

    def list_timed(self, coefficients: dict[str, Coefficient]) -> None:
        coefficients[self.place] = self._profile
        if self._amplitude:
            coefficients[self.place + AMPLITUDE] = self._amplitude.coefficient

    def add_residual(self, state: State, heat: np.ndarray) -> float:
        if not self.is_linear:
            return super().add_residual(state, heat)
        # It does not read T, so one evaluation serves all of a step's iterations, or the whole run.
        time, scale = state.time if "t" in self._profile.variables else 0.0, self._scale_at(state.time)
        if not scale:
            return 0.0
        if self._kept is None or self._kept.time != time:
            own, extremes = np.zeros_like(heat), [0.0]
            for points in (part.points for part in self._rule.parts):
                values = self._profile(**variables_at(points.positions, t=time))
                points.add_to_nodes(points.weights * values, own)
                extremes += [np.min(values, initial=0), np.max(values, initial=0)]
            loaded = np.flatnonzero(own)
            nodes = loaded if 2 * len(loaded) < len(own) else slice(None)
            self._kept = _Kept(time, nodes, own[nodes], float(own.sum()), np.array(extremes))
        heat[self._kept.nodes] += scale * self._kept.heat
        return scale * self._kept.power

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        if not self.is_linear:
            super().add_jacobian(state, jacobian)

    def audit(self, state: State, audit: Audit) -> None:
        # A formula has no range to leave, and one that was not finite would have shown in its power.
        if (
            self._is_formula
            and self._step[0] == state.time
            and self._kept
            and np.isfinite(self._kept.power * (self._level or 1))
        ):
            self._note_doubt(state, audit)
        else:
            super().audit(state, audit)
        self._note_warnings(audit)
        if self.narrowness and (found := self.narrowness.warning(self._scale_at(state.time))):
            audit.note(f"{self.place} width", found[0], f"{self.place}: {found[1]}")

    def audit_at(self, variables: dict[str, Any], audit: Audit) -> None:
        super().audit_at(variables, audit)
        self._note_warnings(audit)

    def _note_warnings(self, audit: Audit) -> None:
        for number, warning in enumerate(self.warnings):
            audit.note(f"{self.place} {number}", 0.0, f"{self.place}: {warning}")

    def _scale_at(self, time: float) -> float:
        if not self._amplitude:
            return self._scale
        if time != self._step[0]:
            return self._scale * self._amplitude(time)
        if self._level is None:
            self._level = self._amplitude(*self._step)
        return self._scale * self._level
