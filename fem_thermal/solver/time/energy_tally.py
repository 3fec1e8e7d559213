"""Keeps the energy balance of a transient run."""

import numpy as np

from fem_thermal.fem.state_store import StateStore
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.model import Model
from fem_thermal.solver.energy_balance import EnergyBalance
from fem_thermal.solver.time.stepper import Step, TimeLevel
from fem_thermal.solver.time.stored_level import state_of


class EnergyTally:
    def __init__(self, model: Model, first: TimeLevel) -> None:
        self._model = model
        self.initial_energy = first.values.energy
        self._exchanged = np.zeros(2)
        """All that the loads gave, and all that they took."""
        self._noise = 0.0

    def enter(self, before: TimeLevel, step: Step) -> None:
        given = step.level.values.supplied - before.values.supplied
        self._exchanged += [given.clip(min=0).sum(), -given.clip(max=0).sum()]
        self._noise = max(self._noise, (step.level.time - before.time) * step.solution.imbalance_noise)

    def by_load(self, level: TimeLevel) -> dict[str, float]:
        return dict(zip(self._model.accounts, level.values.supplied.tolist(), strict=True))

    def energy_balance(self, level: TimeLevel) -> EnergyBalance:
        """Collective."""
        model, space = self._model, self._model.space
        gained = space.sum_to_owners(level.values.energy - self.initial_energy)
        stored, moved = gather_rows(space.comm, [gained.sum(), np.abs(gained).sum()]).sum(axis=0)
        released: dict[str, float] = {}
        for storage in model.storages:
            if (here := storage.released(model.initial_state, state_of(level))) is not None:
                released[storage.place] = released.get(storage.place, 0.0) + space.comm.allreduce(here)
        turnover = max(
            abs(stored), moved / 2, *self._exchanged, *map(abs, released.values()), 1e9 * self._noise
        )
        return EnergyBalance(float(stored), self.by_load(level), float(turnover), released)

    def save(self, store: StateStore) -> None:
        store.values |= {"exchanged": self._exchanged.tolist(), "noise": self._noise}

    def restore(self, store: StateStore) -> None:
        self._exchanged, self._noise = np.array(store.values["exchanged"]), store.values["noise"]
