"""What the solver asks of a term of the heat balance."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from fem_thermal.fem.forms import NodeMatrix
from fem_thermal.physics.audit import Audit
from fem_thermal.quantities.coefficient import Coefficient

NO_LIMITS, ONLY_HEATS, ONLY_MOVES_HEAT = (-np.inf, np.inf), (np.inf, np.inf), (np.inf, -np.inf)


@dataclass(frozen=True)
class State:
    temperature: np.ndarray
    """In kelvin, on owned and ghost nodes. It is never changed in place."""
    time: float
    origin: Mapping[Any, Any] = field(default_factory=dict)
    """For each reacting material, its progress where the step began."""
    cache: dict[Any, Any] = field(default_factory=dict)
    """What one term has computed and another can use."""


@dataclass(frozen=True)
class LoadWindow:
    """The power that gives a step its exact energy: `weights` on integrals over time, and one on an instant."""

    starts: tuple[float, ...]
    ends: tuple[float, ...]
    weights: tuple[float, ...]
    """The first is that of the step itself."""
    instant: float = 0.0
    instant_weight: float = 0.0


class JacobianSink(Protocol):
    """Collects −∂(heat into node i)/∂T_j. Each term makes the same calls every time, on every rank."""

    def add_diagonal(self, nodes: np.ndarray | slice, values: np.ndarray) -> None: ...

    def add_scaled(self, block: NodeMatrix, column_scale: np.ndarray | float) -> None: ...

    def add_elements(self, nodes: np.ndarray, matrices: np.ndarray) -> None:
        """Symmetric matrices [element, i, j] over nodes [element, i]."""

    def add_entries(
        self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray, symmetric: bool
    ) -> None: ...


class Term(ABC):
    """Its methods see one rank's cells and never communicate, so any of them may raise."""

    place: str
    """The key of the case that it comes from."""
    account: str | None = None
    """Its line in the energy ledger; None if it only moves heat within the part."""
    is_linear: bool = False
    is_steep: bool = False
    """Whether it switches with T, and so needs `limit`."""

    def prepare(self, time: float, window: LoadWindow | None) -> None:
        """Before its residual or Jacobian at a new time. This one may communicate."""
        return None

    def limit(self, state: State, change: np.ndarray) -> None:
        """Shorten Newton's `change` at the nodes where it would jump a switch."""
        return None

    @property
    def may_feed_back(self) -> bool:
        """Whether the heat that it brings in may rise with T."""
        return self.account is not None and not self.is_linear

    def limits(self, state: State) -> tuple[float, float]:
        """The coldest and the hottest that it can make any point; infinite for a sink or a source."""
        return NO_LIMITS if self.account else ONLY_MOVES_HEAT

    def list_timed(self, coefficients: dict[str, Coefficient]) -> None:
        """Add to the case's coefficients of t, or replace those that it follows in another form."""
        return None

    @abstractmethod
    def add_residual(self, state: State, heat: np.ndarray) -> float:
        """Add its heat into each node, in W, and return what it brought in from outside."""

    @abstractmethod
    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None: ...

    def add_surface_flows(self, state: State, flows: np.ndarray) -> None:
        """Add the heat that it puts in through each patch, in W. This one may communicate."""
        return None

    def audit(self, state: State, audit: Audit) -> None:
        """Show `audit` its coefficients at an accepted state."""
        return None


def signs_of(heat: Any) -> tuple[float, float]:
    """The `limits` of a source or sink."""
    return -np.inf if np.any(heat < 0) else np.inf, np.inf if np.any(heat > 0) else -np.inf


def widest(limits: Iterable[tuple[float, float]]) -> tuple[float, float]:
    lows, highs = zip(ONLY_MOVES_HEAT, *limits, strict=True)
    return min(lows), max(highs)


def finite_slope(
    function: Callable[[dict[str, Any]], Any],
    variables: dict[str, Any],
    value: Any,
    name: str = "T",
    delta: Any = 1e-5,
) -> Any:
    """The derivative by one temperature of a function whose `value` at `variables` is known."""
    slope = (function(variables | {name: variables[name] + delta}) - value) / delta
    return np.where(np.isfinite(slope), slope, 0.0)


class CoupledField(ABC):
    """A field that the heat balance depends on, and that is solved apart from it. Its methods are collective."""

    drifts = True
    """Whether it changes with the temperature."""

    @abstractmethod
    def refresh(self, state: State, slack: float) -> bool:
        """Bring it up to `state`, and say whether it was out by more than `slack` times its tolerance."""

    def steer(self, state: State, response: Callable[[np.ndarray], np.ndarray]) -> bool:
        """Adjust a controller to a solution, and say whether that changed it.

        `response` gives the change of the temperatures that more heat at the nodes would make.
        """
        return False

    def tolerance_factor(self, state: State) -> float:
        """A factor on the tolerance of the step that led to `state`."""
        return 1.0

    def accept(self, state: State, audit: Audit) -> None:
        """As `Term.audit`."""
        return None
