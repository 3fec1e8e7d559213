"""The energy balance: what the loads supplied, against what the temperatures say is stored."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class EnergyBalance:
    """In J; in a steady state nothing is stored, and the rest is in W."""

    stored: float
    by_load: dict[str, float]
    turnover: float
    """The heat that moved, all counted as positive: the scale against which the imbalance is small."""
    released: dict[str, float] = field(default_factory=dict)
    """By the internal variables of each storage. It only changes form, so it is neither stored nor supplied."""

    @property
    def supplied(self) -> float:
        return float(np.sum(list(self.by_load.values())))

    @property
    def relative_imbalance(self) -> float:
        return abs(self.stored - self.supplied) / self.turnover if self.turnover else 0.0
