import pytest

from fem_thermal import InputError
from fem_thermal.quantities.units import TEMPERATURE, parse


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        (600, "W/(m^2 K)", 600),
        ("7.85 g/cm^3", "kg/m^3", 7850),
        ("230 kJ/kg", "J/kg", 230e3),
        ("2 min", "s", 120),
        ("1.5 h", "s", 5400),
        ("180mm", "m", 0.18),
        ("18.5 µm", "m", 18.5e-6),
        ("50 W/mK", "W/(m K)", 50),
        ("50 W/m/K", "W/(m K)", 50),
        ("50 W/(m·K)", "W/(m K)", 50),
        ("50 W/(m*degC)", "W/(m K)", 50),
        ("0.6 kW/m2K", "W/(m^2 K)", 600),
        ("600 W/m²°C", "W/(m^2 K)", 600),
        ("0.46 kJ/kgK", "J/(kg K)", 460),
        ("60 rpm", "rad/s", 6.283185307179586),
        ("12e-6 /K", "1/K", 12e-6),
        ("12e-6 1/degC", "1/K", 12e-6),
        ("80 %", "", 0.8),
        ("20 degC", TEMPERATURE, 293.15),
        ("20 ℃", TEMPERATURE, 293.15),
        ("-40 degF", TEMPERATURE, 233.15),
        ("0.1 degC", "K", 0.1),
        ("5 mK", "K", 0.005),
    ],
)
def test_conversion(text, unit, expected):
    quantity = parse(text, unit)
    assert quantity == pytest.approx(expected, rel=1e-12)
    assert parse(quantity.written, unit) == quantity


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        (20, TEMPERATURE, "needs its unit"),
        ("20", TEMPERATURE, "needs its unit"),
        ("-300 degC", TEMPERATURE, "absolute zero"),
        ("20 m", TEMPERATURE, "not a unit of temperature"),
        ("5 kg", "s", "wrong unit"),
        ("50 Hz", "rad/s", "rpm"),
        ("5 blargs", "s", "not a known unit"),
        ("1 m**9**9**9", "m", "not a known unit"),
        ("0,5 s", "s", "decimal point"),
        (float("nan"), "s", "finite"),
        (True, "s", "expected a number"),
    ],
)
def test_refusal(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, unit)
