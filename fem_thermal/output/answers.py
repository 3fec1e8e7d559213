"""Works out a case's answers as the run goes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fem_thermal.case.answers import TEMPERATURE_FIELDS, CoolingRate, Depth, Figure, Growth, Rise, Titled
from fem_thermal.case.part import Probe
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.fem.probes import Probes
from fem_thermal.fem.state_store import StateStore
from fem_thermal.output.fields import nodal_fields
from fem_thermal.output.history import History
from fem_thermal.output.outline import Outline
from fem_thermal.output.values import NEVER, find_values, key_paths, matching, no_match, reached_every_stage
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.report.wording import quantity_text

_LINE_SAMPLES = 41
_REFINEMENTS = 3
_NOT_REACHED = "not reached"


class Answers:
    """Its methods are collective."""

    def __init__(self, model: Model) -> None:
        self._model, self._answers = model, model.case.answers
        self._highest = {name: -np.inf for name, answer in self._answers.items() if isinstance(answer, Rise)}
        self._lines = {}
        fields = [*TEMPERATURE_FIELDS, *nodal_fields(model, model.initial_state)]
        for name, answer in self._answers.items():
            if isinstance(answer, Depth):
                if answer.field not in fields:
                    raise InputError(unknown_name("field", answer.field, fields), f"answers.{name}.field")
                self._lines[name] = self._line(name, answer, np.linspace(0, 1, _LINE_SAMPLES))
            elif isinstance(answer, Growth):
                self._lines[name] = self._line(name, answer, np.array([0.0, 1.0]))

    def require_known(self) -> None:
        """Refuses the key of a value that the run cannot give."""
        for name, answer in self._answers.items():
            try:
                if isinstance(answer, Figure):
                    Outline.of(self._model.case, self._model).require([answer.of])
            except InputError as error:
                raise InputError(str(error), f"answers.{name}.of") from None

    def observe(self, state: State) -> None:
        for name, highest in self._highest.items():
            rise: Any = self._answers[name]
            self._highest[name] = max(
                highest, self._model.temperature_of(state.temperature, rise.probe, rise.body, rise.statistic)
            )

    def save(self, store: StateStore) -> None:
        store.values["highest"] = self._highest

    def restore(self, store: StateStore) -> None:
        self._highest = store.values["highest"]

    def report(self, state: State, history: History, peak: np.ndarray) -> dict[str, dict[str, Any]]:
        """Those that are read from the state. `complete` adds the others."""
        fields = {"peak_temperature": peak, "temperature": state.temperature}
        fields |= nodal_fields(self._model, state)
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

    def complete(self, summary: dict[str, Any], is_final: bool = True) -> InputError | None:
        """Gives the summary the answers of the case, in its order. One without a value says why.

        Returns the fault if a key matches nothing. Until `is_final`, such an answer is left for a later call.
        """
        found, faults = summary["answers"], {}
        waiting: dict[str, Any] = {name: one for name, one in self._answers.items() if name not in found}
        # One answer may read another.
        while ready := [name for name, one in waiting.items() if _is_readable(name, one, summary, waiting)]:
            for name in ready:
                try:
                    found[name] = _of_figure(waiting[name], summary)
                except InputError as error:
                    faults[name] = error
                del waiting[name]
        if not is_final:
            return None
        case, is_completed = self._model.case, summary.get("status") == "completed"
        for name, answer in self._answers.items():
            if name not in found:
                found[name] = _without_value(answer, _NOT_REACHED if name in waiting else "unknown")
            if name in waiting and isinstance(answer, Figure) and reached_every_stage(case, summary):
                faults[name] = no_match(answer.of, list(key_paths(summary | {"answers": {}})))
                found[name] = _without_value(answer, "unknown")
            elif name in waiting and is_completed:
                summary["warnings"].append(f"answers.{name}: the run ends too early to give it")
            elif found[name].get("verdict") == "unknown" and is_completed and name not in faults:
                summary["warnings"].append(f"answers.{name}: it has no value, so it cannot be judged")
        # Users' programs count on a cooling rate being a number wherever it is listed.
        late = [name for name, answer in waiting.items() if isinstance(answer, CoolingRate)]
        summary["answers"] = {name: found[name] for name in self._answers if name not in late}
        errors = (InputError(str(fault), f"answers.{name}") for name, fault in faults.items())
        return next(errors, None) if is_completed else None

    def _line(self, name: str, answer: Depth | Growth, shares: np.ndarray) -> Probes:
        points = np.array(answer.from_) + shares[:, None] * np.subtract(answer.to, answer.from_)
        try:
            return self._model.probes_at({str(index): Probe(at=point) for index, point in enumerate(points)})
        except InputError as error:
            raise InputError(error.reason, f"answers.{name}") from None

    def _growth(self, name: str, answer: Growth, state: State) -> float:
        displacement = self._model.merge(lambda one: one.point_data(state))["displacement"]
        moved = self._lines[name].read_all(list(displacement.T))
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


def _is_readable(name: str, answer: Titled, summary: dict[str, Any], waiting: dict[str, Any]) -> bool:
    """Whether its key matches, and waits for no other answer."""
    if not isinstance(answer, Figure):
        return False
    others = [other for other, one in waiting.items() if isinstance(one, Figure) and other != name]
    later = [("answers", other, "value") for other in others]
    paths = matching(answer.of, [*key_paths(summary), *later])
    return bool(paths) and not set(paths) & set(later)


def _of_figure(answer: Figure, summary: dict[str, Any]) -> dict[str, Any]:
    """Of several values it takes the worst for its bounds, or else the largest."""
    values = {one: one.read(summary) for one in find_values([summary], [answer.of])}
    known = sorted((one for one in values if not math.isnan(values[one])), key=values.__getitem__)
    has_upper_bound = answer.limit is not None or answer.caution is not None
    if not has_upper_bound:
        # That one thing never happens must not hide that another does.
        known = [one for one in known if values[one] < math.inf] or known
    ends = [known[0], known[-1]] if known else [next(iter(values))] * 2
    lowest, highest = (_judged(answer, values[one], one.unit, one.number) for one in ends)
    is_lowest_worse = lowest.get("verdict") == "short" or (answer.least is not None and not has_upper_bound)
    worst = lowest if is_lowest_worse and highest.get("verdict") != "exceeded" else highest
    if worst["text"] == NEVER and summary["stages"] and worst.get("least", 0) > summary["time"]:
        worst["judgement"] += f", but the run covers only {quantity_text(summary['time'], 's')}"
    return worst


def _without_value(answer: Any, text: str) -> dict[str, Any]:
    is_bounded = any(getattr(answer, key, None) is not None for key in ("least", "caution", "limit"))
    unit = "" if isinstance(answer, Figure) else answer.unit
    verdict = {"verdict": "unknown", "judgement": "not judged"} if is_bounded else {}
    return {"value": None, "unit": unit, "title": answer.title, "text": text, **verdict}


def _judged(answer: Titled, value: float, unit: str, number: Callable[[Any], float]) -> dict[str, Any]:
    """An infinite value is a time that never comes, and NaN is that of something that never forms."""
    given = {key: getattr(answer, key, None) for key in ("least", "caution", "limit")}
    bounds = {key: number(bound) for key, bound in given.items() if bound is not None}
    shown = unit or getattr(answer, "unit", "")
    entry = {
        "value": value if math.isfinite(value) else None,
        "unit": unit,
        "title": answer.title,
        "text": quantity_text(value, shown) if math.isfinite(value) else NEVER,
        **bounds,
    }
    if not bounds:
        return entry
    tests = {
        "unknown": math.isnan(value),
        "exceeded": value > bounds.get("limit", np.inf),
        "short": value < bounds.get("least", -np.inf),
        "marginal": value > bounds.get("caution", np.inf),
    }
    verdict = next((name for name, holds in tests.items() if holds), "within")
    words = {"least": "at least", "caution": "caution from", "limit": "limit"}
    stated = ", ".join(f"{words[key]} {quantity_text(bound, shown)}" for key, bound in bounds.items())
    said = {"short": "too low", "unknown": "not judged"}.get(verdict, verdict)
    return entry | {"verdict": verdict, "judgement": f"{said} ({stated})"}
