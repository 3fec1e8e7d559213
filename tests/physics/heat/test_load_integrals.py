"""A load delivers what its formula says, however narrow or short it is, or the run says that it may not."""

import math

import numpy as np
import pytest
import ufl
from scipy import special

import fem_thermal as ft
from fem_thermal.physics.heat.loads import adaptive_quadrature
from fem_thermal.verification.bench import block, one_body

STEEL = {"conductivity": 40, "density": 8000, "specific_heat": 500}
COOLED = {"on": "xmin", "temperature": "20 degC"}
SPOT = "2*100/(pi*r^2)*exp(-2*((x - 0.0113)^2 + (y - 0.01)^2)/r^2)"


def steady(mesh, boundary=(), **more):
    case = ft.Case(mesh=mesh, **one_body(conductivity=200), boundary=[*boundary, COOLED], **more)
    return ft.solve(case).summary


def slab(time, **loads):
    """Insulated, and 40 kJ/m² warm it by 1 K."""
    return ft.solve(
        ft.Case(mesh=block([0.01], 10), **one_body("20 degC", **STEEL), time=time, **loads)
    ).summary


def energy(summary):
    assert summary["energy"]["relative_imbalance"] < 1e-6
    return summary["energy"]["stored"]


def power(summary, account):
    return summary["energy"]["by_load"][account]


@pytest.mark.parametrize(("shape", "degree"), [("simplex", 1), ("brick", 1), ("simplex", 2)])
@pytest.mark.parametrize("radius", [2.5e-4, 1e-7])
def test_a_narrow_spot_has_its_power_and_a_warning_about_its_peak(shape, degree, radius):
    flux = {"formula": SPOT, "constants": {"r": radius}}
    summary = steady(
        block([0.02, 0.02, 0.01], [4, 4, 2], degree, shape=shape), [{"on": "zmax", "flux": flux}]
    )
    assert summary["heat_flow"]["zmax"] == pytest.approx(100, rel=1e-3)
    assert summary["heat_flow"]["xmin"] == pytest.approx(-100, rel=1e-3)
    assert "boundary[0].flux: at (11." in summary["warnings"][0]


def test_a_spot_that_the_cells_resolve_gets_no_warning():
    flux = {"formula": SPOT, "constants": {"r": 0.004}}
    summary = steady(block([0.024, 0.02, 0.01], [12, 10, 5]), [{"on": "zmax", "flux": flux}])
    assert summary["heat_flow"]["zmax"] == pytest.approx(100, rel=1e-3)
    assert summary["warnings"] == []


@pytest.mark.parametrize(
    ("mesh", "density", "expected"),
    [
        (block([1, 1], 32), "1e6*(abs(x - 0.5) <= 0.05 and abs(y - 0.5) <= 0.05)", 1e4),
        (block([0.008], 40), "1e10*exp(-(0.008 - x)/1e-5)", 1e5),
        (block([1, 1, 1], 3), "1e5*exp(-z/1e-4)", 10),
        (block([1, 1, 1], 3, shape="brick"), "1e5*exp(-z/1e-4)", 10),
        (block([1, 1, 1], 2), "(x - 0.4)^2 + (y - 0.5)^2 + (z - 0.3)^2 < 0.01^2", 4e-6 * np.pi / 3),
        (block([1, 1, 1], 2), "exp(-((x - 0.4)^2 + (y - 0.5)^2)/0.01^2 - z/1e-4)", np.pi * 1e-8),
        (block([1, 1], 3, 2, axisymmetric=True), "exp(-((x - 0.3)/1e-3)^2)", 0.6e-3 * np.pi**1.5),
        (block([1, 1], 3), "abs(x + y - 0.9) < 0.004", 0.008 * 0.9),
        (block([1], 4), "1 + cos(8*pi*x)*cos(8*pi*x)", 1.5),
        (block([1], 4), "sin(1e3*(x - 0.5))/(x - 0.5)", 2 * special.sici(500)[0]),
        (block([1], 4), {"table": [[0, 0], [0.3, 0], [0.3001, 1e4], [0.3002, 0], [1, 0]], "of": "x"}, 1),
        (block([1, 1], 3), lambda x, y: np.exp(-((x - 0.4) ** 2 + (y - 0.2) ** 2) / 1e-10), np.pi * 1e-10),
        (block([1, 1], 3), lambda x, y: math.exp(-((x - 0.4) ** 2 + (y - 0.2) ** 2) / 1e-5), np.pi * 1e-5),
        (
            block([1, 1], 3),
            lambda x, y: np.exp(-((x - 0.4) * (x - 0.4) + (y - 0.2) * (y - 0.2)) / 1e-8),
            np.pi * 1e-8,
        ),
        (block([1, 1], 3), "exp(-hypot(x - 0.4, y - 0.2)/1e-4)/hypot(x - 0.4, y - 0.2)", 2e-4 * np.pi),
        (block([1], 3), "where(abs(x - 0.4) < 1e-3, 1/sqrt(1e-6 - (x - 0.4)^2), 0)", np.pi),
    ],
    ids=range(16),
)
def test_a_source_of_any_shape_has_its_power(mesh, density, expected):
    source = [{"in": "*", "density": {"formula": density} if isinstance(density, str) else density}]
    cooled = [{"on": "xmax", "convection": {"h": 10, "ambient": "20 degC"}}]
    case = ft.Case(mesh=mesh, **one_body(conductivity=200), boundary=cooled, source=source)
    summary = ft.solve(case).summary
    assert power(summary, "source[0]") == pytest.approx(expected, rel=5e-3)
    assert not any("integrated" in warning for warning in summary["warnings"])


