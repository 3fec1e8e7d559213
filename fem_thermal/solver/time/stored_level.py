"""A time level, with the past that BDF2 needs, in and out of a checkpoint."""

import numpy as np

from fem_thermal.fem.state_store import Stash
from fem_thermal.physics.base import State
from fem_thermal.solver.residual import Balance
from fem_thermal.solver.time.stepper import Carried, Level, Past


def state_of(level: Level) -> State:
    return State(level.carried.temperature, level.time, level.progress, dict(level.progress))


def save_level(stash: Stash, balance: Balance, level: Level, initial_energy: np.ndarray) -> None:
    def put(prefix: str, carried: Carried) -> None:
        stash.put_nodes(f"{prefix}temperature", carried.temperature)
        stash.put_nodes(f"{prefix}gained", balance.space.summed(carried.energy - initial_energy))
        stash.put_shared(f"{prefix}supplied", carried.supplied)

    past = level.past
    stash.values |= {"time": level.time, "past_steps": past and [past.step, past.step_before]}
    put("", level.carried)
    if past:
        put("past.", past.carried)
        stash.put_nodes("past.rate", past.rate)
    for reacting, progress in level.progress.items():
        reacting.save(stash, progress)


def restored_level(stash: Stash, balance: Balance, initial_energy: np.ndarray) -> Level:
    space, time, steps = balance.space, stash.values["time"], stash.values["past_steps"]
    progress = {reacting: reacting.restored(stash, time) for reacting in balance.reacting}
    present = balance.energy(State(stash.nodes("temperature"), time, progress, dict(progress)))

    def carried(prefix: str) -> Carried:
        # Only the sum over the ranks is stored. Their parts are split as the present energy is.
        energy = present.copy()
        missing = stash.nodes(f"{prefix}gained") - space.summed(present - initial_energy)
        energy[: space.owned] += missing[: space.owned]
        return Carried(stash.nodes(f"{prefix}temperature"), energy, stash.shared(f"{prefix}supplied"))

    past = Past(carried("past."), steps[0], steps[1], stash.nodes("past.rate")) if steps else None
    return Level(time, carried(""), progress, past)
