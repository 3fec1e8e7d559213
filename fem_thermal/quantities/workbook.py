"""The rows of a sheet in an .xlsx file."""

import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from fem_thermal.errors import InputError, unknown_name

_MOST_COLUMNS = 1000


def sheet_rows(path: Path, sheet: str | None, most_rows: int) -> list[list[str]]:
    """As text, with the values that formulas last had. It stops one row past `most_rows`."""
    import openpyxl

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book,
        ):
            sheets = {one.title: one for one in book.worksheets}
            if sheet is not None and sheet not in sheets:
                raise InputError(unknown_name("sheet", sheet, sheets))
            filled = [sheet] if sheet else [name for name, one in sheets.items() if _has_numbers(one)]
            if len(filled) > 1:
                raise InputError(f"{path.name} has the sheets {', '.join(filled)}; choose one with sheet")
            return list(islice(_rows(sheets[filled[0]]), most_rows + 1)) if filled else []
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except Exception as error:  # openpyxl raises many unrelated types
        raise InputError(f"{path} is not a readable .xlsx file ({error}); save it again, or as CSV") from None


def _has_numbers(sheet: Any) -> bool:
    return any(re.match(r"[-+]?\d", cell) for row in _rows(sheet) for cell in row[1:])


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()
    for row in sheet.iter_rows(values_only=True):
        yield ["" if cell is None else str(cell).strip() for cell in row[:_MOST_COLUMNS]]
