"""The results folder: choosing it, and never deleting or replacing a file that is not ours."""

import datetime
import itertools
import os
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fem_thermal.errors import InputError, SolveError
from fem_thermal.files import layout, manifest
from fem_thermal.files.layout import CASE, CASE_AS_RUN, CHECKPOINT, LOG, RUNS, SUMMARY
from fem_thermal.files.manifest import Manifest, users_file
from fem_thermal.files.recognition import has_signature, our_summary
from fem_thermal.output.files.inputs import Inputs
from fem_thermal.parallel import collectively
from fem_thermal.quantities.text_file import read_text
from fem_thermal.version import __version__

if TYPE_CHECKING:
    from mpi4py import MPI

_WAY_OUT = ", or choose another folder"
_SOME_STUDY = "study"


@dataclass(frozen=True)
class Request:
    """What a command means to do in a folder."""

    folder: Path
    overwrite: bool
    resume: bool
    inputs: Inputs
    names: Sequence[str]
    """Of the files that it may write."""
    study: str | None = None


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


def has_checkpoint(folder: Path) -> bool:
    return (folder / CHECKPOINT).exists()


def require_usable(request: Request, run_folders: Sequence[Path] = (), run_files: Sequence[str] = ()) -> None:
    """It touches nothing. A study may also write `run_files` into each of its `run_folders`."""
    folder, inputs = request.folder, request.inputs
    if request.resume and request.overwrite:
        raise InputError("give --resume or --overwrite, not both")
    if not request.study and inputs.includes(folder / CHECKPOINT):
        reason = f"the run would replace what it starts from, {folder / CHECKPOINT}; choose another folder"
        raise InputError(reason, "--out")
    for path in (folder, *(folder / name for name in ((RUNS,) if request.study else layout.SERIES))):
        if os.path.lexists(path) and not path.is_dir():
            raise InputError(f"{path} is a file, not a folder; move it{_WAY_OUT}", "--out")
    files = Manifest(folder)
    kept = [CASE] * inputs.keeps_case(folder, files.is_ours(CASE))
    files.require_free([name for name in request.names if name not in kept], _WAY_OUT, "--out")
    for path in [] if request.study else _pieces_in(folder):
        if not has_signature(path):
            raise users_file(path, _WAY_OUT, "--out")
    contents = _contents_of(files)
    ours = [folder / name for name in files.names() if name not in kept]
    ours += filter(has_signature, _pieces_in(folder))
    if request.resume:
        _require_resumable(request, contents)
    else:
        ours += _files_of_runs(folder, contents)
        if ours and not request.overwrite:
            reason = f"{folder} already holds results; choose another folder, or give --resume or --overwrite"
            raise InputError(reason, "--out")
    for path in filter(inputs.includes, ours):
        reason = f"{path} is an input of this command, which would delete or replace it"
        raise InputError(f"{reason}; copy it to another place and name the copy{_WAY_OUT}", "--out")
    may_replace = request.overwrite or (request.resume and contents in (request.study, _SOME_STUDY))
    for one in run_folders:
        require_usable(Request(one, may_replace, False, Inputs(inputs.files), run_files))


def drop_snapshots_from(folder: Path, number: int) -> None:
    for path in _pieces_in(folder):
        if int(re.findall(r"\d+", path.name)[0]) >= number and has_signature(path):
            path.unlink()


def clear(folder: Path, inputs: Inputs, keep_runs: bool = False) -> None:
    """Removes our files of an earlier run or study."""
    try:
        files = Manifest(folder)
        if not keep_runs:
            for path in _stored_runs(folder):
                path.unlink()
            for one in _run_folders(folder, _contents_of(files)):
                clear(one, inputs)
                if not Manifest(one).names():
                    (one / manifest.NAME).unlink(missing_ok=True)
                with suppress(OSError):
                    one.rmdir()
        drop_snapshots_from(folder, 0)
        kept = [CASE] * inputs.keeps_case(folder, files.is_ours(CASE)) + [SUMMARY] * keep_runs
        kept += [name for name in files.names() if name != CASE and inputs.may_be_the_case(folder / name)]
        files.remove([name for name in files.names() if name not in kept])
        for name in (*layout.SERIES, RUNS):
            with suppress(OSError):
                (folder / name).rmdir()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}", "--out") from None


