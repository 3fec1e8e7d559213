import numpy as np
import pytest
from scipy import integrate, optimize, special

import fem_thermal as ft
from fem_thermal.verification.bench import Grid, block, final, one_body
from fem_thermal.verification.phase_change import RAIL_STEEL
from fem_thermal.verification.references.steel import Steel, sigmoid

pytestmark = pytest.mark.parallel

LUMP = {"mesh": block([0.01], 6), "probes": {"p": [0.005]}}
METAL = {"conductivity": 1e5, "density": 1000, "specific_heat": 1000}
SINK = {"absorbs": "200 kJ/kg", "from": "100 degC", "to": "200 degC"}


def driven(*rows):
    """The whole lump follows these (time, °C) rows."""
    return [{"on": "*", "temperature": {"table": [[time, f"{celsius} degC"] for time, celsius in rows]}}]


def at_probe(result):
    return result.summary["fields"]["probes"]["p"]


@pytest.mark.parametrize("degree", [1, 2])
def test_enthalpy_table_with_a_narrow_step(bench, degree):
    table = {"table": [["0 degC", 0], ["100 degC", 1e5], ["100.1 degC", "400 kJ/kg"], ["500 degC", 12e5]]}
    result = bench.solve(
        mesh=block([0.01, 0.01], 3, degree),
        **one_body("0 degC", conductivity=1, density=1000, enthalpy=table),
        source=[{"in": "*", "density": 8e8}],
        time={"end": 1, "step": 1},
    )
    assert result.summary["bodies"]["*"]["mean"] == pytest.approx(300.05, abs=1e-5)
    assert result.summary["run"]["steps"] == 1


@pytest.mark.parametrize("steps", [{"step": 1}, {"tolerance": 0.1}])
@pytest.mark.parametrize("width", [100, 0.1])
@pytest.mark.parametrize(("reversible", "left", "spent"), [(False, -50, 1), (True, 75, 0)])
def test_cooling_gives_the_reagent_back_only_if_reversible(bench, steps, width, reversible, left, spent):
    reaction = SINK | {"absorbs": "125 kJ/kg", "to": f"{100 + width} degC", "reversible": reversible}
    result = bench.solve(
        **LUMP,
        **one_body("0 degC", **METAL, reactions=[reaction]),
        source=[
            {"in": "*", "density": 4e8, "during": "heat"},
            {"in": "*", "density": -3.25e8, "during": "cool"},
        ],
        time={"stage": [{"name": "heat", "duration": 1}, {"name": "cool", "duration": 1}], **steps},
    )
    assert result.summary["probes"]["p"]["max"] == pytest.approx(275, abs=1e-4)
    assert final(result, "p") == pytest.approx(left, abs=1e-4)
    assert at_probe(result)["reacted"] == pytest.approx(spent)
    assert result.summary["energy"]["released"]["materials.solid"] == pytest.approx(-1.25e6 * spent, abs=1e-3)


K = "1e4*exp(-5000/T)"


@pytest.mark.parametrize(
    ("law", "rate"),
    [
        (
            {"law": "arrhenius", "prefactor": 1e4, "activation_energy": 5000 * 8.314462618, "order": 2},
            lambda k, T, X: k * (1 - X) ** 2,
        ),
        (
            {"law": "rate", "rate": {"formula": f"{K}*sqrt(1 - X)", "temperature_unit": "K"}},
            lambda k, T, X: k * np.sqrt(max(1 - X, 0)),
        ),
        (
            {"law": "rate", "rate": lambda T, X: 1e4 * np.exp(-5000 / T) * X * (1 - X), "initial": 0.1},
            lambda k, T, X: k * X * (1 - X),
        ),
        (
            {"law": "jmak", "rate": {"formula": K, "temperature_unit": "K"}, "exponent": 2, "initial": 0.1},
            lambda k, T, X: 2 * k * (1 - X) * np.sqrt(-np.log(1 - X)),
        ),
        (
            {"from": "300 K", "to": "500 K", "time_constant": 4},
            lambda k, T, X: max(np.clip((T - 300) / 200, 0, 1) - X, 0) / 4,
        ),
    ],
)
def test_rate_laws_against_an_ode_solver(bench, law, rate):
    result = bench.solve(
        **LUMP,
        **one_body("300 K", **METAL, reactions=[{"releases": "50 kJ/kg", **law}]),
        source=[{"in": "*", "density": 1e7}],
        time={"end": 15, "tolerance": 0.02},
    )

    def slopes(t, y):
        speed = rate(1e4 * np.exp(-5000 / y[0]), *y)
        return [10 + 50 * speed, speed]

    temperature, fraction = integrate.solve_ivp(
        slopes, (0, 15), [300, law.get("initial", 0)], rtol=1e-9, atol=1e-11
    ).y[:, -1]
    assert 0.1 < fraction < 0.99
    assert at_probe(result)["reacted"] == pytest.approx(fraction, abs=5e-4)
    assert final(result, "p") + 273.15 == pytest.approx(temperature, abs=0.03)


