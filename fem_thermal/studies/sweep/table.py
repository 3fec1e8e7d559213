"""A sweep's inputs beside its outputs."""

from typing import Any

import numpy as np

from fem_thermal.output.text.describe import brief
from fem_thermal.output.values import SummaryValue
from fem_thermal.studies.runner import Outcome
from fem_thermal.studies.settings import Setting, as_number
from fem_thermal.studies.study import Table

type Row = tuple[Any, ...]
"""The inputs of one run, as a case writes them."""


class SweepTable:
    def __init__(
        self, settings: list[Setting], rows: list[Row], outputs: list[SummaryValue], outcomes: list[Outcome]
    ) -> None:
        self.settings, self.rows, self.outputs = settings, rows, outputs
        self.inputs = [_column(one, [row[at] for row in rows]) for at, one in enumerate(settings)]
        """For each setting, numbers in its unit, or else text."""
        self.by_output = {one: np.array([one.read(run.summary) for run in outcomes]) for one in outputs}
        """A value for each run: NaN where a run failed or lacks it, and infinite for a time that never comes."""
        is_solved = np.array([bool(one.trace) for one in outcomes])
        self.warnings = [
            f"{output.key} has no value in {runs.sum()} of {len(runs)} runs; the first is run {runs.argmax() + 1}"
            for output, values in self.by_output.items()
            if (runs := np.isnan(values) & is_solved).any()
        ]
        self.columns: Table = {
            "run": np.arange(1, len(rows) + 1),
            **{one.heading: values for one, values in zip(settings, self.inputs, strict=True)},
            **{one.heading: values for one, values in self.by_output.items()},
            "status": ["completed" if one.trace else "failed" for one in outcomes],
            "notes": ["; ".join(one.warnings) if one.trace else str(one.error) for one in outcomes],
        }


def _column(setting: Setting, values: list[Any]) -> np.ndarray:
    if all(map(as_number, values)):
        return np.array([setting.number(value) for value in values])
    return np.array([brief(value) for value in values])
