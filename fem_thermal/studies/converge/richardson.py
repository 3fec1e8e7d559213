"""The error of a result, from the same result with its cells or steps halved, and halved again."""

from dataclasses import dataclass

import numpy as np

_NOISE, _ROUND_OFF = 1e-7, 1e-10
"""Relative to the values: smaller changes may be the solvers' own, and the smallest surely are."""
_LEAST_ORDER = 0.5


@dataclass(frozen=True)
class Estimate:
    errors: np.ndarray
    """Of the coarsest level, with their sign."""
    order: float
    """NaN if it cannot be observed."""
    is_regular: bool
    """Whether the changes shrink as they should."""


def estimate(levels: np.ndarray, expected_order: float) -> Estimate:
    """`levels` is [level, value], coarsest first. The values share one order, as those of one history do."""
    changes = np.diff(levels, axis=0)
    sizes, order = np.linalg.norm(changes, axis=1), np.nan
    share = np.abs(changes[-1]).max() / (np.abs(levels).max() or 1.0)
    if len(changes) > 1 and changes[-2] @ changes[-1] > 0 and share > _ROUND_OFF:
        order = float(np.log2(sizes[-2] / sizes[-1]))
    if share <= _NOISE:
        return Estimate(levels[0] - levels[-1], order, True)
    is_regular = len(changes) == 1 or order >= _LEAST_ORDER
    # An order above the expected one may be luck, and would promise too much.
    trusted = expected_order if len(changes) == 1 else min(order, expected_order + 1) if is_regular else 1.0
    return Estimate(levels[0] - levels[-1] - changes[-1] / (2**trusted - 1), order, is_regular)
