"""The convection correlations, against their published forms."""

import re

import numpy as np
import pytest
from scipy import constants, integrate

import fem_thermal as ft
from fem_thermal.correlations.convection import CORRELATIONS
from fem_thermal.verification.references import air
from fem_thermal.verification.references.jets import slot_jet_nusselt

# Air at 50 °C, the film temperature between 80 and 20 °C.
VISCOSITY, K = air.transport(323.15)
NU, PR = VISCOSITY / air.density(323.15), 0.705
BUOYANCY = constants.g * 60 / 323.15


def coefficient(name, **parameters):
    return ft.Convection(h={"correlation": name, **parameters}, ambient="20 degC").h


def h(name, **parameters):
    return coefficient(name, **parameters)(T=353.15, T_ambient=293.15)


def test_natural_convection():
    rayleigh = BUOYANCY * 0.2**3 * PR / NU**2
    for name, key, base, constant in (
        ("vertical-plate", "height", 0.825, 0.492),
        ("horizontal-cylinder", "diameter", 0.6, 0.559),
    ):
        nusselt = (base + 0.387 * rayleigh ** (1 / 6) / (1 + (constant / PR) ** (9 / 16)) ** (8 / 27)) ** 2
        assert h(name, **{key: 0.2}) == pytest.approx(nusselt * K / 0.2, rel=1e-3)
    assert h("plate-facing-up", length=0.2) == pytest.approx(0.15 * rayleigh ** (1 / 3) * K / 0.2, rel=1e-3)
    assert h("plate-facing-down", length=0.2) == pytest.approx(0.52 * rayleigh**0.2 * K / 0.2, rel=1e-3)


@pytest.mark.parametrize("speed", [20.0, 300.0])
def test_rotating_disc_is_the_mean_of_the_local_laws(speed):
    def local(radius):
        reynolds = speed * radius**2 / NU
        return (0.33 * reynolds**0.5 if reynolds < 2.5e5 else 0.0195 * reynolds**0.8) * K / radius

    mean = integrate.quad(lambda r: local(r) * 2 * r / 0.25**2, 0, 0.25, limit=200)[0]
    assert h("rotating-disc", radius=0.25, speed=speed) == pytest.approx(mean, rel=1e-3)


def test_jets():
    reynolds = 40 * 0.01 / NU
    slot = 1.53 * reynolds ** (0.695 - 1 / (5 + 4**1.33 + 3.06)) / (5 + 4 + 1.39)
    assert h("slot-jet", width="5 mm", distance="40 mm", half_length="50 mm", speed=40) == pytest.approx(
        slot * PR**0.42 * K / 0.01, rel=1e-3
    )
    # At H/D = 6 and r/D = 5, G = 0.2·(1 − 0.22).
    round_jet = 0.156 * 2 * reynolds**0.5 * (1 + 0.005 * reynolds**0.55) ** 0.5
    assert h("round-jet", diameter=0.01, distance=0.06, radius=0.05, speed=40) == pytest.approx(
        round_jet * PR**0.42 * K / 0.01, rel=1e-3
    )
    # At H/S = 2 and f = f0 the bracket is Re.
    best = 60**-0.5
    array = 2 / 3 * best**0.75 * reynolds ** (2 / 3)
    assert h("slot-jet-array", width=0.005, distance=0.02, pitch=0.005 / best, speed=40) == pytest.approx(
        array * PR**0.42 * K / 0.01, rel=1e-3
    )


@pytest.mark.parametrize(
    "name", [name for name, entry in CORRELATIONS.items() if "speed" in entry.parameters]
)
def test_forced_convection_rises_with_speed(name):
    sizes = {"diameter": 0.01, "width": 0.005}
    lengths = {key: sizes.get(key, 0.06) for key in CORRELATIONS[name].parameters if key != "speed"}
    assert 2**0.4 < h(name, speed=40, **lengths) / h(name, speed=20, **lengths) < 2**0.85


