"""Sliding joints, joints that act in some stages, and when a fit is called tight."""

import numpy as np
import pytest
from fit_meshes import fit_line, fit_of

import fem_thermal as ft
from fem_thermal.verification.bench import Grid
from fem_thermal.verification.contact.joints import two_blocks

STEEL = {"conductivity": 1e6, "density": 8000, "specific_heat": 500}
STEEL |= {"youngs_modulus": 200e9, "poisson_ratio": 0.3, "expansion": 1e-5}
CLAMPED = {"a_xmin": "x", "b_xmax": "x"}


def bars(bench, contact, supports=CLAMPED, heating=(), coupled=True, out=None, **changes):
    """Bars a and b, each 0.1 long, end to end. `heating` holds the body, its K/s and the stage."""
    sections = {
        "mesh": bench.mesh(*two_blocks((0, 0.1, 0.2), 2, (4, 3), 0.02)),
        "materials": {"steel": STEEL},
        "bodies": {name: {"material": "steel", "initial": "20 degC"} for name in "ab"},
        "contact": [{"name": "fit", "between": ["a", "b"], "conductance": 0} | contact],
        "source": [{"in": body, "density": 4e6 * rate, "during": stage} for body, rate, stage in heating],
        "elasticity": {"supports": supports, "coupled": coupled},
        "time": {"step": 5, "stage": [{"name": name, "duration": 10} for name in ("one", "two", "three")]},
    }
    return ft.Case(**sections | changes)


def axial_stress(result):
    return result.grid["stress"][:, 0].mean()


@pytest.mark.parametrize(
    ("mechanics", "rate", "stress"), [("sliding", 1, -2e7), ("sliding", -1, 0), (None, -1, 2e7)]
)
def test_a_sliding_joint_pushes_and_does_not_pull(bench, mechanics, rate, stress):
    result = bench.solve_case(bars(bench, {"mechanics": mechanics}, heating=[(["a", "b"], rate, "one")]))
    assert axial_stress(result) == pytest.approx(stress, rel=0.01, abs=100)


def test_a_sliding_joint_closes_its_drawn_gap_first(bench):
    first, second = two_blocks((0, 0.1, 0.2), 2, (4, 3), 0.02)
    mesh = bench.mesh(first, Grid([second.axes[0] + 1e-4, second.axes[1]], "b", "b_"))
    case = bars(bench, {"mechanics": "sliding"}, heating=[(["a", "b"], 10, "one")], mesh=mesh)
    assert axial_stress(bench.solve_case(case)) == pytest.approx(-1e8, rel=0.01)


def test_a_plate_that_curls_lifts_off_without_stress(bench):
    """An even gradient bends it freely, so the joint must peel open along all of its length."""
    base = Grid([np.linspace(0, 0.1, 30), np.linspace(0, 0.02, 3)], "a", "a_")
    plate = Grid([np.linspace(0, 0.1, 41), np.linspace(0.02, 0.03, 3)], "b", "b_")
    faces = {"a_ymin": 20, "b_ymin": 20, "b_ymax": 30}
    boundary = [{"on": name, "temperature": f"{value} degC"} for name, value in faces.items()]
    mesh = bench.mesh(base, plate, degree=2)
    case = bars(bench, {"mechanics": "sliding"}, {"a_ymin": "y"}, mesh=mesh, boundary=boundary, time=None)
    result = bench.solve_case(case)
    assert result.summary["elasticity"]["max_von_mises"] < 1e4
    # Its ends stay on the base, and its middle rises by α·(dT/dy)·L²/8.
    lift = result.grid["displacement"][np.isclose(result.grid.points[:, 1], 0.02), 1]
    assert np.ptp(lift) == pytest.approx(1e-5 * 1000 * 0.1**2 / 8, rel=1e-3)
    # It rests on its last Gauss points, 0.3 mm from the ends.
    assert -2e-7 < lift.min() < 0


@pytest.mark.parametrize("contact", [{"mechanics": "sliding"}, {"during": "three"}], ids=["sliding", "open"])
def test_a_body_expands_freely_beside_a_joint_that_slides_or_is_open(bench, contact):
    summary = bench.solve_case(bars(bench, contact, {}, [("b", 10, "one")])).summary
    assert summary["elasticity"]["max_von_mises"] < 1e4
    assert summary["warnings"] == []


