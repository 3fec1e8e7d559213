import numpy as np
import pytest
from scipy import integrate

import fem_thermal as ft
from fem_thermal.correlations.convection import CORRELATIONS
from fem_thermal.materials.bank import BANK

# Air at 50 °C, the film between 80 and 20 °C.
K, NU, PR = 0.02808, 19.64e-6 / 1.0922, 0.705
BUOYANCY = 9.80665 * 60 / 323.15


def h(name, **parameters):
    film = ft.Convection(h={"correlation": name, **parameters}, ambient="20 degC")
    return film.h(T=353.15, T_ambient=293.15)


@pytest.mark.parametrize("name", BANK)
def test_entry_is_sourced_and_physical_over_its_range(name):
    material = ft.Material(from_=name)
    temperatures = np.linspace(*BANK[name].celsius_range) + 273.15
    for key in ("conductivity", "density", "specific_heat"):
        assert BANK[name].properties[key].source
        assert np.all(getattr(material, key)(T=temperatures) > 0)


def test_en1993_check_values():
    steel = ft.Material(from_="en1993-carbon-steel")
    assert steel.specific_heat(T=np.array([20, 735, 1000]) + 273.15) == pytest.approx(
        [439.8, 5000, 650], abs=0.01
    )
    assert steel.conductivity(T=np.array([20, 900]) + 273.15) == pytest.approx([53.334, 27.3])


def test_an_override_leaves_the_bank():
    assert set(ft.Material(from_="rail-steel", density=7830).bank_data()) == {"conductivity", "specific_heat"}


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
