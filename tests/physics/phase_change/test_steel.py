"""The decomposition of austenite, against quadrature of the published model and against published figures."""

import numpy as np
import pytest
from scipy import constants

import fem_thermal as ft
from fem_thermal.correlations import steel
from fem_thermal.physics.phase_change.austenite import Decomposition
from fem_thermal.physics.phase_change.kinetics import Path
from fem_thermal.verification.bench import block, one_body
from fem_thermal.verification.phase_change import STEEL_4140
from fem_thermal.verification.references.steel import Steel, fraction_at, sigmoid

KELVIN = constants.zero_Celsius
# Synthetic, with enough of each element for its factors to show.
ALLOY = {
    "C": 0.3,
    "Mn": 0.8,
    "Si": 0.4,
    "Ni": 1.2,
    "Cr": 0.7,
    "Mo": 0.25,
    "V": 0.1,
    "Co": 0.5,
    "W": 0.6,
    "As": 0.02,
}


def followed(austenite, *rows):
    """The fields of one node after straight paths through these (time, °C) rows."""
    kinetics = Decomposition("steel", ft.Austenite(**austenite), 7850)
    times, kelvins = np.array(rows, dtype=float).T + np.array([[0], [KELVIN]])
    state = kinetics.initial(kelvins[:1])
    for at in range(1, len(rows)):
        path = Path(kelvins[at - 1 : at], kelvins[at : at + 1], times[at - 1], times[at] - times[at - 1])
        state = kinetics.advance(state, path)
    return {name: values.item() for name, values in kinetics.fields(state).items()}


@pytest.mark.parametrize("composition", [ALLOY, {"C": 0.4}])
def test_critical_temperatures_and_hardness(composition):
    reference = Steel(composition)
    found = np.array(ft.Austenite(composition=composition).critical_temperatures) - KELVIN
    assert found == pytest.approx([reference.ae1, reference.bs, reference.ms])
    hardnesses = [reference.hardness(phase, 12.0) for phase in ("pearlite", "bainite", "martensite")]
    assert steel.hardnesses(composition, 12.0) == pytest.approx(hardnesses)


def test_the_sigmoid_against_quadrature():
    fractions = [0, 1e-3, 0.01, 0.2, 0.5, 0.9, 0.99, 0.9999, 1]
    progress = np.array([*map(sigmoid, fractions), 50])
    assert steel.fraction_at(progress) == pytest.approx([*fractions, 1], abs=1e-5)


@pytest.mark.parametrize("composition", [ALLOY, {"C": 0.4}])
@pytest.mark.parametrize(
    ("phase", "undercooling"), [("pearlite", 10), ("pearlite", 80), ("bainite", 5), ("bainite", 150)]
)
@pytest.mark.parametrize("fraction", [0.01, 0.5, 0.99])
def test_the_ttt_diagram_of_a_composition(composition, phase, undercooling, fraction):
    reference = Steel(composition, 5)
    celsius = (reference.ae1 if phase == "pearlite" else reference.bs) - undercooling
    seconds = sigmoid(fraction) * reference.time_scale(phase, celsius)
    found = followed({"composition": composition, "grain_size": 5}, (0, celsius), (seconds, celsius))
    expected = {"pearlite": 0, "bainite": 0, "martensite": 0, "austenite": 1 - fraction} | {phase: fraction}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3, abs=1e-9)


def test_4140_against_the_critical_rate_of_li_et_al():
    """Their 24.8 K/s gives 1 % of bainite. Half a grain size, which is its uncertainty, makes 10 %."""
    slower, faster = (
        followed({"composition": STEEL_4140, "grain_size": 8}, (0, 800), (780 / rate, 20))["bainite"]
        for rate in (0.9 * 24.8, 1.1 * 24.8)
    )
    assert faster < 0.01 < slower


@pytest.mark.parametrize("celsius", [800, 200])
def test_nothing_grows_above_ae1_or_below_ms(celsius):
    found = followed({"composition": ALLOY}, (0, 800), (1e-9, celsius), (1e6, celsius))
    assert [found["pearlite"], found["bainite"]] == pytest.approx([0, 0], abs=1e-6)
    assert found["martensite"] == pytest.approx(Steel(ALLOY).martensite(celsius), abs=1e-6)


