"""What a fit found, and what its user should doubt."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.case.time import DEFAULT_TOLERANCE
from fem_thermal.quantities import spans
from fem_thermal.studies.fit import plot as fit_plot
from fem_thermal.studies.fit.inference import CONFIDENCE, Inference, Linearised
from fem_thermal.studies.fit.misfit import Misfit
from fem_thermal.studies.fit.unknowns import Unknown, Unknowns
from fem_thermal.studies.study import Study, Table

_WIDE = 0.5
"""An interval that reaches this share of its value says little."""
_UNBOUNDED = 30.0
_DRIFTING = 0.5
"""The correlation of each residual with the next, above which they are no noise."""


def findings(
    case: Case, misfit: Misfit, problem: Linearised, inference: Inference, has_settled: bool
) -> Study:
    unknowns, vector, widths = misfit.unknowns, problem.vector, inference.half_widths
    widths = np.where(widths > _UNBOUNDED, np.inf, widths)
    parameters = {one.key: _parameter(one, vector[one.part], widths[one.part]) for one in unknowns.all}
    residuals = _residuals(misfit, problem.residuals)
    constants = {one.key: one.part.start for one in unknowns.all if not one.knots}
    smoothed = [one.key for one in unknowns.all if one.roughness.size]
    inseparable = _inseparable(unknowns, inference, widths)
    last = misfit.trace(vector).summary
    warnings = []
    if not has_settled:
        warnings.append("the fit has not settled; start it again from the fitted case, or give bounds")
    warnings += [_inseparable_text(keys, unknowns, inference) for keys in inseparable]
    warnings += _parameter_warnings(unknowns, problem, inference, widths, set().union(*inseparable))
    warnings += _residual_warnings(misfit, residuals, inference, last["time"])
    warnings += [warning for one in unknowns.all for warning in one.setting.warnings()]
    warnings += [f"in the fitted case, {warning}" for warning in misfit.own_warnings(last)]
    names = np.array(residuals["reading"])
    by_reading = {
        one.name: {
            "count": int(np.sum(names == one.name)),
            "unit": one.output.unit.replace("degC", "K"),
            "rms": np.sqrt(np.mean(residuals["residual"][names == one.name] ** 2)),
            "largest": np.abs(residuals["residual"][names == one.name]).max(),
            "noise": inference.noise * (one.noise or 1.0),
        }
        for one in misfit.channels
    }
    summary = {
        "converged": has_settled,
        "confidence": CONFIDENCE,
        "parameters": parameters,
        "correlation": {
            key: {other: inference.correlation[at, to] for other, to in constants.items()}
            for key, at in constants.items()
        },
        "inseparable": inseparable,
        "residuals": by_reading,
        "noise": "estimated" if inference.is_noise_estimated else "stated",
        "degrees_of_freedom": inference.spare,
        "smoothing": dict(zip(smoothed, inference.weights, strict=True)),
        "sensitivities": "tangent" if misfit.used_tangents else "differences",
        "warnings": warnings,
    }
    lines = [line for one in unknowns.all for line in _lines(one, parameters[one.key])]
    lines += [
        f"residuals of {name}: {one['rms']:.3g} {one['unit']} rms over {one['count']} readings"
        for name, one in by_reading.items()
    ]
    note = f"Fitted to {len(names)} readings: {', '.join(parameters)}."
    fitted = case.with_values(unknowns.values(vector, digits=7) | {"assumed": [*case.assumed, note]})
    draw = functools.partial(fit_plot.draw, residuals, parameters, by_reading)
    return Study(summary, {"fit": _table(parameters), "residuals": residuals}, lines, draw, fitted)


def _parameter(unknown: Unknown, vector: np.ndarray, widths: np.ndarray) -> dict[str, Any]:
    numbers = {
        "value": unknown.numbers(vector),
        "low": unknown.numbers(vector - widths),
        "high": unknown.numbers(vector + widths),
        "start": unknown.start,
    }
    if not unknown.knots:
        return {name: float(values[0]) for name, values in numbers.items()} | {"unit": unknown.setting.unit}
    knots, unit = spans.in_one_unit(unknown.knots)
    described = {"unit": unknown.setting.unit, "of": unknown.variable, "knots": knots, "knot_unit": unit}
    return {name: values.tolist() for name, values in numbers.items()} | described


def _table(parameters: dict[str, dict[str, Any]]) -> Table:
    table: Table = {name: [] for name in ("key", "knot", "knot_unit", "value", "low", "high", "unit")}
    for key, found in parameters.items():
        cells = {"key": key, "knot": found.get("knots", np.nan), "knot_unit": "", **found}
        for name, column in table.items():
            column.extend(np.broadcast_to(cells[name], np.size(found["value"])).tolist())
    return table


def _residuals(misfit: Misfit, weighted: np.ndarray) -> Table:
    channels, misses = misfit.channels, weighted * misfit.noise
    times = [np.full(len(one.measured), np.nan) if one.times is None else one.times for one in channels]
    return {
        "reading": [one.name for one in channels for _ in one.measured],
        "time": np.concatenate(times),
        "measured": misfit.measured,
        "fitted": misfit.measured + misses,
        "residual": -misses,
    }


def _lines(unknown: Unknown, found: dict[str, Any]) -> Iterator[str]:
    places = [f" at {knot}" for knot in unknown.knots] or [""]
    columns = [np.atleast_1d(found[name]) for name in ("value", "low", "high")]
    for place, value, low, high in zip(places, *columns, strict=True):
        within = f"{CONFIDENCE:.0%} within {low:.5g} to {high:.5g}"
        interval = within if np.isfinite(high - low) else "no interval"
        yield f"{unknown.key}{place} = {unknown.setting.text(value)} ({interval})"


def _inseparable(unknowns: Unknowns, inference: Inference, widths: np.ndarray) -> list[list[str]]:
    """Groups of keys. A curve's own knots always trade off with each other, so they do not count."""
    owners = np.repeat(np.arange(len(unknowns.all)), [len(one.start) for one in unknowns.all])
    suspect = inference.inseparable(np.isfinite(inference.half_widths) & (widths > _WIDE))
    is_constant = np.array([not unknowns.all[owner].knots for owner in owners])
    needed = np.where(is_constant | is_constant[:, None], 0.7, 0.99)
    groups: list[set[int]] = []
    for at in np.flatnonzero(suspect):
        links = np.abs(inference.correlation[at]) * (owners != owners[at])
        partners = owners[(links > needed[at]) | (is_constant[at] & (links == links.max()) & (links > 0.3))]
        group = {int(owners[at]), *partners.tolist()}
        joined = group.union(*(one for one in groups if one & group))
        groups = [one for one in groups if not one & group] + [joined]
    return [[unknowns.all[owner].key for owner in sorted(group)] for group in groups if len(group) > 1]


