"""A probe's history between its steps."""

import numpy as np
from scipy.sparse import csr_array

_SHORT = 0.3
"""A neighbouring step this much shorter, or longer, may lie beyond a kink."""


def interpolation(times: np.ndarray, wanted: np.ndarray) -> csr_array:
    """The matrix from values at `times` to those at `wanted`: parabolas, as BDF2 draws them. The ends are held."""
    if len(times) == 1:
        return csr_array(np.ones((len(wanted), 1)))
    wanted = wanted.clip(times[0], times[-1])
    left = (np.searchsorted(times, wanted) - 1).clip(0, len(times) - 2)
    steps = np.concatenate([[0.0], np.diff(times), [0.0]])
    step = steps[left + 1]
    neighbours = steps[[left, left + 2]]
    before, after = (_SHORT * step < neighbours) & (_SHORT * neighbours < step)
    third = np.where(before, left - 1, np.where(after, left + 2, left))
    start, end, extra = times[left], times[left + 1], times[third]
    share = (wanted - start) / step
    spread = np.where(before | after, (extra - start) * (extra - end), 1.0)
    bend = np.where(before | after, (wanted - start) * (wanted - end), 0.0) / spread
    beyond = (extra - start) / step
    weights = [1 - share - bend * (1 - beyond), share - bend * beyond, bend]
    places = (np.tile(np.arange(len(wanted)), 3), np.concatenate([left, left + 1, third]))
    return csr_array((np.concatenate(weights), places), shape=(len(wanted), len(times)))
