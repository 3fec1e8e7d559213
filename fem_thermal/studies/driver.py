"""Takes a study from its arguments to its folder."""

import io
import json
import math
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

from fem_thermal.case.answers import Figure
from fem_thermal.case.base import to_data
from fem_thermal.case.model import Case, require_case
from fem_thermal.case.notes import assumptions
from fem_thermal.case.studies import STUDIES
from fem_thermal.case.toml_file import to_toml
from fem_thermal.errors import FemThermalError, InputError, Stopped
from fem_thermal.files import layout, origins
from fem_thermal.files.manifest import Manifest
from fem_thermal.job import Job
from fem_thermal.output.files import folder as results_folder
from fem_thermal.output.files.folder import Request, writing
from fem_thermal.output.files.folder_lock import Claim
from fem_thermal.output.files.history_file import table_text
from fem_thermal.output.files.inputs import Inputs
from fem_thermal.output.outline import Outline
from fem_thermal.output.summary import versions
from fem_thermal.output.text.progress import Progress
from fem_thermal.output.values import NEVER
from fem_thermal.parallel import collectively, on_root
from fem_thermal.runtime import world
from fem_thermal.series import table_files
from fem_thermal.studies.journal import Journal
from fem_thermal.studies.runner import Runner, Trial
from fem_thermal.studies.settings import as_number
from fem_thermal.studies.study import Study, Table

FORMAT = 1


@dataclass(frozen=True)
class Plan:
    carry_out: Callable[[Runner], Study]
    patterns: Sequence[str]
    """Of the summary's values that it will read."""
    trials: Sequence[Trial] = ()
    """Those that are known beforehand."""
    other_cases: Sequence[str] = ()
    """The names that its study's `other_cases` may have."""


type Method = Callable[[Case, Any], Plan]
"""Checks a study's section against the case."""


@dataclass(frozen=True)
class Options:
    """The arguments that all studies share."""

    comm: MPI.Comm | None
    out: str | Path | None
    overwrite: bool
    resume: bool
    progress: bool
    max_wall_time: str | float | None
    ranks_per_run: int | None


def run_study(
    kind: str, method: Method, case: Case, keys: Mapping[str, Any], rivals: list[set[str]], options: Options
) -> Study:
    """`keys` replace those of the case's section, unless they are None.

    If one key of a set of `rivals` is given, the section loses all keys of that set.
    """
    started = time.perf_counter()
    require_case(case)
    comm = world() if options.comm is None else options.comm
    given = {key: value for key, value in keys.items() if value is not None}
    dropped = {key for group in rivals if group & set(given) for key in group}
    kept = {key: value for key, value in to_data(getattr(case, kind) or {}).items() if key not in dropped}
    job, resume = Job(options.max_wall_time), bool(options.resume)
    folder = Path(options.out) if options.out else None
    if not folder and (resume or options.max_wall_time is not None):
        raise InputError("finished runs need a results folder", "--out")
    with collectively(comm):
        asked = case.with_values({**dict.fromkeys(STUDIES), kind: kept | given})
        plain = asked.with_values({kind: None})
        origins.note_case(asked, origins.case_files(case))
        # A baseline doubles the work, so it is solved only for a study that reads it.
        read = [kept | given, *(one.of for one in case.answers.values() if isinstance(one, Figure))]
        solved = plain if "baseline." in repr(read) else plain.with_values({"baseline": None})
        plan = method(plain, getattr(asked, kind))
        _require_matches(Outline.of(solved), solved, plan)
    with ExitStack() as cleanup:
        if folder:
            inputs = on_root(comm, lambda: Inputs.of(asked, _variants(solved, plan)))
            names = [*layout.study_files(kind), *_case_files(kind, plan.other_cases).values()]
            request = Request(folder, bool(options.overwrite), resume, inputs, names, kind)
            claim = cleanup.enter_context(closing(Claim(comm, request)))
            cleanup.enter_context(job.catching_signals())
        runner = cleanup.enter_context(closing(Runner(solved, comm, job, options.ranks_per_run)))
        _require_matches(runner.outline, solved, plan)
        head = {"format": FORMAT, "study": kind, "status": "completed", "title": case.title}
        if folder:
            runner.journal = Journal(folder) if resume else None
            unsolved = runner.unsolved([trial for trial in plan.trials if trial.out])
            claim.take([one.out for one in unsolved if one.out], layout.run_files(table_files(case), True))
            on_root(comm, lambda: results_folder.clear(folder, inputs, keep_runs=resume))
            with writing(comm):
                if comm.rank == 0:
                    results_folder.begin(Manifest(folder), to_toml(asked), inputs, kind)
            cleanup.callback(_leave, comm, folder)
            _write(comm, folder, _summary_file(head | {"status": "running"}))
            runner.journal = Journal(folder)
        report = Progress(bool(options.progress), folder and folder / layout.LOG, None)
        runner.say = report.say
        try:
            study = plan.carry_out(runner)
        except FemThermalError as error:
            is_stopped = isinstance(error, Stopped)
            outcome = {"status": "stopped"} if is_stopped else {"status": "failed", "error": str(error)}
            with suppress(FemThermalError):
                _write(comm, folder, _summary_file(head | outcome | {"runs": runner.counts}))
                _write_report(comm, folder)
            raise
        warnings = list(dict.fromkeys(study.summary.pop("warnings") + runner.warnings()))
        seconds = comm.bcast(time.perf_counter() - started)
        effort = {"ranks": comm.size, "seconds": seconds, "versions": versions()}
        study.summary = head | study.summary | {"runs": runner.counts, "run": effort}
        study.summary |= {"assumed": assumptions(plain), "warnings": warnings}
        study.summary["findings"] = list(study.lines)
        study.lines += [f"warning: {warning}" for warning in warnings]
        for line in study.lines if comm.rank == 0 else []:
            report.say(line)
        if folder:
            study.folder = folder
            _write_study(comm, folder, kind, study, _case_files(kind, plan.other_cases))
    comm.Barrier()  # until rank 0 has left the folder
    return study


