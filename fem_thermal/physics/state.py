"""What the solver shows to a physics: a state, a step that it has accepted, and the time that a load covers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class State:
    """The temperature at one time. It may be a trial that the solver drops again.

    Attributes:
        temperature: In kelvin, at this rank's owned nodes and then its ghost nodes. Never change it.
        time: In seconds.
        origin: The value of each internal variable at the start of the step.
        cache: What a term has computed for this state and wants to use again, under a key of its own.
    """

    temperature: np.ndarray
    time: float
    origin: Mapping[Any, Any] = field(default_factory=dict)
    cache: dict[Any, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class AcceptedStep:
    """A state that is part of the solution. The initial state and a steady state are steps of length 0.

    Attributes:
        state: The state at the end of the step.
        stage: The name of its stage.
        is_snapshot: Whether the fields are written at this time.
        step: Its length in seconds.
        supplied: The heat that each account of the energy balance has supplied so far, in J.
        rate: dT/dt at the nodes, in K/s, if it is known.
    """

    state: State
    stage: str
    is_snapshot: bool
    step: float = 0.0
    supplied: dict[str, float] = field(default_factory=dict)
    rate: np.ndarray | None = None


@dataclass(frozen=True)
class LoadWindow:
    """The power that gives a step its exact energy: `weights` on integrals over time, and one on an instant."""

    starts: tuple[float, ...]
    ends: tuple[float, ...]
    weights: tuple[float, ...]
    """The first is that of the step itself."""
    instant: float = 0.0
    instant_weight: float = 0.0
