"""A history as a CSV file that never ends in part of a row."""

import csv
import io
from pathlib import Path

from fem_thermal.output.folder import replace_file
from fem_thermal.output.history import History

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""A spreadsheet would run a cell that starts with one of these."""


class HistoryFile:
    def __init__(self, path: Path, history: History) -> None:
        self._history, header = history, io.StringIO()
        names = ["'" * name.startswith(_FORMULA_STARTS) + name for name in history.names]
        csv.writer(header, lineterminator="\n").writerow(["time", *names])
        replace_file(path, header.getvalue() + "".join(map(_line, history.rows.tolist())))
        self._file = path.open("ab", buffering=0)

    def append_latest(self) -> None:
        line, size = _line(self._history.latest).encode(), self._file.tell()
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError:
            self._file.truncate(size)
            raise

    def close(self) -> None:
        self._file.close()


def _line(row: list[float]) -> str:
    return ",".join([repr(row[0]), *(f"{value:.12g}" for value in row[1:])]) + "\n"
