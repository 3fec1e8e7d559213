"""The material library: every property with its source, its range and whether it is confirmed or assumed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from fem_thermal.materials import air


@dataclass(frozen=True)
class Datum:
    value: Any
    """As it would be written in a case file."""
    status: Literal["confirmed", "assumed"]
    """Confirmed: read in the source or recomputed from it. Assumed: a usual value, or an extension."""
    source: str


@dataclass(frozen=True)
class LibraryMaterial:
    description: str
    celsius_range: tuple[float, float]
    properties: dict[str, Datum]


def _table(celsius: Sequence[float], values: Sequence[float]) -> dict[str, Any]:
    return {"table": [[f"{at} degC", value] for at, value in zip(celsius, values, strict=True)]}


def _rows(values: dict[float, float]) -> dict[str, Any]:
    return _table(list(values), list(values.values()))


def _celsius_formula(text: str) -> dict[str, str]:
    return {"formula": text, "temperature_unit": "degC"}


_EN1993 = "EN 1993-1-2, as given by public implementations of it"
_SARYCHEV = "Sarychev et al., Izvestiya Ferrous Metallurgy 63 (2020) 907-914"
_TEAM36 = "TEAM benchmark 36, as tabulated in Raiden-Numerics/mufem and ksugahar/Radia"
_TSOKUR = "Tsokur, Gavrilov and Tsokur, on the abrasive disc with a reagent"
_SAMARA = "Samara State Technical University dissertation on the spindle of the 2440SF4 jig borer"
_LEMMON = "Lemmon equations, evaluated with the package chemicals 1.5.2"
_USUAL_STEEL = "a usual value for carbon steel"

_EN1993_SPECIFIC_HEAT = (
    "425 + 0.773*T - 1.69e-3*T^2 + 2.22e-6*T^3 if T < 600 else 666 + 13002/(738 - T) if T < 735 "
    "else 545 + 17820/(T - 731) if T < 900 else 650"
)
_TEAM36_CONDUCTIVITY: dict[float, float] = {
    0: 48.1, 100: 48.1, 200: 46.5, 300: 44.0, 400: 41.0, 500: 38.5, 600: 36.0, 700: 31.4, 750: 28.5,
    800: 26.7, 900: 25.9, 1000: 26.7, 1100: 28.0, 1200: 29.8, 1400: 35, 1470: 39, 1800: 39,
}  # fmt: skip
_TEAM36_SPECIFIC_HEAT: dict[float, float] = {
    0: 481.06, 50: 486.09, 100: 494.04, 200: 522.93, 300: 561.03, 400: 599.13, 500: 669.89, 600: 720.13,
    650: 749.86, 700: 808.89, 710: 870.02, 720: 919.84, 730: 1170, 747: 1470, 760: 1620.2, 770: 1699.8,
    775: 1660.2, 780: 1630.7, 785: 1589.7, 787: 1520.7, 790: 1459.7, 800: 1353, 850: 979.4, 900: 766.15,
    1000: 658.02, 1100: 655.97, 1200: 661.93, 1300: 709.69, 1334: 711.72,
}  # fmt: skip
_TEAM36_RESISTIVITY: dict[float, float] = {
    0: 1.77, 100: 2.38, 200: 3.12, 300: 4.00, 400: 5.10, 500: 6.35, 600: 7.55, 700: 9.50, 800: 11.1,
    900: 11.6, 1000: 11.9, 1100: 12.2, 1200: 12.4, 1400: 12.5, 1470: 13.0, 1500: 13.0,
}  # fmt: skip
_TEAM36_SUSCEPTIBILITY = {
    0: 0, 500: 350, 1000: 500, 1500: 600, 2000: 525, 2500: 450, 3000: 390, 4000: 305, 8000: 164,
    15900: 89.2, 23900: 62.3, 39900: 39.7, 79700: 21, 159400: 11.1, 239100: 7.8, 318800: 6.1, 358700: 5.5,
    398500: 5.1, 477000: 4.4, 557000: 3.9,
}  # fmt: skip
_TEAM36_OHM_METRES = {at: round(1e-7 * value, 10) for at, value in _TEAM36_RESISTIVITY.items()}
_TEAM36_PERMEABILITY = [[f"{at} A/m", round(1 + value, 1)] for at, value in _TEAM36_SUSCEPTIBILITY.items()]
_TIC_SPECIFIC_HEAT = [[f"{kelvin} K", value] for kelvin, value in (
    (298, 565), (400, 679), (600, 796), (800, 833), (1000, 855), (1200, 876)
)]  # fmt: skip


def _material(description: str, celsius_range: tuple[float, float], **properties: Datum) -> LibraryMaterial:
    return LibraryMaterial(description, celsius_range, properties)


def _machine_steel(description: str, conductivity: float, yield_mpa: float) -> LibraryMaterial:
    return _material(
        description,
        (0, 100),
        conductivity=Datum(conductivity, "confirmed", _SAMARA),
        density=Datum(7850, "assumed", _USUAL_STEEL),
        specific_heat=Datum(470, "assumed", _USUAL_STEEL),
        yield_stress=Datum(f"{yield_mpa} MPa", "confirmed", _SAMARA),
        youngs_modulus=Datum("210 GPa", "confirmed", _SAMARA),
        poisson_ratio=Datum(0.3, "assumed", _USUAL_STEEL),
        expansion=Datum(12e-6, "assumed", _USUAL_STEEL),
    )


LIBRARY: dict[str, LibraryMaterial] = {
    "en1993-carbon-steel": _material(
        "Carbon steel; its specific heat holds the heat of transformation",
        (20, 1200),
        conductivity=Datum(_celsius_formula("54 - 0.0333*T if T < 800 else 27.3"), "confirmed", _EN1993),
        density=Datum(7850, "confirmed", _EN1993),
        specific_heat=Datum(_celsius_formula(_EN1993_SPECIFIC_HEAT), "confirmed", _EN1993),
    ),
    "rail-steel": _material(
        "Pearlitic rail steel; its specific heat holds no heat of transformation",
        (20, 1000),
        conductivity=Datum(
            _rows({20: 48, 500: 42, 800: 25, 1000: 27}),
            "assumed",
            f"500 to 800 °C from {_SARYCHEV}; the rows at 20 and 1000 °C are rounded from TEAM 36 steel",
        ),
        density=Datum(7911, "assumed", f"{_SARYCHEV}, from a table whose labels are lost"),
        specific_heat=Datum(716, "assumed", f"{_SARYCHEV}, from a table whose labels are lost"),
    ),
    "team36-steel": _material(
        "Medium-carbon billet steel; its specific heat holds the heat of transformation",
        (0, 1334),
        conductivity=Datum(_rows(_TEAM36_CONDUCTIVITY), "confirmed", _TEAM36),
        density=Datum(7800, "confirmed", "TEAM benchmark 36, as given in ksugahar/Radia"),
        specific_heat=Datum(_rows(_TEAM36_SPECIFIC_HEAT), "confirmed", _TEAM36),
        resistivity=Datum(_rows(_TEAM36_OHM_METRES), "confirmed", _TEAM36),
        permeability=Datum(
            {"table": _TEAM36_PERMEABILITY}, "assumed", f"{_TEAM36}; that its H is the RMS value is assumed"
        ),
        curie=Datum("770 degC", "confirmed", _TEAM36),
        curie_width=Datum("20 K", "confirmed", _TEAM36),
    ),
    "sleeve-steel": _machine_steel("Steel of a spindle sleeve and its rings", 50, 350),
    "steel-15": _machine_steel("GOST steel 15", 55, 240),
    "steel-45": _machine_steel("GOST steel 45", 48.1, 680),
    "steel-40kh": _machine_steel("GOST steel 40Kh", 46, 775),
    "steel-40khn": _machine_steel("GOST steel 40KhN", 44, 1050),
    "disc-spindle-steel": _material(
        "Steel of a grinding spindle",
        (0, 100),
        conductivity=Datum(50, "assumed", _USUAL_STEEL),
        density=Datum(7870, "confirmed", _TSOKUR),
        specific_heat=Datum(452, "confirmed", _TSOKUR),
    ),
    "abrasive": _material(
        "Body of an abrasive disc",
        (19, 642),
        conductivity=Datum(4, "confirmed", _TSOKUR),
        density=Datum(2800, "confirmed", _TSOKUR),
        specific_heat=Datum(400, "confirmed", _TSOKUR),
    ),
    "t14k8-carbide": _material(
        "Cemented carbide: 14 % TiC, 8 % Co, the rest WC",
        (20, 1000),
        conductivity=Datum(33.9, "assumed", "within the 21 to 63 W/(m K) given for WC-TiC-Co grades"),
        density=Datum(11400, "assumed", "the middle of 11200 to 11600 kg/m^3"),
        specific_heat=Datum(260, "assumed", "the middle of 220 to 300 J/(kg K)"),
    ),
    "titanium-carbide": _material(
        "TiC, as in tool coatings",
        (25, 926),
        conductivity=Datum(_rows({20: 27, 1000: 40}), "assumed", "usual values for dense TiC"),
        density=Datum(4930, "confirmed", "physical constants in the package chemicals"),
        specific_heat=Datum({"table": _TIC_SPECIFIC_HEAT}, "confirmed", "JANAF tables (1998)"),
    ),
    "air": _material(
        "Dry air at 101325 Pa",
        (0, 1000),
        conductivity=Datum(_table(air.CELSIUS, air.CONDUCTIVITY), "confirmed", _LEMMON),
        density=Datum(_table(air.CELSIUS, air.DENSITY), "confirmed", _LEMMON),
        specific_heat=Datum(_table(air.CELSIUS, air.SPECIFIC_HEAT), "confirmed", _LEMMON),
        viscosity=Datum(
            _table(air.CELSIUS, air.MICROPASCAL_SECONDS) | {"unit": "uPa s"}, "confirmed", _LEMMON
        ),
        volume_expansion=Datum({"formula": "1/T", "temperature_unit": "K"}, "confirmed", "the ideal gas"),
    ),
}
