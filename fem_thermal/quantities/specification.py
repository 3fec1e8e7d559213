"""What a user may write for a coefficient, and how that becomes a `Coefficient`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities import units
from fem_thermal.quantities.coefficient import POSITION, Coefficient, Computed, Constant, Interpolated, Kind
from fem_thermal.quantities.table_file import read_table

_KEYS = {
    "formula": ("formula", "unit", "temperature_unit"),
    "table": ("table", "of", "unit", "temperature_unit"),
    "file": ("file", "of", "unit", "temperature_unit"),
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
    """Rows of (argument, value), or a CSV file of them.

    `of` names the argument where its unit does not. `unit` and `temperature_unit` apply to bare numbers.
    """

    table: Sequence[Sequence[Any]] | None = None
    file: str | Path | None = None
    of: str | None = None
    unit: str | None = None
    temperature_unit: str | None = None


@dataclass(frozen=True)
class Formula:
    """Formula text or a Python function. Its value is in `unit`, and it reads T in `temperature_unit`."""

    formula: str | Callable[..., Any]
    unit: str | None = None
    temperature_unit: str | None = None


def make_coefficient(value: Any, kind: Kind) -> Coefficient:
    if isinstance(value, Coefficient):
        value = value.written
    if isinstance(value, Table | Formula):
        value = {key: entry for key, entry in vars(value).items() if entry is not None}
    if callable(value):
        value = {"formula": value}
    if isinstance(value, Mapping):
        return _from_mapping(value, kind)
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
        if key not in _KEYS and not isinstance(entry, str):
            raise InputError(f"expected text, got {entry!r}", key)
    if len(forms) != 1:
        raise InputError("give exactly one of formula, table and file")
    if forms == ["formula"]:
        return Computed(
            entries["formula"], kind, entries.get("unit", ""), entries.get("temperature_unit", "")
        )
    if forms == ["table"]:
        return _from_rows(_numbered(entries["table"]), entries, kind)
    if not isinstance(entries["file"], str | Path):
        raise InputError(f"expected a file name, got {entries['file']!r}", "file")
    content = read_table(Path(entries["file"]))
    header_units = _header_units(content.argument_unit, content.value_unit, entries, kind)
    return _from_rows(content.rows, header_units, kind, content.argument_unit)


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
    if len(rows) < 2:
        raise InputError("a table needs at least two rows")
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
        raise InputError(f"'{unit}' is not a unit of any of {', '.join(allowed)}")
    if variable not in allowed:
        raise InputError(f"this quantity cannot depend on {variable}, only on {', '.join(allowed)}")
    return variable
