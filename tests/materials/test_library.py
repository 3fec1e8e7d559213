"""The material library, against its sources and against independent formulas."""

import numpy as np
import pytest
from scipy import constants

import fem_thermal as ft
from fem_thermal.materials.air import air_at
from fem_thermal.materials.library import LIBRARY
from fem_thermal.verification.bench import block, one_body
from fem_thermal.verification.references import air, team36


def at(name, key, celsius=20.0):
    value = getattr(ft.Material(from_=name), key)
    return value(T=np.asarray(celsius) + constants.zero_Celsius) if callable(value) else value


@pytest.mark.parametrize("name", LIBRARY)
def test_entry_is_sourced_and_physical_over_its_range(name):
    material = ft.Material(from_=name)
    temperatures = np.linspace(*LIBRARY[name].celsius_range) + 273.15
    for key in ("conductivity", "density", "specific_heat"):
        assert LIBRARY[name].properties[key].source
        assert np.all(getattr(material, key)(T=temperatures) > 0)


def test_en1993_check_values():
    steel = ft.Material(from_="en1993-carbon-steel")
    assert steel.specific_heat(T=np.array([20, 735, 1000]) + 273.15) == pytest.approx(
        [439.8, 5000, 650], abs=0.01
    )
    assert steel.conductivity(T=np.array([20, 900]) + 273.15) == pytest.approx([53.334, 27.3])


def test_an_override_leaves_the_bank():
    assert set(ft.Material(from_="rail-steel", density=7830).bank_data()) == {"conductivity", "specific_heat"}


def test_en1993_over_its_whole_range():
    celsius = np.arange(20.5, 1200, 3)
    specific_heat = np.piecewise(
        celsius,
        [celsius < 600, (celsius > 600) & (celsius < 735), (celsius > 735) & (celsius < 900)],
        [
            np.polynomial.Polynomial([425, 7.73e-1, -1.69e-3, 2.22e-6]),
            lambda T: 666 + 13002 / (738 - T),
            lambda T: 545 + 17820 / (T - 731),
            650,
        ],
    )
    assert at("en1993-carbon-steel", "specific_heat", celsius) == pytest.approx(specific_heat)
    assert at("en1993-carbon-steel", "conductivity", celsius) == pytest.approx(
        np.where(celsius < 800, 54 - 3.33e-2 * celsius, 27.3)
    )
    assert at("en1993-carbon-steel", "density") == 7850


@pytest.mark.parametrize(
    ("key", "table"),
    [
        ("conductivity", team36.CONDUCTIVITY),
        ("specific_heat", team36.SPECIFIC_HEAT),
        ("resistivity", team36.RESISTIVITY),
        ("density", {20: team36.DENSITY}),
    ],
)
def test_team_36_tables(key, table):
    celsius = np.linspace(0, max(table), 2000)
    assert at("team36-steel", key, celsius) == pytest.approx(
        np.interp(celsius, *zip(*table.items(), strict=True))
    )


def test_team_36_magnetism():
    steel, fields = ft.Material(from_="team36-steel"), np.append(0, np.geomspace(10, 6e5, 500))
    susceptibility = np.interp(fields, *zip(*team36.SUSCEPTIBILITY.items(), strict=True))
    assert steel.permeability(H=fields) == pytest.approx(1 + susceptibility)
    assert (steel.curie - constants.zero_Celsius, steel.curie_width) == pytest.approx((770, 20))


@pytest.mark.parametrize(
    ("name", "conductivity", "megapascals"),
    [
        ("sleeve-steel", 50, 350),
        ("steel-15", 55, 240),
        ("steel-45", 48.1, 680),
        ("steel-40kh", 46, 775),
        ("steel-40khn", 44, 1050),
    ],
)
def test_the_dissertations_steels(name, conductivity, megapascals):
    assert [at(name, "conductivity"), at(name, "yield_stress")] == pytest.approx(
        [conductivity, 1e6 * megapascals]
    )
    # The rest is that of structural steel in EN 1993.
    keys = ("density", "youngs_modulus", "poisson_ratio", "expansion")
    assert [at(name, key) for key in keys] == pytest.approx([7850, 210e9, 0.3, 12e-6])
    mean = np.mean(at("en1993-carbon-steel", "specific_heat", np.linspace(20, 100)))
    assert at(name, "specific_heat") == pytest.approx(mean, rel=0.02)


