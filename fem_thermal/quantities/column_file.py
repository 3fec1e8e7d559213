"""Named columns of numbers, with gaps, from a logger's CSV or .xlsx file."""

import re
from dataclasses import dataclass
from pathlib import Path

from fem_thermal.errors import InputError
from fem_thermal.quantities import units
from fem_thermal.quantities.table_file import STARTS_WITH_NUMBER, read_lines, refuse_ambiguous_marks

_GAP = re.compile(r"|[-–—?]+|nan|n/?a|#n/a|#н/д|null|none", re.IGNORECASE)
_NAME = re.compile(r"[^\W\d_]{5}|_")


@dataclass(frozen=True)
class Column:
    heading: str
    cells: dict[str, str]
    """Under the words that locate their row; a gap is empty."""
    delimiter: str

    def numbers(self) -> dict[str, tuple[float, str]]:
        """Each filled cell's number and unit."""
        refuse_ambiguous_marks({place: [cell] for place, cell in self.cells.items()}, self.delimiter)
        found = {}
        for place, cell in self.cells.items():
            if re.match(r"\d+([:/-]|[.,]\d+\.)\d", cell):
                reason = f"'{cell}' is a date or clock time; give the time since the start as a number"
                raise InputError(f"{place}: {reason}")
            try:
                if cell:
                    found[place] = units.split(cell.replace(",", "."))
            except InputError:
                reason = f"{place}: '{cell}' under '{self.heading}' is neither a number nor a gap"
                raise InputError(reason) from None
        return found


def read_columns(path: Path, sheet: str | None) -> list[Column]:
    lines, delimiter = read_lines(path, sheet)
    places, rows = list(lines), list(lines.values())
    first = next((index for index, cells in enumerate(rows) if _holds_numbers(cells)), None)
    if first is None:
        raise InputError(f"{path.name} holds no rows of numbers")
    header = [cells for cells in rows[:first] if not all(map(_GAP.fullmatch, cells))]
    if not header:
        raise InputError(f"{path.name} needs a header that names its columns, as in: time, surface, core")
    headings = header[-1]
    if len(header) > 1 and all(map(_is_unit, headings)):
        under = [unit.strip("[]()") for unit in headings] + [""] * len(header[-2])
        pairs = zip(header[-2], under, strict=False)
        headings = [f"{name} [{unit}]" if unit.strip("-") else name for name, unit in pairs]
    for place, cells in zip(places[first:], rows[first:], strict=True):
        # With spaces alone between the cells, a gap would shift the columns after it.
        if len(cells) > len(headings) or (delimiter == " " and len(cells) < len(headings)):
            raise InputError(f"{place}: this has {len(cells)} columns, but the header has {len(headings)}")
    padded = {place: lines[place] + [""] * len(headings) for place in places[first:]}
    columns = []
    for at, heading in enumerate(headings):
        own = {place: "" if _GAP.fullmatch(row[at]) else row[at] for place, row in padded.items()}
        columns.append(Column(heading, own, delimiter))
    return columns


def _holds_numbers(cells: list[str]) -> bool:
    """A title may start with a number, and so may the name of a probe."""
    if cells and re.match(r"(time|t)\b", cells[0], re.IGNORECASE):
        return False
    numbers = [cell for cell in filter(STARTS_WITH_NUMBER.match, cells) if not _NAME.search(cell)]
    return 2 * len(numbers) >= sum(not _GAP.fullmatch(cell) for cell in cells) > 0


def _is_unit(cell: str) -> bool:
    unit = cell.strip("[]()")
    return unit in ("", "-") or units.fits(unit, units.TEMPERATURE) or units.fits(unit, "s")
