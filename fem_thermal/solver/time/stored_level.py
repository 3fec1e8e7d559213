"""A time level, with the history that BDF2 needs, in and out of a checkpoint."""

import numpy as np

from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.base import State
from fem_thermal.solver.residual import HeatEquation
from fem_thermal.solver.time.stepper import StepHistory, StepValues, TimeLevel


def state_of(level: TimeLevel) -> State:
    return State(level.values.temperature, level.time, level.variables, dict(level.variables))


def save_level(
    store: StateStore, equation: HeatEquation, level: TimeLevel, initial_energy: np.ndarray
) -> None:
    def put(prefix: str, values: StepValues) -> None:
        store.put_nodes(f"{prefix}temperature", values.temperature)
        store.put_nodes(f"{prefix}gained", equation.space.summed(values.energy - initial_energy))
        store.put_shared(f"{prefix}supplied", values.supplied)

    history = level.history
    store.values |= {"time": level.time, "past_steps": history and [history.step, history.step_before]}
    put("", level.values)
    if history:
        put("past.", history.values)
        store.put_nodes("past.rate", history.rate)
    for variable, now in level.variables.items():
        variable.save(store, now)


def restored_level(store: StateStore, equation: HeatEquation, initial_energy: np.ndarray) -> TimeLevel:
    space, time, steps = equation.space, store.values["time"], store.values["past_steps"]
    variables = {variable: variable.restored(store, time) for variable in equation.variables}
    present = equation.energy(State(store.nodes("temperature"), time, variables, dict(variables)))

    def values(prefix: str) -> StepValues:
        # Only the sum over the ranks is stored. Their parts are split as the present energy is.
        energy = present.copy()
        missing = store.nodes(f"{prefix}gained") - space.summed(present - initial_energy)
        energy[: space.owned] += missing[: space.owned]
        return StepValues(store.nodes(f"{prefix}temperature"), energy, store.shared(f"{prefix}supplied"))

    history = StepHistory(values("past."), steps[0], steps[1], store.nodes("past.rate")) if steps else None
    return TimeLevel(time, values(""), variables, history)
