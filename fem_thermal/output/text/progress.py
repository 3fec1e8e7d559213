"""Tells how a run is going: a bar on a terminal, and plain lines in a batch log and in run.log."""

import contextlib
import sys
import time
from pathlib import Path
from typing import Any

_SECONDS_BETWEEN_LINES = 10.0


class Progress:
    """Only rank 0 should make one that shows or logs anything."""

    def __init__(self, show: bool, log: Path | None, end: float | None, start: float = 0.0) -> None:
        self._show, self._log, self._end, self._start = show, log, end, start
        self._started = self._last_line = time.monotonic()
        self._steps_seen = 0
        self._tenths_done = 0
        self._bar: Any = _start_bar(end) if show and end and sys.stdout.isatty() else None

    def say(self, line: str, on_screen: bool = True) -> None:
        if self._log:
            # The results' own files report a full disk, on all ranks together.
            with contextlib.suppress(OSError), self._log.open("a", encoding="utf-8") as file:
                print(line, file=file)
        if self._show and on_screen:
            with contextlib.suppress(BrokenPipeError):
                print(line, flush=True)

    def update(self, simulated: float, step: float, stage: str) -> None:
        if not (self._end and step and (self._show or self._log)):
            return
        now = time.monotonic()
        # Steps lengthen as a run goes on, so the present step predicts better than the mean one.
        self._steps_seen += 1
        if self._steps_seen == 1:
            # The first step may hold work that is done only once, such as a flow.
            self._started = self._last_line = now
        by_steps = (now - self._started) / self._steps_seen * (self._end - simulated) / step
        left = min(by_steps, (now - self._started) * (self._end - simulated) / (simulated - self._start))
        remaining = f"about {_duration_text(left)} left"
        if self._bar:
            (task,) = self._bar.task_ids
            self._bar.update(task, completed=simulated, description=stage, remaining=remaining)
        tenths = int(10 * simulated / self._end)
        if tenths > self._tenths_done or now - self._last_line > _SECONDS_BETWEEN_LINES:
            self._tenths_done, self._last_line = tenths, now
            line = f"{stage}: t = {simulated:.6g} s of {self._end:.6g} s, step {step:.3g} s, {remaining}"
            self.say(line, on_screen=not self._bar)

    def stop_bar(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


def _duration_text(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _start_bar(end: float) -> Any:
    from rich import progress

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("t = {task.completed:.4g} of {task.total:.4g} s, {task.fields[remaining]}"),
        transient=True,
    )
    bar.add_task("", total=end, remaining="starting")
    bar.start()
    return bar
