"""The regression of a two-level factorial design, in inputs coded as −1 and +1."""

import functools
import itertools
from typing import Any

import numpy as np

from fem_thermal.output.text.describe import brief
from fem_thermal.studies.study import Study
from fem_thermal.studies.sweep import plot as sweep_plot
from fem_thermal.studies.sweep.table import SweepTable

_MOST_TERMS = 1024
_TERMS_SHOWN = 8


def analyse(table: SweepTable) -> Study:
    coded = np.column_stack([np.where(values == values[0], -1.0, 1.0) for values in table.inputs])
    count = coded.shape[1]
    all_terms = (term for order in range(count + 1) for term in itertools.combinations(range(count), order))
    terms = list(itertools.islice(all_terms, _MOST_TERMS))
    names = ["*".join(f"X{index + 1}" for index in term) or "1" for term in terms]
    design = np.column_stack([coded[:, list(term)].prod(axis=1) for term in terms])
    factors = {
        f"X{index + 1}": {"key": setting.key, "unit": setting.unit, "low": values[0], "high": values[-1]}
        for index, (setting, values) in enumerate(zip(table.settings, table.inputs, strict=True))
    }
    lines = [
        f"{name} = −1 and +1 for {one['key']} = {brief(one['low'])} and {brief(one['high'])} {one['unit']}".rstrip()
        for name, one in factors.items()
    ]
    regression: dict[str, Any] = {}
    columns: dict[str, Any] = {"term": names}
    warnings = []
    for output, values in table.by_output.items():
        known = np.isfinite(values)
        columns[output.heading] = found = _coefficients(design[known], values[known])
        if never := int(np.isinf(values).sum()):
            share = f"{never} of {len(values)} runs"
            lines.append(f"{output.key}: never in {share}, which the regression leaves out")
        if known.any() and not known.all():
            left_out = np.isnan(found).sum()
            warnings.append(f"runs are missing, so {left_out} of the regression's last terms are left out")
        linear = design[known, : count + 1] @ np.nan_to_num(found[: count + 1])
        variance = np.var(values[known]) if known.any() else 0.0
        regression[output.key] = {
            "unit": output.unit,
            "coefficients": {name: one for name, one in zip(names, found, strict=True) if np.isfinite(one)},
            "linear_share": 1 - np.var(values[known] - linear) / variance if variance else 1.0,
            "natural": _natural(table, found),
        }
        largest = sorted(np.argsort(-np.abs(np.nan_to_num(found[1:])))[:_TERMS_SHOWN] + 1)
        parts = "".join(
            f" {'−+'[int(found[at] > 0)]} {abs(found[at]):.4g} {names[at]}"
            for at in largest
            if abs(found[at]) > 1e-6 * np.sqrt(variance)
        )
        lines += [f"{output.heading} = {found[0]:.6g}{parts}"] * bool(known.any())
    # The first terms after the constant are the main effects.
    labels = [f"{name}: {one['key']}" for name, one in factors.items()] + names[count + 1 :]
    effects = {one.heading: dict(zip(labels, columns[one.heading][1:], strict=True)) for one in table.outputs}
    draw = functools.partial(sweep_plot.rankings, effects, "coefficient of the coded input")
    summary = {"factors": factors, "regression": regression, "warnings": warnings}
    return Study(summary, {"regression": columns}, lines, draw)


def _coefficients(design: np.ndarray, values: np.ndarray) -> np.ndarray:
    """NaN for the terms that the missing runs leave undetermined; the higher orders go first."""
    found, kept = np.full(design.shape[1], np.nan), []
    basis = np.empty((len(design), 0))
    for index, column in enumerate(design.T):
        rest = column - basis @ (column @ basis)
        if np.linalg.norm(rest) > 1e-6:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept.append(index)
    if kept:
        found[kept] = np.linalg.lstsq(design[:, kept], values)[0]
    return found


def _natural(table: SweepTable, found: np.ndarray) -> dict[str, float] | None:
    """The linear part in the inputs' own units."""
    if any(values.dtype.kind != "f" for values in table.inputs):
        return None
    low, high = np.array(table.inputs)[:, [0, -1]].T
    slopes = found[1 : len(low) + 1] / ((high - low) / 2)
    keys = [one.key for one in table.settings]
    return {"1": found[0] - slopes @ (low + high) / 2} | dict(zip(keys, slopes, strict=True))
