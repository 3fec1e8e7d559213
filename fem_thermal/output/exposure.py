"""What each point has been through: its peak, its time above a threshold, and how fast it cools."""

import numpy as np

from fem_thermal.case.answers import TEMPERATURE_FIELDS, Depth
from fem_thermal.case.model import Case
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.physics.state import AcceptedStep
from fem_thermal.quantities.units import ZERO_CELSIUS


def threshold_of(case: Case) -> float | None:
    """That of the field time_above: the case's own, or else that of its first depth."""
    depths = (one for one in case.answers.values() if isinstance(one, Depth))
    thresholds = (one.above for one in depths if one.field in TEMPERATURE_FIELDS)
    return (case.output.time_above or next(thresholds, None)) if case.time else None


class Exposure:
    def __init__(self, model: Model) -> None:
        self._model, self._threshold = model, threshold_of(model.case)
        self.peak = np.full(model.space.size, -np.inf)
        self._time_above = np.zeros(model.space.size if self._threshold else 0)
        self._rate: np.ndarray | None = None

    def observe(self, accepted: AcceptedStep, before: State | None) -> None:
        now, self._rate = accepted.state.temperature, accepted.rate
        np.maximum(self.peak, now, out=self.peak)
        if self._threshold and before:
            high, low = np.maximum(now, before.temperature), np.minimum(now, before.temperature)
            share = (high - self._threshold).clip(0, high - low + 1e-200) / (high - low + 1e-200)
            self._time_above += (accepted.state.time - before.time) * share

    def fields(self) -> dict[str, np.ndarray]:
        if not self._model.case.time:
            return {}
        rate = np.zeros_like(self.peak) if self._rate is None else -self._rate
        fields = {"peak_temperature": self.peak - ZERO_CELSIUS, "cooling_rate": rate}
        return fields | ({"time_above": self._time_above.copy()} if self._threshold else {})

    def save(self, store: StateStore) -> None:
        store.put_nodes("peak_temperature", self.peak)
        if self._threshold:
            store.values["threshold"] = self._threshold
            store.put_nodes("time_above", self._time_above)

    def restore(self, store: StateStore) -> None:
        self.peak = store.nodes("peak_temperature")
        self._rate = store.nodes("past.rate") if store.values["past_steps"] else None
        if self._threshold and "threshold" in store.values:
            self._time_above = store.nodes("time_above")
