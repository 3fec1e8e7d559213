"""Takes a user's own physics into a model, and turns its faults into errors that name it on all ranks."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI

from fem_thermal.errors import FemThermalError, InputError, SolveError
from fem_thermal.parallel import collectively
from fem_thermal.physics.base import CoupledField, Physics, Storage, Term
from fem_thermal.physics.dirichlet import DirichletCondition
from fem_thermal.physics.variable import Transport

if TYPE_CHECKING:
    from fem_thermal.physics.model import Model


@contextmanager
def guarded(comm: MPI.Comm, place: str, kind: type[FemThermalError] = SolveError) -> Iterator[None]:
    with collectively(comm):
        try:
            yield
        except FemThermalError:
            raise
        except Exception as error:  # a user's code may raise anything
            raise kind(f"{place} raised {type(error).__name__}: {error}") from error


def built(model: "Model", place: str, make: Callable[["Model"], Any]) -> Physics:
    with guarded(model.comm, place, InputError):
        physics = make(model)
        if not (isinstance(physics, Physics) and hasattr(physics, "model")):
            raise InputError(
                "give a subclass of Physics, whose __init__ calls super().__init__(model)", place
            )
        if physics.variables and not model.case.time:
            raise InputError("its internal variables need [time], as a steady state has no history", place)
    physics.place = place
    for index, variable in enumerate(physics.variables):
        variable.place = f"{place}.{type(variable).__name__}[{index}]"
    return physics


def adopt[Given](physics: Physics, parts: Iterable[Given]) -> list[Given]:
    """Gives a user's parts a place, and each term a line in the energy balance."""
    parts = list(parts)
    for part in parts if physics.place else ():
        if isinstance(part, Term | CoupledField | Storage):
            part.place = getattr(part, "place", physics.place)
        elif not isinstance(part, DirichletCondition | Transport):
            raise InputError(f"it gave {type(part).__name__} for a term or a storage", physics.place)
        if isinstance(part, Term):
            part.account = part.account or part.place
    return parts


def left_behind(model: "Model", zones: np.ndarray, mover: str) -> list[str]:
    """Refuses a user's storage in zones whose material moves, and warns of a user's internal variables."""
    for storage in model.own_storages:
        if np.isin(storage.region.zones, zones).any():
            raise InputError(
                f"the heat that it stores cannot move with the material of {mover}", storage.place
            )
    return [
        f"{one.place}: its internal variables stay at their nodes, so they are wrong where {mover} moves the material"
        for one in model.physics
        if one.place and one.variables
    ]
