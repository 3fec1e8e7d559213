"""Draws in a process of its own, which loads its libraries while the run solves, and whose crash loses nothing."""

import atexit
import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

_MPI_VARIABLES = ("PMI_", "PMIX_", "OMPI_", "HYDRA_", "MPI_")
_helpers: list[subprocess.Popen[str]] = []


def get_ready() -> None:
    if _helpers and _helpers[0].poll() is None:
        return
    _dismiss()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_MPI_VARIABLES)}
    code = f"import sys; sys.path[:] = {sys.path!r}; from fem_thermal.report.helper import serve; serve()"
    with contextlib.suppress(OSError):
        _helpers.append(
            subprocess.Popen(
                [sys.executable, "-c", code],
                env=environment,
                text=True,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        )


def draw(folder: Path) -> str:
    """Gives what went wrong, if anything."""
    for _ in range(2):  # a signal to the whole job may have ended the helper
        get_ready()
        with contextlib.suppress(OSError, IndexError, ValueError):
            requests, replies = _helpers[0].stdin, _helpers[0].stdout
            assert requests and replies
            print(json.dumps(str(folder.absolute())), file=requests, flush=True)
            return json.loads(replies.readline())
        _dismiss()
    return "the process that draws has ended early"


@atexit.register
def _dismiss() -> None:
    while _helpers:
        with contextlib.suppress(OSError), _helpers.pop() as helper:
            helper.kill()
