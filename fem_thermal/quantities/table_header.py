"""The unit in a column's heading."""

import re
from collections.abc import Callable

from fem_thermal.errors import InputError

_SET_APART = re.compile(r"[^\[(,]*(?<![/·*\s])\s*(?:\[(.*)\]|\((.*)\)|,(.*))|\[(.*)\]|\((.*)\)")
_AFTER_NAME = re.compile(r"[\s_/]+")


def unit_in(heading: str, fits: Callable[[str], bool]) -> str:
    """From `T [°C]`, `T (°C)`, `T, °C`, `T °C`, `T/°C` or `T_degC`; empty if there is none."""
    if match := _SET_APART.fullmatch(heading):
        unit = next(group for group in match.groups() if group is not None).strip()
        return "" if unit == "-" else unit
    if re.search("[/°℃]", heading) and fits(heading):
        return heading
    for gap in _AFTER_NAME.finditer(heading):
        name, rest = heading[: gap.start()], heading[gap.end() :]
        # A number after the name may be a factor, as in "q 10^3 W/m2".
        if rest and not re.search(r"[\s_/*x×]\d|/", name) and fits(rest):
            return rest
    if re.search("[/°℃]", heading):
        raise InputError(f"the heading '{heading}' has no unit that fits; write it as name [unit]")
    return ""
