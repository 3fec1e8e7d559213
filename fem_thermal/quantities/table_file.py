"""Two columns of numbers from a CSV or .xlsx file."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities.text_file import read_text
from fem_thermal.quantities.workbook import sheet_rows

MOST_ROWS = 1_000_000
_MOST_BYTES = 500_000_000
# Spreadsheets write their errors as #DIV/0!, #N/A or #ЗНАЧ!, and those rows must not vanish.
_COMMENT = re.compile(r"\s*#(?![\w/]+[!?]|\w/\w\b)")
STARTS_WITH_NUMBER = re.compile(r"['\"\s]*[-+−]?[.,]?\d")
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class TableFile:
    rows: dict[str, list[str]]
    """Each row's two cells, under the words that locate it."""
    headings: list[list[str]]
    """The same for the lines above the numbers that span both columns."""


def read_table(path: Path, columns: Sequence[str | int] | None = None, sheet: str | None = None) -> TableFile:
    """`columns` picks two by heading, or by number from 1."""
    lines, delimiter = read_lines(path, sheet)
    headers: list[list[str]] = []
    rows: dict[str, list[str]] = {}
    for place, cells in lines.items():
        filled = [cell for cell in cells if cell]
        leading = filled if columns else filled[:2]
        if not rows and set(filled) == {"-"}:
            continue
        if not rows and not any(STARTS_WITH_NUMBER.match(cell) for cell in leading):
            headers.append(cells)
        # A title may start with a number.
        elif rows or len(filled) > 1 or not re.search(r"[^\W\d_]{3}", filled[0]):
            rows[place] = cells
    chosen = _chosen_columns(path, columns, headers, rows)
    rows = {place: _picked(cells, chosen) for place, cells in rows.items()}
    if columns:
        rows = {place: cells for place, cells in rows.items() if any(cells)}
    for place, cells in rows.items():
        if not all(cells):
            raise InputError(f"{place}: expected 2 columns, but a cell is empty")
    refuse_ambiguous_marks(rows, delimiter)
    return TableFile(
        {place: [cell.replace(",", ".") for cell in cells] for place, cells in rows.items()},
        [_picked(cells, chosen) for cells in headers if len(cells) > max(chosen) or cells is headers[-1]],
    )


def read_lines(path: Path, sheet: str | None) -> tuple[dict[str, list[str]], str]:
    """The cells of each line that has any, and the delimiter."""
    too_long = InputError(
        f"{path.name} has over {MOST_ROWS:,} rows or {_MOST_BYTES // 10**6} MB; thin it out"
    )
    if path.is_file() and path.stat().st_size > _MOST_BYTES:
        raise too_long
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{path.name} cannot be read; save it as .xlsx or CSV")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        rows, delimiter, noun = sheet_rows(path, sheet, MOST_ROWS), "", "row"
        if len(rows) > MOST_ROWS:
            raise too_long
        rows = [[] if _COMMENT.match("".join(cells)) else cells for cells in rows]
    else:
        # Digits and the degree sign are the same bytes in the Western and Cyrillic code pages.
        text = read_text(path, fallback_encoding="cp1251")
        if text.count("\n") > MOST_ROWS:
            raise too_long
        lines = ["" if _COMMENT.match(line) else line for line in text.split("\n")]
        delimiter, noun = _delimiter(lines), "line"
        try:
            rows = [_cells(line, delimiter) for line in lines]
        except csv.Error as error:
            raise InputError(f"{path.name} is not a table: {error}") from None
    return {
        f"{path.name}, {noun} {number}": cells[: max(index for index, cell in enumerate(cells) if cell) + 1]
        for number, cells in enumerate(rows, start=1)
        if any(cells)
    }, delimiter


def _chosen_columns(
    path: Path, columns: Sequence[str | int] | None, headers: list[list[str]], rows: dict[str, list[str]]
) -> list[int]:
    width = max(map(len, headers), default=0)
    if columns:
        for place, cells in rows.items():
            # A decimal comma in a file of commas would shift the columns.
            if len(cells) > (width if width > 1 else len(next(iter(rows.values())))):
                raise InputError(f"{place}: this has more columns than the table")
        return [one - 1 if isinstance(one, int) else _column_named(one, headers) for one in columns]
    starts = (next(index for index, cell in enumerate(cells) if cell) for cells in rows.values())
    start = min(starts, default=0)
    for place, cells in rows.items():
        if len(cells) != start + 2:
            hint = "; choose two with columns = [1, 3], or by their headings" * (len(cells) > start + 2)
            raise InputError(f"{place}: expected 2 columns, found {len(cells) - start}{hint}")
    if rows and headers and len(headers[-1]) > start + 2 and re.search(r"[\[(,°/]", "".join(headers[-1])):
        raise InputError(f"{path.name}: the header has {len(headers[-1]) - start} columns, the rows have 2")
    if headers and len(headers[-1]) > start + 2:
        headers.clear()
    return [start, start + 1]


def _column_named(name: str, headers: list[list[str]]) -> int:
    """The heading may go on with a unit."""
    headings = [(index, cell) for cells in headers for index, cell in enumerate(cells)]
    for pattern in (re.escape(name), re.escape(name) + r"\s*[\[(,/\s].*"):
        found = {index for index, cell in headings if re.fullmatch(pattern, cell)}
        if len(found) > 1:
            raise InputError(f"several columns are headed '{name}'; choose by number", "columns")
        if found:
            return found.pop()
    raise InputError(unknown_name("column", name, (cell for _, cell in headings if cell)), "columns")


def _picked(cells: list[str], chosen: list[int]) -> list[str]:
    return [cells[index] if index < len(cells) else "" for index in chosen]


def _delimiter(lines: list[str]) -> str:
    data = [line.strip() for line in lines if STARTS_WITH_NUMBER.match(line.lstrip(";,\t|"))]
    data = data or [line for line in lines if re.search(r"\d", line)]
    return next((mark for mark in ";\t|," if 2 * sum(mark in line for line in data) > len(data)), " ")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.findall(r"[^\s\[(]+(?:\s*\[[^\]]*\]|\s*\(\S*\))?", line)
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def refuse_ambiguous_marks(rows: dict[str, list[str]], delimiter: str) -> None:
    """1,200 may be 1200 or 1.2, unless semicolons or another cell show that the comma is decimal."""
    with_comma, with_point = (
        [(place, cell) for place, cells in rows.items() for cell in cells if mark in cell] for mark in ",."
    )
    if with_comma and with_point:
        (place, cell), other = with_point[0], with_comma[0][1]
        raise InputError(f"{place}: '{cell}' has a point but '{other}' a comma; write no thousands marks")
    if with_comma and delimiter != ";" and all(_THOUSANDS_OR_DECIMAL.match(cell) for _, cell in with_comma):
        place, cell = with_comma[0]
        raise InputError(f"{place}: the comma in '{cell}' may mark thousands or decimals; write it without")
