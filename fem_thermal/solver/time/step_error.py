"""From the local errors of a step, in kelvin, to what they would grow to over a run of such steps."""

import math

import numpy as np
from mpi4py import MPI

from fem_thermal.parallel import gather_rows


def accumulated(comm: MPI.Comm, local_errors: np.ndarray, changes: np.ndarray, has_kinks: bool) -> float:
    """Both are given at the owned nodes. Collective.

    Local errors add up over the √(change/local error) steps that the field takes to forget them, and over a
    handful even where a step is too long for that count to hold.
    """
    here = [local_errors.max(initial=0), changes.max(initial=0), local_errors @ changes, changes @ changes]
    rows = gather_rows(comm, here)
    (worst, change), (overlap, square) = rows[:, :2].max(axis=0), rows[:, 2:].sum(axis=0)
    # A phase change starts and stops at one node after another. Such a kink happens once at each, so only
    # the error that goes with the change as a whole adds up.
    lasting = min(worst, change * overlap / square) if has_kinks and square else worst
    return float(max(worst, 0.7 * math.sqrt(lasting * change), 7 * lasting))
