"""Works out a case's answers as the run goes."""

from typing import Any

import numpy as np

from fem_thermal.case.answers import TEMPERATURE_FIELDS, CoolingRate, Depth, Growth, Rise
from fem_thermal.case.part import Probe
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.mesh.probes import Probes
from fem_thermal.mesh.stash import Stash
from fem_thermal.output.history import History
from fem_thermal.physics.model import Model
from fem_thermal.physics.term import State

_LINE_SAMPLES = 41
_REFINEMENTS = 3


class Answers:
    """Its methods are collective."""

    def __init__(self, model: Model) -> None:
        self._model, self._answers = model, model.case.answers
        self._highest = {name: -np.inf for name, answer in self._answers.items() if isinstance(answer, Rise)}
        self._peak = np.full(model.space.size, -np.inf)
        self._lines = {}
        fields = [*TEMPERATURE_FIELDS, *model.material_fields(model.initial_state)]
        for name, answer in self._answers.items():
            if isinstance(answer, Depth):
                if answer.field not in fields:
                    raise InputError(unknown_name("field", answer.field, fields), f"answers.{name}.field")
                self._lines[name] = self._line(name, answer, np.linspace(0, 1, _LINE_SAMPLES))
            elif isinstance(answer, Growth):
                self._lines[name] = self._line(name, answer, np.array([0.0, 1.0]))

    def observe(self, state: State) -> None:
        np.maximum(self._peak, state.temperature, out=self._peak)
        for name, highest in self._highest.items():
            rise: Any = self._answers[name]
            self._highest[name] = max(
                highest, self._model.temperature_of(state.temperature, rise.probe, rise.body, rise.statistic)
            )

    def save(self, stash: Stash) -> None:
        stash.values["highest"] = self._highest
        stash.put_nodes("peak_temperature", self._peak)

    def restore(self, stash: Stash) -> None:
        self._highest, self._peak = stash.values["highest"], stash.nodes("peak_temperature")

    def report(self, state: State, history: History) -> dict[str, dict[str, Any]]:
        """An answer that the run ended too early for is left out."""
        fields = {
            "peak_temperature": self._peak,
            "temperature": state.temperature,
            **self._model.material_fields(state),
        }
        values = {}
        for name, answer in self._answers.items():
            if isinstance(answer, Rise):
                values[name] = self._highest[name] - answer.over
            elif isinstance(answer, Depth):
                values[name] = self._depth(name, answer, fields[answer.field])
            elif isinstance(answer, Growth):
                values[name] = self._growth(name, answer, state)
            elif answer.to <= state.time * (1 + 1e-12):
                values[name] = _cooling_rate(answer, history)
        return {name: _judged(self._answers[name], float(value)) for name, value in values.items()}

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


def _judged(answer: Rise | CoolingRate | Depth | Growth, value: float) -> dict[str, Any]:
    bounds = {key: float(getattr(answer, key)) for key in answer.given("caution", "limit")}
    verdict = (
        "exceeded"
        if value > bounds.get("limit", np.inf)
        else "marginal"
        if value > bounds.get("caution", np.inf)
        else "within"
    )
    return {"value": value, "unit": answer.unit, **bounds, **({"verdict": verdict} if bounds else {})}
