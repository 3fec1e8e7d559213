"""An inductor's current, power, energy and Curie depth over a run."""

from typing import Any

import numpy as np

from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.base import AcceptedStep
from fem_thermal.physics.induction.inductor import Inductor


class InductionLog:
    """Its methods are collective."""

    def __init__(self, term: Inductor) -> None:
        self.name, self._term = str(term.account), term
        self.keys = ["current", "power", "energy", *(["curie_depth"] if term.curie_depth else [])]
        self._latest, self._greatest = np.zeros((2, len(self.keys)))

    def observe(self, step: AcceptedStep) -> np.ndarray:
        state, energy = step.state, step.supplied.get(self.name, 0.0)
        delivery, depth = state.cache.get(self._term), self._term.curie_depth
        values = [delivery.current, delivery.power] if delivery else [0.0, 0.0]
        self._latest = np.array([*values, energy, *([depth(state.temperature)] if depth else [])])
        self._greatest = np.maximum(self._greatest, self._latest)
        return self._latest

    def save(self, store: StateStore) -> None:
        store.values[f"{self._term.place}.log"] = [self._latest.tolist(), self._greatest.tolist()]

    def restore(self, store: StateStore) -> None:
        self._latest, self._greatest = np.array(store.values[f"{self._term.place}.log"])

    def report(self) -> dict[str, Any]:
        latest = dict(zip(self.keys, self._latest.tolist(), strict=True))
        pairs = zip(self.keys, self._greatest.tolist(), strict=True)
        greatest = {f"max_{key}": value for key, value in pairs if key != "energy"}
        return latest | greatest | {"field_solves": self._term.field.solves}