def test_a_thin_layer_heats_its_whole_face_evenly():
    source = [{"in": "*", "density": {"formula": "1e8*exp(-(1 - x)/1e-4)"}}]
    result = ft.solve(
        ft.Case(mesh=block([1, 1, 1], 3), **one_body(conductivity=100), boundary=[COOLED], source=source)
    )
    assert result.grid["temperature"] == pytest.approx(20 + 100 * result.grid.points[:, 0], abs=0.3)


def test_a_load_with_too_much_detail_gives_both_values(monkeypatch):
    specks = "1e9*(sin(3e3*x)*sin(3e3*y)*sin(3e3*z) > 0.99)*(t < 1 + x)"
    case = ft.Case(
        mesh=block([1, 1, 1], 1),
        **one_body("20 degC", **STEEL),
        source=[{"in": "*", "density": {"formula": specks}}],
        time={"end": 0.5, "step": 0.5},
    )
    monkeypatch.setitem(adaptive_quadrature._MOST_VALUES, True, 1e5)
    warnings = " ".join(ft.solve(case).summary["warnings"])
    assert "source[0].density: it has too much detail" in warnings and "W, but may be" in warnings


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ({"convection": {"h": {"formula": "1e4*(abs(y - 0.43) < 5e-4)"}, "ambient": "120 degC"}}, 1000),
        ({"convection": {"h": {"formula": "1e4*(abs(y - 0.5) < 5e-4)"}, "ambient": "120 degC"}}, 1000),
        (
            {
                "convection": {
                    "h": 10,
                    "ambient": {"formula": "20 + 1e3*(abs(y - 0.43) < 5e-3)", "unit": "degC"},
                }
            },
            100,
        ),
        ({"flux": {"formula": "1e3*(120 - T)*(abs(y - 0.43) < 5e-4)", "temperature_unit": "degC"}}, 100),
        (
            {"radiation": {"emissivity": {"formula": "abs(y - 0.43) < 5e-4"}, "ambient": "1000 K"}},
            5.670374e-11 * (1e12 - 293.15**4),
        ),
        (
            {
                "flux": {"formula": "1e5*(abs(y - 0.43) < 5e-4)"},
                "layers": {"thickness": 1e-6, "conductivity": 1},
            },
            100,
        ),
    ],
    ids=range(6),
)
def test_a_narrow_exchange_with_the_surroundings(degree, entry, expected):
    """The part conducts so well that it stays at 20 °C."""
    case = ft.Case(
        mesh=block([1, 1], 4, degree),
        **one_body(conductivity=1e7),
        boundary=[{"on": "xmax", **entry}, COOLED],
    )
    assert ft.solve(case).summary["heat_flow"]["xmax"] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("flux", "expected"),
    [
        ("1e6/(sqrt(pi)*1e-5)*exp(-((x - 0.002 - 0.01*t)/1e-5)^2)", 1e6),
        ("2e9*(abs(x - 0.002 - 0.01*t) < 5e-4)*(t < 0.5)", 1e6),
        ("2e9*(abs(x - 10*(t - 0.7)) < 5e-4)", 2e6 * 0.002),
    ],
    ids=["spot", "band", "a pass of 2 ms"],
)
def test_a_moving_load_has_its_energy(flux, expected):
    case = ft.Case(
        mesh=block([0.02, 0.01], [5, 2]),
        **one_body("20 degC", conductivity=4e4, density=8e6, specific_heat=500),
        boundary=[{"on": "ymax", "flux": {"formula": flux}}],
        time={"end": 1, "tolerance": 2},
    )
    assert energy(ft.solve(case).summary) == pytest.approx(expected, rel=5e-3)


PULSE = "exp(-((t - 253)/0.5)^2)"


