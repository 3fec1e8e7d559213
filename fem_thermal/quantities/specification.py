"""What a user may write for a coefficient, and how that becomes a `Coefficient`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fem_thermal.errors import InputError, unknown_name
from fem_thermal.files import origins
from fem_thermal.quantities import units
from fem_thermal.quantities.coefficient import POSITION, Coefficient, Computed, Constant, Interpolated, Kind
from fem_thermal.quantities.point_map import AXES, PointMap
from fem_thermal.quantities.table_file import MOST_ROWS, read_table
from fem_thermal.quantities.table_header import unit_in

_KEYS = {
    "formula": ("formula", "unit", "temperature_unit", "constants"),
    "table": ("table", "of", "unit", "temperature_unit"),
    "file": ("file", "columns", "sheet", "of", "unit", "temperature_unit"),
}
_ARGUMENT_UNITS = {
    "T": units.TEMPERATURE,
    "t": "s",
    "x": "m",
    "y": "m",
    "z": "m",
    "X": "",
    "H": "A/m",
    "p": "Pa",
}


@dataclass(frozen=True)
class Table:
    """A coefficient that is interpolated linearly in a table, and keeps its end values outside it.

    Args:
        table: The rows of (argument, value), as in [["20 degC", 53.3], ["800 degC", 27.3]].
        file: A CSV or .xlsx file that holds the rows, in place of `table`.
        of: The variable in the first column, such as "t" or "x", if its unit does not show it. With "xy" or "xyz",
            the rows are values at scattered points.
        unit: The unit of values that are bare numbers. The default is SI, but temperatures need a unit.
        temperature_unit: The unit of bare temperatures in the first column, such as "degC".
        columns: The columns of the file to read, by heading or by number from 1.
        sheet: The sheet to read, if the file is a workbook.
    """

    table: Sequence[Sequence[Any]] | None = None
    file: str | Path | None = None
    of: str | None = None
    unit: str | None = None
    temperature_unit: str | None = None
    columns: Sequence[str | int] | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Formula:
    """A coefficient that is computed by a formula or a Python function.

    Args:
        formula: Text such as "450 + 0.28*T", or a function of NumPy arrays. Its variables are named T, t (in s) and
            x, y, z (in m).
        unit: The unit of the result. The default is SI, but a temperature needs a unit.
        temperature_unit: The unit in which the formula reads T, such as "degC". The default is K.
        constants: Bare numbers under the names that the text uses, so that a study can vary them.
    """

    formula: str | Callable[..., Any]
    unit: str | None = None
    temperature_unit: str | None = None
    constants: Mapping[str, float] | None = None


def make_coefficient(value: Any, kind: Kind) -> Coefficient:
    if isinstance(value, Coefficient):
        value = value.written
    if isinstance(value, Table | Formula):
        value = {key: entry for key, entry in vars(value).items() if entry is not None}
    if callable(value):
        value = {"formula": value}
    if isinstance(value, Mapping):
        coefficient = _from_mapping(value, kind)
        if "file" in value:
            origins.note_table(Path(value["file"]), coefficient.written["table"])
        return coefficient
    if isinstance(value, list | tuple):
        raise InputError("expected one value; write a table as { table = [[argument, value], ...] }")
    return Constant(value, kind)


def _from_mapping(entries: Mapping[str, Any], kind: Kind) -> Coefficient:
    if "python" in entries:
        raise InputError(f"this was the Python function {entries['python']}; run the script that holds it")
    forms = [form for form in _KEYS if form in entries]
    valid = _KEYS[forms[0]] if len(forms) == 1 else [key for keys in _KEYS.values() for key in keys]
    for key, entry in entries.items():
        if key not in valid:
            raise InputError(unknown_name("key", key, valid))
        if key not in (*_KEYS, "columns", "constants") and not isinstance(entry, str):
            raise InputError(f"expected text, got {entry!r}", key)
    if len(forms) != 1:
        raise InputError("give exactly one of formula, table and file")
    if forms == ["formula"]:
        return Computed(
            entries["formula"],
            kind,
            entries.get("unit", ""),
            entries.get("temperature_unit", ""),
            _constants(entries.get("constants", {})),
        )
    if entries.get("of") in AXES:
        return PointMap(entries, kind)
    if forms == ["table"]:
        return _from_rows(_numbered(entries["table"]), entries, kind)
    if not isinstance(entries["file"], str | Path):
        raise InputError(f"expected a file name, got {entries['file']!r}", "file")
    content = read_table(Path(entries["file"]), _columns(entries.get("columns")), entries.get("sheet"))
    try:
        argument_unit, value_unit = _units_above(content.headings, kind)
    except InputError as error:
        raise InputError(f"{Path(entries['file']).name}: {error}") from None
    return _from_rows(
        content.rows, _header_units(argument_unit, value_unit, entries, kind), kind, argument_unit
    )


def _constants(constants: Any) -> dict[str, float]:
    if not isinstance(constants, Mapping) or any(units.split(value)[1] for value in constants.values()):
        raise InputError("expected names with bare numbers, as in { a = 450, b = 0.28 }", "constants")
    return {name: units.split(value)[0] for name, value in constants.items()}


def _columns(columns: Any) -> Sequence[str | int] | None:
    if columns is not None and not (
        isinstance(columns, list | tuple)
        and len(columns) == 2
        and all(isinstance(one, str) or (isinstance(one, int) and one > 0) for one in columns)
    ):
        raise InputError(f"expected two headings, or two numbers counted from 1; got {columns!r}", "columns")
    return columns


def _units_above(headings: list[list[str]], kind: Kind) -> tuple[str, str]:
    """Of the argument and the value: in their headings, or in a row of units under them."""

    def is_argument(unit: str) -> bool:
        return any(units.fits(unit, _ARGUMENT_UNITS[name]) for name in ("T", "t", "x", "H", "p"))

    if not headings or not headings[-1][0]:
        return "", ""
    argument, value = headings[-1]
    if len(headings) > 1 and all(headings[-2]) and is_argument(argument):
        return argument, "" if value == "-" else value
    if not value:  # a title
        return "", ""
    return unit_in(argument, is_argument), unit_in(value, lambda unit: units.fits(unit, kind.unit))


def _numbered(rows: Any) -> dict[str, Sequence[Any]]:
    if hasattr(rows, "tolist"):
        rows = rows.tolist()
    if not isinstance(rows, list | tuple) or not all(
        isinstance(row, list | tuple) and len(row) == 2 for row in rows
    ):
        raise InputError("a table is a list of [argument, value] rows")
    return {f"row {number}": row for number, row in enumerate(rows, start=1)}


def _header_units(argument: str, value: str, entries: Mapping[str, Any], kind: Kind) -> dict[str, Any]:
    """`entries` with the units of a file's header, which must not contradict them."""
    for key, header, unit in (("temperature_unit", argument, units.TEMPERATURE), ("unit", value, kind.unit)):
        if (
            header
            and key in entries
            and units.conversion(header, unit) != units.conversion(entries[key], unit)
        ):
            raise InputError(
                f"{key} is '{entries[key]}', but the header of {entries['file']} says '{header}'"
            )
    return {"unit": value, **entries}


