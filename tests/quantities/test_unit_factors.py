"""Unit conversions, against scipy.constants."""

import pytest
from scipy import constants

from fem_thermal.quantities.units import TEMPERATURE, converted, parse


@pytest.mark.parametrize(
    ("given", "unit", "factor"),
    [
        ("m", "m", 1),
        ("mm", "m", constants.milli),
        ("um", "m", constants.micron),
        ("inch", "m", constants.inch),
        ("min", "s", constants.minute),
        ("h", "s", constants.hour),
        ("kW", "W", constants.kilo),
        ("bar", "Pa", constants.bar),
        ("psi", "Pa", constants.psi),
        ("kgf", "N", constants.kgf),
        ("deg", "rad", constants.degree),
        ("rpm", "rad/s", 2 * constants.pi / constants.minute),
        ("cSt", "m^2/s", constants.centi**3),
        ("cal/g", "J/kg", constants.calorie / constants.gram),
        (
            "Btu/(hr ft degF)",
            "W/(m K)",
            constants.Btu / constants.hour / constants.foot / constants.degree_Fahrenheit,
        ),
        ("degF", "K", constants.degree_Fahrenheit),
        ("degC", "K", 1),
        ("кВт", "W", constants.kilo),
        ("мкм", "m", constants.micron),
    ],
)
def test_factor(given, unit, factor):
    assert parse(f"3 {given}", unit) == pytest.approx(3 * factor, rel=1e-6)


@pytest.mark.parametrize(("given", "scale"), [("K", "K"), ("degC", "C"), ("degF", "F")])
def test_temperature_scales(given, scale):
    assert parse(f"451 {given}", TEMPERATURE) == pytest.approx(constants.convert_temperature(451, scale, "K"))
    assert converted(451, given, "degF") == pytest.approx(constants.convert_temperature(451, scale, "F"))


def test_between_two_units_of_a_user():
    assert converted(3, "inch", "mm") == pytest.approx(3 * constants.inch / constants.milli)
    assert converted(3, "", "mm") == pytest.approx(3000)
    assert converted(3, "min", "") == pytest.approx(180)
