"""Tables as spreadsheets save them, and seeded random units, tables and formulas."""

import csv
import math
import random

import numpy as np
import openpyxl
import pytest

import fem_thermal as ft
from fem_thermal.quantities import units
from fem_thermal.verification.bench import block, one_body

KELVIN = np.array([293.15, 1073.15])


def conductivity(path, **keys):
    return ft.Material(conductivity={"file": path, **keys}).conductivity


@pytest.mark.parametrize(
    "header",
    [
        "T, °C;k, kW/(m·K)",
        "T degC;k kW/(m K)",
        "T/°C;k / kW/mK",
        "T_degC;k_kW/mK",
        "T;k\n°C;kW/(m K)",
        "T;k\n[℃];[kW/mK]",
        "°C;kW/mK",
        "Сталь, відпал;\nТемпература, °С;λ, кВт/(м·К)",
        "T [°C];k [кВт/мК]",
    ],
)
def test_units_in_the_header(tmp_path, header):
    (tmp_path / "k.csv").write_text(header + "\n20;0,0535\n800;0,0275\n")
    assert conductivity(tmp_path / "k.csv")(T=KELVIN) == pytest.approx([53.5, 27.5])


@pytest.mark.parametrize("heading", ["k 10^3 W/mK", "k, 10^3 W/mK", "k x1000 W/mK", "k W/m2K", "k Btu/ft"])
def test_a_unit_that_is_not_understood_is_not_dropped(tmp_path, heading):
    (tmp_path / "k.csv").write_text(f"T, °C;{heading}\n20;53\n800;27\n")
    with pytest.raises(ft.InputError, match="unit"):
        conductivity(tmp_path / "k.csv")


def test_columns_of_a_wide_file(tmp_path):
    (tmp_path / "k.csv").write_text("grade;T, °C;c;k, W/mK\nA;20;450;53,5\nA;800;;27,5\n")
    for columns in (["T", "k"], [2, 4]):
        assert conductivity(tmp_path / "k.csv", columns=columns)(T=KELVIN) == pytest.approx([53.5, 27.5])
    with pytest.raises(ft.InputError, match="choose two with columns"):
        conductivity(tmp_path / "k.csv")
    with pytest.raises(ft.InputError, match=r"line 3: .* empty"):
        conductivity(tmp_path / "k.csv", columns=["T", "c"])


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "k.xlsx"
    for row in (["Synthetic steel"], [], [None, "T, °C", "k"], [None, 800, 27.5], [], [None, 20, 53.5]):
        book.active.append(row)
    other = book.create_sheet("other")
    book.save(path)
    assert conductivity(path)(T=KELVIN) == pytest.approx([53.5, 27.5])
    for row in (["T, °C", "k"], [20, 1], [800, "=1+1"]):
        other.append(row)
    book.save(path)
    with pytest.raises(ft.InputError, match="choose one with sheet"):
        conductivity(path)
    assert conductivity(path, sheet="Sheet")(T=KELVIN) == pytest.approx([53.5, 27.5])
    with pytest.raises(ft.InputError, match="row 3"):  # the formula was never calculated
        conductivity(path, sheet="other")
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ft.InputError, match="not a readable"):
        conductivity(path)


def test_too_many_rows_are_refused(tmp_path):
    (tmp_path / "k.csv").write_text("1,1\n" * 1_000_001)
    with pytest.raises(ft.InputError, match="over 1,000,000 rows"):
        conductivity(tmp_path / "k.csv")


def test_a_name_is_no_spreadsheet_formula(tmp_path):
    boundary = [{"on": "xmin", "temperature": "20 degC"}]
    case = ft.Case(mesh=block([1], 2), **one_body(conductivity=1), boundary=boundary, probes={"=1+1": [0]})
    assert list(ft.solve(case, out=tmp_path).probes) == ["=1+1"]
    assert next(csv.reader((tmp_path / "probes.csv").read_text().splitlines())) == ["time", "'=1+1"]


@pytest.mark.parametrize("seed", range(3))
def test_random_units(seed):
    pick = random.Random(seed).choice
    for _ in range(100):
        (watt, power), (metre, length) = (
            pick([("W", 1), ("kW", 1e3), ("кВт", 1e3)]),
            pick([("m", 1), ("mm", 1e-3), ("см", 1e-2)]),
        )
        below = metre + pick(["2", "^2", "²", "**2"]) + pick([" ", "·", "*"]) + pick(["K", "°C", "degC", "К"])
        number = pick([1, 2.5, 1e-3, 4e5])
        text = f"{number}{pick(['', ' '])}{watt}/{pick(['({})', '{}']).format(below)}"
        assert units.parse(text, "W/(m^2 K)") == pytest.approx(number * power / length**2), text


@pytest.mark.parametrize("seed", range(3))
def test_random_tables(tmp_path, seed):
    chance = random.Random(seed)
    for _ in range(60):
        rows = [
            (T / 4, chance.randrange(1, 10**4) / 100)
            for T in chance.sample(range(6000), chance.randint(2, 9))
        ]
        mark, point = chance.choice([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ",")])
        lines = [f"{T}{mark}{k}".replace(".", point) for T, k in rows]
        lines.insert(chance.randrange(len(lines)), chance.choice(["", mark]))
        lines = [*chance.choice([[], ["Сталь 45", ""]]), f"T [°C]{mark}k [W/(m·K)]", *lines]
        text = chance.choice(["\n", "\r\n"]).join(lines)
        (tmp_path / "k.csv").write_bytes(
            text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1251"]))
        )
        celsius, expected = np.transpose(rows)
        assert conductivity(tmp_path / "k.csv")(T=celsius + 273.15) == pytest.approx(expected), text


def random_formula(chance, depth):
    """Its text, and its value at t = 0.7."""
    if not depth:
        return chance.choice([("t", 0.7), ("pi", math.pi), ("2", 2), ("1.5e-1", 0.15)])
    (one, a), (other, b) = (random_formula(chance, chance.randrange(depth)) for _ in range(2))
    return chance.choice(
        [
            (f"({one} - {other})", a - b),
            (f"{one} * {other}", a * b),
            (f"({one} / (1 + ({other})^2))", a / (1 + b**2)),
            (f"(-sin({one})^2)", -(math.sin(a) ** 2)),
            (f"max({one}, {other})", max(a, b)),
            (f"({one} if t > 1 else {other})", b),
        ]
    )


@pytest.mark.parametrize("seed", range(3))
def test_random_formulas(seed):
    chance = random.Random(seed)
    for _ in range(200):
        text, value = random_formula(chance, 5)
        flux = ft.Boundary(on="a", flux={"formula": text}).flux
        assert flux(t=0.7) == pytest.approx(value), text
