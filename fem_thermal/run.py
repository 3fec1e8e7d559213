"""Solving a case from start to finish."""

import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fem_thermal.case.model import Case
from fem_thermal.errors import FemThermalError, InputError, SolveError
from fem_thermal.output.answers import Answers
from fem_thermal.output.describe import describe_size, describe_summary
from fem_thermal.output.folder import require_usable
from fem_thermal.output.history import History
from fem_thermal.output.progress import Progress
from fem_thermal.output.result import Result
from fem_thermal.output.summary import compared, summarise
from fem_thermal.output.writer import Writer
from fem_thermal.parallel import on_root
from fem_thermal.physics.model import Model
from fem_thermal.physics.term import State
from fem_thermal.quantities.units import ZERO_CELSIUS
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
    setup_seconds = time.perf_counter() - started
    baseline = _solve_baseline(model.case, comm)
    with ExitStack() as cleanup:
        solver = cleanup.enter_context(closing(TransientSolver(model) if case.time else SteadySolver(model)))
        writer = cleanup.enter_context(closing(Writer(model, folder))) if folder else None
        is_root = comm.rank == 0
        log = folder / "run.log" if folder and is_root else None
        report = Progress(progress and is_root, log, case.time.latest_end if case.time else None)
        cleanup.callback(report.stop_bar)
        state, history, summary = _Run(solver, writer, report, setup_seconds, baseline).execute()
    return Result(model, state, history, summary, folder)


def _solve_baseline(case: Case, comm: "MPI.Comm") -> dict | None:
    variant = case.baseline_case()
    try:
        return solve(variant, comm).summary if variant else None
    except InputError as error:
        raise InputError(str(error), "baseline.set") from None
    except SolveError as error:
        raise SolveError(f"in the baseline, {error}") from None


class _Run:
    """Takes a solver's states to the history, the files and the progress report."""

    def __init__(
        self,
        solver: Solver,
        writer: Writer | None,
        report: Progress,
        setup_seconds: float,
        baseline: dict | None,
    ) -> None:
        self._baseline, self._answers = baseline, Answers(solver.model)
        self._solver, self._writer, self._report = solver, writer, report
        self._history = History(solver.model.probes.names)
        self._state: State | None = None
        self._seconds = {"setup_seconds": setup_seconds, "solve_seconds": 0.0}

    def execute(self) -> tuple[State, History, dict]:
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
        assert self._state
        return self._state, self._history, summary

    def _march(self) -> None:
        resumed = time.perf_counter()
        for moment in self._solver.moments():
            self._state = state = moment.state
            celsius = self._solver.model.probes.read(state.temperature) - ZERO_CELSIUS
            self._history.append(state.time, celsius)
            self._answers.observe(state)
            self._seconds["solve_seconds"] += time.perf_counter() - resumed
            if self._writer:
                self._writer.row(state.time, celsius)
                if moment.is_snapshot:
                    self._writer.snapshot(state)
            self._report.update(state.time, moment.step, moment.stage)
            resumed = time.perf_counter()

    def _finish(self, error: str = "") -> dict:
        self._report.stop_bar()
        summary = summarise(self._solver, self._state, self._history, self._answers, self._seconds, error)
        if self._baseline and not error and (baseline := self._solver.model.case.baseline):
            summary["baseline"] = compared(summary, self._baseline, baseline.title)
        if self._writer:
            if self._state:
                self._writer.snapshot(self._state)
            self._writer.finish(summary, self._history)
        return summary
