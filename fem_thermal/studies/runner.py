"""Spreads a study's runs over the ranks, and solves none of them twice."""

import hashlib
import json
import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

from fem_thermal.case.model import Case
from fem_thermal.case.toml_file import to_toml
from fem_thermal.errors import FemThermalError, InputError, SolveError, Stopped
from fem_thermal.files.recognition import our_summary
from fem_thermal.job import Job
from fem_thermal.mesh.partition.cache import layout_of
from fem_thermal.output.text.describe import brief
from fem_thermal.parallel import on_root, raise_together
from fem_thermal.series import Series, StepPlan, Trace
from fem_thermal.studies.journal import Journal
from fem_thermal.studies.provenance import Provenance

_UNKNOWNS_PER_RANK = (10_000, 500_000)
"""With fewer, more ranks only slow a run; with more, runs side by side may not fit in memory."""


@dataclass(frozen=True)
class Trial:
    values: dict[str, Any]
    """Overrides of the study's case."""
    steps: StepPlan | None = None
    deltas: Sequence[dict[str, Any]] = ()
    """Further overrides, for the perturbed cases whose sensitivities this run computes."""
    out: Path | None = None
    name: str = ""
    """For the log, in place of its values."""


@dataclass(frozen=True)
class Outcome:
    trace: Trace | None
    error: FemThermalError | None = None

    @property
    def summary(self) -> dict[str, Any] | None:
        return self.trace.summary if self.trace else None

    @property
    def warnings(self) -> list[str]:
        return self.trace.summary["warnings"] if self.trace else []


