"""A coupled field that has not settled is reported where that matters, and nowhere else."""

import re

import numpy as np
import pytest

import fem_thermal as ft
from fem_thermal.physics.base import State
from fem_thermal.physics.coupled_field import Lag
from fem_thermal.physics.coupling_lag import CouplingLags
from fem_thermal.verification.bench import block, final, one_body
from fem_thermal.verification.contact.joints import two_blocks
from fem_thermal.verification.induction.eddy_currents import KOROL_STEEL
from fem_thermal.verification.mechanics import ELASTIC_STEEL

WAVE = {"on": "xmin", "frequency": 1000, "turns": 5, "height": 0.1}


def thermostat(time):
    """A lump that gains heat below its Curie point and loses heat above it, so that no field is right at it."""
    steel = KOROL_STEEL | {"conductivity": 1e6, "resistivity": 2e-7, "permeability": 100}
    return ft.Case(
        mesh=block([0.05], 4),
        **one_body("20 degC", **steel),
        induction=[WAVE | {"current": 1200, "during": "heat" if time else None}],
        boundary=[{"on": "xmax", "convection": {"h": 800, "ambient": "20 degC"}}],
        probes={"p": [0]},
        time=time,
    )


def test_a_swinging_field_is_reported_with_its_size_also_after_a_resume(tmp_path):
    stages = [{"name": "heat", "duration": 300}, {"name": "cool", "duration": 100}]
    first = ft.solve(thermostat({"stage": stages, "step": 100, "end": 300}), out=tmp_path)
    (warning,) = first.summary["warnings"]
    assert warning.startswith(
        "induction[0]: the coupling with the heat did not settle in one step; at t = 300 s"
    )
    # The two states differ by the heat of μ = 100 less that of μ = 1, over the span of a BDF2 step.
    jump = 6e4**2 * np.sqrt(np.pi * 1000 * 4e-7 * np.pi * 2e-7) * (10 - 1)
    expected = jump / (7800 * 650 * 0.05 / (2 / 3 * 100) + 800)
    assert float(re.search(r"by (\S+) K", warning)[1]) == pytest.approx(expected, rel=0.01)
    resumed = ft.solve(thermostat({"stage": stages, "step": 100}), out=tmp_path, resume=True)
    assert resumed.summary["warnings"] == [warning]


def test_a_steady_state_that_swings_is_an_error():
    with pytest.raises(ft.SolveError, match=r"the temperature and induction\[0\] do not settle"):
        ft.solve(thermostat(None))


def test_a_curie_front_that_lags_for_a_step_is_not_reported(bench):
    def run(step):
        return bench.solve(
            mesh=block([0.2], 40, growth=1.12),
            **one_body("20 degC", **KOROL_STEEL),
            induction=[WAVE | {"current": 2500}],
            time={"end": 80, "step": step},
            probes={"p": [0]},
        )

    sound, coarse = run(2), run(40)
    assert sound.summary["warnings"] == []
    assert abs(final(coarse, "p") - final(sound, "p")) > 20
    assert "did not settle" in coarse.summary["warnings"][0]


def test_a_permeability_that_does_not_settle_is_reported(bench):
    result = bench.solve(
        mesh=block([0.2], 10),
        **one_body("20 degC", **KOROL_STEEL | {"permeability": {"formula": "1 if H < 2e4 else 1000"}}),
        induction=[WAVE | {"power": 1e5}],
        time={"end": 1, "step": 1},
    )
    assert "induction[0]: the field and the permeability did not settle" in result.summary["warnings"][0]


def test_a_fit_that_opens_and_closes_within_a_step_is_reported(bench):
    """The hot disc warms the ring until it is loose, and then the air cools it until it is tight."""
    result = bench.solve(
        mesh=bench.mesh(*two_blocks((0.19, 0.2, 0.21), 2, (2,), 0.01), shape="brick", axisymmetric=True),
        materials={"a": ELASTIC_STEEL | {"expansion": 1e-9}, "b": ELASTIC_STEEL},
        bodies={name: {"material": name, "initial": "20 degC"} for name in "ab"},
        contact=[
            {"between": ["a", "b"], "conductance": {"formula": "1e4*min(p/1e5, 1)"}, "interference": 4e-4}
        ],
        boundary=[
            {"on": "a_xmin", "temperature": "200 degC"},
            {"on": "b_xmax", "convection": {"h": 300, "ambient": "20 degC"}},
        ],
        elasticity={},
        time={"end": 400, "step": 200},
    )
    assert any(
        one.startswith("elasticity and contact[0]: the coupling") for one in result.summary["warnings"]
    )


@pytest.mark.parametrize(
    ("shares", "is_reported"),
    [({5: 0.03}, False), ({5: 0.06}, True), ({20: 0.03}, True), ({5: 0.03, 6: 0.02, 9: 0.02}, True)],
)
def test_a_lag_matters_if_it_is_large_or_lasting_or_in_the_last_step(shares, is_reported):
    lags = CouplingLags()
    for time in range(1, 21):
        lags.solved(2.0, {"fluid[0]": Lag(0.5, 50.0)})  # a step that was rejected
        lags.solved(1.0, {"fluid[0]": Lag(shares[time], 3.0)} if time in shares else {})
        lags.solved(1.0, {})
        lags.accept(State(np.zeros(0), time), [])
    assert ["by 3 K" in one for one in lags.warnings()] == [True] * is_reported