def test_a_joint_is_bonded_as_it_closes_and_a_resume_keeps_that(bench, tmp_path):
    heating = [(["a", "b"], -5, "one"), (["a", "b"], 1, "three")]
    case = bars(bench, {"during": ["two", "three"]}, heating=heating)
    whole = bench.solve_case(case)
    assert axial_stress(whole) == pytest.approx(-2e7, rel=0.01)
    for end in (10, 15, 30):
        resumed = ft.solve(case.with_values({"time.end": end}), out=tmp_path / "run", resume=True)
    assert resumed.grid["stress"] == pytest.approx(whole.grid["stress"], abs=100)


@pytest.mark.parametrize("coupled", [True, False])
def test_a_fit_is_judged_only_while_it_acts(bench, coupled):
    case = bars(bench, {"interference": 2e-4, "during": "two"}, heating=[("b", -4, "two")], coupled=coupled)
    result = bench.solve_case(case)
    fit = fit_of(result.summary)
    assert (fit["initial_pressure"], fit["least_pressure"]) == pytest.approx((1e8, 6e7), rel=0.01)
    assert result.summary["elasticity"]["max_von_mises"] == pytest.approx(1e8, rel=0.02)
    assert (fit["grips_at"], fit["loosens_at"], fit["pressure"], result.summary["warnings"]) == (
        10,
        None,
        0,
        [],
    )
    assert axial_stress(result) == pytest.approx(0, abs=100)
    early = bench.solve_case(case.with_values({"time.end": 10})).summary
    assert "does not act" in fit_line(early)
    assert (fit_of(early)["loosens_at"], early["warnings"]) == (None, [])


def test_a_shrink_fit_begins_loose_and_a_free_one_never_presses(bench):
    bodies = {
        "a": {"material": "steel", "initial": "20 degC"},
        "b": {"material": "steel", "initial": "-130 degC"},
    }
    summary = bench.solve_case(
        bars(bench, {"interference": 2e-4}, heating=[("b", 15, "two")], bodies=bodies)
    ).summary
    assert (fit_of(summary)["grips_at"], fit_of(summary)["loosens_at"], summary["warnings"]) == (15, None, [])
    assert "loose until 15 s" in fit_line(summary)
    free = bench.solve_case(bars(bench, {"interference": 2e-4}, {})).summary
    assert fit_of(free)["pressure"] == 0
    assert "tight" not in fit_line(free)


def test_a_fit_that_is_mostly_open_is_not_called_tight(bench):
    """Thin rings follow their own temperatures, so the seat is open where the outer one is over 100 K warmer."""
    heights = np.linspace(0, 2, 81)
    rings = [
        Grid([np.array(radii), heights], name, f"{name}_")
        for name, radii in (("a", (0.099, 0.1)), ("b", (0.1, 0.101)))
    ]
    boundary = [
        {"on": "a_xmin", "temperature": "20 degC"},
        {"on": "b_xmax", "temperature": {"formula": "20 + 200*y", "unit": "degC"}},
    ]
    case = bars(
        bench,
        {"interference": 2e-4},
        {},
        mesh=bench.mesh(*rings, shape="brick", axisymmetric=True),
        boundary=boundary,
        time=None,
    )
    summary = bench.solve_case(case).summary
    assert fit_of(summary)["largest_open_share"] == pytest.approx(0.75, abs=0.01)
    assert "tight" not in fit_line(summary)
    assert f"{fit_of(summary)['open_share']:.0%} of the seat open" in fit_line(summary)
    assert "the fit 'fit' is open on 7" in summary["warnings"][0]


@pytest.mark.parametrize(("flux", "warns"), [(1e4, True), (100, False)])
def test_an_open_joint_that_conducts_as_if_closed_is_warned_of(bench, flux, warns):
    boundary = [{"on": "a_xmin", "flux": flux}, {"on": "b_xmax", "temperature": "-30 degC"}]
    case = bars(bench, {"mechanics": "sliding", "conductance": 1e6}, boundary=boundary, time=None)
    warnings = bench.solve_case(case).summary["warnings"]
    # The gap is 0.2 m · 1e-5 · 50 = 100 µm, and air conducts 0.028 W/(m K).
    assert [("by up to 100 µm" in one, "about 36 K" in one) for one in warnings] == [(True, True)] * warns