def begin(files: Manifest, case_text: str, inputs: Inputs, command: str) -> None:
    """Writes the case, and opens the log for new lines."""
    folder = files.folder
    files.require_free([LOG])
    log = (folder / LOG).read_bytes() if (folder / LOG).exists() else b""
    files.write(LOG, log or f"fem-thermal {__version__}: {command}\n", may_grow=True)
    files.remove([CASE_AS_RUN])
    if not inputs.keeps_case(folder, files.is_ours(CASE)):
        files.write(CASE, layout.CASE_HEADER + case_text)
    elif not _says_the_same(folder / CASE, case_text):
        files.write(CASE_AS_RUN, layout.CASE_HEADER + case_text)


def seal(folder: Path) -> None:
    """On rank 0, once a job has written its last line. If that fails, the folder is as after a kill."""
    with suppress(OSError):
        Manifest(folder).seal()


@contextmanager
def writing(comm: "MPI.Comm") -> Iterator[None]:
    with collectively(comm):
        try:
            yield
        except OSError as error:
            raise SolveError(f"cannot write the results: {error}") from None


def _says_the_same(path: Path, case_text: str) -> bool:
    with suppress(InputError, tomllib.TOMLDecodeError):
        return tomllib.loads(read_text(path)) == tomllib.loads(case_text)
    return False


def _require_resumable(request: Request, contents: str | None) -> None:
    folder, wanted = request.folder, request.study or "run"
    if contents not in (None, wanted, request.study and _SOME_STUDY):
        reason = f"{folder} holds a {contents}, not a {wanted}; choose another folder, or give --overwrite"
        raise InputError(reason, "--resume")
    if not request.study and not has_checkpoint(folder) and _holds_progress(folder):
        raise InputError(f"{folder} holds results but no {CHECKPOINT}; --overwrite starts again", "--resume")


def _holds_progress(folder: Path) -> bool:
    """More than a job leaves that died before its first checkpoint."""
    probes = folder / "probes.csv"
    has_rows = probes.exists() and probes.read_bytes().count(b"\n") > 2
    has_snapshots = len(list(folder.glob("fields/fields_*.pvtu"))) > 1
    return has_rows or has_snapshots or our_summary(folder).get("status") == "completed"


def _contents_of(files: Manifest) -> str | None:
    """The kind of study, or "run". Any one of its files tells."""
    names = set(files.names())
    if summary := our_summary(files.folder):
        return summary.get("study", "run")
    has_fields = any(map(has_signature, _pieces_in(files.folder)))
    if has_fields or names & {CHECKPOINT, "probes.csv", *layout.INDEXES}:
        return "run"
    studies = (study for study in layout.STUDY_TABLES if f"{study}.csv" in names)
    return next(studies, _SOME_STUDY if _stored_runs(files.folder) else None)


def _stored_runs(folder: Path) -> list[Path]:
    paths = (folder / RUNS).glob("*.json")
    return [path for path in paths if layout.STORED_RUN.fullmatch(path.name) and has_signature(path)]


def _run_folders(folder: Path, contents: str | None) -> list[Path]:
    """Those that a sweep has made for the fields of its runs."""
    paths = (folder / RUNS).glob("*") if contents in ("sweep", _SOME_STUDY) else ()
    numbered = (path for path in paths if re.fullmatch(r"\d{4,}", path.name))
    return [path for path in numbered if path.is_dir() and not path.is_symlink()]


def _files_of_runs(folder: Path, contents: str | None) -> list[Path]:
    paths = _stored_runs(folder)
    for one in _run_folders(folder, contents):
        paths += [*(one / name for name in Manifest(one).names()), *filter(has_signature, _pieces_in(one))]
    return paths


def _pieces_in(folder: Path) -> list[Path]:
    paths = (path for name in layout.SERIES for path in (folder / name).glob(f"{name}_*"))
    return [path for path in paths if layout.PIECE.fullmatch(path.name)]
