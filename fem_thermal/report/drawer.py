"""Draws in a process of its own, which loads its libraries while the run solves, and whose crash loses nothing."""

import atexit
import contextlib
import json
import os
import select
import subprocess
import sys
from pathlib import Path
from typing import Any

_MPI_VARIABLES = ("PMI_", "PMIX_", "OMPI_", "HYDRA_", "MPI_")
_NO_OPENGL = (
    "The fields could not be drawn, most likely for want of OpenGL. Install it (apt-get install libosmesa6), "
    "or copy this folder to another machine; then run: fem-thermal report DIR"
)
_PATIENCE = 300
"""In seconds. A graphics driver may hang, and must not hold the job."""
_helpers: list[subprocess.Popen[str]] = []


def get_ready(expects_fields: bool) -> None:
    if _helpers and _helpers[0].poll() is None:
        return
    _dismiss()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_MPI_VARIABLES)}
    code = (
        f"import sys; sys.path[:] = {sys.path!r}; "
        f"from fem_thermal.report.helper import serve; serve({expects_fields})"
    )
    with contextlib.suppress(OSError):
        streams: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        _helpers.append(subprocess.Popen([sys.executable, "-c", code], env=environment, text=True, **streams))


def draw(folder: Path, with_page: bool = True) -> str:
    """Writes probes.png and report.html. Gives what went wrong, if anything."""
    # A signal to the whole job may have ended the helper. If it dies again, OpenGL is to blame.
    for without_fields in ("", "", _NO_OPENGL):
        get_ready(expects_fields=False)
        with contextlib.suppress(OSError, IndexError, ValueError):
            requests, replies = _helpers[0].stdin, _helpers[0].stdout
            assert requests and replies
            print(json.dumps([str(folder.absolute()), with_page, without_fields]), file=requests, flush=True)
            if select.select([replies], [], [], _PATIENCE)[0]:
                return json.loads(replies.readline())
        _dismiss()
    return "the process that draws has ended early, or hangs"


@atexit.register
def _dismiss() -> None:
    while _helpers:
        with contextlib.suppress(OSError), _helpers.pop() as helper:
            helper.kill()
