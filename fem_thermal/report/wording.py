"""Numbers and names as a reader wants them."""

import math

_PREFIXED = {
    "m": ((1e-6, "nm", 1e-9), (1e-4, "µm", 1e-6), (math.inf, "mm", 1e-3)),
    "Pa": ((1e3, "Pa", 1), (1e5, "kPa", 1e3), (math.inf, "MPa", 1e6)),
    "W": ((1e4, "W", 1), (math.inf, "kW", 1e3)),
    "W/m²": ((1e4, "W/m²", 1), (1e6, "kW/m²", 1e3), (math.inf, "MW/m²", 1e6)),
    "W/m³": ((1e4, "W/m³", 1), (1e6, "kW/m³", 1e3), (math.inf, "MW/m³", 1e6)),
    "J": ((1e4, "J", 1), (1e6, "kJ", 1e3), (math.inf, "MJ", 1e6)),
}
_SIGNS = {"degC": "°C", "W/(m^2 K)": "W/(m² K)"}


def scale_for(size: float, unit: str) -> tuple[float, str]:
    """What to divide SI numbers of this size by, and the unit that they then have. "%" shows a share."""
    if unit == "%":
        return 0.01, unit
    for below, name, scale in _PREFIXED.get(unit, ()):
        if (abs(size) or 1) < below:
            return scale, name
    return 1.0, _SIGNS.get(unit, unit)


def number_text(value: float, digits: int = 3) -> str:
    if not value or not 1e-4 <= abs(value) < 1e7:
        return f"{value + 0.0:.{digits}g}".replace("-", "−")
    text = f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text).replace("-", "−")


def quantity_text(value: float, unit: str) -> str:
    scale, shown = scale_for(value, unit)
    return f"{number_text(value / scale, 4 if unit == 'degC' else 3)} {shown}".rstrip()


def name_text(name: str) -> str:
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]
