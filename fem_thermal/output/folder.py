"""The results folder: choosing it, and never destroying what is in it unasked."""

import datetime
import itertools
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fem_thermal.errors import InputError, SolveError
from fem_thermal.mesh.stash import FILE_NAME as CHECKPOINT
from fem_thermal.parallel import collectively

if TYPE_CHECKING:
    from mpi4py import MPI

CASE_HEADER = "# The case as fem-thermal ran it, overrides applied.\n"
FOUND_HEADER = "# The case with the values that fem-thermal found.\n"
FOUND_CASES = {"fit": "fitted", "design": "designed"}
RUNS = "runs"
_STUDY_TABLES = {
    "sweep": ("regression", "bands", "ranking"),
    "fit": ("residuals",),
    "design": (),
    "converge": ("levels",),
}
_SERIES = ("fields", "skin")
_FILES = (
    CHECKPOINT,
    "summary.json",
    "probes.csv",
    "histories.csv",
    "probes.png",
    "profiles.csv",
    "report.html",
    "open_in_paraview.py",
    "case.toml",
    "run.log",
    *(f"{name}.pvd" for name in _SERIES),
)


def new_folder(case_name: str) -> Path:
    """Makes one under results/. Jobs that start together get different ones."""
    stem = f"{case_name}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    for number in itertools.count(1):
        folder = Path("results") / (stem + (f"-{number}" if number > 1 else ""))
        try:
            folder.mkdir(parents=True)
            break
        except OSError as error:
            if not folder.exists():
                raise InputError(f"cannot write to {folder}: {error.strerror}", "--out") from None
    return folder


def film_file(number: int) -> str:
    """Of the case's first fluid, its second, and so on."""
    return f"film-{number}.csv" if number > 1 else "film.csv"


def has_checkpoint(folder: Path) -> bool:
    return (folder / CHECKPOINT).exists()


def require_usable(
    folder: Path, overwrite: bool, resume: bool, start_from: Path | None, study: str | None
) -> None:
    if resume and overwrite:
        raise InputError("give --resume or --overwrite, not both")
    if start_from and start_from.resolve() == folder.resolve():
        raise InputError("the run would replace what it starts from; choose another folder", "--out")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder", "--out")
    case = folder / "case.toml"
    if case.is_file() and not case.read_bytes().startswith(CASE_HEADER.encode()):
        raise InputError(
            f"{case} is a case file of yours, which the run would replace; choose another folder", "--out"
        )
    for path in (folder / name for name in _study_files(study)):
        if path.exists() and path not in _results_in(folder):
            raise InputError(
                f"{path} is a file of yours, which the study would replace; choose another folder", "--out"
            )
    if (
        resume
        and _results_in(folder)
        and (held := _study_in(folder)) != study
        and (held or has_checkpoint(folder))
    ):
        raise InputError(f"{folder} holds a {held or 'run'}, not a {study or 'run'}", "--resume")
    if resume and not study and not has_checkpoint(folder) and _holds_progress(folder):
        raise InputError(f"{folder} holds results but no {CHECKPOINT}; --overwrite starts again", "--resume")
    if not (overwrite or resume) and _results_in(folder):
        raise InputError(
            f"{folder} already holds results; choose another folder, or give --resume or --overwrite", "--out"
        )


def drop_snapshots_from(folder: Path, number: int) -> None:
    for path in _pieces_in(folder):
        if int(re.findall(r"\d+", path.name)[0]) >= number:
            path.unlink()


def clear(folder: Path, keep_runs: bool = False) -> None:
    """Remove the files of an earlier run or study; other files stay."""
    try:
        for path in [] if keep_runs or not _study_in(folder) else list((folder / RUNS).glob("*")):
            if re.fullmatch(r"[0-9a-f]{20}\.json", path.name):
                path.unlink()
            elif path.name.isdigit() and path.is_dir():
                clear(path)
                (path / "run.log").unlink()
                with suppress(OSError):
                    path.rmdir()
        for path in _results_in(folder):
            path.unlink()
        for name in (*_SERIES, RUNS):
            with suppress(OSError):
                (folder / name).rmdir()
        (folder / "run.log").touch()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}", "--out") from None


@contextmanager
def writing(comm: "MPI.Comm") -> Iterator[None]:
    with collectively(comm):
        try:
            yield
        except OSError as error:
            raise SolveError(f"cannot write the results: {error}") from None


def _holds_progress(folder: Path) -> bool:
    """More than a job leaves that died before its first checkpoint."""
    summary, probes = (
        path.read_bytes() if path.exists() else b""
        for path in (folder / "summary.json", folder / "probes.csv")
    )
    return b'"status": "completed"' in summary or probes.count(b"\n") > 2


def _results_in(folder: Path) -> list[Path]:
    study = _study_in(folder)
    paths = [folder / name for name in (*_study_files(study), *_FILES)]
    paths += folder.glob(f"{FOUND_CASES[study]}-*.toml") if study in FOUND_CASES else []
    # Without a run's summary, a film.csv is one that a user has copied here.
    with suppress(OSError, ValueError, KeyError, TypeError):
        paths += [
            folder / film_file(at + 1)
            for at in range(len(json.loads((folder / "summary.json").read_bytes())["fluid"]))
        ]
    # A fitted case that lost its first line has been taken over by its user.
    return _pieces_in(folder) + [
        path
        for path in paths
        if path.exists()
        and (
            path.suffix != ".toml"
            or path.name in _FILES
            or path.read_bytes().startswith(FOUND_HEADER.encode())
        )
    ]


def _study_in(folder: Path) -> str | None:
    with suppress(OSError, ValueError, AttributeError):
        study = json.loads((folder / "summary.json").read_bytes()).get("study")
        return study if study in list(_STUDY_TABLES) else None
    return None


def _study_files(study: str | None) -> list[str]:
    if study is None:
        return []
    cases = [f"{FOUND_CASES[study]}.toml"] if study in FOUND_CASES else []
    return [*cases, f"{study}.png", *(f"{name}.csv" for name in (study, *_STUDY_TABLES[study]))]


def _pieces_in(folder: Path) -> list[Path]:
    return [
        path
        for name in _SERIES
        for path in (folder / name).glob("*")
        if re.fullmatch(rf"{name}_\d+(_\d+\.vtu|\.pvtu)", path.name)
    ]
