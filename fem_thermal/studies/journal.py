"""The finished runs of a study, a file each. A resumed study asks its questions again, and finds them answered."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.errors import SolveError
from fem_thermal.files import replace_file
from fem_thermal.files.layout import RUNS
from fem_thermal.files.recognition import has_signature
from fem_thermal.series import Trace

FORMAT = 1
_ARRAYS = {"times": "times", "probes": "probes", "nudged": "perturbed"}
"""The attribute of a trace under each key of the file."""


class Journal:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / RUNS

    def write(self, key: str, trace: Trace, made_from: dict[str, str | None]) -> None:
        content = {"format": FORMAT, "summary": trace.summary, "made_from": made_from, "built": trace.built}
        content |= {key: getattr(trace, name).tolist() for key, name in _ARRAYS.items()}
        path = self._folder / f"{key}.json"
        try:
            self._folder.mkdir(exist_ok=True)
            # A file of the user's stays, at the cost of solving this run again.
            if has_signature(path) or not os.path.lexists(path):
                replace_file(path, json.dumps(content))
        except OSError as error:
            raise SolveError(f"cannot write the results: {error}") from None

    def read(self, key: str) -> tuple[Trace, dict[str, Any]] | None:
        """The run and all that is stored with it. None if its file is missing or damaged."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            content = json.loads((self._folder / f"{key}.json").read_text(encoding="utf-8"))
            if content["format"] == FORMAT:
                times, probes, perturbed = (np.array(content[name]) for name in _ARRAYS)
                return Trace(content["summary"], times, probes, perturbed, content.get("built", "")), content
        return None
