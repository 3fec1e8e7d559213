"""Works out a case's answers as the run goes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fem_thermal.case.answers import TEMPERATURE_FIELDS, CoolingRate, Depth, Figure, Growth, Rise, Titled
from fem_thermal.case.part import Probe
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.mesh.probes import Probes
from fem_thermal.mesh.stash import Stash
from fem_thermal.output.figures import find_figures, require_section
from fem_thermal.output.history import History
from fem_thermal.output.nodal import material_fields
from fem_thermal.physics.model import Model
from fem_thermal.physics.term import State
from fem_thermal.report.wording import quantity_text

_LINE_SAMPLES = 41
_REFINEMENTS = 3


class Answers:
    """Its methods are collective."""

    def __init__(self, model: Model) -> None:
        self._model, self._answers = model, model.case.answers
        self._highest = {name: -np.inf for name, answer in self._answers.items() if isinstance(answer, Rise)}
        self._lines = {}
        fields = [*TEMPERATURE_FIELDS, *material_fields(model, model.initial_state)]
        for name, answer in self._answers.items():
            if isinstance(answer, Depth):
                if answer.field not in fields:
                    raise InputError(unknown_name("field", answer.field, fields), f"answers.{name}.field")
                self._lines[name] = self._line(name, answer, np.linspace(0, 1, _LINE_SAMPLES))
            elif isinstance(answer, Figure):
                require_section(model.case, answer.of, f"answers.{name}.of")
            elif isinstance(answer, Growth):
                self._lines[name] = self._line(name, answer, np.array([0.0, 1.0]))

    def observe(self, state: State) -> None:
        for name, highest in self._highest.items():
            rise: Any = self._answers[name]
            self._highest[name] = max(
                highest, self._model.temperature_of(state.temperature, rise.probe, rise.body, rise.statistic)
            )

    def save(self, stash: Stash) -> None:
        stash.values["highest"] = self._highest

    def restore(self, stash: Stash) -> None:
        self._highest = stash.values["highest"]

    def report(self, state: State, history: History, peak: np.ndarray) -> dict[str, dict[str, Any]]:
        """An answer that the run ended too early for is left out."""
        fields = {
            "peak_temperature": peak,
            "temperature": state.temperature,
            **material_fields(self._model, state),
        }
        values = {}
        for name, answer in self._answers.items():
            if isinstance(answer, Rise):
                values[name] = self._highest[name] - answer.over
            elif isinstance(answer, Depth):
                values[name] = self._depth(name, answer, fields[answer.field])
            elif isinstance(answer, Growth):
                values[name] = self._growth(name, answer, state)
            elif isinstance(answer, CoolingRate) and answer.to <= state.time * (1 + 1e-12):
                values[name] = _cooling_rate(answer, history)
        answers: dict[str, Any] = self._answers
        return {
            name: _judged(answers[name], float(value), answers[name].unit, float)
            for name, value in values.items()
        }

    def with_figures(self, summary: dict[str, Any]) -> None:
        """Adds those that read the summary, in the case's order. One that it lacks is only warned of."""
        found = summary["answers"]
        for name, answer in self._answers.items():
            if not isinstance(answer, Figure):
                continue
            try:
                figure = max(find_figures(summary, [answer.of]), key=lambda one: one.read(summary))
                if not np.isnan(value := figure.read(summary)):
                    found[name] = _judged(answer, value, figure.unit, figure.number)
            except InputError as error:
                summary["warnings"] += [f"answers.{name}: {error}"] * (summary.get("status") == "completed")
        summary["answers"] = {name: found[name] for name in self._answers if name in found}

    def _line(self, name: str, answer: Depth | Growth, shares: np.ndarray) -> Probes:
        points = np.array(answer.from_) + shares[:, None] * np.subtract(answer.to, answer.from_)
        try:
            return self._model.probes_at({str(index): Probe(at=point) for index, point in enumerate(points)})
        except InputError as error:
            raise InputError(error.reason, f"answers.{name}") from None

    def _growth(self, name: str, answer: Growth, state: State) -> float:
        assert self._model.elasticity
        moved = self._lines[name].read_all(list(self._model.elasticity.deformation(state).displacement.T))
        line = np.subtract(answer.to, answer.from_)
        return float((moved[:, 1] - moved[:, 0])[: len(line)] @ line / np.linalg.norm(line))

    def _depth(self, name: str, answer: Depth, field: np.ndarray) -> float:
        shares, line = np.linspace(0, 1, _LINE_SAMPLES), self._lines[name]
        for refinement in range(_REFINEMENTS + 1):
            values = line.read(np.nan_to_num(field))
            reached = np.flatnonzero(values >= answer.above)
            if not reached.size or reached[-1] == len(shares) - 1:
                share = shares[-1] if reached.size else shares[0]
                break
            around = slice(reached[-1], reached[-1] + 2)
            share = np.interp(answer.above, values[around][::-1], shares[around][::-1])
            if refinement < _REFINEMENTS:
                shares = np.linspace(shares[around][0], shares[around][1], 7)
                line = self._line(name, answer, shares)
        return float(share * np.linalg.norm(np.subtract(answer.to, answer.from_)))


def _cooling_rate(answer: CoolingRate, history: History) -> float:
    first, last = np.interp([answer.from_, answer.to], history.times, history.probes[answer.probe])
    return float(first - last) / (answer.to - answer.from_)


def _judged(answer: Titled, value: float, unit: str, number: Callable[[Any], float]) -> dict[str, Any]:
    bounds = {
        key: number(bound)
        for key in ("least", "caution", "limit")
        if (bound := getattr(answer, key, None)) is not None
    }
    shown = unit or getattr(answer, "unit", "")
    figures = {
        "value": value,
        "unit": unit,
        "title": answer.title,
        "text": quantity_text(value, shown),
        **bounds,
    }
    if not bounds:
        return figures
    tests = {
        "exceeded": value > bounds.get("limit", np.inf),
        "short": value < bounds.get("least", -np.inf),
        "marginal": value > bounds.get("caution", np.inf),
    }
    verdict = next((name for name, holds in tests.items() if holds), "within")
    words = {"least": "at least", "caution": "caution from", "limit": "limit"}
    stated = ", ".join(f"{words[key]} {quantity_text(bound, shown)}" for key, bound in bounds.items())
    return figures | {
        "verdict": verdict,
        "judgement": f"{'too low' if verdict == 'short' else verdict} ({stated})",
    }