def _inseparable_text(keys: list[str], unknowns: Unknowns, inference: Inference) -> str:
    text = f"{', '.join(keys[:-1])} and {keys[-1]} cannot be told apart by these readings"
    members = [one for one in unknowns.all if one.key in keys]
    if len(members) == 2 and all(one.is_log and not one.knots for one in members):
        first, second = (one.part.start for one in members)
        power = -inference.covariance[first, second] / inference.covariance[second, second]
        text += f": they fix only the first times the second to the power {power:.2f}"
    return f"{text}. Do not trust their values; hold one at a known value, or add a probe elsewhere"


def _parameter_warnings(
    unknowns: Unknowns, problem: Linearised, inference: Inference, widths: np.ndarray, explained: set[str]
) -> Iterator[str]:
    if inference.is_noise_estimated and inference.spare < 0.5:
        yield "there are no more readings than unknowns, so intervals need the noise: give --noise"
        widths = np.zeros_like(widths)
    for one in unknowns.all:
        key, vector = one.key, problem.vector[one.part]
        numbers = one.numbers(vector)
        size = 1.0 if one.is_log else max(np.abs(numbers).max() / one.scale, 1e-2)
        at_bound = np.minimum(vector - one.vector(one.low), one.vector(one.high) - vector) < 1e-4 * size
        if np.linalg.norm(problem.jacobian[:, one.part]) < 1e-3 * inference.noise:
            yield f"{key}: the readings do not depend on it"
        elif at_bound.any() and not one.knots:
            yield f"{key} ends on its bound, {one.setting.text(numbers[0])}; the readings ask for more"
        elif (is_wide := widths[one.part] > _WIDE * size).any() and key not in explained:
            places = ", ".join(str(knot) for knot, wide in zip(one.knots, is_wide, strict=False) if wide)
            yield f"{key}: the readings say little about it" + f" at {places}" * bool(places)


def _residual_warnings(misfit: Misfit, residuals: Table, inference: Inference, end: float) -> Iterator[str]:
    if misfit.is_noise_stated and inference.is_noise_estimated:
        yield (
            f"the residuals are {inference.noise:.3g} times the stated noise, so either that or the model is off; "
            "intervals and smoothing use the larger level"
        )
    ends = np.cumsum([len(one.measured) for one in misfit.channels])
    for channel, misses in zip(misfit.channels, np.split(residuals["residual"], ends[:-1]), strict=True):
        if channel.times is None:
            continue
        if channel.times[-1] > end * (1 + 1e-9):
            yield f"the fitted run ends at {end:.6g} s, before the readings of '{channel.name}' do"
        if not (len(misses) >= 20 and np.mean(misses**2) > DEFAULT_TOLERANCE**2):
            continue
        if misses[1:] @ misses[:-1] > max(_DRIFTING, 3 / np.sqrt(len(misses))) * (misses @ misses):
            yield f"the residuals of '{channel.name}' drift: the model lacks something, so intervals are too narrow"
