"""Solving a case from start to finish."""

import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fem_thermal.case.model import Case
from fem_thermal.errors import FemThermalError, InputError, SolveError
from fem_thermal.output.describe import describe_size, describe_summary
from fem_thermal.output.folder import require_usable
from fem_thermal.output.progress import Progress
from fem_thermal.output.record import Record
from fem_thermal.output.result import Result
from fem_thermal.output.summary import compared, summarise
from fem_thermal.output.writer import Writer
from fem_thermal.parallel import on_root
from fem_thermal.physics.model import Model
from fem_thermal.runtime import world
from fem_thermal.solver.base import Solver
from fem_thermal.solver.steady import SteadySolver
from fem_thermal.solver.transient import TransientSolver

if TYPE_CHECKING:
    from mpi4py import MPI


def solve(
    case: Case,
    comm: "MPI.Comm | None" = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Solve `case` on all ranks of `comm` (default: all). Files are written only if `out` names a folder.

    Raises InputError or SolveError, on every rank. After a SolveError `out` holds the run up to the failure.
    """
    started = time.perf_counter()
    if not isinstance(case, Case):
        raise InputError(f"expected a Case, got {case!r}; load a file or a built-in name with ft.load")
    comm = world() if comm is None else comm
    folder = None if out is None else Path(out)
    if folder:
        on_root(comm, lambda: require_usable(folder, overwrite))
    # A copy is checked as a whole, and is safe from the caller's later changes.
    model = Model(case.with_values({}), comm)
    with ExitStack() as cleanup:
        cleanup.callback(model.close)
        record = Record(model)
        setup_seconds = time.perf_counter() - started
        baseline = _solve_baseline(model.case, comm)
        solver = cleanup.enter_context(closing(TransientSolver(model) if case.time else SteadySolver(model)))
        writer = cleanup.enter_context(closing(Writer(model, record, folder))) if folder else None
        is_root = comm.rank == 0
        log = folder / "run.log" if folder and is_root else None
        report = Progress(progress and is_root, log, case.time.latest_end if case.time else None)
        cleanup.callback(report.stop_bar)
        summary = _Run(solver, record, writer, report, setup_seconds, baseline).execute()
        return Result(model, record, summary, folder)


def _solve_baseline(case: Case, comm: "MPI.Comm") -> dict | None:
    variant = case.baseline_case()
    try:
        return solve(variant, comm).summary if variant else None
    except InputError as error:
        raise InputError(str(error), "baseline.set") from None
    except SolveError as error:
        raise SolveError(f"in the baseline, {error}") from None


class _Run:
    """Takes a solver's states to the record, the files and the progress report."""

    def __init__(
        self,
        solver: Solver,
        record: Record,
        writer: Writer | None,
        report: Progress,
        setup_seconds: float,
        baseline: dict | None,
    ) -> None:
        self._solver, self._record, self._writer, self._report, self._baseline = (
            solver,
            record,
            writer,
            report,
            baseline,
        )
        self._seconds = {"setup_seconds": setup_seconds, "solve_seconds": 0.0}

    def execute(self) -> dict:
        model = self._solver.model
        for line in filter(None, [model.case.title, describe_size(model)]):
            self._report.say(line)
        try:
            self._march()
        except FemThermalError as error:
            self._report.say(f"error: {error}", on_screen=False)
            # The first failure is the one to report, even if saving what was reached fails too.
            with suppress(FemThermalError):
                self._finish(str(error))
            raise
        summary = self._finish()
        for line in describe_summary(summary):
            self._report.say(line)
        return summary

    def _march(self) -> None:
        resumed = time.perf_counter()
        for moment in self._solver.moments():
            state = moment.state
            self._record.observe(moment)
            self._seconds["solve_seconds"] += time.perf_counter() - resumed
            if self._writer:
                self._writer.latest_rows()
                if moment.is_snapshot:
                    self._writer.snapshot(state)
            self._report.update(state.time, moment.step, moment.stage)
            resumed = time.perf_counter()

    def _finish(self, error: str = "") -> dict:
        self._report.stop_bar()
        summary = summarise(self._solver, self._record, self._seconds, error)
        if self._baseline and not error and (baseline := self._solver.model.case.baseline):
            summary["baseline"] = compared(summary, self._baseline, baseline.title)
        if self._writer:
            if self._record.state:
                self._writer.snapshot(self._record.state)
            self._writer.finish(summary)
        return summary
