"""Finds the constants and curves of a case that best explain the readings."""

from typing import Any

import numpy as np
from mpi4py import MPI
from scipy import optimize

from fem_thermal.case.model import Case
from fem_thermal.case.studies import Fit
from fem_thermal.studies.driver import Plan, run_study
from fem_thermal.studies.fit.findings import findings
from fem_thermal.studies.fit.inference import Inference, Linearised, infer
from fem_thermal.studies.fit.misfit import Misfit
from fem_thermal.studies.fit.readings import load_readings
from fem_thermal.studies.fit.unknowns import Unknowns
from fem_thermal.studies.runner import Runner
from fem_thermal.studies.study import Study

_MOST_ROUNDS = 24
_MOST_TRIES = 5
"""In one round: far from where they were chosen, the steps soon stop fitting."""
_STEPS_STILL_FIT = 0.1
"""While no unknown has moved by more than this share, the steps that were chosen before still serve."""


def fit(case: Case, comm: MPI.Comm | None = None, **arguments: Any) -> Study:
    """Takes the keys of [fit], and out, overwrite, resume, progress, max_wall_time and ranks_per_run."""
    return run_study(
        "fit", _prepare, case, comm, arguments, [{"vary", "curves"}, {"readings", "columns", "sheet"}]
    )


def _prepare(case: Case, spec: Fit) -> Plan:
    readings = load_readings(case, spec)
    unknowns = Unknowns(case, spec, readings)

    def carry_out(runner: Runner) -> Study:
        misfit = Misfit(runner, unknowns, readings, spec.noise)
        _scale_to_readings(misfit, unknowns)
        problem, inference, has_settled = _minimise(misfit, unknowns)
        study = findings(case, unknowns, misfit, problem, inference, has_settled)
        study.summary["warnings"] += readings.warnings
        return study

    return Plan(carry_out, [one.key for one in readings.singles if one.key not in case.probes])


def _scale_to_readings(misfit: Misfit, unknowns: Unknowns) -> None:
    """A flux that starts at 0 has no size of its own: take the one that would remove the residuals."""
    start = np.zeros(unknowns.size)
    free = [
        (one, own)
        for one, own in zip(unknowns.all, unknowns.slices, strict=True)
        if not one.is_log and np.isinf(one.high)
    ]
    for _ in range(6 if free else 0):
        jacobian, miss = misfit.jacobian(start, afresh=True), np.linalg.norm(misfit.residuals(start))
        effects = [np.linalg.norm(jacobian[:, own].sum(axis=1)) for _, own in free]
        small = [
            (one, effect) for (one, _), effect in zip(free, effects, strict=True) if 0 < 10 * effect < miss
        ]
        if not small:
            return
        for one, effect in small:
            one.scale *= min(float(miss / effect), 1e6)
    if free:
        misfit.jacobian(start, afresh=True)


def _minimise(misfit: Misfit, unknowns: Unknowns) -> tuple[Linearised, Inference, bool]:
    """Within a round the steps and the smoothing stand still, so that the optimiser has a smooth function."""
    vector = planned_at = np.zeros(unknowns.size)
    penalties, weights, is_minimum = unknowns.penalties(), None, False
    for round_number in range(_MOST_ROUNDS + 1):
        has_moved = round_number < _MOST_ROUNDS - 4 and np.abs(vector - planned_at).max() > _STEPS_STILL_FIT
        if has_moved:
            misfit.plan_steps(planned_at := vector)
        problem = Linearised(
            vector, misfit.residuals(vector), misfit.jacobian(vector), penalties, misfit.is_noise_stated
        )
        inference = infer(problem)
        wanted = inference.weights * inference.noise**2
        has_settled = (
            is_minimum
            and not has_moved
            and weights is not None
            and np.allclose(np.log2(wanted / weights), 0, atol=0.7)
        )
        if has_settled or round_number == _MOST_ROUNDS:
            break
        weights = wanted
        rows = np.vstack([np.zeros((0, unknowns.size)), *map(np.multiply, np.sqrt(weights), penalties)])
        vector, is_minimum = _descend(misfit, unknowns, vector, rows)
    return problem, inference, bool(has_settled)


def _descend(
    misfit: Misfit, unknowns: Unknowns, start: np.ndarray, penalty: np.ndarray
) -> tuple[np.ndarray, bool]:
    low, high = unknowns.bounds()

    # SciPy takes its first trust radius from the size of the start, which is therefore all ones.
    def vector(shifted: np.ndarray) -> np.ndarray:
        return start + (shifted - 1)

    found = optimize.least_squares(
        lambda shifted: np.append(misfit.residuals(vector(shifted)), penalty @ vector(shifted)),
        np.ones(len(start)),
        lambda shifted: np.vstack([misfit.jacobian(vector(shifted)), penalty]),
        bounds=(np.minimum(low - start, 0) + 1, np.maximum(high - start, 0) + 1),
        # A gain far below one reading's share of the sum of squares means nothing.
        ftol=float(np.clip(0.05 / len(misfit.measured), 1e-6, 1e-3)),
        xtol=1e-6,
        gtol=1e-12,
        max_nfev=_MOST_TRIES,
    )
    return vector(found.x), found.status > 0
