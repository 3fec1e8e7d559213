"""A sweep's inputs beside its outputs."""

from typing import Any

import numpy as np

from fem_thermal.output.text.describe import brief
from fem_thermal.output.values import SummaryValue
from fem_thermal.studies.runner import Outcome
from fem_thermal.studies.settings import Setting, as_number
from fem_thermal.studies.study import Table


class SweepTable:
    def __init__(
        self,
        settings: list[Setting],
        rows: list[tuple[Any, ...]],
        figures: list[SummaryValue],
        outcomes: list[Outcome],
    ) -> None:
        self.settings, self.rows, self.figures = settings, rows, figures
        self.inputs = [
            _column(one, values) for one, values in zip(settings, zip(*rows, strict=True), strict=True)
        ]
        """For each setting, numbers in its unit, or else text."""
        self.outputs = np.array([[one.read(outcome.summary) for one in figures] for outcome in outcomes])
        """[run, figure]; NaN where a run failed or lacks it, and infinite for a time that never comes."""
        lacking = np.isnan(self.outputs) & np.array([[bool(one.trace)] for one in outcomes])
        self.warnings = [
            f"{figure.key} has no value in {runs.sum()} of {len(runs)} runs; the first is run {runs.argmax() + 1}"
            for figure, runs in zip(figures, lacking.T, strict=True)
            if runs.any()
        ]
        self.columns: Table = {
            "run": np.arange(1, len(rows) + 1),
            **{one.heading: values for one, values in zip(settings, self.inputs, strict=True)},
            **{one.heading: values for one, values in zip(figures, self.outputs.T, strict=True)},
            "status": ["completed" if one.trace else "failed" for one in outcomes],
            "notes": [
                "; ".join(one.summary["warnings"]) if one.summary else str(one.error) for one in outcomes
            ],
        }


def _column(setting: Setting, values: tuple[Any, ...]) -> np.ndarray:
    if all(map(as_number, values)):
        return np.array([setting.number(value) for value in values])
    return np.array([brief(value) for value in values])
