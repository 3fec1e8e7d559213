"""Works out a case's answers as the run goes."""

from typing import Any

import numpy as np

from fem_thermal.case.answers import Rise
from fem_thermal.physics.model import Model
from fem_thermal.physics.term import State


class Answers:
    """Its methods are collective."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._highest = dict.fromkeys(model.case.answers, -np.inf)

    def observe(self, state: State) -> None:
        for name, answer in self._model.case.answers.items():
            value = self._model.temperature_of(state.temperature, answer.probe, answer.body, answer.statistic)
            self._highest[name] = max(self._highest[name], value)

    def report(self) -> dict[str, dict[str, Any]]:
        answers = self._model.case.answers
        return {
            name: _rise(answers[name], highest)
            for name, highest in self._highest.items()
            if np.isfinite(highest)
        }


def _rise(answer: Rise, highest: float) -> dict[str, Any]:
    value = highest - answer.over
    bounds = {key: float(getattr(answer, key)) for key in answer.given("caution", "limit")}
    verdict = (
        "exceeded"
        if value > bounds.get("limit", np.inf)
        else "marginal"
        if value > bounds.get("caution", np.inf)
        else "within"
    )
    return {"value": value, "unit": "K", **bounds, **({"verdict": verdict} if bounds else {})}