def _from_rows(
    rows: Mapping[str, Sequence[Any]], entries: Mapping[str, Any], kind: Kind, argument_unit: str = ""
) -> Coefficient:
    if not 2 <= len(rows) <= MOST_ROWS:
        raise InputError(f"a table needs at least two rows, and at most {MOST_ROWS:,}")
    argument_unit = argument_unit or entries.get("temperature_unit", "")
    parsed: dict[float, tuple[units.Quantity, units.Quantity]] = {}
    variable = ""
    for place, (argument, value) in rows.items():
        try:
            variable = variable or _variable(units.split(argument)[1] or argument_unit, entries, kind)
            at = units.parse(argument, _ARGUMENT_UNITS[variable], argument_unit)
            if at in parsed:
                raise InputError(f"{at.written} appears twice; for a jump, put two rows close together")
            parsed[at] = (at, kind.parse(value, entries.get("unit", "")))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return Interpolated(variable, list(parsed.values()), kind)


def _variable(unit: str, entries: Mapping[str, Any], kind: Kind) -> str:
    """What a table's first column holds."""
    allowed = [name for name in _ARGUMENT_UNITS if name in kind.variables]
    if "of" in entries:
        variable = entries["of"]
    elif not unit:
        # A bare number is never a temperature. Where T is possible, only a load may mean seconds by it.
        is_property = kind.positive and "T" in allowed
        if "t" not in allowed or is_property or ("file" in entries and "T" in allowed):
            raise InputError(
                'the first column needs its unit, as in "20 degC" or "5 s", in the rows or a header; '
                'or add temperature_unit = "degC" or of = "t" beside the table'
            )
        variable = "t"
    elif units.fits(unit, units.TEMPERATURE):
        variable = "T"
    elif fitting := [name for name in "tHp" if units.fits(unit, _ARGUMENT_UNITS[name])]:
        variable = fitting[0]
    elif units.fits(unit, "m") and kind.variables & POSITION:
        raise InputError('the first column is a length: add of = "x", "y" or "z" beside the table')
    else:
        hint = "; if the columns are the other way round, add columns = [2, 1]" * ("file" in entries)
        raise InputError(f"'{unit}' is not a unit of any of {', '.join(allowed)}{hint}")
    if variable not in allowed:
        raise InputError(f"this quantity cannot depend on {variable}, only on {', '.join(allowed)}")
    return variable
