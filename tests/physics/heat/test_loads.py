"""Narrow, pulsed and switched loads where some ranks hold none of them."""

import math

import numpy as np
import pytest

import fem_thermal as ft
from fem_thermal.verification.bench import block, final, one_body
from fem_thermal.verification.contact.joints import two_blocks

pytestmark = pytest.mark.parallel

STEEL = {"conductivity": 40, "density": 8000, "specific_heat": 500}
BAR = block([0.12, 0.01], [12, 2])


@pytest.mark.parametrize(
    "flux",
    [
        {"formula": "1e6*exp(-((y - 0.002 - 0.005*t)/1e-4)^2)*(t % 0.001 < 0.0005)*2"},
        lambda y: 1e6 * math.exp(-(((y - 0.002) / 1e-4) ** 2)),
    ],
    ids=["formula", "function"],
)
def test_a_narrow_load_on_one_end(bench, flux):
    spray = {"h": {"formula": "1e-3*(abs(y - 0.004) < 1e-4)"}, "ambient": "1020 degC"}
    summary = bench.solve(
        mesh=BAR,
        **one_body("20 degC", **STEEL),
        boundary=[
            {"name": "spot", "on": "xmin", "flux": flux},
            {"name": "jet", "on": "xmax", "convection": spray},
        ],
        time={"end": 1, "step": 0.25},
    ).summary
    assert summary["energy"]["by_load"] == pytest.approx(
        {"spot": 100 * np.sqrt(np.pi), "jet": 2e-4}, rel=1e-3
    )
    assert any("narrower than the cells" in warning for warning in summary["warnings"])


def test_an_on_off_law_and_a_runaway(bench):
    def solve(density):
        return bench.solve(
            mesh=BAR,
            **one_body(**STEEL),
            source=[{"in": "*", "density": {"formula": density, "temperature_unit": "degC"}}],
            boundary=[{"on": "xmin", "convection": {"h": 10, "ambient": "20 degC"}}],
            probes={"end": [0.12, 0]},
        )

    assert final(solve("1e6*(T < 80)"), "end") == pytest.approx(80, abs=0.01)
    with pytest.raises(ft.SolveError, match="thermal runaway"):
        solve("1e4*(T - 19)")


@pytest.mark.parametrize("cells", [(3,), (3, 5)], ids=["matched", "unmatched"])
def test_narrow_friction_in_a_joint(bench, cells):
    def solve(**joint):
        return bench.solve(
            mesh=bench.mesh(*two_blocks((0, 0.1, 0.2), 2, cells, 0.1)),
            materials={"steel": STEEL},
            bodies={name: {"material": "steel"} for name in "ab"},
            contact=[{"name": "rub", "between": ["a", "b"], **joint}],
            boundary=[{"on": ["a_xmin", "b_xmax"], "temperature": "20 degC"}],
        ).summary

    band = {"formula": "1e5*(abs(y - 0.047) < 5e-4)"}
    summary = solve(conductance=0, friction={"flux": band, "share": 0.3})
    assert summary["contacts"]["rub"]["friction_heat"] == pytest.approx(100, rel=1e-3)
    assert [summary["heat_flow"][end] for end in ("a_xmin", "b_xmax")] == pytest.approx([-30, -70], rel=1e-3)
    assert "see a mean of 0 in place of 1000" in solve(conductance=band)["warnings"][0]
