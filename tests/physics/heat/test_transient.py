import numpy as np
import pytest
from scipy import integrate, optimize

from fem_thermal.verification.bench import Grid, block, final, one_body

pytestmark = pytest.mark.parallel

# So conductive that it stays uniform: a capacity of 1e4 J/K per m², and a time constant of 100 s under FILM.
LUMP = {"mesh": block([0.01], 6), "probes": {"p": [0.005]}}
METAL = {"conductivity": 1e6, "density": 1000, "specific_heat": 1000}
FILM = {"on": "xmax", "convection": {"h": 100, "ambient": "20 degC"}}


@pytest.mark.parametrize("tolerance", [1, 0.1, 0.01])
def test_error_stays_within_the_tolerance(bench, tolerance):
    result = bench.solve(
        **LUMP, **one_body("820 degC", **METAL), boundary=[FILM], time={"end": 1000, "tolerance": tolerance}
    )
    error = np.abs(result.probes["p"] - 20 - 800 * np.exp(-result.times / 100)).max()
    assert tolerance / 20 < error < tolerance


@pytest.mark.parametrize("time", [{}, {"step": 100}])
@pytest.mark.parametrize(
    "pulse",
    [
        {"table": [["0 s", 0], ["500 s", 0], ["500.01 s", 2e7], ["500.02 s", 0], ["1000 s", 0]]},
        {"formula": "1e7 * (500 <= t < 500.02)"},
    ],
)
def test_a_short_pulse_is_taken_in_whole(bench, pulse, time):
    result = bench.solve(
        **LUMP,
        **one_body("20 degC", **METAL),
        boundary=[{"on": "xmin", "flux": pulse}],
        time={"end": 1000, **time},
    )
    assert {500, 500.02} <= set(result.times)
    assert result.summary["energy"]["supplied"] == pytest.approx(2e5, rel=1e-8)
    assert final(result, "p") == pytest.approx(40, abs=1e-6)


def test_a_smooth_pulse_is_not_stepped_over(bench):
    source = {"in": "*", "power": {"formula": "1e6*exp(-((t - 617)/0.2)^2)"}}
    result = bench.solve(**LUMP, **one_body("20 degC", **METAL), source=[source], time={"end": 1000})
    assert final(result, "p") == pytest.approx(20 + 20 * np.sqrt(np.pi), abs=0.2)


def test_fixed_steps_keep_their_grid_around_outputs(bench):
    time = {"end": 10, "step": 4, "outputs": [5]}
    result = bench.solve(**LUMP, **one_body("820 degC", **METAL), boundary=[FILM], time=time)
    assert result.times.tolist() == [0, 4, 5, 8, 10]


@pytest.mark.parametrize("steps", [{"tolerance": 0.01}, {"step": 0.7}])
def test_stages_end_on_their_conditions(bench, steps):
    stages = [
        {"name": "heat", "duration": 1000, "until": {"body": "*", "above": "420 degC"}},
        {"name": "skipped", "duration": 5, "until": "p > 100 degC"},
        {"name": "cool", "duration": 1000, "until": {"probe": "p", "below": "120 degC"}},
        {"name": "rest", "duration": 10, "until": "p < 0 degC"},
    ]
    result = bench.solve(
        **LUMP,
        **one_body("20 degC", **METAL),
        boundary=[{"on": "xmin", "flux": 1e5, "during": "heat"}, FILM | {"during": "cool"}],
        time={"stage": stages, **steps},
    )
    cooled = 40 + 100 * np.log(4)
    assert [stage["end"] for stage in result.summary["stages"]] == pytest.approx(
        [40, 40, cooled, cooled + 10], abs=0.02
    )
    assert [stage["ended_by"] for stage in result.summary["stages"]] == ["until"] * 3 + ["duration"]
    assert 119.995 < final(result, "p") <= 120
    assert result.summary["warnings"] == ["the stage 'rest' ran its full time without meeting its until"]


@pytest.mark.parametrize(("end", "stage_ends"), [(5, [5]), (50, [10, 50])])
def test_end_cuts_or_lengthens_the_stages(bench, end, stage_ends):
    time = {"end": end, "stage": [{"name": "a", "duration": 10}, {"name": "b", "duration": 10}]}
    result = bench.solve(**LUMP, **one_body("20 degC", **METAL), time=time)
    assert [stage["end"] for stage in result.summary["stages"]] == stage_ends


def test_the_star_takes_what_is_left_in_each_stage(bench):
    result = bench.solve(
        **LUMP,
        **one_body("20 degC", **METAL),
        boundary=[{"on": "xmin", "insulated": True, "during": "a"}, {"on": "*", "flux": 1000}],
        time={"stage": [{"name": "a", "duration": 10}, {"name": "b", "duration": 10}]},
    )
    assert result.summary["energy"]["supplied"] == pytest.approx(30_000)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_temperature_imposed_in_a_later_stage_is_paid_for(bench, degree):
    result = bench.solve(
        mesh=block([0.01, 0.02], 4, degree, axisymmetric=True),
        **one_body("20 degC", **METAL | {"conductivity": 100}),
        boundary=[{"on": "ymax", "temperature": "120 degC", "during": "b"}],
        time={"stage": [{"name": "a", "duration": 10}, {"name": "b", "duration": 100}]},
    )
    assert result.summary["energy"]["supplied"] == pytest.approx(1e8 * np.pi * 0.01**2 * 0.02, rel=1e-6)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("dim", [1, 3])
