"""Decides whether the steps follow each cycle of a fast flux or source, or its mean over the cycles."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fem_thermal.case.time import DEFAULT_TOLERANCE, Time
from fem_thermal.physics.heat.loads.adaptive_quadrature import PROMISED
from fem_thermal.physics.heat.loads.amplitude import Amplitude, Cycles
from fem_thermal.physics.timed import MOST_CYCLES, is_followed
from fem_thermal.quantities.coefficient import Coefficient
from fem_thermal.quantities.time_survey import survey_of

_NOTICEABLE = 1.0
"""In kelvin."""


@dataclass(frozen=True)
class Absorber:
    """What turns a ripple of the amplitude into kelvins."""

    peak: float
    """The load's greatest density, for an amplitude of 1."""
    peak_in_cells: float
    """Its greatest mean over a cell or facet, which is all that the nodes feel."""
    conductivity: float
    capacity: float
    """Per volume."""
    depth: float | None
    """That a surface node stands for; None for a source."""

    def swing_of_nodes(self, cycles: Cycles) -> float:
        return self.peak_in_cells * cycles.energy / (self.capacity * (self.depth or 1.0))

    def true_swing(self, cycles: Cycles) -> float:
        """On a surface, that of a half-space under one rectangular pulse."""
        if self.depth is None:
            return self.peak * cycles.energy / self.capacity
        squared = cycles.energy * cycles.height / (np.pi * self.conductivity * self.capacity)
        return 2 * self.peak * float(np.sqrt(squared))


def amplitude_for(
    factor: Coefficient, time: Time, find_absorber: Callable[[], Absorber]
) -> tuple[Amplitude, list[str]]:
    """With any warnings."""
    survey = survey_of(factor, time.latest_end)
    if survey is None:
        return Amplitude(factor, None), []
    warnings, total = [], float(survey.running[-1])
    if survey.doubt > PROMISED * survey.magnitude:
        used, other = (value / time.latest_end for value in (total, total + survey.doubt))
        warnings.append(
            f"it has too many pulses for its energy to be found to {PROMISED:.1%}: the mean of its factor of t "
            f"is taken as {used:.4g}, but may be {other:.4g}. Give its mean power instead"
        )
    cycles, tolerance = Cycles(survey), float(time.tolerance or DEFAULT_TOLERANCE)
    if not cycles.is_fast or (time.step or time.max_step or np.inf) <= cycles.period:
        return Amplitude(factor, None if time.step and is_followed(survey, time.step) else survey), warnings
    absorber = find_absorber()
    can_follow = cycles.count <= MOST_CYCLES and not survey.doubt
    if (can_follow and absorber.swing_of_nodes(cycles) > tolerance) or (mean := cycles.mean()) is None:
        return Amplitude(factor, survey), warnings
    if (swing := absorber.true_swing(cycles)) > max(_NOTICEABLE, tolerance):
        warnings.append(
            f"it is averaged over its cycles of {cycles.period:.3g} s. Its energy is right, but the results lack "
            f"a swing of about {swing:.2g} K within each cycle; to follow them, make time.max_step shorter than one"
        )
    return Amplitude(mean, None), warnings
