"""Compiles forms through a cache that survives killed jobs, jobs side by side and a read-only home."""

import fcntl
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dolfinx.jit
from mpi4py import MPI

from fem_thermal.cache import compiler, usable_cache
from fem_thermal.errors import SolveError

_STALE = re.compile(r"libffcx_\w+\.c\b")
_SECONDS_FOR_OTHER_RANKS = 300
"""On nodes that do not share the cache, one of them compiles and the rest wait."""


def compiled[Value](comm: MPI.Comm, build: Callable[..., Value]) -> Value:
    """`build` takes DOLFINx's jit_options. Collective."""
    folder = usable_cache(Path(dolfinx.jit.get_options()["cache_dir"]))
    options: dict[str, Any] = {"cache_dir": folder, "timeout": _SECONDS_FOR_OTHER_RANKS if comm.rank else 1}
    with _turn_at(folder, comm.rank == 0):
        try:
            try:
                return build(jit_options=options)
            except Exception as error:  # DOLFINx raises on all ranks, with no type of its own
                # No other job is compiling, so a source file without its module was left by a killed one.
                stale = _STALE.search(str(error)) if "timed out" in str(error) else None
                if stale:
                    (folder / stale[0]).unlink(missing_ok=True)
                if not comm.bcast(bool(stale)):
                    raise
            return build(jit_options=options)
        except Exception as error:
            compiler()
            raise SolveError(f"DOLFINx could not compile a form: {error}") from error


@contextmanager
def _turn_at(folder: Path, is_root: bool) -> Iterator[None]:
    with ExitStack() as stack:
        # Some cluster file systems have no locks.
        with suppress(OSError):
            if is_root:
                fcntl.flock(stack.enter_context((folder / ".fem_thermal.lock").open("a")), fcntl.LOCK_EX)
        yield