def test_bodies_settle_at_the_temperature_that_keeps_their_enthalpy(bench, dim, degree):
    axes = [np.array([0, 2, 5, 10, 11, 15, 20]) / 1000, *[np.linspace(0, 0.01, 3)] * (dim - 1)]
    rising = {"formula": "400 + T", "temperature_unit": "degC"}
    result = bench.solve(
        mesh=bench.mesh(Grid(axes, lambda at: np.where(at[0] < 0.01, "hot", "cold")), degree=degree),
        materials={
            "a": {"conductivity": 50, "density": 8000, "specific_heat": rising},
            "b": METAL | {"conductivity": 200},
        },
        bodies={
            "hot": {"material": "a", "initial": "800 degC"},
            "cold": {"material": "b", "initial": "0 degC"},
        },
        time={"end": 1e4, "tolerance": 2},
    )
    settled = optimize.brentq(lambda T: 8000 * (400 * (800 - T) + (800**2 - T**2) / 2) - 1e6 * T, 0, 800)
    assert result.summary["bodies"]["cold"]["mean"] == pytest.approx(settled, abs=1e-4)


def test_density_and_specific_heat_both_vary(bench):
    density, specific_heat = (
        [["0 degC", 8000], ["1000 degC", 7000]],
        [["0 degC", 400], ["700 degC", 1500], ["1000 degC", 600]],
    )
    result = bench.solve(
        **LUMP,
        **one_body(
            "0 degC", conductivity=1e4, density={"table": density}, specific_heat={"table": specific_heat}
        ),
        source=[{"in": "*", "density": 6e8}],
        time={"end": 10, "step": 10},
    )
    stored = integrate.quad(
        lambda T: (8000 - T) * np.interp(T, [0, 700, 1000], [400, 1500, 600]),
        0,
        final(result, "p"),
        points=[700],
    )
    assert stored[0] == pytest.approx(6e9, rel=1e-7)


def test_capacity_graded_in_space(bench):
    result = bench.solve(
        **LUMP,
        **one_body("0 degC", **METAL | {"density": {"formula": "1000 + 2e5*x"}}),
        boundary=[{"on": "xmin", "flux": 2e4}],
        time={"end": 10},
    )
    assert final(result, "p") == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize(("heat", "expected"), [(2.5e5, 100.05), (6e5, 300)])
def test_one_step_lands_on_the_enthalpy_in_or_past_a_latent_band(bench, heat, expected):
    band = {"heat": "300 kJ/kg", "from": "100 degC", "to": "100.1 degC"}
    result = bench.solve(
        **LUMP,
        **one_body("0 degC", **METAL, latent=[band]),
        source=[{"in": "*", "density": 1000 * heat}],
        time={"end": 1, "step": 1},
    )
    assert final(result, "p") == pytest.approx(expected, abs=1e-4)
    assert result.summary["run"]["steps"] == 1


def test_a_moving_source_agrees_with_its_greens_function(bench):
    speed, width, diffusivity = 0.01, 0.004, 1e-5
    beam = f"1e6/({width}*sqrt(pi)) * exp(-((x - 0.05 - {speed}*t)/{width})^2)"
    result = bench.solve(
        mesh=block([0.2], 200, degree=2),
        **one_body("0 degC", conductivity=40, density=8000, specific_heat=500),
        source=[{"in": "*", "density": {"formula": beam}}],
        time={"end": 8, "tolerance": 0.01},
        probes={"p": [0.12]},
    )

    def released_at(time):
        spread = width**2 + 4 * diffusivity * (8 - time)
        return 0.25 / np.sqrt(np.pi * spread) * np.exp(-((0.07 - speed * time) ** 2) / spread)

    assert final(result, "p") == pytest.approx(integrate.quad(released_at, 0, 8)[0], abs=0.01)


def test_film_of_temperature_time_and_place(bench):
    h = {"formula": "(20 + 0.2*T + t) * 100*x", "temperature_unit": "degC"}
    ambient = {"table": [[0, "20 degC"], ["1 min", "80 degC"]]}
    result = bench.solve(
        **LUMP,
        **one_body("500 degC", **METAL),
        boundary=[{"on": "*", "convection": {"h": h, "ambient": ambient}}],
        time={"end": 100, "tolerance": 0.01},
    )
    exact = integrate.solve_ivp(
        lambda t, T: (20 + 0.2 * T + t) * (20 + min(t, 60) - T) / 1e4, (0, 100), [500.0], rtol=1e-10
    )
    assert final(result, "p") == pytest.approx(exact.y[0, -1], abs=0.01)
    assert result.summary["warnings"] == [
        "boundary[0].convection.ambient: the table covers 0 s to 60 s, but t reached 100 s; its end value was held"
    ]


def test_leaving_a_table_or_a_bank_range_warns_once(bench):
    table = {"table": [["100 degC", 50], ["300 degC", 40]]}
    result = bench.solve(
        **LUMP,
        **one_body("400 degC", conductivity=table, **{"from": "steel-45"}),
        boundary=[FILM],
        time={"end": 10},
    )
    first, second = result.summary["warnings"]
    assert first.startswith(
        "materials.solid.conductivity: the table covers 100 °C to 300 °C, but T reached 400 °C"
    )
    assert "the bank entry 'steel-45' covers 0 °C to 100 °C" in second
    assert len(result.summary["assumed"]) == 2