def test_a_fraction_without_heat_is_still_under_error_control(bench):
    reaction = {
        "law": "rate",
        "releases": "0 J/kg",
        "rate": {"formula": "cos(t)/3"},
        "reversible": True,
        "initial": 0.5,
    }
    result = bench.solve(**LUMP, **one_body("20 degC", **METAL, reactions=[reaction]), time={"end": 100})
    assert result.histories["p:reacted"] == pytest.approx(0.5 + np.sin(result.times) / 3, abs=2e-3)


def test_the_product_has_its_own_properties(bench):
    product = {"conductivity": 4, "specific_heat": 2000}
    result = bench.solve(
        mesh=block([0.01], 40),
        **one_body("0 degC", **METAL | {"conductivity": 1}, reactions=[SINK | {"product": product}]),
        boundary=[{"on": "xmin", "temperature": "300 degC"}, {"on": "xmax", "temperature": "0 degC"}],
        time={"end": 3000, "tolerance": 5},
    )
    assert result.summary["heat_flow"]["xmin"] == pytest.approx((100 + 250 + 400) / 0.01, rel=2e-3)
    heated = bench.solve(
        **LUMP,
        **one_body("0 degC", **METAL, reactions=[SINK | {"product": product | {"conductivity": 1e5}}]),
        boundary=driven((0, 0), (10, 325)),
        time={"end": 10},
    )
    # Hess: react at 25 °C, then warm the product.
    assert heated.summary["energy"]["supplied"] == pytest.approx(10 * (25e3 + 200e3 + 300 * 2000), rel=1e-4)


def test_only_the_reacting_body_has_the_field(bench):
    result = bench.solve(
        mesh=bench.mesh(
            Grid(
                [np.linspace(0, 0.02, 9), np.linspace(0, 1, 3)], lambda at: np.where(at[0] < 0.01, "a", "b")
            ),
            degree=2,
        ),
        materials={"a": METAL | {"reactions": [SINK]}, "b": METAL},
        bodies={name: {"material": name, "initial": "0 degC"} for name in "ab"},
        source=[{"in": "*", "power": 4e6}],
        time={"end": 1, "tolerance": 5, "stage": [{"name": "s", "duration": 1}]},
        probes={"p": [0.005, 0.5], "inert": [0.015, 0.5]},
    )
    assert list(result.histories) == ["p:reacted"]
    assert result.summary["fields"]["bodies"]["a"]["reacted"]["mean"] == pytest.approx(0.5, abs=2e-3)
    assert not result.grid["reacted"][result.grid.points[:, 0] > 0.0101].any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"reactions": [{"releases": "250 kJ/kg", "from": "623 K", "to": "723 K"}]},
            r"reactions\[0\]: .*2.5 times.*no unique solution.*time_constant",
        ),
        (
            {"latent": [{"heat": -3e5, "from": "623 K", "to": "723 K"}]},
            r"latent\[0\]: .*no unique solution.*time_constant",
        ),
        (
            {"specific_heat": None, "enthalpy": {"table": [["0 degC", 5], ["10 degC", 4]]}},
            "no unique solution",
        ),
        ({"reactions": [SINK | {"absorbs": 1e5}]}, "per mass or per volume"),
        ({"reactions": [SINK | {"order": 2}]}, 'add law = "arrhenius"'),
        ({"reactions": [{"absorbs": "1 J/kg", "law": "jmak", "rate": 1}]}, "needs .*rate and exponent"),
        ({"reactions": [SINK | {"name": "temperature"}]}, "cannot name a field"),
        ({"austenite": {"composition": {"C": 0.7, "mn": 1}}}, "Did you mean 'Mn'"),
        ({"austenite": {"composition": {"C": "0.7 %"}}}, "bare number"),
    ],
)
def test_refused_materials(change, message):
    with pytest.raises(ft.InputError, match=message):
        ft.Material(**METAL | change)


