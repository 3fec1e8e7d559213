"""Finds the constants and curves of a case that best explain the readings."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI
from scipy import optimize

from fem_thermal.case.model import Case
from fem_thermal.case.studies import Fit
from fem_thermal.studies.driver import Options, Plan, run_study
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


def fit(
    case: Case,
    comm: MPI.Comm | None = None,
    *,
    readings: Any = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    noise: str | float | Mapping[str, str | float] | None = None,
    vary: str | Sequence[str] | Mapping[str, Any] | None = None,
    curves: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
    max_wall_time: str | float | None = None,
    ranks_per_run: int | None = None,
    **arguments: Any,
) -> Study:
    """Finds the constants and curves of a case that best explain measured readings, by least squares.

    The case's own values are the first guess. The arguments from `readings` to `curves` are the keys of the
    case's [fit] section, and each one that is given replaces its key. `vary` and `curves` replace each other
    too, and so do `readings`, `columns` and `sheet`.

    Args:
        case: The case to study. It is not changed.
        comm: The MPI communicator whose ranks share the runs. All of them must make this call. The default is
            all ranks.
        readings: A CSV or .xlsx file, a mapping or a data frame, or a list of these. It holds a column of times
            and a column for each probe, in s and °C unless a heading names another unit. A mapping may also
            give one reading of any value of the summary, as in {"heat_flow.top": "-200 W ± 2 %"}.
        columns: The heading of each probe's column, for the columns that are not named as their probes.
        sheet: The name of the sheet to read from a workbook.
        noise: The standard deviation of the readings, such as "0.5 K", or a mapping that gives it for each
            reading by name. A bare number is in K for a temperature. By default the residuals give it.
        vary: The dotted keys of the constants or tables to find. A mapping also gives their bounds, such as
            "100..2000" or (100, 2000). Bare numbers are in SI units.
        curves: The knots of each curve to find, under its dotted key, such as "100..800 degC:15" or
            "0, 5, 20 s". "T" or "t" spreads 21 knots over the temperatures or the times of the readings.
        out: The results folder. Without it no files are written.
        overwrite: Whether earlier results in `out` are replaced.
        resume: Whether the finished runs in `out` are used again, so that only the others are solved.
        progress: Whether a line is printed for each run, followed by the findings.
        max_wall_time: The wall time after which the study stops, in seconds or as text such as "90 min" or
            "01:30:00". This needs `out`.
        ranks_per_run: The number of ranks that solve one run together. By default the size of the mesh decides.
        **arguments: There are no further keywords. A misspelt one raises an `InputError` that names it.

    Returns:
        The study. Its `summary["parameters"]` gives each value with its unit and its 95 % interval, and its
        `case` holds the fitted values.

    Raises:
        InputError: The case, the readings, an argument or the results folder cannot be used.
        SolveError: A run that the fit needs has failed, or the results cannot be written.
        Stopped: A signal or `max_wall_time` stopped the study. It goes on with `resume=True`.
    """
    measured = {"readings": readings, "columns": columns, "sheet": sheet}
    arguments |= measured | {"noise": noise, "vary": vary, "curves": curves}
    options = Options(comm, out, overwrite, resume, progress, max_wall_time, ranks_per_run)
    return run_study("fit", _prepare, case, arguments, [{"vary", "curves"}, set(measured)], options)


def _prepare(case: Case, spec: Fit) -> Plan:
    readings = load_readings(case, spec)
    unknowns = Unknowns(case, spec, readings)

    def carry_out(runner: Runner) -> Study:
        misfit = Misfit(runner, unknowns, readings, spec.noise)
        _scale_to_readings(misfit, unknowns)
        study = findings(case, misfit, *_minimise(misfit, unknowns))
        study.summary["warnings"] += readings.warnings
        return study

    return Plan(carry_out, [one.key for one in readings.singles if one.key not in case.probes])


def _scale_to_readings(misfit: Misfit, unknowns: Unknowns) -> None:
    """A flux that starts at 0 has no size of its own: take the one that would remove the residuals."""
    start = np.zeros(unknowns.size)
    free = [one for one in unknowns.all if not one.is_log and np.isinf(one.high)]
    for _ in range(6 if free else 0):
        jacobian, miss = misfit.jacobian(start, afresh=True), np.linalg.norm(misfit.residuals(start))
        effects = [(one, np.linalg.norm(jacobian[:, one.part].sum(axis=1))) for one in free]
        small = [(one, effect) for one, effect in effects if 0 < 10 * effect < miss]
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
        residuals, jacobian = misfit.residuals(vector), misfit.jacobian(vector)
        problem = Linearised(vector, residuals, jacobian, penalties, misfit.is_noise_stated)
        inference = infer(problem)
        wanted = inference.weights * inference.noise**2
        is_same_smoothing = weights is not None and np.allclose(np.log2(wanted / weights), 0, atol=0.7)
        has_settled = is_minimum and not has_moved and is_same_smoothing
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
