"""What a run starts from: a typical temperature, or an earlier run."""

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.fem.space import Space
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.audit import variables_at
from fem_thermal.quantities.coefficient import Coefficient
from fem_thermal.quantities.units import ZERO_CELSIUS

_ROOM = ZERO_CELSIUS + 20


def typical_temperature(case: Case, centre: np.ndarray) -> float:
    """A temperature that the run will be near, the same on all ranks."""
    initial = [body.initial for body in case.bodies.values()]
    fixed = [entry.temperature for entry in case.boundary]
    robins = [robin for entry in case.boundary for robin in (entry.convection, entry.radiation) if robin]
    variables = variables_at(np.pad(centre, (0, 3 - len(centre))), t=0.0)

    def values(coefficients: list[Coefficient | None]) -> list[float]:
        found = [float(coefficient(**variables)) for coefficient in coefficients if coefficient]
        return [value for value in found if np.isfinite(value)]

    if known := values(initial) or values(fixed):
        return float(np.mean(known))
    # Above the ambient, as natural convection has no slope at it, nor radiation at 0 K.
    return max([_ROOM, *values([robin.ambient for robin in robins])]) + 10


def earlier_run(case: Case, space: Space) -> StateStore | None:
    """The checkpoint that the case starts from. Collective."""
    if not case.start_from:
        return None
    store = StateStore(space)
    store.read(case.start_from, "start_from")
    if not store.values["is_finished"]:
        raise InputError(f"the run in {case.start_from} did not finish; --resume it first", "start_from")
    return store