@pytest.mark.parametrize(
    ("name", "celsius", "published"),
    [
        # Tsokur, Gavrilov and Tsokur.
        ("abrasive", 20, {"conductivity": 4, "density": 2800, "specific_heat": 400}),
        ("disc-spindle-steel", 20, {"density": 7870, "specific_heat": 452}),
        # Sarychev et al.
        ("rail-steel", 500, {"conductivity": 42, "density": 7911, "specific_heat": 716}),
        ("rail-steel", 650, {"conductivity": (42 + 25) / 2}),
        ("rail-steel", 800, {"conductivity": 25}),
        ("rail-steel", 20, {"conductivity": round(team36.CONDUCTIVITY[0])}),
        ("rail-steel", 1000, {"conductivity": round(team36.CONDUCTIVITY[1000])}),
        ("titanium-carbide", 20, {"density": 4930}),
    ],
)
def test_published_values(name, celsius, published):
    assert {key: at(name, key, celsius) for key in published} == pytest.approx(published)


def test_titanium_carbide_against_janaf():
    table = {298: 565, 400: 679, 600: 796, 800: 833, 1000: 855, 1200: 876}
    kelvin = np.linspace(298, 1200, 100)
    assert at("titanium-carbide", "specific_heat", kelvin - constants.zero_Celsius) == pytest.approx(
        np.interp(kelvin, list(table), list(table.values()))
    )


def test_cemented_carbide_against_the_rule_of_mixtures():
    shares, densities = np.array([0.14, 0.08, 0.78]), [4930, 8900, 15630]
    assert at("t14k8-carbide", "density") == pytest.approx(1 / np.sum(shares / densities), rel=0.02)


AIR_ROWS = np.array([0, 20, 50, 100, 200, 300, 400, 500, 600, 800, 1000])


@pytest.mark.parametrize(("celsius", "share"), [(AIR_ROWS, 1e-3), (np.linspace(0, 1000, 101), 5e-3)])
def test_air_against_kinetic_theory(celsius, share):
    kelvin = celsius + constants.zero_Celsius
    (viscosity, conductivity), found = air.transport(kelvin), air_at(kelvin)
    assert found.conductivity == pytest.approx(conductivity, rel=share)
    assert found.kinematic_viscosity == pytest.approx(viscosity / air.density(kelvin), rel=share)
    assert found.prandtl == pytest.approx(viscosity * air.specific_heat(kelvin) / conductivity, rel=0.007)
    assert at("air", "conductivity", celsius) == pytest.approx(conductivity, rel=share)
    assert at("air", "viscosity", celsius) == pytest.approx(viscosity, rel=share)
    assert at("air", "density", celsius) == pytest.approx(air.density(kelvin), rel=15 * share)
    assert at("air", "specific_heat", celsius) == pytest.approx(air.specific_heat(kelvin), rel=0.007)
    assert at("air", "volume_expansion", celsius) == pytest.approx(1 / kelvin)


@pytest.mark.parametrize(
    ("name", "celsius", "published"),
    [
        ("oxidised-steel", [100, 150, 200, 600, 913.5, 1227], [0.74, 0.77, 0.80, 0.80, 0.845, 0.89]),
        ("strongly-oxidised-steel", 500, (0.88 + 0.98) / 2),
        ("hot-rolled-steel", 100, (0.60 + 0.77) / 2),
        ("polished-steel", 100, 0.07),
    ],
)
def test_emissivities_against_the_flir_tables(name, celsius, published):
    emissivity = ft.Radiation(emissivity=name, ambient="20 degC").emissivity
    found = emissivity(T=np.asarray(celsius) + constants.zero_Celsius)
    assert found == pytest.approx(published, abs=0.0051 if name == "hot-rolled-steel" else 1e-9)


def test_a_named_finish_radiates_by_the_stefan_boltzmann_law(bench):
    radiation = {"emissivity": "oxidised-steel", "ambient": "300 K"}
    result = bench.solve(
        mesh=block([0.01], 2),
        **one_body(conductivity=50),
        boundary=[{"on": "xmin", "temperature": "400 degC"}, {"on": "xmax", "radiation": radiation}],
        probes={"face": [0.01]},
    )
    face = result.probes["face"][-1] + constants.zero_Celsius
    assert result.summary["heat_flow"]["xmin"] == pytest.approx(
        0.8 * constants.sigma * (face**4 - 300**4), rel=1e-6
    )


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("en1993-carbon-steel", 20, 1200),
        ("team36-steel", 0, max(team36.SPECIFIC_HEAT)),
        ("titanium-carbide", 298 - 273.15, 1200 - 273.15),
        ("abrasive", 293 - 273.15, 914.75 - 273.15),
        ("air", AIR_ROWS[0], AIR_ROWS[-1]),
        ("rail-steel", 20, 1000),
    ],
)
def test_a_range_is_that_of_the_source(name, low, high):
    assert LIBRARY[name].celsius_range == pytest.approx((low, high), abs=0.9)