@pytest.mark.parametrize("name", ["en1993-carbon-steel", "team36-steel"])
def test_the_heat_of_transformation_is_never_counted_twice(name):
    with pytest.raises(ft.InputError, match=r"count twice.*heat = 0"):
        ft.Material(from_=name, austenite={"composition": RAIL_STEEL})
    assert ft.Material(from_=name, austenite={"composition": RAIL_STEEL, "heat": 0}).austenite.heats == [
        0,
        0,
        0,
    ]


def test_a_fast_quench_gives_martensite_and_a_warning(bench):
    result = bench.solve(
        **LUMP,
        **one_body("800 degC", **METAL, austenite={"composition": RAIL_STEEL}),
        boundary=driven((0, 800), (0.01, 250), (1, 50), (2, 120)),
        time={"end": 2, "tolerance": 1},
    )
    ms = 539 - 423 * 0.76 - 30.4 * 0.95 - 7.5 * 0.35
    assert at_probe(result)["martensite"] == pytest.approx(1 - np.exp(-0.011 * (ms - 50)), abs=1e-3)
    assert at_probe(result)["lamellar_spacing"] is None
    assert "martensite forms, up to 78%" in result.summary["warnings"][0]


def test_slow_cooling_against_the_additivity_integral(bench):
    steel = Steel(RAIL_STEEL)
    half_way = optimize.brentq(
        lambda celsius: steel.progress("pearlite", 1, celsius) - sigmoid(0.5), 560, 720
    )
    result = bench.solve(
        **LUMP,
        **one_body("750 degC", **METAL, austenite={"composition": RAIL_STEEL, "estimate_hardness": True}),
        boundary=driven((0, 750), (200, 550)),
        time={"end": 200, "outputs": [750 - half_way]},
    )
    assert np.interp(750 - half_way, result.times, result.histories["p:pearlite"]) == pytest.approx(
        0.5, abs=2e-3
    )
    fields = at_probe(result)
    assert fields["transformation_temperature"] == pytest.approx(half_way, abs=3)
    assert fields["lamellar_spacing"] == pytest.approx(
        8.02e-6 / (steel.ae1 - fields["transformation_temperature"]), rel=1e-3
    )
    assert fields["hardness"] == pytest.approx(steel.hardness("pearlite", 1), abs=0.01)
    assert result.summary["energy"]["released"]["materials.solid"] == pytest.approx(82e3 * 10)
    assert any("underestimates rail steel" in note for note in result.summary["assumed"])