def test_correlation_warns_outside_its_range():
    jet = {
        "correlation": "slot-jet",
        "width": "5 mm",
        "distance": "400 mm",
        "half_length": "50 mm",
        "speed": 40,
    }
    warning = ft.Convection(h=jet, ambient="20 degC").h.range_warning(
        {"T": (300, 400), "T_ambient": (293, 293)}
    )
    assert "H/S from 2 to 10, but it reached 40" in warning


def test_a_small_plate_is_laminar_and_a_cold_one_is_a_hot_one_turned_over():
    rayleigh = BUOYANCY * 0.03**3 * PR / NU**2
    assert h("plate-facing-up", length=0.03) == pytest.approx(0.54 * rayleigh**0.25 * K / 0.03, rel=1e-3)
    for name, other in (("plate-facing-up", "plate-facing-down"), ("plate-facing-down", "plate-facing-up")):
        assert coefficient(name, length=0.2)(T=293.15, T_ambient=353.15) == pytest.approx(
            h(other, length=0.2)
        )


@pytest.mark.parametrize("speed", [0.5, 60.0])
def test_cross_flow_against_churchill_and_bernstein(speed):
    reynolds = speed * 0.1 / NU
    laminar = 0.62 * reynolds**0.5 * PR ** (1 / 3) / (1 + (0.4 / PR) ** (2 / 3)) ** 0.25
    nusselt = 0.3 + laminar * (1 + (reynolds / 282000) ** (5 / 8)) ** 0.8
    assert h("cylinder-cross-flow", diameter=0.1, speed=speed) == pytest.approx(nusselt * K / 0.1, rel=1e-3)


def test_turning_parts():
    omega = 3000 * np.pi / 30
    nusselt = 0.133 * np.cbrt((omega * 0.1**2 / NU) ** 2 * PR)
    assert h("rotating-cylinder", diameter=0.1, speed="3000 rpm") == pytest.approx(
        nusselt * K / 0.1, rel=1e-3
    )
    # Jungnickel's forms.
    turning = {"radius": 0.05, "speed": "3000 rpm"}
    assert h("machine-cylinder", **turning) == pytest.approx(3.75 * omega**0.7 * 0.05**0.4)
    assert h("machine-disc", **turning) == pytest.approx(2.73 * omega**0.8 * 0.05**0.6)
    assert h("rotating-gap", gap="2 mm", **turning) == pytest.approx(
        0.765 * (0.05 * omega) ** 0.666 / 0.002**0.333
    )


@pytest.mark.parametrize("standoff", [2.5, 10])
def test_round_jets_against_martin(standoff):
    reynolds, nozzle = 40 * 0.01 / NU, {"diameter": 0.01, "distance": 0.01 * standoff, "speed": 40}

    def geometry(diameter_over_radius):
        return (
            diameter_over_radius
            * (1 - 1.1 * diameter_over_radius)
            / (1 + 0.1 * (standoff - 6) * diameter_over_radius)
        )

    single = geometry(0.01 / 0.03) * 2 * reynolds**0.5 * (1 + reynolds**0.55 / 200) ** 0.5
    assert h("round-jet", radius=0.03, **nozzle) == pytest.approx(single * PR**0.42 * K / 0.01, rel=1e-3)
    for name, area in (
        ("round-jet-array", 0.05**2),
        ("round-jet-hexagonal-array", 0.05**2 * np.sin(np.pi / 3)),
    ):
        # Each nozzle serves a circle of its own cell's area.
        radius = np.sqrt(area / np.pi)
        crowding = (1 + (standoff / (0.6 * 2 * radius / 0.01)) ** 6) ** -0.05
        array = crowding * geometry(0.01 / radius) * 0.5 * reynolds ** (2 / 3)
        assert h(name, pitch=0.05, **nozzle) == pytest.approx(array * PR**0.42 * K / 0.01, rel=1e-3)


