"""The currents that powers and controllers ask for, where the heat is a quadratic form in all the currents."""

import math

import numpy as np

_MOST_ITERATIONS = 100
_CANCELLED = 1e3
"""A current this many times the one that would deliver its power alone means that the fields cancel."""


def currents_for_powers(resistances: np.ndarray, given: np.ndarray, powers: np.ndarray) -> np.ndarray | None:
    """`given`, with the currents added for which I_i·(R·I)_i equals each of the `powers` that is not 0.

    They minimise the convex I·R·I/2 − Σ P_i·ln I_i, so they are unique. None if the fields cancel.
    """
    currents, free = given.copy(), np.flatnonzero((powers > 0) & (resistances.diagonal() > 0))
    for index in free:
        currents[index] = _root(resistances[index, index], resistances[index] @ given, powers[index])
    if len(free) < 2:
        return currents
    block, wanted, largest = resistances[np.ix_(free, free)], powers[free], _CANCELLED * currents.max()
    for _ in range(_MOST_ITERATIONS):
        own = currents[free]
        step = np.linalg.solve(block + np.diag(wanted / own**2), wanted / own - resistances[free] @ currents)
        currents[free] += step * 0.9 / max(0.9, np.max(-step / own))
        if currents.max() > max(largest, _CANCELLED * np.sqrt(wanted / block.diagonal()).max()):
            return None
        if np.all(np.abs(step) < 1e-8 * own):
            return currents
    return None


def controlled_amplitudes(
    start: np.ndarray, wanted: np.ndarray, quadratic: np.ndarray, linear: np.ndarray
) -> np.ndarray:
    """The shares a of their greatest currents at which all controllers obey a_i² = clip(wanted_i − rise_i, 0, 1).

    The rise of probe i, in its bands, is a·quadratic[i]·a + linear[i]·a, less its value at `start`.
    """
    amplitudes = start.copy()
    targets = wanted + quadratic @ start @ start + linear @ start

    def residuals() -> np.ndarray:
        return amplitudes**2 + quadratic @ amplitudes @ amplitudes + linear @ amplitudes - targets

    for _ in range(_MOST_ITERATIONS):
        before = amplitudes.copy()
        for index in range(len(amplitudes)):
            amplitudes[index] = 0.0
            slope = 2 * quadratic[index, index] @ amplitudes + linear[index, index]
            curvature = 1 + max(quadratic[index, index, index], 0.0)
            amplitudes[index] = min(_root(curvature, slope, -residuals()[index]), 1.0)
        if len(amplitudes) == 1 or np.abs(amplitudes - before).max() < 1e-10:
            break
        # One at a time finds which are at their limits, but is slow where they heat each other's probes.
        if (free := np.flatnonzero((amplitudes > 0) & (amplitudes < 1))).size:
            jacobian = (np.diag(2 * amplitudes) + 2 * quadratic @ amplitudes + linear)[np.ix_(free, free)]
            step, own = np.linalg.lstsq(jacobian, -residuals()[free])[0], amplitudes[free]
            amplitudes[free] += step / max(1.0, np.max(step / (1 - own)), np.max(-step / own))
    return amplitudes.clip(0, 1)


def _root(curvature: float, slope: float, target: float) -> float:
    """The positive x with curvature·x² + slope·x = target, or 0 if the target is not positive."""
    if target <= 0:
        return 0.0
    width = math.sqrt(slope**2 + 4 * curvature * target)
    return 2 * target / (slope + width) if slope > 0 else (width - slope) / (2 * curvature)
