"""The .npz file of a state store. Slabs pass through rank 0 one at a time, so other ranks need not see the file."""

import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.lib import format as npy

from fem_thermal.errors import InputError
from fem_thermal.mesh.partition.slabs import slab_cuts
from fem_thermal.parallel import collectively, on_root

FORMAT = 1
_VALUES = "values.json"
_TAG = 1102


@contextmanager
def offering(comm: MPI.Comm, slabs: dict[str, np.ndarray]) -> Iterator[None]:
    """Around rank 0's `write_file`: the other ranks answer its calls until it is done or has failed."""
    try:
        while comm.rank and (key := comm.recv(source=0, tag=_TAG)) is not None:
            comm.send(slabs[key], dest=0, tag=_TAG)
        yield
    finally:
        for rank in range(1, comm.size) if comm.rank == 0 else ():
            comm.send(None, dest=rank, tag=_TAG)


def write_file(
    comm: MPI.Comm,
    path: Path,
    values: dict[str, Any],
    shared: dict[str, np.ndarray],
    slabs: dict[str, np.ndarray],
    counts: dict[str, int],
) -> None:
    """On rank 0, through to the disk."""
    text = np.array(json.dumps(values | {"format": FORMAT}).encode())
    with path.open("wb") as file:
        with zipfile.ZipFile(file, "w") as archive:
            for key, array in ({_VALUES: text} | shared).items():
                with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                    npy.write_array(member, array)
            for key, own in slabs.items():
                with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                    header = npy.header_data_from_array_1_0(own)
                    header.update(shape=(counts[key], *own.shape[1:]), fortran_order=False)
                    npy.write_array_header_1_0(member, header)
                    for rank in range(comm.size):
                        slab = comm.sendrecv(key, rank, _TAG, source=rank, recvtag=_TAG) if rank else own
                        member.write(slab.tobytes())
        file.flush()
        os.fsync(file.fileno())


class StateReader:
    """Its methods are collective."""

    def __init__(self, comm: MPI.Comm, path: Path, place: str) -> None:
        self._comm, self._path, self._place = comm, path, place
        self.values: dict[str, Any] = on_root(comm, self._checked_values)

    def whole(self, key: str) -> np.ndarray:
        def read() -> np.ndarray:
            with self._archive() as archive, archive.open(f"{key}.npy") as member:
                return npy.read_array(member)

        return on_root(self._comm, read)

    def slab(self, key: str) -> np.ndarray:
        comm, served = self._comm, 1
        with collectively(comm):
            if comm.rank:
                own = comm.recv(source=0, tag=_TAG)
            else:
                try:
                    slabs = self._slabs(key)
                    own = next(slabs)
                    for slab in slabs:
                        comm.send(slab, dest=served, tag=_TAG)
                        served += 1
                finally:
                    for rank in range(served, comm.size):
                        comm.send(None, dest=rank, tag=_TAG)
        return own

    def _slabs(self, key: str) -> Iterator[np.ndarray]:
        with self._archive() as archive, archive.open(f"{key}.npy") as member:
            npy.read_magic(member)
            shape, _, dtype = npy.read_array_header_1_0(member)
            for count in np.diff(slab_cuts(shape[0], self._comm.size)):
                size = int(count * np.prod(shape[1:]))
                content = member.read(size * dtype.itemsize)
                yield np.frombuffer(content, dtype, size).reshape(count, *shape[1:])

    def _checked_values(self) -> dict[str, Any]:
        with self._archive() as archive:
            if archive.testzip():
                raise ValueError
            with archive.open(f"{_VALUES}.npy") as member:
                values = json.loads(npy.read_array(member).item())
            version = values["format"]
        if version != FORMAT:
            reason = f"{self._path} has format {version}, but this release reads {FORMAT}; upgrade it"
            raise InputError(reason, self._place)
        return values

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self._path) as archive:
                yield archive
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror or error}", self._place) from None
        except (zipfile.BadZipFile, ValueError, KeyError, EOFError, TypeError, NotImplementedError):
            raise InputError(f"{self._path} is damaged, or is no checkpoint", self._place) from None
