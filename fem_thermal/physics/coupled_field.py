"""Fields that the heat equation depends on, and that are solved in turn with it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fem_thermal.physics.audit import Audit
from fem_thermal.physics.state import State
from fem_thermal.quantities.coefficient import Coefficient


@dataclass(frozen=True, order=True)
class Lag:
    """How far the last update of a field moved the solution."""

    share: float
    kelvin: float | None = None
    """None if the share is of the field's heat, and not of the range of temperatures."""
    subject: str = "the coupling with the heat"
    advice: str = "Shorten time.step, or lower time.tolerance"


class CoupledField(ABC):
    """A field that is solved in turn with the temperature, until the two agree. All ranks call its methods.

    Attributes:
        place: The keys of the case that it comes from, for messages.
        drifts: Whether it changes with the temperature.
    """

    place: str
    drifts = True

    @abstractmethod
    def refresh(self, state: State, slack: float) -> bool:
        """Bring the field up to date.

        Args:
            state: The latest temperatures.
            slack: A factor on the field's own tolerance.

        Returns:
            Whether it changed by more than that, so that the heat must be solved again. All ranks must agree.
        """

    def steer(self, state: State, response: Callable[[np.ndarray], np.ndarray]) -> bool:
        """Adjust a controller to a solution.

        Args:
            state: That solution.
            response: Gives the change of the temperatures, in K, for more heat at the nodes, in W.

        Returns:
            Whether the controller changed, so that the heat must be solved again.
        """
        return False

    def tolerance_factor(self, state: State) -> float:
        """Returns a factor on the tolerance of a time step.

        Args:
            state: The end of that step.
        """
        return 1.0

    def unsettled(self) -> dict[str, Lag]:
        """Returns the iterations of its own that did not converge in the last step, by their keys in the case."""
        return {}

    def list_timed(self, coefficients: dict[str, Coefficient]) -> None:
        """Tell the time stepping about its functions of t, so that no pulse is stepped over.

        Args:
            coefficients: Those of the case, by their keys. Add to them.
        """

    def close(self) -> None:
        """Free its PETSc objects."""

    def accept(self, state: State, audit: Audit) -> None:
        """Take note of a state that is part of the solution.

        Args:
            state: That state.
            audit: Refuses values that are not physical, and keeps warnings.
        """
