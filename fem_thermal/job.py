"""When a batch job saves its state and when it stops: by signal, by interval or by its wall time."""

import math
import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from fem_thermal.errors import InputError
from fem_thermal.parallel import gather_rows
from fem_thermal.quantities import units

if TYPE_CHECKING:
    from mpi4py import MPI

DEFAULT_INTERVAL = 300.0
_CLOSING_SECONDS = 10.0
"""Kept back for the summary, the plot and the exit; a fifth of the time at most."""
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)")


def wall_seconds(value: str | float, place: str) -> float:
    """From seconds, "90 min", or Slurm's [days-]hours:minutes:seconds."""
    if clock := _CLOCK.fullmatch(str(value)):
        days, hours, minutes, seconds = map(float, clock.groups("0"))
        return 86400 * days + 3600 * hours + 60 * minutes + seconds
    try:
        seconds = float(units.parse(value, "s"))
    except InputError:
        raise InputError(f'expected seconds, "90 min" or 01:30:00; got {value!r}', place) from None
    if seconds < 0:
        raise InputError("must not be negative", place)
    return seconds


class Job:
    def __init__(
        self, max_wall_time: str | float | None, checkpoint_every: str | float | None = None
    ) -> None:
        limit = math.inf if max_wall_time is None else wall_seconds(max_wall_time, "--max-wall-time")
        interval = DEFAULT_INTERVAL if checkpoint_every is None else checkpoint_every
        self._interval = wall_seconds(interval, "--checkpoint-every")
        self._deadline = time.monotonic() + limit - min(_CLOSING_SECONDS, 0.2 * limit)
        self._last_saved, self._last_asked = -math.inf, math.inf
        self._longest_step = self._signal = 0.0

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        def note(number: int, _: Any) -> None:
            self._signal = number

        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGTERM, signal.SIGUSR1) if is_main else ()
        before = {number: signal.signal(number, note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def poll(self, comm: "MPI.Comm") -> tuple[bool, str]:
        """After each step: whether to save now, and the cause if it must stop. Collective, so ranks agree."""
        now = time.monotonic()
        self._longest_step, self._last_asked = max(self._longest_step, now - self._last_asked), now
        is_late = now + 2 * self._longest_step > self._deadline
        here = [self._signal, is_late, now - self._last_saved >= self._interval]
        number, is_late, is_due = gather_rows(comm, here).max(axis=0)
        cause = signal.Signals(int(number)).name if number else "the wall time" if is_late else ""
        return bool(is_due or cause), cause

    def saved(self) -> None:
        self._last_saved = time.monotonic()
