"""The files that a command reads, and must therefore neither delete nor replace."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fem_thermal.case.base import to_data
from fem_thermal.case.model import Case
from fem_thermal.files import layout, origins
from fem_thermal.mesh.readers.included_files import sources_of
from fem_thermal.quantities.text_file import read_text

type Identity = tuple[int, int]


@dataclass(frozen=True)
class Inputs:
    """Files are compared by device and inode, so no link or other spelling of a path hides one."""

    files: frozenset[Identity] = frozenset()
    cases: frozenset[Identity] = frozenset()
    """The files that the case itself was read from."""
    other_cases: frozenset[Identity] = frozenset()
    """Those that it may have been copied from."""

    @classmethod
    def of(cls, case: Case, variants: Iterable[Case] = ()) -> "Inputs":
        own = _identities(origins.case_files(case))
        files = _identities({path for one in (case, *variants) for path in _read_by(one)})
        return cls(files | own, own, _identities(origins.all_case_files()))

    def includes(self, path: Path) -> bool:
        return _identity(path) in self.files

    def may_be_the_case(self, path: Path) -> bool:
        return _identity(path) in self.other_cases

    def keeps_case(self, folder: Path, is_ours: bool) -> bool:
        """Whether the folder's case.toml is what is being run, as when a run is resumed from its own folder."""
        path = folder / layout.CASE
        is_read = _identity(path) in self.cases or (self.may_be_the_case(path) and not is_ours)
        return is_read and layout.CASE_HEADER in read_text(path, fallback_encoding="cp1251")


def _read_by(case: Case) -> Iterator[Path]:
    for one in filter(None, (case, case.baseline_case())):
        yield from sources_of(one.mesh).files
        yield from [one.start_from / layout.CHECKPOINT] if one.start_from else []
        yield from _tables_in(to_data(one))
    yield from (Path(entry) for entry in (case.fit.readings if case.fit else []) if isinstance(entry, str))


def _tables_in(data: Any) -> Iterator[Path]:
    if isinstance(data, Mapping) and isinstance(data.get("table"), list):
        yield from origins.table_files(data["table"])
    elif isinstance(data, Mapping | list):
        for entry in data.values() if isinstance(data, Mapping) else data:
            yield from _tables_in(entry)


def _identities(paths: Iterable[Path]) -> frozenset[Identity]:
    return frozenset(filter(None, map(_identity, paths)))


def _identity(path: Path) -> Identity | None:
    with suppress(OSError, ValueError):
        stat = path.stat()
        return stat.st_dev, stat.st_ino
    return None
