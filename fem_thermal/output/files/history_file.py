"""Tables as CSV, and a history as a file that never ends in part of a row."""

import csv
import io
import math
from collections.abc import Mapping
from typing import Any

from fem_thermal.files.manifest import Manifest
from fem_thermal.output.history import History

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""A spreadsheet would run a cell that starts with one of these."""


class HistoryFile:
    def __init__(self, files: Manifest, name: str, history: History) -> None:
        self._history, header = history, table_text({one: [] for one in ["time", *history.names]})
        files.write(name, header + "".join(map(_line, history.rows.tolist())), may_grow=True)
        self._file = (files.folder / name).open("ab", buffering=0)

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


def table_text(columns: Mapping[str, Any]) -> str:
    """As CSV, with NaN left empty."""
    text = io.StringIO()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return "'" * value.startswith(_FORMULA_STARTS) + value
    return "" if value is None or math.isnan(value) else f"{value:.12g}"


def _line(row: list[float]) -> str:
    return ",".join([repr(row[0]), *(f"{value:.12g}" for value in row[1:])]) + "\n"
