"""What the solver asks of a term of the heat equation.

The residual r at a node is the heat that flows in, less the heat that is stored, in W. The Jacobian is
J = −∂r/∂T, so that Newton's method solves J·δT = r.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from fem_thermal.fem.forms import NodeMatrix
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.state import LoadWindow, State
from fem_thermal.quantities.coefficient import Coefficient

NO_LIMITS, ONLY_HEATS, ONLY_MOVES_HEAT = (-np.inf, np.inf), (np.inf, np.inf), (np.inf, -np.inf)


class JacobianSink(Protocol):
    """Collects this rank's share of J, in W/K. Each term makes the same calls every time, on every rank."""

    def add_diagonal(self, nodes: np.ndarray | slice, values: np.ndarray) -> None: ...

    def add_scaled(self, block: NodeMatrix, column_scale: np.ndarray | float) -> None: ...

    def add_elements(self, nodes: np.ndarray, matrices: np.ndarray) -> None:
        """Symmetric matrices [element, i, j] over nodes [element, i]."""

    def add_entries(
        self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray, symmetric: bool
    ) -> None: ...

    def add_operator(self, product: Callable[[np.ndarray], np.ndarray]) -> None:
        """A matrix-free part, as a collective function from δT to J·δT. The preconditioner leaves it out."""


class Term(ABC):
    """One integral of the heat equation, or several.

    Its methods see the cells of one rank. Only `prepare`, `gather` and `add_surface_flows` may communicate.

    Attributes:
        place: The key of the case that it comes from, for messages.
        account: Its line in the energy balance. A built-in term has none if it only moves heat within the part.
        surfaces: The names of the surfaces that its heat passes through, for `heat_flow` in the summary.
        is_linear: Whether its Jacobian is the same at all temperatures.
        is_steep: Whether it switches on and off with T, and so needs `limit`.
        has_peak: Whether a property in it has a narrow peak in T, and so needs `limit`.
    """

    place: str
    account: str | None = None
    surfaces: Sequence[str] = ()
    patches: Sequence[np.ndarray] = ()
    """Those of its `surfaces`, or of its UFL integrals."""
    is_linear: bool = False
    is_steep: bool = False
    has_peak: bool = False

    @abstractmethod
    def add_residual(self, state: State, heat: np.ndarray) -> float:
        """Add the heat that this rank's cells put into each node.

        Args:
            state: Where to evaluate it.
            heat: In W, at this rank's nodes. The solver sums it over the ranks.

        Returns:
            The part of that heat which came from outside the solid, in W. A user's term may return
            nothing, and all that it has added then counts as that.
        """

    @abstractmethod
    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        """Add the derivative of its heat by the temperatures, with the opposite sign.

        Args:
            state: Where to evaluate it.
            jacobian: Takes a diagonal, entries or a matrix-free operator, in W/K.
        """

    def prepare(self, time: float, window: LoadWindow | None) -> None:
        """Get ready for a time. All ranks call it before each residual and Jacobian.

        Args:
            time: In seconds.
            window: The span of time over which a load must deliver its exact energy, if there is one.
        """

    def gather(self, state: State) -> None:
        """Exchange what the term needs from other ranks. All ranks call it before they evaluate a state.

        Args:
            state: Keep the result in its `cache`.
        """

    def limit(self, state: State, change: np.ndarray) -> None:
        """Shorten Newton's step at the nodes where it would jump across a switch or a peak.

        Args:
            state: Where the step begins.
            change: The step in kelvin, which is changed in place.
        """

    @property
    def may_feed_back(self) -> bool:
        """Whether the heat that it brings in may rise with T."""
        return self.account is not None and not self.is_linear

    def limits(self, state: State) -> tuple[float, float]:
        """Returns the coldest and the hottest that it can make any point, in kelvin. A sink or source gives infinity.

        Args:
            state: An accepted state.
        """
        return NO_LIMITS if self.account else ONLY_MOVES_HEAT

    def list_timed(self, coefficients: dict[str, Coefficient]) -> None:
        """Tell the time stepping about its functions of t, so that no pulse is stepped over.

        Args:
            coefficients: Those of the case, by their keys. Add to them, or replace them.
        """

    def add_surface_flows(self, state: State, flows: np.ndarray) -> None:
        """Add the heat that it puts in through the surface, for `heat_flow` in the summary.

        Args:
            state: The last state.
            flows: In W, for each patch of the mesh.
        """

    def audit(self, state: State, audit: Audit) -> None:
        """Check its coefficients.

        Args:
            state: An accepted state.
            audit: Refuses values that are not physical, and keeps warnings.
        """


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
