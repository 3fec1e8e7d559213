"""The process that `drawer` starts. It answers each request on its input with a line on its output."""

import contextlib
import gc
import json
import os
import resource
import sys
from pathlib import Path


def serve(expects_fields: bool) -> None:
    # Batch jobs allow core files for the solver's sake, not for this.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # The libraries may print, and must not be taken for an answer.
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    gc.disable()  # all that loading makes will last
    from fem_thermal.report.page import write_report

    _warm_up(expects_fields)
    gc.freeze()
    gc.enable()
    for line in sys.stdin:
        folder, *options = json.loads(line)
        try:
            write_report(Path(folder), *options)
            fault = ""
        except Exception as error:  # whatever it is, the run has its results
            fault = f"{type(error).__name__}: {error}"
        print(json.dumps(fault), file=replies, flush=True)


def _warm_up(expects_fields: bool) -> None:
    from fem_thermal.report.page import png_of, template
    from fem_thermal.report.plotting import drawing

    with drawing("warming up") as figure:
        figure.subplots()
    png_of(figure)
    if expects_fields:
        template("run.html")
        with contextlib.suppress(Exception):  # the report meets it again, and says so
            from fem_thermal.report.pictures import plotter

            plotter()
