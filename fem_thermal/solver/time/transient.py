"""Marches through the stages."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fem_thermal.case.base import to_data
from fem_thermal.case.time import Stage
from fem_thermal.errors import InputError
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.physics.stage import StageTerms
from fem_thermal.physics.state import AcceptedStep
from fem_thermal.solver.base import Solver
from fem_thermal.solver.diagnosis import COLLAPSED, explain, require_plausible
from fem_thermal.solver.energy_balance import EnergyBalance
from fem_thermal.solver.newton import NotConverged
from fem_thermal.solver.residual import HeatEquation, ImplicitStage
from fem_thermal.solver.stability import growing_mode
from fem_thermal.solver.time.collapse import CollapseWatch
from fem_thermal.solver.time.energy_tally import EnergyTally
from fem_thermal.solver.time.guess import Predictor
from fem_thermal.solver.time.schedule import Schedule, Stop
from fem_thermal.solver.time.sensitivity import Sensitivity
from fem_thermal.solver.time.step_size import StepPlan, step_size_for
from fem_thermal.solver.time.stepper import (
    Step,
    StepValues,
    TimeLevel,
    committed,
    first_level,
    restarted,
    take_step,
)
from fem_thermal.solver.time.stop_condition import is_met, shortened
from fem_thermal.solver.time.stored_level import restored_level, save_level, state_of

_MOST_FAILURES = 12
"""In a row, each of which quarters the step."""


class TransientSolver(Solver):
    def __init__(
        self, model: Model, steps: StepPlan | None = None, sensitivities: Sequence[Sensitivity] = ()
    ) -> None:
        assert model.case.time
        self._time = model.case.time
        self._sizes, self._sensitivities = step_size_for(self._time, steps), sensitivities
        super().__init__(model, self._sizes.tolerance)
        equation = self._use(model.stage_terms(model.case.stage_names[0]), model.storages)
        self._level = first_level(equation)
        self._tally = EnergyTally(model, self._level)
        self._predictor = Predictor(model.comm, model.space.size, model.space.owned)
        self._is_resumed = self._is_finished = False
        self._at_break = True
        self._last_stage: str | None = None
        """That of the last accepted step."""
        self._unmet: set[str] = set()

    def accepted_steps(self) -> Iterator[AcceptedStep]:
        stages, underway = self._time.stages, len(self.stages) - 1
        if not self._is_resumed:
            yield AcceptedStep(self.model.initial_state, stages[0].name, is_snapshot=True)
        for index, stage in enumerate(stages):
            if index < underway:
                continue
            start = self.stages[index]["start"] if index == underway else self._level.time
            end = self._end_of(index, start)
            if end - start <= 1e-12 * end:
                break
            if index > underway:
                self.stages.append({"name": stage.name, "start": start, "end": start})
                self._at_break = True
            record = self.stages[-1]
            record["ended_by"] = "duration"
            self._unmet.discard(stage.name)
            for accepted in self._run_stage(stage, start, end):
                record["end"] = accepted.state.time
                yield accepted
            if is_met(self.model, stage.until, self._level):
                record["ended_by"] = "until"
            elif stage.until:
                self._unmet.add(stage.name)
        self._is_finished = True

    def warnings(self) -> list[str]:
        unmet = [stage.name for stage in self._time.stages if stage.name in self._unmet]
        warnings = [f"the stage '{name}' ran its full time without meeting its until" for name in unmet]
        return warnings + super().warnings()

    def save(self, store: StateStore) -> None:
        assert self._equation
        save_level(store, self._equation, self._level, self._tally.initial_energy)
        self._tally.save(store)
        self._bounds.save(store)
        if self._last:
            flows = {"surface_flows": self.surface_flows().tolist()}
            store.values["last_step"] = [self._last_stage, self._last[1].time, flows]
        store.values |= {
            "is_finished": self._is_finished,
            "stages": self.stages,
            "plan": self._plan(len(self.stages)),
            "at_break": self._at_break,
            "step_size": self._sizes.size,
            "first_correction": self._newton.first_correction,
            "counts": [self.steps, self.rejected_steps, self._newton.iterations, self._linear.iterations],
            "unmet": sorted(self._unmet),
            "warnings": self._warnings,
        }

    def restore(self, store: StateStore) -> State:
        assert self._equation
        saved, model = store.values, self.model
        self.stages[:] = saved["stages"]
        self._require_same_past(saved["plan"], saved["time"])
        self._level = restored_level(store, self._equation, self._tally.initial_energy)
        state = state_of(self._level)
        model.restore(store, state)
        self._is_resumed, self._at_break, self._sizes.size = True, saved["at_break"], saved["step_size"]
        self.steps, self.rejected_steps, self._newton.iterations, self._linear.iterations = saved["counts"]
        self._newton.first_correction = saved["first_correction"]
        self._tally.restore(store)
        self._bounds.restore(store, self._level.values.temperature)
        self._unmet, self._warnings = set(saved["unmet"]), saved["warnings"]
        if "last_step" in saved:
            self._last_stage, load_time, results = saved["last_step"]
            self._restored_flows = results["surface_flows"]
            stage, loaded = model.stage_terms(str(self._last_stage)), replace(state, time=load_time)
            self._last = stage, loaded, np.empty(0)
            model.accept(stage, loaded)
        return state

    def _plan(self, count: int) -> list[dict[str, Any]]:
        """What the first stages were asked to do. The last of them may still be lengthened."""
        plan = [to_data(stage) for stage in self._time.stages[:count]]
        return [*plan[:-1], *(stage | {"duration": None} for stage in plan[-1:])]

    def _require_same_past(self, plan: list[dict[str, Any]], time: float) -> None:
        if plan != self._plan(len(plan)):
            raise InputError("stages that the run has been through have changed", "--resume")
        if plan and (end := self._end_of(len(plan) - 1, self.stages[-1]["start"])) < time * (1 - 1e-12):
            reason = f"the run has reached {time:.6g} s, but its stage now ends at {end:.6g} s"
            raise InputError(reason, "--resume")

    def _end_of(self, index: int, start: float) -> float:
        stages, run_end = self._time.stages, self._time.end
        end = float(f"{start + stages[index].duration:.14g}")
        return float(run_end) if run_end is not None and (index == len(stages) - 1 or end > run_end) else end

    def energy_balance(self) -> EnergyBalance:
        return self._tally.energy_balance(self._level)

    def _run_stage(self, stage: Stage, begun: float, end: float) -> Iterator[AcceptedStep]:
        if is_met(self.model, stage.until, self._level):
            return
        self._equilibrate(stage.name)
        equation = self._use(self.model.stage_terms(stage.name), self.model.storages)
        bounds, is_adaptive = self.model.space.domain.catalogue.bounds, self._newton.is_adaptive
        schedule = Schedule(self.model.case, stage.name, begun, end, equation.stage, bounds, is_adaptive)
        size = self._sizes.size
        self._sizes.begin_stage(stage.name, begun, end)
        if self._level.time > begun and math.isfinite(size):
            self._sizes.size = size
        watch = CollapseWatch(self.model.comm, end, self._tolerance, self._time.step or self._time.max_step)
        while stop := schedule.after(self._level.time):
            start = restarted(equation, self._level) if self._at_break else self._level
            in_stage = f" in the stage '{stage.name}'" if self._time.stage else ""
            when = f"at t = {start.time:.6g} s{in_stage}"
            try:
                step = self._acceptable_step(equation, start, stop, end)
                is_over = is_met(self.model, stage.until, step.level)
                if stage.until and is_over:
                    step_to = functools.partial(take_step, self._newton, equation, start, ends_at_break=False)
                    step = shortened(self.model, stage.until, start, step, step_to)
                require_plausible(equation, step.solution)
                reached = step.level.time
                if watch.has_collapsed(reached, step.solution.temperature, reached == stop.time):
                    reason = f"{COLLAPSED} to {reached - start.time:.2g} s, so the run would never end"
                    raise _failure(reason, equation, step)
            except NotConverged as failure:
                raise explain(equation, failure, when) from None
            accepted = self._accepted(equation, stage.name, start, step, stop, when)
            for course in schedule.courses:
                course.observe(start.time, step.level.time)
            del start, step  # on a large mesh their arrays count
            yield accepted
            if is_over:
                break
        self._warnings += [warning for course in schedule.courses for warning in course.warnings()]

    def _accepted(
        self, equation: HeatEquation, stage: str, start: TimeLevel, step: Step, stop: Stop, when: str
    ) -> AcceptedStep:
        evaluation, length = step.solution.evaluation, step.level.time - start.time
        self._audit(equation.stage, evaluation.state, when)
        self._bounds.observe(equation.stage, step.solution, step.level.time == stop.time and stop.is_snapshot)
        if len(step.solves) == 1:
            self._predictor.learn(step.miss, length)
        else:
            self._predictor.forget()
        for sensitivity in self._sensitivities:
            sensitivity.follow(self._newton, equation, stage, self._at_break, step)
        self._tally.enter(self._level, step)
        self._level, self._last_stage, self._restored_flows = step.level, stage, None
        self._last = equation.stage, evaluation.state, evaluation.reactions
        self.steps += 1
        landed = step.level.time == stop.time
        self._at_break = landed and stop.is_break
        state = replace(evaluation.state, time=step.level.time)
        rate = step.level.history.rate if step.level.history else None
        supplied = self._tally.by_load(step.level)
        return AcceptedStep(state, stage, landed and stop.is_snapshot, length, supplied, rate)

    def _equilibrate(self, stage: str) -> None:
        """Brings some terms to their equilibrium at once, which steps could only crawl towards."""
        if not (terms := self.model.collect(lambda one: one.instant_terms(stage))):
            return
        space, level = self.model.space, self._level
        equation, before = self._use(StageTerms(space, terms), self.model.storages), level.values
        implicit = ImplicitStage(1e3 * space.domain.catalogue.size**2, before.energy, level.variables)
        try:
            after = self._newton.solve(equation, before.temperature, level.time, implicit, before.temperature)
        except NotConverged as failure:
            places = ", ".join(dict.fromkeys(term.place for term in terms))
            raise explain(equation, failure, f"on closing {places}") from None
        values = StepValues(after.temperature, after.evaluation.energy, before.supplied)
        self._level = TimeLevel(level.time, values, committed(equation, after.evaluation.state))

    def _tolerance_factor(self, stage: StageTerms, start: TimeLevel, step: Step) -> float:
        """It relaxes the tolerance where the mesh, and not the steps, limits the accuracy."""
        factors = [field.tolerance_factor(step.solution.evaluation.state) for field in stage.coupled]
        if tolerance := self._sizes.tolerance:
            # What happened in the step before is still in the predictor.
            before, after = (start.history or start).values.temperature, step.level.values.temperature
            factors += self.model.ask(lambda one: one.tolerance_factor(before, after, tolerance))
        return max([1.0, *factors])

    def _acceptable_step(
        self, equation: HeatEquation, start: TimeLevel, stop: Stop, stage_end: float
    ) -> Step:
        failures = 0
        while True:
            end = self._sizes.next_end(start.time, stop.time)
            length = end - start.time
            is_shortest = length <= max(1e-12 * start.time, 1e-18 * stage_end)
            at_break = end == stop.time and stop.is_break
            try:
                step = take_step(self._newton, equation, start, end, at_break, self._predictor.miss(length))
                self._require_stable(equation, step)
            except NotConverged as failure:
                failures += 1
                if failures > _MOST_FAILURES or is_shortest:
                    failure.reason += f", even with a step of {length:.2g} s"
                    raise
                if self._time.step and not self.rejected_steps:
                    cut = f"time.step: steps that did not converge were cut, first at {start.time:.6g} s"
                    self._warnings.append(cut)
                self._sizes.cut(length)
            else:
                error = step.error / self._tolerance_factor(equation.stage, start, step)
                if self._sizes.accepts(length, error):
                    return step
                if is_shortest:
                    reason = f"the tolerance cannot be met, even with a step of {length:.2g} s"
                    raise _failure(reason, equation, step)
            self.rejected_steps += 1

    def _require_stable(self, equation: HeatEquation, step: Step) -> None:
        """A fixed step that is longer than a runaway takes lands on an unstable state, and then stays there."""
        is_due = self._time.step and (self.rejected_steps or self.steps & (self.steps - 1) == 0)
        state, implicit = replace(step.solution.evaluation.state), step.solves[-1].implicit
        # One that is nearly so long is as wrong.
        implicit = replace(implicit, span=4 * implicit.span)
        if is_due and (mode := growing_mode(self._newton, equation, state, implicit)) is not None:
            reason = "the step is too long for heat that rises with T"
            raise NotConverged(reason, state, mode[: equation.space.owned])


def _failure(reason: str, equation: HeatEquation, step: Step) -> NotConverged:
    """A failure that is worst where the step misses its prediction most."""
    return NotConverged(reason, step.solution.evaluation.state, step.miss[: equation.space.owned])