@pytest.mark.parametrize(
    ("phase", "celsius", "start", "finish"),
    [("pearlite", 650, 10, 200), ("pearlite", 625, 20**0.5, 4000**0.5), ("bainite", 400, 8, 90)],
)
def test_a_ttt_diagram_is_reproduced(bench, phase, celsius, start, finish):
    def curve(*rows):
        return {"table": [[f"{at} degC", seconds] for at, seconds in rows]}

    austenite = {
        "pearlite": {
            "start": curve((700, 300), (650, 10), (600, 2)),
            "finish": curve((700, 9000), (650, 200), (600, 20)),
        },
        "bainite": {
            "start": curve((500, 2), (400, 8), (300, 60)),
            "finish": curve((500, 20), (400, 90), (300, 900)),
        },
        "ms": "220 degC",
        "heat": 0,
    }
    result = bench.solve(
        **LUMP,
        **one_body(f"{celsius} degC", **METAL, austenite=austenite),
        time={"end": finish, "outputs": [start]},
    )
    assert np.interp([start, finish], result.times, result.histories[f"p:{phase}"]) == pytest.approx(
        [0.01, 0.99], abs=1e-5
    )


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("capacity", ["2e4 J/(m^2 K)", "2 kJ/K"])
def test_a_capacity_on_a_surface(bench, degree, capacity):
    depths = 0.1 * np.linspace(0, 1, 81) ** 2
    result = bench.solve(
        mesh=bench.mesh(Grid([depths, np.linspace(0, 0.1, 3)], "bar"), degree=degree, shape="brick"),
        **one_body("0 degC", conductivity=10, density=1000, specific_heat=1000),
        boundary=[{"on": "xmin", "capacity": capacity}, {"on": "xmin", "flux": 1e5}],
        time={"end": 20, "tolerance": 0.01},
        probes={"p": [0, 0]},
    )
    # Carslaw and Jaeger: a half-space in contact with a well-stirred fluid.
    root = 1e7**0.5 / 2e4 * 20**0.5
    exact = 1e5 * 2e4 / 1e7 * (2 * root / np.sqrt(np.pi) - 1 + special.erfcx(root))
    assert final(result, "p") == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_receding_face_against_the_moving_half_space(bench, dim, degree):
    result = bench.solve(
        mesh=block([0.04, 0.001, 0.001][:dim], [160 // degree, 1, 1][:dim], degree, shape="brick"),
        **one_body("0 degC", conductivity=4, density=1000, specific_heat=1000),
        boundary=[{"name": "face", "on": "xmin", "temperature": "100 degC", "wear": "0.5 mm/s"}],
        time={"end": 6, "tolerance": 0.2},
        probes={"p": [0.004, 0, 0][:dim]},
    )
    spread = 2 * np.sqrt(4e-6 * 6)
    assert final(result, "p") == pytest.approx(
        50 * (special.erfc(0.007 / spread) + np.exp(-0.5) * special.erfc(0.001 / spread)), abs=0.05
    )
    assert result.summary["energy"]["by_load"]["face: wear"] == pytest.approx(
        -3e5 * 0.001 ** (dim - 1), rel=1e-3
    )
    assert result.summary["wear"]["face"]["depth"] == pytest.approx(0.003)
    assert result.summary["warnings"] == []


def test_steady_wear_and_too_much_of_it(bench):
    sections = {
        "mesh": block([0.05], 50, 2),
        **one_body("0 degC", conductivity=4, density=1000, specific_heat=1000),
    }
    sections["boundary"] = [
        {"on": "xmin", "flux": 1e5},
        {"on": "xmin", "wear": 1e-3},
        {"on": "xmax", "temperature": "0 degC"},
    ]
    assert bench.solve(**sections).summary["bodies"]["*"]["max"] == pytest.approx(100, abs=1e-2)
    assert "recedes by 20%" in bench.solve(**sections, time={"end": 10, "step": 1}).summary["warnings"][0]


def test_depth_and_cooling_rate_answers(bench):
    answers = {
        "peak": {"kind": "depth", "from": [0], "to": [0.01], "above": "70 degC", "limit": "2 mm"},
        "now": {"kind": "depth", "from": [0], "to": [0.01], "above": "70 degC", "field": "temperature"},
        "rate": {"kind": "cooling-rate", "probe": "p", "from": 1.234, "to": 7},
        "late": {"kind": "cooling-rate", "probe": "p", "to": 700},
    }
    sections = {
        **LUMP,
        **one_body({"formula": "100 - 1e4*x", "unit": "degC"}, **METAL | {"conductivity": 1e-9}),
        "source": [{"in": "*", "density": -5e6}],
        "time": {"end": 10},
    }
    found = bench.solve(**sections, answers=answers).summary["answers"]
    assert {name: answer["value"] for name, answer in found.items()} == pytest.approx(
        {"peak": 0.003, "now": 0, "rate": 5}
    )
    assert found["peak"]["verdict"] == "exceeded"
    with pytest.raises(ft.InputError, match=r"answers\.d: .*outside"):
        bench.solve(**sections, answers={"d": answers["peak"] | {"to": [0.02]}})
