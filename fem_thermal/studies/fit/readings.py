"""Measurements, from files or from columns in the case, matched to what the case computes."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.case.studies import Fit
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities import spans, units
from fem_thermal.quantities.column_file import read_columns
from fem_thermal.quantities.table_header import unit_in

_TIME = re.compile(r"(time|t|время|час|zeit|elapsed( time)?)(?![^\W_])", re.IGNORECASE)


@dataclass(frozen=True)
class History:
    probe: str
    times: np.ndarray
    celsius: np.ndarray


@dataclass(frozen=True)
class Single:
    """One reading of a value of the summary, as it was written."""

    key: str
    value: Any
    noise: str = ""


@dataclass
class Readings:
    histories: list[History] = field(default_factory=list)
    singles: list[Single] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Column:
    heading: str
    numbers: Any
    """Gives each filled row's number and unit. It is called only for columns in use."""


def load_readings(case: Case, spec: Fit) -> Readings:
    for probe in spec.columns:
        if probe not in case.probes:
            raise InputError(unknown_name("probe", probe, case.probes), "fit.columns")
    readings, headings = Readings(), []
    try:
        for source in spec.readings:
            for columns in _tables(source, spec.sheet, readings):
                headings += [column.heading for column in columns]
                _add_table(case, spec, columns, readings)
    except InputError as error:
        raise InputError(str(error), "fit.readings") from None
    for heading in spec.columns.values():
        if not any(_is_headed(one, heading) for one in headings):
            raise InputError(unknown_name("column", heading, headings), "fit.columns")
    if not readings.histories and not readings.singles:
        raise InputError(
            f"none of the columns {', '.join(headings)} holds readings of a probe "
            f"({', '.join(case.probes) or 'there is none'}) within the run; match them with --column PROBE=HEADING",
            "fit.readings",
        )
    return readings


def _tables(
    source: str | Mapping[str, Any], sheet: str | None, readings: Readings
) -> Iterator[list[_Column]]:
    if isinstance(source, str):
        columns = read_columns(Path(source), sheet)
        names = list(columns[0].cells.values())
        if len(columns) > 1 and all(re.match(r"[^\W\d]", name) for name in names):
            # A steady file may have a row for each probe.
            unit, values = _temperature_unit(columns[1].heading), columns[1].numbers()
            readings.singles += [
                Single(columns[0].cells[row], spans.written(number, own or unit))
                for row, (number, own) in values.items()
            ]
        else:
            yield [_Column(column.heading, column.numbers) for column in columns]
        return
    lists = {name: values for name, values in source.items() if isinstance(values, list)}
    readings.singles += [
        Single(name, *spans.with_margin(value)) for name, value in source.items() if name not in lists
    ]
    paired = {name: rows for name, rows in lists.items() if rows and all(isinstance(r, list) for r in rows)}
    for name, rows in paired.items():
        if any(len(row) != 2 for row in rows):
            raise InputError("expected rows of [time, temperature]", name)
        yield [_listed(heading, [row[at] for row in rows]) for at, heading in enumerate(("time", name))]
    plain = {name: values for name, values in lists.items() if name not in paired}
    has_one_clock = sum(bool(_TIME.match(name)) for name in plain) == 1
    if has_one_clock and len({len(values) for values in plain.values()}) > 1:
        raise InputError("the columns differ in length; write nan for a gap")
    if plain:
        yield [_listed(*column) for column in plain.items()]


def _listed(heading: str, values: list[Any]) -> _Column:
    rows = {
        f"row {number}": value
        for number, value in enumerate(values, start=1)
        if value is not None and value != "" and not (isinstance(value, float) and math.isnan(value))
    }
    return _Column(heading, lambda: {row: units.split(value) for row, value in rows.items()})


