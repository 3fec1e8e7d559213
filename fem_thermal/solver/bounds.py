"""The maximum principle: without a source, no point gets hotter or colder than what surrounds it."""

import numpy as np

from fem_thermal.case.answers import Rise
from fem_thermal.fem.state_store import StateStore
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.physics.stage import StageTerms
from fem_thermal.quantities.units import celsius_text
from fem_thermal.solver.newton import Iterate

_NOTICEABLE = 0.5
"""In kelvin."""
_SHARE_IF_ADVECTED = 0.05
"""Stabilised advection always ripples a little beside a thin thermal layer."""
_BRIEF = 0.01
"""Of the run. Degree 2 always overshoots for an instant after a jump, which matters only if a result shows it."""


class BoundsWatch:
    """Warns of a field that leaves the bounds which its loads allow. Its methods are collective."""

    def __init__(self, model: Model, tolerance: float) -> None:
        self._model, self._tolerance = model, tolerance
        self._low, self._high = np.inf, -np.inf
        self._worst: tuple[float, str] = (0.0, "")
        self._last_inside = 0.0
        """The latest time at which the field was within its bounds."""
        if model.case.time:
            self._widen(model.initial)

    def observe(self, stage: StageTerms, solution: Iterate, is_snapshot: bool = True) -> None:
        coldest, hottest, state = solution.coldest, solution.hottest, solution.evaluation.state
        if self._low <= coldest and hottest <= self._high:
            self._last_inside = state.time
            return
        fixed = state.temperature[stage.dirichlet.nodes]
        limits = [term.limits(state) for term in stage.terms] + [one.limits for one in self._model.storages]
        limits.append((fixed.min(initial=np.inf), fixed.max(initial=-np.inf)))
        lows, highs = gather_rows(self._model.comm, np.ravel(limits)).reshape(-1, 2).T
        low, high = lows.min(), highs.max()
        # What a source has done becomes the bound for the time after it.
        self._low = min(self._low, coldest if low == -np.inf else low)
        self._high = max(self._high, hottest if high == np.inf else high)
        spread = max(hottest, self._high) - min(coldest, self._low)
        least = max(self._tolerance, _NOTICEABLE)
        if not least < max(self._low - coldest, hottest - self._high) < np.inf:
            self._last_inside = state.time
            return
        advected_slack = max(least, _SHARE_IF_ADVECTED * spread)
        excess, reached, is_advected, place = self._worst_node(state, least, advected_slack)
        if not excess:
            self._last_inside = state.time
        elif excess > self._worst[0] and (is_snapshot or self._shows(state, least, reached, is_advected)):
            self._worst = excess, self._warning(state, reached, place)

    def warnings(self) -> list[str]:
        return [self._worst[1]] if self._worst[1] else []

    def save(self, store: StateStore) -> None:
        store.values["bounds"] = [self._low, self._high, self._last_inside, self._worst]

    def restore(self, store: StateStore, temperature: np.ndarray) -> None:
        if "bounds" in store.values:
            self._low, self._high, self._last_inside, worst = store.values["bounds"]
            self._worst = tuple(worst)
        else:
            self._widen(temperature)

    def _worst_node(
        self, state: State, slack: float, advected_slack: float
    ) -> tuple[float, float, bool, str]:
        """Its excess, its temperature, whether it is in a fast stream, and its place."""
        owned = state.temperature[: self._model.space.owned]
        excess = np.maximum(self._low - owned, owned - self._high)
        excess[excess <= np.where(self._model.is_advected, advected_slack, slack)] = 0
        here = (0.0, 0.0, False, "")
        if excess.any():
            node = int(excess.argmax())
            is_advected = bool(self._model.is_advected[node])
            here = float(excess[node]), float(owned[node]), is_advected, self._model.place_of(node)
        return max(self._model.comm.allgather(here))

    def _shows(self, state: State, slack: float, reached: float, is_advected: bool) -> bool:
        model, is_over = self._model, reached > self._high
        assert model.case.time
        may_be_brief = model.space.degree > 1 or is_advected
        if not may_be_brief or state.time - self._last_inside > _BRIEF * model.case.time.latest_end:
            return True
        readings = model.probes.read(state.temperature)
        reads_peak = any(isinstance(one, Rise) and one.body for one in model.case.answers.values())
        reads_outside = np.any((readings < self._low - slack) | (readings > self._high + slack))
        return (is_over and reads_peak) or bool(reads_outside)

    def _widen(self, temperature: np.ndarray) -> None:
        here = [temperature.min(initial=self._low), temperature.max(initial=self._high)]
        rows = gather_rows(self._model.comm, here)
        self._low, self._high = float(rows[:, 0].min()), float(rows[:, 1].max())

    def _warning(self, state: State, reached: float, place: str) -> str:
        time = self._model.case.time
        is_below = reached < self._low
        verb, side, bound = ("falls", "below", self._low) if is_below else ("rises", "above", self._high)
        when = f" and {state.time:.4g} s" if time else ""
        steps = ", or time.step is too long" if time and time.step else ""
        return (
            f"the temperature {verb} to {celsius_text(reached)} at {place}{when}, but the loads allow nothing "
            f"{side} {celsius_text(bound)}; the cells there are too coarse or too skewed{steps}"
        )
