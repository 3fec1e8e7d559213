"""A results folder, as read back from its files."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.errors import InputError

_FORMAT = 1


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_bytes())
        version = summary["format"]
    except OSError as error:
        fault = f"cannot read its summary.json ({error.strerror})"
        raise InputError(f"{folder} is no results folder: {fault}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is no summary") from None
    if version != _FORMAT:
        raise InputError(f"{path} has format {version}, but this release reads {_FORMAT}; upgrade it")
    return summary


def read_rows(path: Path) -> list[list[str]]:
    """With the header; none if the file is missing."""
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def read_columns(path: Path) -> dict[str, np.ndarray]:
    header, *rows = read_rows(path) or [[]]
    numbers = np.array([[cell or "nan" for cell in row] for row in rows], float)
    columns = numbers.reshape(len(rows), len(header)).T
    return {name.removeprefix("'"): column for name, column in zip(header, columns, strict=True)}
