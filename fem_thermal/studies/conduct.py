"""Takes a study from its arguments to its folder."""

import json
import re
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, TypedDict

from mpi4py import MPI

from fem_thermal.case.base import to_data
from fem_thermal.case.model import Case, require_case
from fem_thermal.case.notes import assumptions
from fem_thermal.case.studies import STUDIES
from fem_thermal.case.toml_file import to_toml
from fem_thermal.errors import FemThermalError, InputError, Stopped
from fem_thermal.files import replace_file, replacing
from fem_thermal.job import Job
from fem_thermal.output import folder as results_folder
from fem_thermal.output.folder import CASE_HEADER, writing
from fem_thermal.output.folder_lock import Claim
from fem_thermal.output.history_file import table_text
from fem_thermal.output.progress import Progress
from fem_thermal.output.summary import versions
from fem_thermal.parallel import collectively, on_root
from fem_thermal.runtime import world
from fem_thermal.studies.journal import Journal
from fem_thermal.studies.runner import Runner
from fem_thermal.studies.study import Study

FORMAT = 1

type Method = Callable[[Case, Any], Callable[[Runner], Study]]
"""Checks a study's section against the case, and gives the function that carries it out."""


class Options(TypedDict, total=False):
    out: str | Path | None
    overwrite: bool
    resume: bool
    progress: bool
    max_wall_time: str | float | None
    ranks_per_run: int | None


def conduct(
    kind: str,
    method: Method,
    case: Case,
    comm: MPI.Comm | None,
    arguments: Mapping[str, Any],
    rivals: list[set[str]],
) -> Study:
    """`arguments` are `Options` and keys of the section. One of a set of `rivals` replaces them all in the case's."""
    started = time.perf_counter()
    require_case(case)
    comm = world() if comm is None else comm
    options: Any = {key: value for key, value in arguments.items() if key in Options.__annotations__}
    given = {key: value for key, value in arguments.items() if key not in options and value is not None}
    dropped = {key for keys in rivals if keys & set(given) for key in keys}
    kept = {key: value for key, value in to_data(getattr(case, kind) or {}).items() if key not in dropped}
    job, out, resume = Job(options.get("max_wall_time")), options.get("out"), bool(options.get("resume"))
    if not out and (resume or options.get("max_wall_time") is not None):
        raise InputError("finished runs need a results folder", "--out")
    with collectively(comm):
        asked = case.with_values({**dict.fromkeys(STUDIES), kind: kept | given})
        plain = asked.with_values({kind: None})
        # A baseline doubles the work, so it is solved only for a study that reads it.
        solved = plain if "baseline." in repr(kept | given) else plain.with_values({"baseline": None})
        carry_out = method(plain, getattr(asked, kind))
    with ExitStack() as cleanup:
        folder = Path(out) if out else None
        if folder:
            overwrite = bool(options.get("overwrite"))
            claim = cleanup.enter_context(
                closing(Claim(comm, folder, overwrite, resume, case.start_from, kind))
            )
            cleanup.enter_context(job.catching_signals())
        runner = cleanup.enter_context(closing(Runner(solved, comm, job, options.get("ranks_per_run"))))
        head = {"format": FORMAT, "study": kind, "status": "completed", "title": case.title}
        if folder:
            claim.take()
            on_root(comm, lambda: results_folder.clear(folder, keep_runs=resume))
            _write(
                comm,
                folder,
                {"case.toml": CASE_HEADER + to_toml(asked), **_summary_file(head | {"status": "running"})},
            )
            runner.journal = Journal(folder)
        report = Progress(bool(options.get("progress")), folder and folder / "run.log", None)
        runner.say = report.say
        try:
            study = carry_out(runner)
        except FemThermalError as error:
            outcome = (
                {"status": "stopped"}
                if isinstance(error, Stopped)
                else {"status": "failed", "error": str(error)}
            )
            with suppress(FemThermalError):
                _write(comm, folder, _summary_file(head | outcome | {"runs": runner.counts}))
                _write_report(comm, folder)
            raise
        warnings = list(dict.fromkeys(study.summary.pop("warnings")))
        effort = {
            "ranks": comm.size,
            "seconds": comm.bcast(time.perf_counter() - started),
            "versions": versions(),
        }
        study.summary = head | study.summary | {"runs": runner.counts, "run": effort}
        study.summary |= {"assumed": assumptions(plain), "warnings": warnings}
        study.summary["findings"] = list(study.lines)
        study.lines += [f"warning: {warning}" for warning in warnings]
        for line in study.lines if comm.rank == 0 else []:
            report.say(line)
        if folder:
            study.folder = folder
            _write_study(comm, folder, kind, study)
        return study


def _write_study(comm: MPI.Comm, folder: Path, kind: str, study: Study) -> None:
    stem = results_folder.FOUND_CASES.get(kind)
    cases = {f"{stem}-{re.sub(r'[^\w-]+', '-', name)}": case for name, case in study.other_cases.items()}
    cases |= {str(stem): study.case} if study.case else {}
    files = {f"{name}.csv": table_text(table) for name, table in study.tables.items()}
    files |= {f"{name}.toml": results_folder.FOUND_HEADER + to_toml(case) for name, case in cases.items()}
    _write(comm, folder, files | _summary_file(study.summary))
    with writing(comm):
        if comm.rank == 0:
            with replacing(folder / f"{kind}.png") as draft:
                study.figure().savefig(draft, format="png")
    _write_report(comm, folder)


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
            for name, text in files.items():
                replace_file(folder / name, text)
