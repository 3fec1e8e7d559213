"""Text such as "7850 kg/m^3" to SI numbers."""

import contextlib
import functools
import math
import numbers
import re
from typing import Any

from fem_thermal.errors import InputError

ZERO_CELSIUS = 273.15
TEMPERATURE = "temperature"
"""Stands in for a unit: an absolute temperature, whereas "K" is a temperature difference."""

_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_TEMPERATURE_SCALES = {
    **dict.fromkeys(["k", "kelvin", "degk", "°k", "к"], (1.0, 0.0)),
    **dict.fromkeys(["degc", "°c", "c", "celsius", "degree_celsius", "°с", "с°"], (1.0, ZERO_CELSIUS)),
    **dict.fromkeys(["degf", "°f", "f", "degree_fahrenheit"], (5 / 9, ZERO_CELSIUS - 32 * 5 / 9)),
}
# Loading pint takes longer than a small solve, and most cases need no more than these.
_COMMON_FACTORS = {("mm", "m"): 1e-3, ("um", "m"): 1e-6, ("min", "s"): 60.0, ("kW", "W"): 1e3}
_SPELLINGS = str.maketrans(
    {"℃": "°C", "º": "°", "·": " ", "⋅": " ", "×": " ", "²": "^2", "³": "^3", "−": "-", "\xa0": " "}
)
_CYRILLIC = {
    "Вт": "W", "кВт": "kW", "МВт": "MW", "Дж": "J", "кДж": "kJ", "МДж": "MJ", "кг": "kg", "г": "g", "м": "m",
    "см": "cm", "мм": "mm", "мкм": "um", "К": "K", "С": "C", "град": "K", "с": "s", "сек": "s", "мс": "ms",
    "мин": "min", "хв": "min", "ч": "h", "Па": "Pa", "кПа": "kPa", "МПа": "MPa", "ГПа": "GPa",
    "Н": "N", "кН": "kN", "А": "A", "кА": "kA", "Ом": "ohm", "мкОм": "uohm", "Гц": "Hz", "кГц": "kHz",
    "об": "turn", "мК": "m K", "кгК": "kg K",
}  # fmt: skip
_LONGEST_UNIT = 60


class Quantity(float):
    """An SI number that remembers how it was written, so that a saved case reads as it was typed."""

    written: str | float

    def __new__(cls, value: float, written: str | float) -> "Quantity":
        quantity = super().__new__(cls, value)
        quantity.written = written
        return quantity

    def __getnewargs__(self) -> tuple[Any, ...]:
        return float(self), self.written


def split(value: object) -> tuple[float, str]:
    """The number and the unit text (empty for a bare number) of a written quantity."""
    if isinstance(value, Quantity):
        value = value.written
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        value = f"{value.magnitude} {value.units}"
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number, unit = float(value), ""
    elif isinstance(value, str) and (match := _NUMBER.fullmatch(value.replace("−", "-"))):
        number, unit = float(match[1]), match[2]
        if re.match(r",\d", unit):
            raise InputError(f"'{value}' has a comma in its number; write a decimal point")
    else:
        raise InputError(f'expected a number, or a number with its unit such as "20 mm"; got {value!r}')
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not a finite number")
    return number, unit


def parse(value: object, unit: str, default_unit: str = "") -> Quantity:
    """`value` in `unit`. A bare number is in `default_unit`, or else already in `unit`."""
    number, given = split(value)
    given = given or default_unit
    if unit == TEMPERATURE and not given:
        raise InputError(f'a temperature needs its unit: write "{number:g} degC" or "{number:g} K"')
    scale, offset = conversion(given, unit)
    converted = number * scale + offset
    if unit == TEMPERATURE and converted < 0:
        raise InputError(f"{number:g} {given} is below absolute zero")
    written_number = repr(number).removesuffix(".0")
    return Quantity(converted, f"{written_number} {given}" if given else number)


