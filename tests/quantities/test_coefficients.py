import math

import numpy as np
import pytest
from scipy import integrate

import fem_thermal as ft
from fem_thermal.quantities.antiderivative import RANGE, Antiderivative
from fem_thermal.quantities.coefficient import Kind
from fem_thermal.quantities.specification import make_coefficient

LOAD = Kind("W/m^2", frozenset("Ttxyz"))
PROPERTY = Kind("W/(m K)", frozenset("T"), positive=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*t^2 - 1", 17),
        ("-2^2", -4),
        ("100*sin(pi*t/6)", 100),
        ("5 if 1 < t <= 3 else 7", 5),
        ("(t > 1) - (t > 2) + (t > 1 and x < 0)", 0),
        ("max(t, 1, 4) + where(x > 0, erf(0), 1)", 4),
    ],
)
def test_formula(text, expected):
    assert make_coefficient({"formula": text}, LOAD)(t=3.0, x=1.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "t.real",
        "[1][0]",
        "(lambda: 1)()",
        "'a'",
        "sin(t, t)",
        "9^9^9^9",
        "1 +",
        "-" * 999 + "t",
    ],
)
def test_formula_is_refused(text):
    with pytest.raises(ft.InputError):
        make_coefficient({"formula": text}, LOAD)


def test_formula_units():
    coefficient = make_coefficient(ft.Formula("2*T", unit="kW/m^2", temperature_unit="degC"), LOAD)
    assert coefficient(T=373.15) == pytest.approx(2e5)


def test_formula_knows_where_it_switches():
    coefficient = make_coefficient({"formula": "(10 < t < 10.001) + step(2*t - 70) + min(t, 50)"}, LOAD)
    assert coefficient.knots("t", 0, 100).tolist() == [10, 10.001, 35, 50]


def test_function_written_for_scalars():
    coefficient = make_coefficient(lambda T: math.sqrt(T) if T > 100 else 1.0, PROPERTY)
    assert coefficient(T=np.array([50.0, 400.0])).tolist() == [1, 20]


def test_table_is_sorted_and_holds_its_ends():
    table = make_coefficient(ft.Table([["800 degC", 20], ["0 degC", "0.06 kW/(m K)"]]), PROPERTY)
    assert table(T=np.array([0, 673.15, 5000])) == pytest.approx([60, 40, 20])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[20, 50], [800, 25]], "needs its unit"),
        ([["20 degC", 50], [800, 25]], "row 2: a temperature needs its unit"),
        ([["20 degC", 50], ["20 degC", 25]], "twice"),
        ([["20 degC", 50], ["30 degC", -1]], "positive"),
        ([["1 s", 50], ["2 s", 25]], "cannot depend on t"),
        ([["20 degC", 50]], "two rows"),
    ],
)
def test_table_is_refused(rows, cause):
    with pytest.raises(ft.InputError, match=cause):
        make_coefficient({"table": rows}, PROPERTY)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("T [degC],k [W/(m K)]\n20,53.5\n800,27.5\n", "utf-8"),
        ("20 degC, 53.5\n800 degC, 27.5", "utf-8-sig"),
        ("Сталь 45\r\n\r\nТемпература, °C;Теплопроводность\r\n800;27,5\r\n20;53,5\r\n;\r\n", "cp1251"),
        ("T (K)\tk\n293,15\t53,5\n1073,15\t27,5\n", "utf-16"),
        ("# synthetic\nT [degC] k [W/(m K)]\n20 53.5\n800  27.5\n", "utf-8"),
    ],
)
def test_table_file(tmp_path, text, encoding):
    (tmp_path / "k.csv").write_bytes(text.encode(encoding))
    table = make_coefficient({"file": tmp_path / "k.csv"}, PROPERTY)
    assert table(T=np.array([293.15, 1073.15])) == pytest.approx([53.5, 27.5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("T [degC];k\n20;53,5\n1.200;27\n", "thousands"),
        ("T [degC],k\n20,53\n#DIV/0!,40\n800,27\n", "line 3"),
        ("T,k\n20,53\n800,27\n", "needs its unit"),
        ("T [degC],k\n20,53,5\n800,27,5\n", "line 2: expected 2 columns"),
        ("T [degC],k\n20,53\n800,n/a\n", "line 3"),
        ('T [degC],k\n20,53\n"1,200",27\n', "thousands"),
    ],
)
def test_table_file_is_refused(tmp_path, text, cause):
    (tmp_path / "k.csv").write_text(text)
    with pytest.raises(ft.InputError, match=cause):
        make_coefficient({"file": tmp_path / "k.csv"}, PROPERTY)


def test_antiderivative_of_a_peaked_curve_agrees_with_adaptive_quadrature():
    specific_heat = ft.Material(from_="en1993-carbon-steel").specific_heat
    curve = Antiderivative(lambda T: specific_heat(T=T), specific_heat.knots("T", *RANGE), 300.0)
    temperatures = np.array([293.15, 700.1, 1007.9, 1008.2, 1500.0])
    values, slopes = curve(temperatures)
    for temperature, rise in zip(temperatures[1:], values[1:] - values[0], strict=True):
        kinks = [kink for kink in (873.15, 1008.15, 1173.15) if kink < temperature]
        exact = integrate.quad(
            lambda T: float(specific_heat(T=T)), 293.15, temperature, points=kinks or None
        )[0]
        assert rise == pytest.approx(exact, rel=1e-9)
    assert slopes == pytest.approx(specific_heat(T=temperatures), rel=1e-6)
