"""Internal variables: state that a physics keeps from step to step, beside the temperature."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fem_thermal.errors import InputError
from fem_thermal.fem.space import Space
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.state import State


@dataclass(frozen=True)
class VariableState:
    """An internal variable at one time, in seconds, with the temperature at its nodes, in kelvin."""

    time: float
    temperature: np.ndarray
    values: Any


class InternalVariable(ABC):
    """A variable with a history, such as a degree of cure or a plastic strain.

    Its values are never changed in place. The solver commits those of an accepted step, and drops those of a
    trial. It also controls their error in time, and stores them in checkpoints.

    Attributes:
        location: "nodes" for an array [..., node], or "cells" for [cell, ...], as at quadrature points.
            "shared" is for a few numbers that are the same on all ranks, such as the temperature of a bath.
        kelvin_per_unit: An error of 1 in it counts as this many kelvin when the steps are chosen.
        is_steep: Whether it changes within a narrow band of T, and so needs `limit`.
        noun: What messages call it.
        place: Its name in a checkpoint, which the model sets.
    """

    location: Literal["nodes", "cells", "shared"] = "nodes"
    kelvin_per_unit = 100.0
    is_steep = False
    noun = "an internal variable"
    place: str

    @abstractmethod
    def initial(self, temperature: np.ndarray) -> Any:
        """Returns its values at the start of a run.

        Args:
            temperature: In kelvin, at this rank's nodes.
        """

    @abstractmethod
    def advance(self, old: VariableState, state: State) -> Any:
        """Returns its new values at the end of a step. The step may have the length 0.

        Only a shared variable may communicate here.

        Args:
            old: The `time`, `temperature` and `values` at the start of the step.
            state: The `time` and `temperature` at its end.
        """

    def at(self, state: State) -> VariableState:
        """Returns its `values` in a state.

        Args:
            state: Any state that the solver has made.
        """
        if self not in state.origin:
            raise InputError(f"list the {type(self).__name__} in the `variables` of its physics")
        if self not in state.cache:
            state.cache[self] = self._stepped(state.origin[self], state)
        return state.cache[self]

    def limit(self, state: State, change: np.ndarray) -> None:
        """Shorten Newton's step at the nodes where it would jump across a narrow band.

        Args:
            state: Where the step begins.
            change: The step in kelvin, which is changed in place.
        """

    def step_error(self, space: Space, state: State, bulge: np.ndarray) -> np.ndarray:
        """Estimate the error of a step, by taking it again in two halves.

        Args:
            space: That of the temperature.
            state: The end of the step.
            bulge: How far the temperature in the middle lies above the mean of the ends, in kelvin.

        Returns:
            Two rows over the nodes, in kelvin: the error, and the change over the step.
        """
        old, new = state.origin[self], self.at(state).values
        middle = State((old.temperature + state.temperature) / 2 + bulge, (old.time + state.time) / 2)
        finer = self.advance(self._stepped(old, middle), state)
        # The factor 2 holds for a method of first order, and is safe for a better one.
        sizes, at_nodes = np.abs([2 * (finer - new), new - old.values]), np.zeros((2, space.size))
        for size, row in zip(self.kelvin_per_unit * sizes, at_nodes, strict=True):
            if self.location == "cells":
                np.maximum.at(row, space.cell_nodes, size.max(axis=tuple(range(1, size.ndim)))[:, None])
            else:
                row[:] = size.max(axis=tuple(range(size.ndim - (self.location == "nodes"))))
        return at_nodes

    def start(self, temperature: np.ndarray, earlier: StateStore | None) -> VariableState:
        """Returns its state at the start of a run. All ranks call it.

        Args:
            temperature: In kelvin, at this rank's nodes.
            earlier: The checkpoint of `start_from`, whose values it takes over if they are there.
        """
        if earlier and self.place in earlier.values:
            return self.restored(earlier, 0.0)
        return VariableState(0.0, temperature, _frozen(self.initial(temperature)))

    def save(self, store: StateStore, now: VariableState) -> None:
        """Put it into a checkpoint. All ranks call it.

        Args:
            store: The checkpoint.
            now: Its state after the last accepted step.
        """
        store.values[self.place] = True
        getattr(store, f"put_{self.location}")(self.place, now.values)

    def restored(self, store: StateStore, time: float) -> VariableState:
        """Returns its state in a checkpoint. All ranks call it.

        Args:
            store: The checkpoint.
            time: That of the state, in seconds.
        """
        values = _frozen(getattr(store, self.location)(self.place))
        return VariableState(time, store.nodes("temperature"), values)

    def _stepped(self, old: VariableState, state: State) -> VariableState:
        values = _frozen(self.advance(old, state))
        if values.shape != old.values.shape:
            raise InputError(f"advance must return an array of the shape {old.values.shape}", self.place)
        return VariableState(state.time, state.temperature, values)


def _frozen(values: Any) -> np.ndarray:
    """A copy that cannot be changed, as a rejected step must leave the old values whole."""
    values = np.array(values, dtype=float)
    values.flags.writeable = False
    return values


class Transport(ABC):
    """Moves an internal variable through the mesh, with the material that carries it."""

    variable: InternalVariable

    @abstractmethod
    def swept(self, old: VariableState, end: float) -> VariableState:
        """The state of the material that will be at each node at the time `end`. Collective."""
