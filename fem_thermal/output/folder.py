"""The results folder: choosing it, and never destroying what is in it unasked."""

import datetime
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fem_thermal.errors import InputError, SolveError
from fem_thermal.parallel import collectively

if TYPE_CHECKING:
    from mpi4py import MPI

CASE_HEADER = "# The case as fem-thermal ran it, overrides applied.\n"
_SERIES = ("fields",)
_FILES = (
    "summary.json",
    "probes.csv",
    "histories.csv",
    "probes.png",
    "case.toml",
    "run.log",
    *(f"{name}.pvd" for name in _SERIES),
)


def new_folder_name(case_name: str) -> Path:
    """A folder under results/ that does not exist yet."""
    stem = f"{case_name}-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    candidates = (
        Path("results") / (stem + (f"-{number}" if number > 1 else "")) for number in itertools.count(1)
    )
    return next(path for path in candidates if not path.exists())


def require_usable(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder", "--out")
    case = folder / "case.toml"
    if case.is_file() and not case.read_bytes().startswith(CASE_HEADER.encode()):
        raise InputError(
            f"{case} is a case file of yours, which the run would replace; choose another folder", "--out"
        )
    if not overwrite and _results_in(folder):
        raise InputError(
            f"{folder} already holds results; choose another folder, or give --overwrite", "--out"
        )


def clear(folder: Path) -> None:
    """Make the folder, and remove an earlier run's files from it; other files stay."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in _results_in(folder):
            path.unlink()
        for name in _SERIES:
            with suppress(OSError):
                (folder / name).rmdir()
        (folder / "run.log").touch()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}", "--out") from None


def replace_file(path: Path, text: str) -> None:
    """A reader, or a killed run, leaves the old text or the new, never a part."""
    draft = path.with_name(f".{path.name}.part")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


@contextmanager
def writing(comm: "MPI.Comm") -> Iterator[None]:
    with collectively(comm):
        try:
            yield
        except OSError as error:
            raise SolveError(f"cannot write the results: {error}") from None


def _results_in(folder: Path) -> list[Path]:
    pieces = [
        path
        for name in _SERIES
        for path in (folder / name).glob("*")
        if re.fullmatch(rf"{name}_\d+(_\d+\.vtu|\.pvtu)", path.name)
    ]
    return [folder / name for name in _FILES if (folder / name).exists()] + pieces
