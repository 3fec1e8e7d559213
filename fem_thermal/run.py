"""Solving a case from start to finish."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fem_thermal.case.model import Case, require_case
from fem_thermal.errors import FemThermalError, InputError, SolveError, Stopped
from fem_thermal.fem.spaces import Spaces
from fem_thermal.files.layout import LOG, run_files
from fem_thermal.job import Job
from fem_thermal.output.files.checkpoint import Checkpoint
from fem_thermal.output.files.folder import Request, has_checkpoint
from fem_thermal.output.files.folder_lock import Claim
from fem_thermal.output.files.inputs import Inputs
from fem_thermal.output.files.profiles import Profiles
from fem_thermal.output.files.writer import Writer
from fem_thermal.output.record import Record
from fem_thermal.output.result import Result
from fem_thermal.output.summary import compared, summarise
from fem_thermal.output.text.describe import describe_size, describe_summary
from fem_thermal.output.text.progress import Progress
from fem_thermal.output.warning_kinds import further
from fem_thermal.parallel import on_root
from fem_thermal.physics.model import Model
from fem_thermal.physics.registry import table_files
from fem_thermal.report import drawer
from fem_thermal.runtime import world
from fem_thermal.solver.steady import SteadySolver
from fem_thermal.solver.time.sensitivity import Sensitivity
from fem_thermal.solver.time.step_size import StepPlan
from fem_thermal.solver.time.transient import TransientSolver

if TYPE_CHECKING:
    from mpi4py import MPI


def solve(
    case: Case,
    comm: "MPI.Comm | None" = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
    resume: bool = False,
    max_wall_time: str | float | None = None,
    checkpoint_every: str | float | None = None,
    report: bool = True,
) -> Result:
    """Solve a case. All ranks of `comm` must call it, and an error is raised on all of them.

    Args:
        case: The problem, from `load` or `Case`.
        comm: The MPI communicator. The default is all ranks.
        out: The results folder. Without it no file is written.
        overwrite: Whether to replace the results of an earlier run in `out`.
        progress: Whether to print the progress and the results.
        resume: Whether to go on from the checkpoint in `out`, if there is one.
        max_wall_time: When to stop with a checkpoint, in seconds or as text such as "2 h".
        checkpoint_every: The wall time between checkpoints, in seconds or as text such as "10 min".
        report: Whether to draw report.html in `out`.

    Returns:
        The summary, the histories and the final fields, with temperatures in °C.

    Raises:
        InputError: The case or an argument is wrong.
        SolveError: The solve failed. `out` holds the run so far.
        Stopped: A signal or the wall time ended the run. `out` holds a checkpoint.
    """
    started = time.perf_counter()
    require_case(case)
    comm = world() if comm is None else comm
    job = Job(max_wall_time, checkpoint_every)
    folder = None if out is None else Path(out)
    if not folder and (resume or max_wall_time is not None or checkpoint_every is not None):
        raise InputError("checkpoints need a results folder", "--out")
    with ExitStack() as cleanup:
        if folder:
            inputs = on_root(comm, lambda: Inputs.of(case))
            request = Request(folder, overwrite, resume, inputs, run_files(table_files(case), report))
            claim = cleanup.enter_context(closing(Claim(comm, request)))
            if case.time:
                cleanup.enter_context(job.catching_signals())
        # A copy is checked as a whole, and is safe from the caller's later changes.
        run = Run(cleanup.enter_context(closing(Model(case.with_values({}), comm))), job, cleanup, started)
        run.prepare_baseline()
        if folder:
            profiles = Profiles(run.model)
            claim.take()
            run.write_to(
                folder, resume and on_root(comm, lambda: has_checkpoint(folder)), profiles, report, inputs
            )
        summary = run.execute(progress)
        result = Result(run.model, run.record, summary, folder)
    comm.Barrier()  # until rank 0 has drawn, and has left the folder
    return result


class Run:
    """Takes a solver's states to the record, the files and the progress report."""

    def __init__(
        self,
        model: Model,
        job: Job,
        cleanup: ExitStack,
        started: float,
        steps: StepPlan | None = None,
        sensitivities: Sequence[Sensitivity] = (),
        may_stop: bool = False,
        is_baseline: bool = False,
    ) -> None:
        """With `may_stop` it heeds signals and the wall time even if it has no folder for a checkpoint."""
        self._may_stop = may_stop
        self.model, self._job, self._cleanup = model, job, cleanup
        self._solver = cleanup.enter_context(
            closing(TransientSolver(model, steps, sensitivities) if model.case.time else SteadySolver(model))
        )
        # After the solver, which puts the PETSc options in force, as the record may solve a physics' fields.
        self.record = Record(model)
        # A baseline may lack a value that its case has.
        if not is_baseline:
            self.record.answers.require_known()
        self._seconds = {
            "setup_seconds": time.perf_counter() - started,
            "solve_seconds": 0.0,
            "write_seconds": 0.0,
        }
        self._folder: Path | None = None
        self._with_report = False
        self._files: tuple[Writer, Checkpoint] | None = None
        self._baseline: Run | None = None
        self._answer_fault: InputError | None = None
        self._report = Progress(False, None, None)

    @property
    def models(self) -> list[Model]:
        """Its own, and its baseline's."""
        return [self.model, *([self._baseline.model] if self._baseline else [])]

    def prepare_baseline(self, spaces: Spaces | None = None) -> None:
        try:
            if variant := self.model.case.baseline_case():
                model = self._cleanup.enter_context(closing(Model(variant, self.model.comm, spaces)))
                self._baseline = Run(model, self._job, self._cleanup, time.perf_counter(), is_baseline=True)
        except InputError as error:
            raise InputError(str(error), "baseline.set") from None

    def write_to(
        self, folder: Path, resume: bool, profiles: Profiles, with_report: bool, inputs: Inputs
    ) -> None:
        checkpoint, snapshots = Checkpoint(self._solver, self.record, folder), None
        if resume and (restored := checkpoint.restore()):
            snapshots, seconds = restored
            self._seconds |= {key: value for key, value in seconds.items() if key != "setup_seconds"}
        writer = self._cleanup.enter_context(
            closing(Writer(self.model, self.record, folder, snapshots, profiles, inputs))
        )
        self._folder, self._files, self._with_report = folder, (writer, checkpoint), with_report
        if self.model.comm.rank == 0:
            drawer.get_ready(expects_fields=with_report and self.model.space.domain.dim > 1)

    def execute(self, show_progress: bool) -> dict:
        """Gives the summary."""
        case, state, is_root = self.model.case, self.record.state, self.model.comm.rank == 0
        log = self._folder / LOG if self._folder and is_root else None
        self._report = Progress(
            show_progress and is_root,
            log,
            case.time.latest_end if case.time else None,
            state.time if state else 0,
        )
        self._cleanup.callback(self._report.stop_bar)
        self.model.say = self._report.say
        for line in filter(None, [case.title, describe_size(self.model)]):
            self._report.say(line)
        if state:
            self._report.say(f"resuming at t = {state.time:.6g} s")
        try:
            self._march(self._may_stop)
            self._snapshot_latest()
            self._save()
            comparison = self._compare_with_baseline()
        except Stopped as stop:
            self._report.say(f"stopped: {stop}", on_screen=False)
            self._finish({"status": "stopped"})
            raise
        except FemThermalError as error:
            self._report.say(f"error: {error}", on_screen=False)
            # The first failure is the one to report, even if saving what was reached fails too.
            with suppress(FemThermalError):
                self._snapshot_latest()
            with suppress(FemThermalError):
                self._finish({"status": "failed", "error": str(error)})
            raise
        summary = self._finish({"status": "completed"}, comparison)
        for line in describe_summary(summary, self.model.physics):
            self._report.say(line)
        if fault := self._answer_fault:
            self._report.say(f"error: {fault}", on_screen=False)
            kept = f". The other results are in {self._folder}; correct the answer, and give --resume"
            raise InputError(fault.reason + kept * bool(self._folder), fault.place)
        return summary

    def _march(self, may_stop: bool) -> None:
        timing, resumed = self.model.case.time, time.perf_counter()
        for accepted in self._solver.accepted_steps():
            state = accepted.state
            self.record.observe(accepted)
            self._seconds["solve_seconds"] += time.perf_counter() - resumed
            if self._files:
                with self._writing():
                    self._files[0].latest_rows()
                if accepted.is_snapshot:
                    self._snapshot_latest()
            self._report.update(state.time, accepted.step, accepted.stage)
            if (self._files or may_stop) and timing and state.time < timing.latest_end:
                is_due, cause = self._job.poll(self.model.comm)
                if is_due:
                    self._save()
                if cause:
                    where = f"at t = {state.time:.6g} s" if self._files else "in the baseline"
                    raise Stopped(f"by {cause} {where}, with a checkpoint; go on with --resume")
            resumed = time.perf_counter()

    def _snapshot_latest(self) -> None:
        if self._files and self.record.state:
            with self._writing():
                self._files[0].snapshot(self.record.state)

    def _save(self) -> None:
        if self._files:
            writer, checkpoint = self._files
            with self._writing():
                checkpoint.save(writer.snapshot_times, self._seconds)
            self._job.saved()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._seconds["write_seconds"] += time.perf_counter() - started

    def _compare_with_baseline(self) -> dict | None:
        """It comes last, so that the case's own checkpoints never wait for it."""
        if not self._baseline:
            return None
        try:
            self._baseline._march(may_stop=self._may_stop or bool(self._files))
        except (InputError, SolveError) as error:
            raise SolveError(f"in the baseline, {error}") from None
        return self._baseline._finish({})

    def _finish(self, outcome: dict[str, str], baseline: dict | None = None) -> dict:
        self._report.stop_bar()
        summary = summarise(self._solver, self.record, self._seconds, outcome)
        summary["warnings"] += self._files[1].warnings() if self._files else []
        if baseline and (spec := self.model.case.baseline):
            self.record.answers.complete(summary, is_final=False)
            own = further(baseline["warnings"], summary["warnings"])
            summary["warnings"] += [f"baseline: {one}" for one in own if not one.startswith("answers.")]
            summary["baseline"] = compared(summary, baseline, spec.title)
            for change in summary["baseline"]["change"]["answers"].values():
                change.setdefault("value", None)
        self._answer_fault = self.record.answers.complete(summary)
        if self._answer_fault:
            summary |= {"status": "failed", "error": str(self._answer_fault)}
        if self._files:
            self._files[0].finish(summary)
        if (
            self._folder
            and self.model.comm.rank == 0
            and (fault := drawer.draw(self._folder, self._with_report))
        ):
            self._report.say(f"warning: the report could not be drawn: {fault}")
        return summary
