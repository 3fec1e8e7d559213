import numpy as np
import pytest

import fem_thermal as ft
from fem_thermal.verification.references.spindle import RINGS


def test_grooves_add_the_area_that_they_are_named_for():
    def outer_area(depth):
        # Under a uniform flux the heat flow measures the area.
        changes = {
            "mesh.parameters.groove_depth": depth,
            "mesh.degree": 1,
            "boundary.air.flux": 1,
            "boundary.air.convection": None,
        }
        case = ft.load("spindle", changes)
        case.boundary.append(ft.Boundary(on="inside", temperature="20 degC"))
        return ft.solve(case).summary["heat_flow"]["outside"]

    plain, grooved = outer_area(0), outer_area("3 mm")
    walls, floors = 2 * np.pi * (0.0775**2 - 0.0745**2), 2 * np.pi * 0.003 * 0.003
    assert grooved - plain == pytest.approx(26 * (walls - floors))


def test_warm_up_takes_the_heat_of_its_schedule():
    summary = ft.solve(ft.load("spindle-warm-up", {"mesh.degree": 1})).summary
    revolutions = 30 * 1000 + 1750 + 29 * 2500 + 3250 + 179 * 4000 + 2000 + 2500 + 179 * 5000
    assert summary["energy"]["by_load"]["bearings"] == pytest.approx(2 * 13.86 / 4000 * 60 * revolutions)
    assert all(0 < summary["answers"][f"{ring}_rise"]["value"] < 8.606 * 5 / 4 * 1.1 for ring in RINGS)
    assert summary["warnings"] == []


def test_a_coating_changes_the_insert_by_no_more_than_its_own_drop():
    summary = ft.solve(ft.load("insert", {"mesh.parameters.edge_size": "0.8 mm"})).summary
    drop, change = summary["coatings"]["rake"]["largest_drop"], summary["baseline"]["change"]
    assert -drop < change["probes"]["under_chip"]["final"] < 0
    assert change["heat_flow"]["flank"] == pytest.approx(0, abs=1e-9)
    assert summary["contacts"]["seat"]["area"] == pytest.approx(np.pi * (0.015**2 - 0.005**2), rel=0.01)
    assert summary["energy"]["relative_imbalance"] < 1e-6
    assert summary["warnings"] == []


def test_the_spindle_grows_with_its_mean_temperature():
    summary = ft.solve(ft.load("spindle", {"mesh.degree": 1})).summary
    rise = summary["bodies"]["sleeve"]["mean"] - 20
    assert summary["answers"]["axial_growth"]["value"] == pytest.approx(12e-6 * 0.31 * rise, rel=0.03)


@pytest.mark.parametrize(("soak", "loosens"), [(5, False), (90, True)])
def test_a_long_soak_loosens_the_tyre(soak, loosens):
    coarse = {
        "mesh.parameters.skin_size": "1.5 mm",
        "mesh.parameters.size": "12 mm",
        "mesh.parameters.growth": 1.3,
    }
    result = ft.solve(
        ft.load("wheel", coarse | {"time.stage.soak.duration": soak, "time.end": 150, "time.tolerance": 5})
    )
    summary = result.summary
    assert (summary["elasticity"]["fits"]["seat"]["loosens_at"] is not None) == loosens
    assert summary["probes"]["tread"]["max"] == pytest.approx(780, abs=0.51)
    assert summary["energy"]["relative_imbalance"] < 1e-6
    assert {"joule_heat", "displacement", "stress", "von_mises"} <= set(result.grid.array_names)


def test_preheat_reaches_its_target_with_a_cool_hub():
    summary = ft.solve(ft.load("wheel-preheat", {"time.step": 10})).summary
    assert summary["probes"]["tread"]["final"] == pytest.approx(1450, abs=5)
    assert summary["answers"]["hub_seat_rise"]["value"] < 30