class Runner:
    """Its methods are collective, and give all ranks the same."""

    def __init__(self, case: Case, comm: MPI.Comm, job: Job, ranks_per_run: int | None) -> None:
        if ranks_per_run is not None and not 1 <= ranks_per_run <= comm.size:
            raise InputError(f"must lie between 1 and the {comm.size} that were started", "--ranks-per-run")
        self.case, self.comm, self._job, self._ranks_per_run = case, comm, job, ranks_per_run
        self._series = {1: Series(comm, job)}
        self._provenance = Provenance(case)
        self.unknowns, read, self.outline = self._series[1].check(case)
        self._identity = read + to_toml(case.with_values({"title": None, "assumed": None}))
        self._known: dict[str, Outcome] = {}
        self.journal: Journal | None = None
        self.say: Callable[[str], None] = lambda line: None
        self.counts = {"solved": 0, "reused": 0, "failed": 0}
        self._rejected: set[str] = set()
        """The keys of the stored runs that no longer hold."""
        self._built: dict[str, str | None] = {}
        self._used: dict[str, set[str]] = {}
        """For each mesh and start that runs have asked for, the versions that they got."""

    def warnings(self) -> list[str]:
        text = "a mesh or start_from changed while the study ran, so its runs do not agree; give --resume"
        return [text] * any(len(versions) > 1 for versions in self._used.values())

    def run(self, trials: Sequence[Trial], growth: float = 1.0) -> list[Outcome]:
        """A run that fails gives its error. `growth` is the size of these meshes over that of the case's."""
        keys = self._recall(trials)
        wanted = dict(zip(keys, trials, strict=True))
        if missing := [(key, trial) for key, trial in wanted.items() if key not in self._known]:
            self._solve_all(missing, self.group_count(len(missing), growth))
        return [self._known[key] for key in keys]

    def unsolved(self, trials: Sequence[Trial]) -> list[Trial]:
        keys = self._recall(trials)
        return [trial for key, trial in zip(keys, trials, strict=True) if key not in self._known]

    def trace(self, trial: Trial, growth: float = 1.0) -> Trace:
        """Of a run that the study cannot do without."""
        return first_trace(self.run([trial], growth))

    def group_count(self, runs: int, growth: float = 1.0) -> int:
        """How many runs go side by side."""
        most, least = (growth * self.unknowns / share for share in _UNKNOWNS_PER_RANK)
        ranks = self._ranks_per_run or max(1, math.ceil(least), min(self.comm.size // runs, int(most)))
        return max(1, self.comm.size // ranks)

    def _recall(self, trials: Sequence[Trial]) -> list[str]:
        """Takes up the stored runs that still hold. Gives each trial's key."""
        keys = on_root(self.comm, lambda: [self._key(trial) for trial in trials])
        wanted = {
            key: trial
            for key, trial in zip(keys, trials, strict=True)
            if self.journal and key not in self._known and key not in self._rejected
        }
        if not wanted:
            return keys
        stored = on_root(self.comm, lambda: {key: self._stored(key, trial) for key, trial in wanted.items()})
        for key, (trace, holds) in stored.items():
            if trace and (holds or (holds is None and self._as_built(wanted[key]) == trace.built)):
                self._known[key] = Outcome(trace)
                self.counts["reused"] += 1
            elif trace:
                self._rejected.add(key)
        return keys

    def _stored(self, key: str, trial: Trial) -> tuple[Trace | None, bool | None]:
        """With the verdict of `Provenance`."""
        if not (self.journal and (found := self.journal.read(key))):
            return None, False
        trace, content = found
        # Its own folder may have been removed, or taken by the run of another question.
        if trial.out and json.dumps(our_summary(trial.out)) != json.dumps(trace.summary):
            return trace, False
        try:
            return trace, self._provenance.verdict(self.case.with_values(trial.values), trial.values, content)
        except (InputError, KeyError, TypeError):
            return trace, False

    def _as_built(self, trial: Trial) -> str | None:
        case = self.case.with_values(trial.values)
        if (sources := self.comm.bcast(_sources_named(case))) not in self._built:
            try:
                self._built[sources] = self._series[1].built(case)
            except InputError:
                self._built[sources] = None
        return self._built[sources]

    def _key(self, trial: Trial) -> str:
        paths = [Path(value) for value in trial.values.values() if isinstance(value, str)]
        stamps = [(path.stat().st_size, path.stat().st_mtime_ns) for path in paths if os.path.isfile(path)]
        described = (self._identity, sorted(trial.values.items()), trial.steps, trial.deltas, stamps)
        return hashlib.sha256(repr((described, trial.out and trial.out.name)).encode()).hexdigest()[:20]

    def _solve_all(self, trials: list[tuple[str, Trial]], groups: int) -> None:
        group = self.comm.rank * groups // self.comm.size
        if groups not in self._series:
            self._series[groups] = Series(self.comm.Split(group), self._job)
        series, done = self._series[groups], {}
        stop: Exception | None = None
        try:
            for number in range(group, len(trials), groups):
                if cause := self._job.poll(series.comm)[1]:
                    raise Stopped(f"by {cause}")
                key, trial = trials[number]
                done[key] = self._solve(series, key, trial, len(self._known) + number + 1)
        except Stopped as stopped:
            cause = str(stopped).split(" at t")[0].split(" in the")[0]
            stop = Stopped(f"{cause}, with the finished runs kept; go on with --resume")
        except FemThermalError as error:
            stop = error
        # A rank that spins while it waits would slow the runs that share its core.
        waiting = self.comm.Ibarrier()
        while not waiting.Test():
            time.sleep(5e-4)
        for theirs, used in self.comm.allgather((done, self._used) if series.comm.rank == 0 else ({}, {})):
            self._known |= theirs
            for sources, versions in used.items():
                self._used.setdefault(sources, set()).update(versions)
            for outcome in theirs.values():
                self.counts["solved" if outcome.trace else "failed"] += 1
        raise_together(self.comm, stop)

    def _solve(self, series: Series, key: str, trial: Trial, number: int) -> Outcome:
        started = time.perf_counter()
        try:
            case = self.case.with_values(trial.values)
            made_from = on_root(series.comm, lambda: self._provenance.of(case)) if self.journal else {}
            perturbed = [case.with_values(one) for one in trial.deltas]
            trace = series.solve(case, trial.steps, perturbed, trial.out)
            outcome = Outcome(trace)
            self._used.setdefault(_sources_named(case), set()).add(trace.built)
        except (InputError, SolveError) as error:
            # Its traceback would keep the whole model alive.
            outcome = Outcome(None, type(error)(*error.args))
        if outcome.trace and (journal := self.journal):
            on_root(series.comm, lambda: journal.write(key, trace, self._confirmed(case, made_from)))
        if series.comm.rank == 0:
            seconds = time.perf_counter() - started
            verdict = f"failed: {outcome.error}" if outcome.error else f"{seconds:.2g} s"
            tangents = f", with {len(trial.deltas)} tangents" * bool(trial.deltas)
            again = " (solved again, as its stored run may be out of date)" * (key in self._rejected)
            self.say(f"run {number}: {trial.name or brief(trial.values)}{tangents}: {verdict}{again}")
        return outcome

    def _confirmed(self, case: Case, made_from: dict[str, str | None]) -> dict[str, str | None]:
        """A file may have changed between its digest and its reading."""
        reads_files = case.mesh.file or case.start_from or case.baseline
        is_same = not reads_files or self._provenance.of(case)["files"] == made_from["files"]
        return made_from if is_same else made_from | {"files": None}

    def close(self) -> None:
        for groups in sorted(self._series)[1:]:
            self._series.pop(groups).comm.Free()


def first_trace(outcomes: Sequence[Outcome]) -> Trace:
    """Raises the first error if all runs failed."""
    for outcome in outcomes:
        if outcome.trace:
            return outcome.trace
    error = outcomes[0].error
    assert error
    raise error if len(outcomes) == 1 else type(error)(f"all {len(outcomes)} runs failed; the first: {error}")


def _sources_named(case: Case) -> str:
    return repr([(layout_of(one), one.start_from) for one in filter(None, (case, case.baseline_case()))])
