"""Looks through a design's ranges. Whatever it tries is kept, and the answer is the best of those runs."""

import contextlib
import itertools
from typing import Any

import numpy as np
from scipy import optimize, stats

from fem_thermal.studies.design.space import DesignSpace, Point

_FAILED = 10.0
"""The miss and cost of a failed run, in scales."""
_PERTURBATION = 0.01


class _Done(Exception):
    pass


def scan_points(count: int, level: int) -> np.ndarray:
    """Each level doubles the points of the one before. The first holds the corners, for up to four settings."""
    if count == 1:
        return np.linspace(0, 1, 4 * 2**level + 1)[:, None]
    corners = list(itertools.product((0.0, 1.0), repeat=count)) if count <= 4 else [np.ones(count)]
    inner = stats.qmc.Sobol(count, scramble=False).random_base2(count.bit_length() + 1 + level)
    return np.vstack([corners, inner])


def search(space: DesignSpace, tolerance: float) -> None:
    count, started_from = len(space.settings), None
    for level in range(3):
        points = space.at(scan_points(count, level))
        if count == 1 and space.is_target.any():
            _cross_target(space, points, tolerance)
        best = space.best()
        if best.violation > 0 and best is not started_from and best.is_solved:
            _meet_requirements(space, best, tolerance)
            started_from = space.best()
        if space.best().violation == 0 or (level and all(point.is_solved for point in points)):
            break
    if space.best().violation > 0 or not space.has_goal or count <= space.is_target.sum():
        return
    if count == 1 and space.goal_setting is not None:
        _reach_limit(space, tolerance)
    else:
        _optimise(space, tolerance)


def _cross_target(space: DesignSpace, points: list[Point], tolerance: float) -> None:
    def miss(share: float) -> float:
        (point,) = space.at([[share]])
        if not point.is_solved or point.excesses[0] == 0:
            raise _Done
        return point.misses[0]

    brackets = [pair for pair in itertools.pairwise(points) if pair[0].misses[0] * pair[1].misses[0] < 0]
    for first, second in brackets:
        with contextlib.suppress(_Done):
            fine = space.resolution(first.shares, 0.05 * tolerance)[0]
            optimize.brentq(miss, first.shares[0], second.shares[0], xtol=fine, maxiter=25, disp=False)
        if space.best().violation == 0 and not space.has_goal:
            return


def _reach_limit(space: DesignSpace, tolerance: float) -> None:
    inside = space.best()
    share_inside = inside.shares[0]
    beyond = [one for one in space.points.values() if space.direction * (one.shares[0] - share_inside) < 0]
    if not beyond:
        return
    outside = min(beyond, key=lambda point: abs(point.shares[0] - share_inside))
    binding = ~(outside.misses <= 0)

    def miss(share: float) -> float:
        (point,) = space.at([[share]])
        if point.violation > 0:
            return point.misses.max() if point.is_solved else 1.0
        # A value that rests on its bound, as a fraction does on 0, says nothing of how near the edge is.
        return point.misses[binding].max(initial=-1.0) or -min(1.0, outside.violation)

    fine = space.resolution(inside.shares, tolerance)[0]
    optimize.brentq(miss, share_inside, outside.shares[0], xtol=fine, maxiter=40, disp=False)


def _meet_requirements(space: DesignSpace, start: Point, tolerance: float) -> None:
    """Least squares on the misses, aiming a little inside the limits."""

    def misses(rows: np.ndarray) -> np.ndarray:
        points = space.at(rows - 1)
        if any(point.violation == 0 for point in points):
            raise _Done
        found = np.nan_to_num([point.misses for point in points], nan=_FAILED)
        return np.where(space.is_target, found, np.maximum(found + 5 * tolerance, 0))

    def jacobian(shifted: np.ndarray) -> np.ndarray:
        sizes = np.maximum(_PERTURBATION, 3 * space.resolution(shifted - 1, 0.0))
        moves = np.where(shifted > 1.5, -1, 1) * sizes
        here, *perturbed = misses(np.vstack([shifted, shifted + np.diag(moves)]))
        return ((perturbed - here) / moves[:, None]).T

    # Shifted by 1, as SciPy takes its first trust radius from the size of the start.
    with contextlib.suppress(_Done):
        optimize.least_squares(
            lambda shifted: misses(shifted[None])[0], start.shares + 1, jacobian, bounds=(1, 2), method="dogbox",
            ftol=1e-3, xtol=0.1 * tolerance, max_nfev=15,
        )  # fmt: skip


def _optimise(space: DesignSpace, tolerance: float) -> None:
    start, count = space.best(), len(space.settings)

    def at(shares: np.ndarray) -> Any:
        point = space.at([shares])[0]
        if point.is_solved:
            return point.cost, point.misses
        return start.cost + _FAILED, np.full(len(start.misses), _FAILED)

    # It ends on either side of a limit, so it aims just inside.
    upper = np.where(space.is_target, 0.0, np.where(start.misses < 0, -0.1 * tolerance, 0.0))
    lower = np.where(space.is_target, 0.0, -np.inf)
    limits = optimize.NonlinearConstraint(lambda shares: at(shares)[1], lower, upper)
    optimize.minimize(
        lambda shares: at(shares)[0],
        start.shares,
        method="COBYQA",
        bounds=[(0, 1)] * count,
        constraints=[limits] * bool(space.requirements),
        options={"initial_tr_radius": 0.15, "final_tr_radius": tolerance, "maxfev": 40 * count + 20},
    )
