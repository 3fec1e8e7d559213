"""The finished runs of a study, a file each. A resumed study asks its questions again, and finds them answered."""

import contextlib
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fem_thermal.errors import SolveError
from fem_thermal.files import replace_file
from fem_thermal.output.folder import RUNS
from fem_thermal.series import Trace

FORMAT = 1
_ARRAYS = ("times", "probes", "nudged")


class Journal:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / RUNS

    def write(self, key: str, trace: Trace) -> None:
        content = {"format": FORMAT, "summary": trace.summary} | {
            name: getattr(trace, name).tolist() for name in _ARRAYS
        }
        try:
            self._folder.mkdir(exist_ok=True)
            replace_file(self._folder / f"{key}.json", json.dumps(content))
        except OSError as error:
            raise SolveError(f"cannot write the results: {error}") from None

    def read(self, keys: Sequence[str]) -> dict[str, Trace]:
        """A run whose file is missing or damaged is left out, and so solved again."""
        traces = {}
        for key in keys:
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                content = json.loads((self._folder / f"{key}.json").read_text(encoding="utf-8"))
                if content["format"] == FORMAT:
                    traces[key] = Trace(content["summary"], *(np.array(content[name]) for name in _ARRAYS))
        return traces
