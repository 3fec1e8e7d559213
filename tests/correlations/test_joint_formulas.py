"""The contact correlations and the friction of bearings, against their published forms."""

import numpy as np
import pytest
from scipy import special

import fem_thermal as ft
from fem_thermal.correlations import bearing, contact
from fem_thermal.physics.heat.loads.bearing import BearingPower
from fem_thermal.verification.references import air


@pytest.mark.parametrize("relative", [1e-5, 1e-3, 2e-2])
def test_the_power_laws_against_the_theory_of_gaussian_surfaces(relative):
    """Cooper, Mikic and Yovanovich's spots, and Mikic's elastic ones, from their density and mean radius."""
    for elastic, tail, divisor in (
        (False, 2 * relative, 2 * np.sqrt(2 * np.pi)),
        (True, 4 * relative, 4 * np.sqrt(np.pi)),
    ):
        exact = np.exp(-(special.erfcinv(tail) ** 2)) / (divisor * (1 - np.sqrt(relative)) ** 1.5)
        found = contact.spot_conductance(relative, 40, 2e-6, 0.1, elastic)
        assert found == pytest.approx(40 * 0.1 / 2e-6 * exact, rel=0.04)
    if relative < 2e-2:
        separation = np.sqrt(2) * 2e-6 * special.erfcinv(2 * relative)
        assert contact.gap_conductance(relative, 2e-6, 0.15, 300) == pytest.approx(0.15 / separation, rel=0.1)


def test_the_published_constants_of_rough_contact():
    assert contact.spot_conductance(1e-3, 40, 2e-6, 0.1, False) == pytest.approx(1.25 * 2e6 * 1e-3**0.95)
    assert contact.spot_conductance(1e-3, 40, 2e-6, 0.1, True) == pytest.approx(1.55 * 2e6 * 1e-3**0.94)
    assert contact.asperity_slope(3e-6) == pytest.approx(0.125 * 3**0.402)
    assert pytest.approx(np.sqrt(np.pi / 2), rel=0.005) == contact.RMS_PER_RA
    modulus = 1 / ((1 - 0.3**2) / 200e9 + (1 - 0.35**2) / 70e9)
    assert contact.elastic_hardness(0.1, (200e9, 70e9), (0.3, 0.35)) == pytest.approx(0.1 * modulus / 2**0.5)
    assert (*contact.RELATIVE_PRESSURE_RANGE, *contact.SLOPE_FIT_RANGE) == (1e-5, 2e-2, 0.216e-6, 9.6e-6)


def test_what_fills_the_gap():
    separation = 1.53 * 1e-6 * 1e-3**-0.097
    assert contact.gap_conductance(1e-3, 1e-6, "vacuum", 300) == 0
    assert contact.gap_conductance(1e-3, 1e-6, "oil", 300, 5e-6) == pytest.approx(0.12 / (separation + 5e-6))
    kelvin = np.array([323.15, 773.15])
    assert contact.gap_conductance(1e-3, 1e-6, "air", kelvin) == pytest.approx(
        air.transport(kelvin)[1] / (separation + 0.373e-6 * kelvin / 323), rel=1e-3
    )


def test_the_pseudo_layer_against_the_dissertation():
    pressures, filling = np.array([165.8e6, 164.9e6, 0.6688e6, 0, 1e10]), contact.PSEUDO_LAYER_MEDIA["air"]
    assert contact.pseudo_layer_conductivity(pressures, 350e6, 50, filling) == pytest.approx(
        [11.409, 11.347, 0.074, 0.028, 50], abs=1e-3
    )
    assert contact.pseudo_layer_thickness(2 * 0.63e-6) == pytest.approx(3.276e-6)
    assert contact.pseudo_layer_thickness(2e-6, 18.5e-6) == pytest.approx(14.45e-6)
    assert (*contact.PSEUDO_LAYER_ROUGHNESS, contact.PSEUDO_LAYER_MOST_PRESSURE) == (0.1e-6, 3.2e-6, 175e6)


@pytest.mark.parametrize(("micrometres", "megapascals"), [(5, 0), (13, 0.990), (33, 4.252)])
def test_a_press_fit_against_the_dissertation(micrometres, megapascals):
    pressure = contact.lame_pressure(
        1e-6 * micrometres, 1.26e-6, (0.101, 0.115, 0.155), (210e9, 210e9), (0.3, 0.3)
    )
    assert pressure / 1e6 == pytest.approx(megapascals, abs=1e-3)


def test_a_hub_of_another_metal_on_a_solid_shaft():
    """The two radial displacements under that pressure add up to the interference."""
    pressure = contact.lame_pressure(1e-4, 0, (0, 0.1, 0.2), (200e9, 70e9), (0.3, 0.35))
    hoop = pressure * (0.2**2 + 0.1**2) / (0.2**2 - 0.1**2)
    strains = (hoop + 0.35 * pressure) / 70e9 + (1 - 0.3) * pressure / 200e9
    assert 0.1 * strains == pytest.approx(1e-4)


def test_viscosity_is_a_straight_line_on_the_astm_chart():
    kelvin = np.array([-20, 0, 40, 70, 100, 150]) + 273.15
    ordinates = np.log10(np.log10(1e6 * bearing.viscosity(kelvin, 22e-6, 5e-6) + 0.7))
    line = np.polyfit(np.log10(kelvin[[2, 4]]), np.log10(np.log10([22.7, 5.7])), 1)
    assert ordinates == pytest.approx(np.polyval(line, np.log10(kelvin)))


@pytest.mark.parametrize(
    ("lubrication", "factor", "rpm", "axial", "radial"),
    [
        ("grease", 2, 4000, 408, 0),
        ("oil-air", 1.65, 95, 3000, 1000),
        ("oil-bath", 3.3, 85, 400, 3000),
        ("oil-jet", 6.6, -4000, 1439, 500),
    ],
)
def test_bearing_heat_against_palmgren(lubrication, factor, rpm, axial, radial):
    keys = {
        "speed": f"{rpm} rpm", "mean_diameter": "95 mm", "static_rating": "44 kN", "contact_angle": "25 deg",
        "preload": axial, "radial_load": radial or None, "lubrication": lubrication, "viscosity_40": "22 cSt",
        "viscosity_100": "5 cSt", "count": 3, "share": 0.5,
    }  # fmt: skip
    # In the source's own units: mm²/s, rpm, mm and N·mm.
    viscous = factor * 95**3 * (1e-7 * (22 * abs(rpm)) ** (2 / 3) if 22 * abs(rpm) >= 2000 else 160e-7)
    static = max(0.5 * radial + 0.38 * axial, radial)
    loaded = (
        0.001
        * (static / 44e3) ** 0.33
        * max(0.9 * axial / np.tan(np.radians(25)) - 0.1 * radial, radial)
        * 95
    )
    power = BearingPower(ft.Bearing(**keys))(T=313.15, t=0.0)
    assert power == pytest.approx(1.5 * (viscous + loaded) / 1e3 * abs(rpm) * 2 * np.pi / 60)


def test_bearing_heat_in_proportion_to_the_speed():
    keys = {
        "model": "proportional",
        "power": "10 W",
        "at_speed": "4000 rpm",
        "speed": "-6000 rpm",
        "count": 2,
    }
    assert BearingPower(ft.Bearing(**keys))(t=0.0) == pytest.approx(30)