def test_three_phases_with_their_heats_and_hardness(bench):
    reference, heats = Steel(STEEL_4140), {"pearlite": 82e3, "bainite": 56e3, "martensite": 70e3}
    # The rate at 700 °C is not that of any other temperature.
    rates = {720: 5.0, 680: 0.8, reference.bs: 0.4, 100: 2.0}
    marks = np.array([800, *rates])
    times = np.append(0, np.cumsum(-np.diff(marks) / list(rates.values())))
    swept = np.diff([0, *(reference.progress("pearlite", 1, min(at, reference.ae1)) for at in marks[1:4])])
    pearlite = fraction_at(swept @ (1 / np.array([5.0, 0.8, 0.4])))
    bainite = (1 - pearlite) * fraction_at(reference.progress("bainite", 2.0))
    martensite = (1 - pearlite - bainite) * reference.martensite(100)
    fractions = {"pearlite": pearlite, "bainite": bainite, "martensite": martensite}
    assert min(fractions.values()) > 0.05

    austenite = {
        "composition": STEEL_4140,
        "bainite_heat": 56e3,
        "martensite_heat": 70e3,
        "estimate_hardness": True,
    }
    table = [[time, f"{celsius} degC"] for time, celsius in zip(times, marks, strict=True)]
    summary = bench.solve(
        mesh=block([0.01], 1),
        **one_body("800 degC", conductivity=30, density=7850, specific_heat=600, austenite=austenite),
        boundary=[{"on": "*", "temperature": {"table": table}}],
        time={"end": times[-1], "tolerance": 5},
        probes={"p": [0]},
    ).summary
    found = summary["fields"]["probes"]["p"]
    assert {phase: found[phase] for phase in fractions} == pytest.approx(fractions, rel=1e-3)
    released = 7850 * 0.01 * sum(heats[phase] * share for phase, share in fractions.items())
    assert summary["energy"]["released"]["materials.solid"] == pytest.approx(released, rel=1e-3)
    hardness = np.average(
        [reference.hardness(phase, 0.8) for phase in fractions], weights=list(fractions.values())
    )
    assert found["hardness"] == pytest.approx(hardness, rel=1e-3)


def test_the_heat_of_pearlite_is_19_6_calories_a_gram_at_727_degrees(bench):
    curves = {
        name: {"table": [["720 degC", seconds], ["500 degC", seconds]]}
        for name, seconds in (("start", 1), ("finish", 5))
    }
    austenite = {"pearlite": curves, "ms": "200 degC", "product": {"specific_heat": 800}}
    summary = bench.solve(
        mesh=block([0.01], 1),
        **one_body("600 degC", conductivity=30, density=7850, specific_heat=600, austenite=austenite),
        boundary=[{"on": "*", "temperature": "600 degC"}],
        time={"end": 20, "step": 10},
        probes={"p": [0]},
    ).summary
    # Kirchhoff's law takes it from 727 to 600 °C.
    heat = 19.6 * constants.calorie / constants.gram + (800 - 600) * (727 - 600)
    assert -summary["energy"]["supplied"] == pytest.approx(7850 * 0.01 * heat, rel=1e-4)
    found = summary["fields"]["probes"]["p"]
    assert found["transformation_temperature"] == pytest.approx(600)
    assert found["lamellar_spacing"] == pytest.approx(8.02e-6 / 127, rel=1e-6)


@pytest.mark.parametrize(
    ("fraction", "has_spacing", "has_hardness"), [(0.0095, 0, 0), (0.0105, 1, 0), (0.48, 1, 0), (0.52, 1, 1)]
)
def test_too_little_pearlite_has_no_spacing_or_hardness(fraction, has_spacing, has_hardness):
    seconds = sigmoid(fraction) * Steel(ALLOY).time_scale("pearlite", 600)
    found = followed({"composition": ALLOY, "estimate_hardness": True}, (0, 800), (1e-3, 600), (seconds, 600))
    assert np.isfinite([found["lamellar_spacing"], found["hardness"]]).tolist() == [has_spacing, has_hardness]


def test_a_users_diagram_under_cooling_against_scheil():
    """With one ratio of finish to start, the sum of dt/t_start is 1 at 1 %. Outside the rows nothing grows."""
    curves = {
        name: {"table": [["700 degC", 100 * scale], ["600 degC", scale]]}
        for name, scale in (("start", 1), ("finish", 8))
    }
    at_one_kelvin_a_second = 100 * (1 - 1 / 100) / np.log(100)
    for scale, fraction in ((1, 0.01), (8, 0.99)):
        seconds = 400 * scale / at_one_kelvin_a_second
        found = followed({"pearlite": curves, "ms": "200 degC"}, (0, 800), (seconds, 400), (1e5, 400))
        assert found["pearlite"] == pytest.approx(fraction, rel=1e-3)


@pytest.mark.parametrize(("carbon", "is_tested"), [(0.19, False), (0.2, True), (0.41, True), (0.42, False)])
def test_carbon_beyond_the_tested_steels_is_noted(bench, carbon, is_tested):
    result = bench.solve(
        mesh=block([0.01], 1),
        **one_body(
            "800 degC",
            conductivity=30,
            density=7850,
            specific_heat=600,
            austenite={"composition": {"C": carbon}},
        ),
        time={"end": 1, "step": 1},
    )
    assert any("extrapolated" in note for note in result.summary["assumed"]) != is_tested
