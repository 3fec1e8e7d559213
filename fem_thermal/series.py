"""Solving one variant of a case after another on the same ranks, keeping the mesh and its operators."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.fem.spaces import Spaces
from fem_thermal.job import Job
from fem_thermal.output.files.folder import writing
from fem_thermal.output.files.inputs import Inputs
from fem_thermal.output.files.profiles import Profiles
from fem_thermal.output.outline import Outline
from fem_thermal.output.record import Record
from fem_thermal.physics.model import Model
from fem_thermal.physics.registry import derivatives as derivatives
from fem_thermal.physics.registry import table_files as table_files
from fem_thermal.quantities.units import ZERO_CELSIUS
from fem_thermal.run import Run
from fem_thermal.solver.time.sensitivity import Sensitivity
from fem_thermal.solver.time.sensitivity import has_tangent as has_tangent
from fem_thermal.solver.time.step_size import StepPlan as StepPlan

if TYPE_CHECKING:
    from mpi4py import MPI


@dataclass(frozen=True)
class Trace:
    """What is kept of a run, with temperatures in °C."""

    summary: dict[str, Any]
    times: np.ndarray
    probes: np.ndarray
    """[time, probe]"""
    perturbed: np.ndarray
    """[case, time, probe]: the probes of the cases that followed it."""
    built: str
    """Digests of its mesh as it was built and of its start, and of its baseline's."""

    @property
    def steps(self) -> StepPlan:
        return {
            stage["name"]: (
                self.times[(self.times > stage["start"]) & (self.times <= stage["end"])] - stage["start"]
            ).tolist()
            for stage in self.summary["stages"]
        }


class Series:
    """Its methods are collective."""

    def __init__(self, comm: "MPI.Comm", job: Job) -> None:
        self.comm, self._job, self._spaces = comm, job, Spaces(comm)

    def check(self, case: Case) -> tuple[int, str, Outline]:
        """Raises what `solve` would for bad input. Gives the unknowns, a mark of the files read, and its keys."""
        with closing(Model(case, self.comm, self._spaces)) as model:
            Record(model).answers.require_known()
            return model.space.global_size, _mark(model), Outline.of(case, model)

    def built(self, case: Case) -> str:
        """As its trace would have it."""
        with ExitStack() as cleanup:
            cases = filter(None, (case, case.baseline_case()))
            return _built(
                [cleanup.enter_context(closing(Model(one, self.comm, self._spaces))) for one in cases]
            )

    def solve(
        self,
        case: Case,
        steps: StepPlan | None = None,
        perturbed: Sequence[Case] = (),
        out: Path | None = None,
    ) -> Trace:
        """`steps` replace those that the case would choose. Each `perturbed` case must pass `has_tangent`."""
        with ExitStack() as cleanup:
            started = time.perf_counter()
            model, *others = (
                cleanup.enter_context(closing(Model(one, self.comm, self._spaces)))
                for one in (case, *perturbed)
            )
            sensitivities = [Sensitivity(other) for other in others]
            run = Run(model, self._job, cleanup, started, steps, sensitivities, may_stop=True)
            run.prepare_baseline(self._spaces)
            if out:
                with writing(self.comm):
                    out.mkdir(parents=True, exist_ok=True)
                run.write_to(out, False, Profiles(model), with_report=True, inputs=Inputs())
            summary, rows = run.execute(show_progress=False), run.record.temperatures.rows
        readings = np.array([sensitivity.readings for sensitivity in sensitivities]) - ZERO_CELSIUS
        readings = readings.reshape(len(sensitivities), *rows[:, 1:].shape)
        return Trace(summary, rows[:, 0], rows[:, 1:], readings, _built(run.models))


def _mark(model: Model) -> str:
    catalogue = model.space.domain.catalogue
    return f"{catalogue.digest} {catalogue.group_digest} {model.start_id}"


def _built(models: list[Model]) -> str:
    return "; ".join(f"{_mark(one)} {one.space.domain.surroundings_digest}" for one in models)