def _variants(case: Case, plan: Plan) -> Iterator[Case]:
    """Those of its trials that may read other files than the case, or have other names."""
    seen = set()
    for trial in plan.trials:
        own = {key: one for key, one in trial.values.items() if key.startswith("mesh") or not as_number(one)}
        if own and repr(own) not in seen:
            seen.add(repr(own))
            with suppress(InputError):  # it costs only its own run
                yield case.with_values(trial.values)


def _require_matches(outline: Outline, case: Case, plan: Plan) -> None:
    for pattern in plan.patterns:
        if not outline.admits(pattern) and not any(
            Outline.of(one).admits(pattern) for one in _variants(case, plan)
        ):
            outline.require([pattern])


def _case_files(kind: str, names: Iterable[str]) -> dict[str, str]:
    """For each variant a file of its own, however alike their names are."""
    files: dict[str, str] = {}
    for name in names:
        stem = f"{layout.FOUND_CASES[kind]}-{re.sub(r'[^\w-]+', '-', name)}"
        while f"{stem}.toml".casefold() in map(str.casefold, files.values()):
            stem += "-2"
        files[name] = f"{stem}.toml"
    return files


def _write_study(comm: MPI.Comm, folder: Path, kind: str, study: Study, case_files: dict[str, str]) -> None:
    cases = {case_files[name]: case for name, case in study.other_cases.items()}
    cases |= {f"{layout.FOUND_CASES[kind]}.toml": study.case} if study.case else {}
    # Only a fit has infinite values of another meaning: the ends of its intervals.
    tables = study.tables if kind == "fit" else {name: _with_never(one) for name, one in study.tables.items()}
    files = {f"{name}.csv": table_text(table) for name, table in tables.items()}
    files |= {name: layout.FOUND_HEADER + to_toml(case) for name, case in cases.items()}
    _write(comm, folder, files | _summary_file(study.summary))
    with writing(comm):
        if comm.rank == 0:
            study.figure().savefig(png := io.BytesIO(), format="png")
            Manifest(folder).write(f"{kind}.png", png.getvalue())
    _write_report(comm, folder)


def _with_never(table: Table) -> Table:
    return {name: [NEVER if one == math.inf else one for one in column] for name, column in table.items()}


def _leave(comm: MPI.Comm, folder: Path) -> None:
    if comm.rank == 0:
        results_folder.seal(folder)


def _write_report(comm: MPI.Comm, folder: Path | None) -> None:
    """It needs no OpenGL, so it is made in this process."""
    with writing(comm):
        if folder and comm.rank == 0:
            from fem_thermal.report.page import write_report

            write_report(folder, with_page=True, without_fields="")


def _summary_file(summary: dict[str, Any]) -> dict[str, str]:
    # JSON has no NaN and no infinity.
    plain = json.loads(json.dumps(to_data(summary), default=repr), parse_constant=lambda _: None)
    return {"summary.json": json.dumps(plain, indent=2, ensure_ascii=False) + "\n"}


def _write(comm: MPI.Comm, folder: Path | None, files: dict[str, str]) -> None:
    with writing(comm):
        if folder and comm.rank == 0:
            manifest = Manifest(folder)
            for name, text in files.items():
                manifest.write(name, text)
