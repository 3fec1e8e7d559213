"""One job to a results folder. The system frees the lock when its job dies, however it dies."""

import fcntl
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from fem_thermal.errors import InputError
from fem_thermal.output.files.folder import Request, require_usable
from fem_thermal.parallel import on_root

if TYPE_CHECKING:
    from mpi4py import MPI


class Claim:
    """A job's right to a folder. It is checked at once, but taken, and the folder made, only when the input is good."""

    def __init__(self, comm: "MPI.Comm", request: Request) -> None:
        self._comm, self._request, self._lock = comm, request, FolderLock(request.folder)
        try:
            on_root(comm, self._lock.acquire_if_present)
            on_root(comm, lambda: require_usable(request))
        except InputError:
            self.close()
            raise

    def take(self, run_folders: Sequence[Path] = (), run_files: Sequence[str] = ()) -> None:
        """The arguments are as for `require_usable`."""
        on_root(self._comm, self._lock.acquire)
        # Another job may have come first.
        on_root(self._comm, lambda: require_usable(self._request, run_folders, run_files))

    def close(self) -> None:
        self._lock.release()


class FolderLock:
    """For rank 0."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / ".lock"
        self._file: TextIO | None = None

    def acquire_if_present(self) -> None:
        if self._path.exists():
            self.acquire()

    def acquire(self) -> None:
        while self._file is None:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                file = self._path.open("a")
            except OSError as error:
                raise InputError(f"cannot write to {self._folder}: {error.strerror}", "--out") from None
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                reason = f"another job is writing to {self._folder}; wait for it, or choose another folder"
                raise InputError(reason, "--out") from None
            except OSError:
                pass  # some cluster file systems have no locks
            # The last holder may have removed the file just as this job opened it.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), self._path.stat()):
                    self._file = file
                    return
            file.close()

    def release(self) -> None:
        if self._file:
            with suppress(OSError):
                # Ours is empty.
                if not self._path.lstat().st_size:
                    self._path.unlink()
            self._file.close()