def _add_table(case: Case, spec: Fit, columns: list[_Column], readings: Readings) -> None:
    probes = [_probe_of(case, spec, column.heading) for column in columns]
    clocks = [at for at, column in enumerate(columns) if not probes[at] and _is_time(column.heading)]
    probed = [at for at, probe in enumerate(probes) if probe]
    if case.time and not clocks and probed and len(columns[probed[0]].numbers()) > 1:
        raise InputError("a history needs a column headed time")
    if clocks and not case.time:
        raise InputError("these readings have times, but a case without [time] is a steady state")
    unused = [one.heading for at, one in enumerate(columns) if at not in probed + clocks and one.heading]
    if unused:
        warning = f"no probe is named as the columns {', '.join(unused)}, which are left out"
        readings.warnings.append(f"fit.readings: {warning}")
    for at, (column, probe) in enumerate(zip(columns, probes, strict=True)):
        if probe is None:
            continue
        unit = _temperature_unit(column.heading[len(spec.columns.get(probe, probe)) :], "T") or "degC"
        celsius = {
            row: _converted(row, cell, unit, units.TEMPERATURE) - units.ZERO_CELSIUS
            for row, cell in column.numbers().items()
        }
        if not clocks:
            readings.singles += [Single(probe, value) for value in celsius.values()]
            continue
        # A logger may give each channel its own clock, to its left.
        clock = columns[max((index for index in clocks if index < at), default=clocks[0])]
        time_unit = unit_in(clock.heading.lower(), lambda unit: units.fits(unit, "s"))
        seconds = {row: _converted(row, cell, time_unit, "s") for row, cell in clock.numbers().items()}
        if missing := [row for row in celsius if row not in seconds]:
            raise InputError(f"{missing[0]}: the reading of '{probe}' has no time")
        times = np.array([seconds[row] for row in celsius])
        _add_history(case, probe, times, np.array(list(celsius.values())), readings)


def _add_history(case: Case, probe: str, times: np.ndarray, celsius: np.ndarray, readings: Readings) -> None:
    assert case.time
    within = np.flatnonzero((times >= 0) & (times <= case.time.latest_end * (1 + 1e-12)))
    if not times.size:
        readings.warnings.append(f"fit.readings: the column of '{probe}' is empty")
    elif len(within) < len(times):
        readings.warnings.append(
            f"fit.readings: {len(times) - len(within)} of the {len(times)} readings of '{probe}' lie outside the run's "
            f"0 to {case.time.latest_end:g} s, and are left out"
        )
    if within.size:
        order = within[np.argsort(times[within], kind="stable")]
        readings.histories.append(History(probe, times[order], celsius[order]))


def _converted(row: str, cell: tuple[float, str], default_unit: str, unit: str) -> float:
    try:
        return float(units.parse(spans.written(*cell), unit, default_unit))
    except InputError as error:
        raise InputError(f"{row}: {error}") from None


def _temperature_unit(heading: str, name: str = "") -> str:
    return unit_in(name + heading, lambda unit: units.fits(unit, units.TEMPERATURE))


def _is_time(heading: str) -> bool:
    """T [°C] is no time."""
    return bool(_TIME.match(heading) and not re.search(r"°|deg|\bK\b|^T(_?\d+)?$", heading))


def _is_headed(heading: str, name: str) -> bool:
    """The heading may go on with a unit."""
    rest = heading.removeprefix("'")[len(name) :]
    if not heading.removeprefix("'").casefold().startswith(name.casefold()):
        return False
    if not rest or re.match(r"\s*[\[(,]", rest):
        return True
    return rest[0] in " _/" and units.fits(rest[1:], units.TEMPERATURE)


def _probe_of(case: Case, spec: Fit, heading: str) -> str | None:
    names = {probe: spec.columns.get(probe, probe) for probe in case.probes}
    fitting = [probe for probe, name in names.items() if _is_headed(heading, name)]
    return max(
        fitting,
        key=lambda probe: (probe in spec.columns, heading.startswith(names[probe]), len(names[probe])),
        default=None,
    )
