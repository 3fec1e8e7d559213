"""Two-column tables from CSV files."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from fem_thermal.errors import InputError
from fem_thermal.quantities.text_file import read_text

# Spreadsheets write their errors as #DIV/0!, #N/A or #ЗНАЧ!, and those rows must not vanish.
_COMMENT = re.compile(r"\s*#(?![\w/]+[!?]|\w/\w\b)")
_STARTS_WITH_NUMBER = re.compile(r"['\"\s]*[-+−]?[.,]?\d")
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_HEADER_UNIT = re.compile(r"[^\[(,]*(?:\[(.*)\]|\((.*)\)|,(.*))")
_CYRILLIC_TIME_UNITS = {"с": "s", "сек": "s", "мин": "min", "хв": "min"}


@dataclass(frozen=True)
class TableFile:
    rows: dict[str, list[str]]
    """Each row's two cells, under the words that locate it."""
    argument_unit: str
    value_unit: str


def read_table(path: Path) -> TableFile:
    # Digits and the degree sign are the same bytes in the Western and Cyrillic code pages.
    lines = read_text(path, fallback_encoding="cp1251").split("\n")
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    delimiter = _delimiter(lines)
    header: list[str] = []
    rows: dict[str, list[str]] = {}
    for number, line in enumerate(lines, start=1):
        place = f"{path.name}, line {number}"
        cells = _cells(line, delimiter)
        if not cells:
            continue
        if not rows and not any(_STARTS_WITH_NUMBER.match(cell) for cell in cells[:2]):
            header = cells
        elif not rows and len(cells) == 1 and re.search(r"[^\W\d_]{3}", cells[0]):
            continue  # a title that starts with a number
        elif len(cells) != 2:
            raise InputError(f"{place}: expected 2 columns, found {len(cells)} in '{line.strip()[:60]}'")
        else:
            rows[place] = cells
    _refuse_ambiguous_marks(rows, delimiter)
    rows = {place: [cell.replace(",", ".") for cell in cells] for place, cells in rows.items()}
    if len(header) > 2 and any(_HEADER_UNIT.fullmatch(cell) or "°" in cell or "/" in cell for cell in header):
        raise InputError(f"{path.name}: the header has {len(header)} columns, the rows have 2")
    argument_unit, value_unit = map(_unit_in, header) if len(header) == 2 else ("", "")
    return TableFile(rows, argument_unit, value_unit)


def _delimiter(lines: list[str]) -> str:
    data = [line.strip() for line in lines if _STARTS_WITH_NUMBER.match(line.lstrip(";,\t|"))]
    return next((mark for mark in ";\t|," if 2 * sum(mark in line for line in data) > len(data)), " ")


def _cells(line: str, delimiter: str) -> list[str]:
    """The line's cells, less the empty ones around them that spreadsheets leave."""
    line = line.strip().strip(delimiter)
    if delimiter == " ":
        return re.findall(r"[^\s\[(]+(?:\s*\[[^\]]*\]|\s*\(\S*\))?", line)
    cells = [
        cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _refuse_ambiguous_marks(rows: dict[str, list[str]], delimiter: str) -> None:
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


def _unit_in(heading: str) -> str:
    match = _HEADER_UNIT.fullmatch(heading)
    unit = next(group for group in match.groups() if group is not None).strip() if match else ""
    return "" if unit == "-" else _CYRILLIC_TIME_UNITS.get(unit, unit)
