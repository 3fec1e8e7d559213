"""What a solver shows of each accepted state."""

from dataclasses import dataclass, field

import numpy as np

from fem_thermal.physics.base import State


@dataclass(frozen=True)
class AcceptedStep:
    state: State
    stage: str
    is_snapshot: bool
    step: float = 0.0
    """The length of the step that led here."""
    supplied: dict[str, float] = field(default_factory=dict)
    """So far, by each account."""
    rate: np.ndarray | None = None
    """dT/dt"""
