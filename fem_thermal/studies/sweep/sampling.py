"""Samples of uncertain inputs, and the bands and ranking that their runs give."""

import functools
import warnings as python_warnings
from typing import Any

import numpy as np
from scipy import stats

from fem_thermal.case.model import Case
from fem_thermal.case.studies import Sweep
from fem_thermal.quantities import spans
from fem_thermal.series import Trace
from fem_thermal.studies.interpolation import interpolation
from fem_thermal.studies.settings import Setting
from fem_thermal.studies.study import Study, Table
from fem_thermal.studies.sweep import plot as sweep_plot
from fem_thermal.studies.sweep.table import Row, SweepTable

PERCENTILES = (2.5, 5, 25, 50, 75, 95, 97.5)
_BAND_TIMES = 201
_LEAST_EXPLAINED = 0.8


def draw(case: Case, spec: Sweep) -> tuple[list[Setting], list[Row], list[str]]:
    """A scrambled Sobol sequence: asking for more samples keeps the first ones."""
    with python_warnings.catch_warnings(action="ignore", category=UserWarning):  # it prefers powers of 2
        shares = stats.qmc.Sobol(len(spec.uncertain), seed=spec.seed).random(spec.samples)
    settings, columns, warnings = [], [], []
    for (key, text), own in zip(spec.uncertain.items(), shares.T, strict=True):
        given = spans.distribution(text)
        setting, law = Setting.of(case, key, given.unit), _law(given)
        case.with_values({key: setting.written(law.median())})
        first, last = law.cdf(setting.limits(case))
        if (cut := 1 - last + first) > 0.01:
            warnings.append(f"{key}: {cut:.0%} of {text} is not physical, and was cut off")
        settings.append(setting)
        columns.append([setting.written(value, 10) for value in law.ppf(first + own * (last - first))])
    return settings, list(zip(*columns, strict=True)), warnings


def _law(given: spans.Distribution) -> Any:
    first, second, last = given.numbers[0], given.numbers[1], given.numbers[-1]
    match given.name:
        case "normal":
            return stats.norm(first, second)
        case "lognormal":
            return stats.lognorm(np.log(second), scale=first)
        case "loguniform":
            return stats.loguniform(first, last)
        case "triangular":
            return stats.triang((second - first) / (last - first), first, last - first)
    return stats.uniform(first, last - first)


def analyse(table: SweepTable, traces: list[Trace], probes: list[str]) -> Study:
    inputs, keys = np.array(table.inputs).T, [setting.key for setting in table.settings]
    outputs: dict[str, dict[str, Any]] = {}
    lines, warnings = [], []
    for output, values in table.by_output.items():
        known = np.isfinite(values)
        if never := int(np.isinf(values).sum()):
            lines.append(f"{output.key}: never in {never} of {len(traces)} runs")
        if known.sum() < 2:
            continue
        if never:
            warnings.append(f"{output.key}: its statistics leave out the {never} runs in which it is never")
        marks = np.percentile(values[known], PERCENTILES)
        ranking = _ranking(inputs[known], values[known], keys)
        outputs[output.key] = {
            "unit": output.unit,
            "mean": values[known].mean(),
            "standard_deviation": values[known].std(ddof=1),
            "percentiles": {f"{level:g}": mark for level, mark in zip(PERCENTILES, marks, strict=True)},
            "ranking": ranking,
        } | ({"never": never} if never else {})
        causes = ", ".join(f"{one['key']} {one['share']:.0%}" for one in ranking[:3])
        spread = f"median {output.text(marks[3])}, 95 % within {marks[0]:.6g} to {marks[-1]:.6g}"
        lines.append(f"{output.key}: {spread}" + f"; its variance comes from {causes}" * bool(causes))
        if ranking and (explained := sum(one["share"] for one in ranking)) < _LEAST_EXPLAINED:
            warnings.append(
                f"{output.key}: single inputs explain only {explained:.0%} of its variance, so the ranking is rough"
            )
    runs, count = len(traces), len(keys)
    if runs < 4 * count:
        warnings.append(f"{runs} runs are too few to rank {count} inputs; take {10 * count} or more")
    bands = _bands(traces, probes)
    rankings = {name: {one["key"]: one["share"] for one in own["ranking"]} for name, own in outputs.items()}
    tables: dict[str, Table] = {"bands": bands} if bands else {}
    tables["ranking"] = {"input": keys} | {
        name: [shares.get(key, np.nan) for key in keys] for name, shares in rankings.items()
    }
    picture = functools.partial(sweep_plot.uncertainty, table, bands, probes, rankings)
    return Study({"outputs": outputs, "warnings": warnings}, tables, lines, picture)


def _ranking(inputs: np.ndarray, values: np.ndarray, keys: list[str]) -> list[dict[str, Any]]:
    """Each input's share of the variance, from a sum of one polynomial per input."""
    runs, count = inputs.shape
    if runs < count + 2 or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return []
    degree = int(np.clip(runs // (4 * count), 1, 3))
    scaled = (inputs - inputs.mean(axis=0)) / np.maximum(inputs.std(axis=0), 1e-300)
    powers = scaled[:, :, None] ** np.arange(1, degree + 1)
    powers -= powers.mean(axis=0)
    weights = np.linalg.lstsq(powers.reshape(runs, -1), values - values.mean())[0]
    parts = np.einsum("rkd,kd->rk", powers, weights.reshape(count, degree))
    # The sample's chance correlations would make the shares add up to more, or less, than the model explains.
    shares = parts.var(axis=0) / parts.var(axis=0).sum() * parts.sum(axis=1).var() / values.var()
    signs = np.sign(np.sum(parts * scaled, axis=0))
    return [{"key": keys[at], "share": shares[at], "sign": int(signs[at])} for at in np.argsort(-shares)]


def _bands(traces: list[Trace], probes: list[str]) -> Table:
    """Over the time that all runs cover."""
    shortest = min(traces, key=lambda trace: trace.times[-1]).times
    if len(shortest) < 2 or not probes:
        return {}
    times = np.union1d(shortest, np.linspace(0, shortest[-1], _BAND_TIMES))
    histories = [interpolation(one.times, times) @ one.probes for one in traces]
    marks = np.percentile(histories, PERCENTILES, axis=0)
    return {"time": times} | {
        f"{probe} {level:g} %": marks[row, :, column]
        for column, probe in enumerate(probes)
        for row, level in enumerate(PERCENTILES)
    }