@functools.cache
def conversion(given: str, unit: str) -> tuple[float, float]:
    """(scale, offset) that take a number in `given` to `unit`."""
    text = given.translate(_SPELLINGS).strip()
    scale = _TEMPERATURE_SCALES.get(text.replace(" ", "").casefold())
    if unit == TEMPERATURE:
        if scale is None:
            raise InputError(f"'{given}' is not a unit of temperature; use degC, K or degF")
        return scale
    if unit == "K" and scale is not None:
        return scale[0], 0.0
    text = _in_latin(text)
    if text in ("", unit):
        return 1.0, 0.0
    return _COMMON_FACTORS.get((text, unit)) or _factor_by_pint(given, text, unit), 0.0


def fits(given: str, unit: str) -> bool:
    try:
        conversion(given, unit)
    except InputError:
        return False
    return True


def converted(number: float, given: str, unit: str) -> float:
    """From one unit as a user wrote it to another; an empty one is SI."""
    if given == unit:
        return number
    (scale, offset, kind), (own_scale, own_offset, own_kind) = _to_si(given), _to_si(unit)
    if given and unit and kind != own_kind:
        raise InputError(f"'{given}' and '{unit}' are units of different things")
    return float(f"{(number * scale + offset - own_offset) / own_scale:.14g}")


@functools.cache
def _to_si(given: str) -> tuple[float, float, str]:
    """The scale, the offset and the dimension."""
    if not given:
        return 1.0, 0.0, ""
    if fits(given, TEMPERATURE):
        return *conversion(given, TEMPERATURE), TEMPERATURE
    for reading in reversed(_readings(_in_latin(given.translate(_SPELLINGS).strip()))):
        with contextlib.suppress(Exception):  # pint's parser raises many unrelated types
            scale, base = _registry().get_base_units(_registry().parse_units(reading))
            return float(scale), 0.0, repr(sorted(base.dimensionality.items()))
    raise InputError(f"'{given}' is not a known unit")


def _in_latin(text: str) -> str:
    return re.sub("[А-я]+", lambda word: _CYRILLIC.get(word[0], word[0]), text)


def celsius_text(kelvin: float) -> str:
    return f"{round(kelvin - ZERO_CELSIUS, 6):.5g} °C"


def _factor_by_pint(given: str, text: str, unit: str) -> float:
    wanted = f"a unit like {unit}" if unit else "a plain number"
    problem = f"'{given}' is not a known unit; expected {wanted}"
    if unit == "Hz" and re.search("rad|rpm", text):
        raise InputError(f"give a frequency in Hz, not {given}")
    if unit == "rad/s" and not re.search("rad|rpm|rps|rev|turn", text):
        # pint takes one hertz for one radian a second.
        raise InputError(f"'{given}' does not say what it counts; give a turning speed in rpm or rad/s")
    for reading in _readings(text):
        try:
            source = _registry().parse_units(reading)
        except Exception:  # pint's parser raises many unrelated types
            continue
        if source.is_compatible_with(unit):
            # The difference of two values drops the offset of a lone degC.
            one, zero = (_registry().Quantity(number, source).m_as(unit) for number in (1.0, 0.0))
            return float(one - zero)
        problem = f"'{given}' is the wrong unit here; expected {wanted}"
    raise InputError(problem)


def _readings(text: str) -> list[str]:
    """The unit as written, then as engineers mean "W/m2K": all that follows the slash divides."""
    # pint evaluates arithmetic, so a tower of powers would never return.
    if len(text) > _LONGEST_UNIT or re.search(r"(\^|\*\*)[\s()\d.+-]*(\^|\*\*)|\d{3}", text):
        return []
    text = "1" + text if text.startswith("/") else text
    text = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", text)
    text = re.sub(r"(?<=\d)(?=[A-Za-z°])", " ", text)
    above, slash, below = text.partition("/")
    if not slash or "/" in below:
        return [text]
    below = re.sub(r"(°\s*C|degC|\bC\b|K\b)", " K", below)
    return [text, f"{above}/({below.strip()})".replace("( ", "(")]


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