@pytest.mark.parametrize(("distance", "reach"), [(5, 5), (16, 40)])
def test_slot_jets_against_martin(distance, reach):
    reynolds, slot = 40 * 0.01 / NU, {"width": 0.005, "distance": 0.005 * distance, "speed": 40}
    single = slot_jet_nusselt(reynolds, PR, distance, reach)
    assert h("slot-jet", half_length=0.005 * reach, **slot) == pytest.approx(single * K / 0.01, rel=1e-3)
    best, open_share = (60 + (distance - 4) ** 2) ** -0.5, 1 / (2 * reach)
    array = 2 / 3 * best**0.75 * (reynolds / np.cosh(np.log(open_share / best))) ** (2 / 3)
    assert h("slot-jet-array", pitch=0.01 * reach, **slot) == pytest.approx(
        array * PR**0.42 * K / 0.01, rel=1e-3
    )


ROUND = {"diameter": 0.01, "distance": 0.2, "speed": 1000}
SLOT = {"width": 0.005, "distance": 0.5, "speed": 1000}


@pytest.mark.parametrize(
    ("name", "parameters", "groups"),
    [
        ("vertical-plate", {"height": 20}, {"Ra": (0, 1e12, BUOYANCY * 20**3 * PR / NU**2)}),
        ("horizontal-cylinder", {"diameter": 20}, {"Ra": (0, 1e12, BUOYANCY * 20**3 * PR / NU**2)}),
        ("plate-facing-up", {"length": 20}, {"Ra": (0, 1e11, BUOYANCY * 20**3 * PR / NU**2)}),
        ("plate-facing-down", {"length": 20}, {"Ra": (0, 1e9, BUOYANCY * 20**3 * PR / NU**2)}),
        ("cylinder-cross-flow", {"diameter": 1e-4, "speed": 0.01}, {"Re Pr": (0.4, np.inf, 1e-6 / NU * PR)}),
        ("rotating-cylinder", {"diameter": 1, "speed": 100}, {"Re": (0, 4.3e5, 100 / NU)}),
        (
            "round-jet",
            ROUND | {"radius": 0.5},
            {"Re": (2e3, 4e5, 10 / NU), "H/D": (2, 12, 20), "f": (0.004, 0.04, 1e-4)},
        ),
        (
            "round-jet-array",
            ROUND | {"pitch": 0.5},
            {"Re": (2e3, 1e5, 10 / NU), "H/D": (2, 12, 20), "f": (0.004, 0.04, np.pi * 1e-4)},
        ),
        (
            "slot-jet",
            SLOT | {"half_length": 1},
            {"Re": (3e3, 9e4, 10 / NU), "H/S": (2, 10, 50), "x/S": (2, 25, 100)},
        ),
        (
            "slot-jet-array",
            SLOT | {"pitch": 1},
            {"Re": (1500, 4e4, 10 / NU), "H/S": (1, 40, 50), "f": (0.008, 1, 0.005)},
        ),
        (
            "slot-jet-array",
            {"width": 0.005, "distance": 0.02, "speed": 40, "pitch": 0.01},
            {"f/f0": (0, 2.5, 0.5 * 60**0.5)},
        ),
    ],
)
def test_a_warning_gives_each_range_and_the_value_beyond_it(name, parameters, groups):
    warning = coefficient(name, **parameters).range_warning(
        {"T": (353.15, 353.15), "T_ambient": (293.15, 293.15)}
    )
    found = re.findall(r"holds for (.+?) from (\S+) to (\S+), but it reached ([^;\s]+)", warning)
    assert {group: tuple(map(float, numbers)) for group, *numbers in found} == {
        group: pytest.approx(numbers, rel=6e-3) for group, numbers in groups.items()
    }


@pytest.mark.parametrize(("celsius", "warns"), [(1900, False), (2100, True)])
def test_air_data_end_at_a_mean_temperature_of_1000_degrees(celsius, warns):
    extent = {"T": (300, celsius + 273.15), "T_ambient": (293.15, 293.15)}
    assert ("air data" in (coefficient("vertical-plate", height=0.2).range_warning(extent) or "")) == warns
