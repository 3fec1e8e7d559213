"""The process that `drawer` starts. It answers each folder on its input with a line on its output."""

import io
import json
import os
import sys
from pathlib import Path

from fem_thermal.report.plotting import drawing
from fem_thermal.report.probe_plot import plot_probes


def serve() -> None:
    # The libraries may print, and must not be taken for an answer.
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    with drawing("warming up") as figure:
        figure.subplots()
    figure.savefig(io.BytesIO(), format="png")
    for line in sys.stdin:
        try:
            plot_probes(Path(json.loads(line)))
            fault = ""
        except Exception as error:  # whatever it is, the run has its results
            fault = f"{type(error).__name__}: {error}"
        print(json.dumps(fault), file=replies, flush=True)