@pytest.mark.parametrize("time", [{"end": 600}, {"end": 600, "step": 20}], ids=["adaptive", "fixed"])
@pytest.mark.parametrize("size", [1e8, 1e4], ids=["strong", "under the tolerance"])
@pytest.mark.parametrize(
    "load",
    [
        lambda q: {"source": [{"in": "*", "density": {"formula": f"{q}*{PULSE}*2*x/0.01"}}]},
        lambda q: {"source": [{"in": "*", "density": {"formula": f"{q}*exp(-((t - 253 - x)/0.5)^2)"}}]},
        lambda q: {"source": [{"in": "*", "density": lambda t, x: q * math.exp(-(((t - 253) / 0.5) ** 2))}]},
        lambda q: {"terms": [lambda s: q * ufl.exp(-(((s.t - 253) / 0.5) ** 2)) * s.v * s.dx()]},
        lambda q: {
            "terms": [lambda s: q * ufl.exp(-(((s.t - 253) / 0.5) ** 2)) * (s.v + s.v.dx(0) / 1e9) * s.dx()]
        },
    ],
    ids=["factor", "mixed", "function", "UFL", "UFL with a gradient"],
)
def test_a_pulse_has_its_energy(load, size, time):
    summary = slab(time, **load(size))
    assert energy(summary) == pytest.approx(size * 0.01 * 0.5 * np.sqrt(np.pi), rel=5e-3)


@pytest.mark.parametrize("time", [{}, {"step": 0.3}], ids=["adaptive", "fixed"])
@pytest.mark.parametrize(
    ("flux", "expected"),
    [
        ("1000*(1 - cos(2*pi*50*t))", 3e4),
        ("1000*(1 - cos(2*pi*50*t))*t*(t < 20)", 2e5),
        ("1000*sin(2*pi*t)^6", 3e4 * 5 / 16),
        ("1e4*(t % 0.01 < 1e-3)", 3e4),
        ("1000/sqrt(t + 1e-12)", 2000 * np.sqrt(30)),
    ],
)
def test_a_fast_periodic_load_has_its_energy(flux, expected, time):
    summary = slab({"end": 30, **time}, boundary=[{"on": "xmin", "flux": {"formula": flux}}])
    assert energy(summary) == pytest.approx(expected, rel=2e-3)
    assert summary["warnings"] == []
    assert summary["run"]["steps"] < 400


def test_averaged_pulses_warn_of_the_swing_that_they_leave_out():
    summary = slab({"end": 1}, boundary=[{"on": "xmin", "flux": {"formula": "1e9*(t % 1e-3 < 1e-7)"}}])
    assert energy(summary) == pytest.approx(1e5, rel=1e-3)
    swing = 2e9 * np.sqrt(1e-7 / (np.pi * 40 * 4e6))
    assert (
        f"cycles of 0.001 s. Its energy is right, but the results lack a swing of about {swing:.0f} K"
        in "".join(summary["warnings"])
    )


def test_a_pulsed_spot_is_judged_by_what_the_nodes_feel():
    """A pulse of 0.05 J/m warms a node of 5 × 2.5 mm by 0.001 K."""
    spot = "1e3/(sqrt(pi)*1e-6)*exp(-((x - 0.007)/1e-6)^2)*(t % 1e-3 < 5e-5)"
    case = ft.Case(
        mesh=block([0.02, 0.01], [4, 2]),
        **one_body("20 degC", **STEEL),
        boundary=[{"on": "ymax", "flux": {"formula": spot}}],
        time={"end": 1},
    )
    summary = ft.solve(case).summary
    assert energy(summary) == pytest.approx(50, rel=1e-3)
    assert summary["run"]["steps"] < 100


def test_cycles_that_the_mesh_can_show_are_followed():
    """A thin plate that the first pulse of 1000 J/m² warms by 25 K."""
    case = ft.Case(
        mesh=block([1e-5], 1),
        **one_body("20 degC", **STEEL | {"conductivity": 4e4}),
        boundary=[{"on": "xmin", "flux": {"formula": "1e9*(t % 1 < 1e-6)"}}],
        time={"stage": [{"name": "first", "duration": 300, "until": "face > 44 degC"}], "tolerance": 0.5},
        probes={"face": [0]},
    )
    assert ft.solve(case).summary["time"] == pytest.approx(24e-6 / 25, rel=0.01)


def test_a_coefficient_that_is_too_fast_to_follow_gives_both_means():
    ambient = {"formula": "21 - cos(2*pi*1000*t)", "unit": "degC"}
    summary = slab(
        {"end": 30, "step": 1}, boundary=[{"on": "xmin", "convection": {"h": 10, "ambient": ambient}}]
    )
    assert "a mean of 293.15, against a true mean of 294.15" in summary["warnings"][0]


def test_a_narrow_spot_in_a_ufl_term():
    def spot(s):
        offset = s.x - ufl.as_vector([0.43, 0.5])
        return ufl.exp(-ufl.dot(offset, offset) / 1e-6) / (np.pi * 1e-6) * s.v * s.dx()

    assert power(steady(block([1, 1], 3), terms=[spot]), "terms[0]") == pytest.approx(1, rel=1e-3)
    ring = steady(block([1, 1], 3, axisymmetric=True, origin=[0.1, 0]), terms=[spot])
    assert power(ring, "terms[0]") == pytest.approx(2 * np.pi * 0.43, rel=1e-3)
