"""A time level, with the past that BDF2 needs, in and out of a checkpoint."""

import numpy as np

from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.base import State
from fem_thermal.solver.residual import Balance
from fem_thermal.solver.time.stepper import Carried, Level, Past


def state_of(level: Level) -> State:
    return State(level.carried.temperature, level.time, level.progress, dict(level.progress))


def save_level(store: StateStore, balance: Balance, level: Level, initial_energy: np.ndarray) -> None:
    def put(prefix: str, carried: Carried) -> None:
        store.put_nodes(f"{prefix}temperature", carried.temperature)
        store.put_nodes(f"{prefix}gained", balance.space.summed(carried.energy - initial_energy))
        store.put_shared(f"{prefix}supplied", carried.supplied)

    past = level.past
    store.values |= {"time": level.time, "past_steps": past and [past.step, past.step_before]}
    put("", level.carried)
    if past:
        put("past.", past.carried)
        store.put_nodes("past.rate", past.rate)
    for reacting, progress in level.progress.items():
        reacting.save(store, progress)


def restored_level(store: StateStore, balance: Balance, initial_energy: np.ndarray) -> Level:
    space, time, steps = balance.space, store.values["time"], store.values["past_steps"]
    progress = {reacting: reacting.restored(store, time) for reacting in balance.reacting}
    present = balance.energy(State(store.nodes("temperature"), time, progress, dict(progress)))

    def carried(prefix: str) -> Carried:
        # Only the sum over the ranks is stored. Their parts are split as the present energy is.
        energy = present.copy()
        missing = store.nodes(f"{prefix}gained") - space.summed(present - initial_energy)
        energy[: space.owned] += missing[: space.owned]
        return Carried(store.nodes(f"{prefix}temperature"), energy, store.shared(f"{prefix}supplied"))

    past = Past(carried("past."), steps[0], steps[1], store.nodes("past.rate")) if steps else None
    return Level(time, carried(""), progress, past)
