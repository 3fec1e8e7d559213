import numpy as np
import pytest
from scipy import optimize

import fem_thermal as ft
from fem_thermal.verification.bench import Grid, block, one_body
from fem_thermal.verification.contact.joints import two_blocks
from fem_thermal.verification.mechanics import ELASTIC_STEEL

pytestmark = pytest.mark.parallel

HOT = [{"on": "*", "temperature": "120 degC"}]


@pytest.mark.parametrize(("dim", "axisymmetric"), [(2, True), (2, False), (3, False)])
@pytest.mark.parametrize("degree", [1, 2])
def test_free_expansion_has_no_stress(bench, dim, axisymmetric, degree):
    expansion = {"formula": "1e-5 + 2e-8*T", "temperature_unit": "degC"}
    result = bench.solve(
        mesh=block([0.1] * dim, 3, degree, axisymmetric),
        **one_body(**ELASTIC_STEEL | {"expansion": expansion}),
        boundary=HOT,
        elasticity={},
        answers={"diagonal": {"kind": "growth", "from": [0] * dim, "to": [0.1] * dim}},
    )
    assert result.summary["answers"]["diagonal"]["value"] == pytest.approx(
        0.1 * dim**0.5 * (1e-3 + 1e-8 * (120**2 - 20**2)), rel=1e-5
    )
    assert result.summary["elasticity"]["max_von_mises"] < 1e3


@pytest.mark.parametrize(("dim", "axisymmetric"), [(2, True), (2, False), (3, False)])
def test_a_held_bar_yields(bench, dim, axisymmetric):
    softening = {"table": [["20 degC", "210 GPa"], ["220 degC", "190 GPa"]]}
    result = bench.solve(
        mesh=block([0.1] * dim, 3, 1, axisymmetric),
        **one_body(**ELASTIC_STEEL | {"youngs_modulus": softening, "yield_stress": "200 MPa"}),
        boundary=HOT,
        elasticity={"supports": {"ymin": "y", "ymax": "y"}},
    )
    assert np.allclose(result.grid["stress"], [0, -240e6, 0, 0, 0, 0], atol=1e3)
    assert result.summary["elasticity"]["max_yield_ratio"] == pytest.approx(1.2)
    assert "passes the yield stress in 100.0% of '*'" in result.summary["warnings"][0]


def test_thin_disc_with_a_hot_rim(bench):
    """Timoshenko: with T = T0·(r/R)², the hoop stress is α·E·T0·(1 − 3r²/R²)/4."""
    result = bench.solve(
        mesh=block([1, 0.004], [30, 1], 2, True, shape="brick"),
        **one_body(**ELASTIC_STEEL),
        boundary=[{"on": "xmax", "temperature": "120 degC"}],
        source=[{"in": "*", "density": -4 * 50 * 100}],
        elasticity={},
    )
    radii = result.grid.cell_centers().points[:, 0]
    assert result.grid["stress"][:, 2] == pytest.approx(252e6 * (1 - 3 * radii**2) / 4, abs=0.3e6)


def fitted_rings(bench, contact, outside, **changes):
    """A thin disc from 50 to 100 mm held at 20 °C, in a ring to 120 mm that is held outside. Both conduct well."""
    return bench.solve(
        mesh=bench.mesh(
            *two_blocks((0.05, 0.1, 0.12), 2, (10, 7), 0.002), shape="brick", axisymmetric=True, degree=2
        ),
        materials={"steel": ELASTIC_STEEL | {"conductivity": 1e8, "yield_stress": "400 MPa"}},
        contact=[{"name": "seat", "between": ["a", "b"], **contact}],
        boundary=[{"on": "a_xmin", "temperature": "20 degC"}, {"on": "b_xmax", **outside}],
        **{"elasticity": {}, "bodies": {body: {"material": "steel"} for body in "ab"}} | changes,
    ).summary


def pressure(interference):
    return interference / 0.2 * 210e9 / (0.0244 / 0.0044 + 0.0125 / 0.0075)


def test_pressure_and_conductance_settle_together(bench):
    summary = fitted_rings(
        bench, {"interference": 2e-4, "conductance": {"formula": "100 + 1e-4*p"}}, {"flux": 5e4 / 1.2}
    )
    rise = optimize.brentq(
        lambda rise: (100 + 1e-4 * pressure(2e-4 - 0.2 * 12e-6 * rise)) * rise - 5e4, 0, 40
    )
    assert summary["contacts"]["seat"]["mean_jump"] == pytest.approx(-rise, rel=2e-3)


def test_a_fit_that_opens_conducts_through_its_gap_unless_uncoupled(bench):
    contact = {"conductance": {"model": "pseudo-layer", "roughness": "1 um", "interference": "211 um"}}
    hot = {"temperature": "170 degC"}
    # The ring is hot from the first guess on, or the tight fit would be a steady state too.
    bodies = {
        "a": {"material": "steel", "initial": "20 degC"},
        "b": {"material": "steel", "initial": "170 degC"},
    }
    summary = fitted_rings(bench, contact, hot, bodies=bodies)
    gap = 0.1 * 12e-6 * 150 - 1e-4
    assert summary["contacts"]["seat"]["conductance"] == pytest.approx(0.028 / (5.2e-6 + gap), rel=1e-3)
    assert "the fit 'seat' comes loose" in summary["warnings"][0]
    uncoupled = fitted_rings(bench, contact, hot, bodies=bodies, elasticity={"coupled": False})
    assert uncoupled["contacts"]["seat"]["pressure"] == pytest.approx(pressure(2e-4))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (one_body(conductivity=1), r"materials.solid.youngs_modulus: \[elasticity\] needs"),
        ({"mesh": block([1], 6)}, "2D or 3D"),
        ({"elasticity": {"supports": {"ymn": "y"}}}, "Did you mean 'ymin'"),
    ],
)
def test_bad_elasticity(bench, change, message):
    with pytest.raises(ft.InputError, match=message):
        bench.solve(
            **{"mesh": block([1, 1], 3), **one_body(**ELASTIC_STEEL), "boundary": HOT, "elasticity": {}}
            | change
        )


def test_a_fit_on_a_thin_shoulder_that_acts_from_the_second_stage(bench):
    def body(at):
        return np.where((at[0] < 0.1) & (at[1] > 1e-4), "a", "b")

    radii = np.union1d(np.linspace(0.05, 0.1, 11), np.linspace(0.1, 0.12, 5))
    heights = np.append(0, np.linspace(1e-4, 0.05, 6))
    result = bench.solve(
        mesh=bench.mesh(Grid([radii, heights], body), shape="brick", axisymmetric=True),
        materials={"steel": ELASTIC_STEEL},
        bodies={name: {"material": "steel", "initial": "20 degC"} for name in "ab"},
        contact=[
            {"name": "seat", "between": ["a", "b"], "conductance": 1, "interference": 2e-4, "during": "on"}
        ],
        elasticity={},
        time={"step": 1, "stage": [{"name": "off", "duration": 1}, {"name": "on", "duration": 1}]},
    )
    assert result.histories["seat:pressure"] == pytest.approx([0, 0, pressure(2e-4)], rel=0.02)
    at_seat = pressure(2e-4) * np.sqrt(1 + 0.0244 / 0.0044 + (0.0244 / 0.0044) ** 2)
    on_top = result.grid["nodal_von_mises"][result.grid.points[:, 1] > 0.045]
    assert max(bench.comm.allgather(on_top.max(initial=0))) == pytest.approx(at_seat, rel=0.03)
