"""What the loads and the time stepping agree on, for coefficients of t."""

import numpy as np

from fem_thermal.quantities.time_survey import TimeSurvey

AMPLITUDE = " (its factor of t)"
"""Ends the key of a coefficient whose energy needs no help from the steps."""
MOST_CYCLES = 25_000
"""That the steps follow one by one, unless the case asks for such short steps."""
_FOLLOWED = 0.05


def is_followed(survey: TimeSurvey, step: float) -> bool:
    """Whether fixed steps follow it well enough to read it at their ends."""
    times = np.linspace(0, survey.edges[-1], int(np.clip(survey.edges[-1] / step, 1, 1e6)) + 1)
    values = survey.at(times)
    misses = survey.integrals(times[:-1], times[1:]) - np.diff(times) * (values[1:] + values[:-1]) / 2
    return bool(np.abs(misses).sum() <= _FOLLOWED * survey.magnitude)
