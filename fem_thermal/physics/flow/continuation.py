"""Finds a steady flow from rest by pseudo-transient continuation, with an artificial viscosity that fades out."""

from collections.abc import Callable

import numpy as np

from fem_thermal.errors import SolveError
from fem_thermal.parallel import gather_rows, global_range
from fem_thermal.physics.flow.system import FlowSystem

_TOLERANCE = 1e-6
_MOST_ITERATIONS = 400
_FIRST_REYNOLDS = 100.0
_WANTED_CHANGE, _LARGEST_CHANGE = 0.3, 0.5
_PATIENCE = 3
_STEADY, _MARCHING, _HOPELESS = 1e4, 100.0, 1e-5
"""Courant numbers. From the first on, a step counts as Newton's own."""


def solve_steady(
    system: FlowSystem, start: np.ndarray | None, speed: float, theta: float, say: Callable[[str], None]
) -> tuple[np.ndarray, int]:
    """The flow and its iteration count, for a typical `speed` and temperature difference `theta`. Collective."""
    equations, space, viscosity = system.equations, system.space, system.medium.viscosity
    farthest = global_range(space.comm, system.distances[system.borders.is_fluid])[1]
    width = min(farthest, space.domain.catalogue.size)
    others = [100 * viscosity] * bool(equations.turbulence) + [theta] * bool(equations.theta)
    scales = np.array([speed, speed, speed**2 + speed * viscosity / width, *others])
    unknowns = np.where(system.is_fixed, system.given, 0.0 if start is None else start)
    added_nu, courant = (speed * width / _FIRST_REYNOLDS, 10.0) if start is None else (0.0, _STEADY)
    if start is None and equations.turbulence:
        unknowns[~system.is_fixed[:, equations.turbulence], equations.turbulence] = 10 * viscosity
    equations.speed.value = speed
    marching_until, least, stalls = 0, np.inf, 0
    for iteration in range(1, _MOST_ITERATIONS + 1):
        equations.artificial_viscosity.value, equations.inverse_courant.value = added_nu, 1 / courant
        try:
            step = system.newton_step(unknowns, scales, 1e-3)
        except SolveError:
            step = np.full(unknowns.shape, np.inf)
        changes = _changes(system, unknowns, step, scales, added_nu)
        change = max(float(gather_rows(space.comm, [changes.max(initial=0)]).max()), 1e-300)
        if iteration % 10 == 0:
            say(f"iteration {iteration}, change {change:.1e}, Courant number {courant:.2g}")
        # The first step only spreads the inflow through the fluid.
        is_first = iteration == 1 and start is None and np.isfinite(change)
        if (share := 1.0 if is_first else min(1.0, _LARGEST_CHANGE / change)) < 0.1:
            if (courant := min(courant, _STEADY) / 5) < _HOPELESS:
                break
            continue
        unknowns = unknowns + share * step
        if change < _TOLERANCE and not added_nu and courant >= _STEADY:
            return unknowns, iteration
        courant = min(courant * float(np.clip(_WANTED_CHANGE / change, 0.3, 2 if change > 0.03 else 5)), 1e12)
        if courant >= _STEADY and not added_nu:
            least, stalls = (change, 0) if change < 0.7 * least else (least, stalls + 1)
        if stalls > _PATIENCE:
            # Newton's method circles a state that is almost steady, which a flow in time would pass by.
            marching_until, least, stalls = iteration + iteration // 4, np.inf, 0
        if iteration < marching_until:
            courant = min(courant, _MARCHING)
        if change < _WANTED_CHANGE:
            added_nu = added_nu / 2 if added_nu > 0.5 * viscosity else 0.0
    here = (float(changes.max()), space.point_text(int(changes.argmax()))) if changes.size else (0.0, "")
    if_laminar = 'give turbulence = "spalart-allmaras", or refine there'
    remedy = "refine the mesh there" if equations.turbulence else if_laminar
    raise SolveError(
        f"no steady flow was found in {iteration} iterations; it changes most at {max(space.comm.allgather(here))[1]}. "
        f"The flow may be unsteady by nature; if not, {remedy}"
    )


def _changes(
    system: FlowSystem, unknowns: np.ndarray, step: np.ndarray, scales: np.ndarray, added_nu: float
) -> np.ndarray:
    """The largest at each node, as a share. The pressure only follows the rest."""
    changes = np.nan_to_num(np.abs(step), nan=np.inf, posinf=np.inf) / scales
    if column := system.equations.turbulence:
        working = np.abs(unknowns[:, column])
        floor = 20 * system.medium.viscosity + added_nu + 0.3 * global_range(system.space.comm, working)[1]
        changes[:, column] *= scales[column] / (working + floor)
    return np.delete(changes, 2, axis=1).max(axis=1)
