"""A coarse rail-air, stopped and resumed on other ranks, and its h in a plain rail."""

import numpy as np
import pytest
from launch import fem_thermal, read_summary

import fem_thermal as ft
from fem_thermal.verification.references.jets import slot_jet_nusselt

COARSE = {
    "mesh.parameters.wall_size": 0.003,
    "mesh.parameters.growth": 1.3,
    "mesh.parameters.layer_growth": 1.5,
    "time.tolerance": 1,
}


def test_the_flows_h_cools_a_plain_rail_alike(tmp_path):
    flags = [part for key, value in COARSE.items() for part in ("--set", f"{key}={value}")]
    first = ft.solve(ft.load("rail-air", COARSE | {"time.end": 30}), out=tmp_path)
    assert {"velocity", "pressure", "eddy_viscosity_ratio"} <= set(first.grid.array_names)
    job = fem_thermal(
        "run", "rail-air", *flags, "--set", "time.end=220", "--out", tmp_path, "--resume", ranks=2
    )
    assert job.returncode == 0, job.stderr
    summary = read_summary(tmp_path)
    jets = summary["fluid"]["jets"]
    assert jets["iterations"] == first.summary["fluid"]["jets"]["iterations"]
    assert jets["outflow"] == pytest.approx(jets["inflow"], rel=1e-3)
    assert jets["max_y_plus"] < 5
    assert summary["energy"]["relative_imbalance"] < 1e-6
    # Martin's mean over ±5 widths, for one such jet on a plate.
    nusselt = slot_jet_nusselt(40 * 0.012 * 1.2043 / 18.21e-6, 0.708, 5, 5)
    assert jets["walls"]["head"]["mean_h"] == pytest.approx(nusselt * 0.02587 / 0.012, rel=0.25)

    film = {"on": ["head", "web", "foot"], "convection.h": {"file": tmp_path / "film.csv", "of": "xy"}}
    changes = {f"boundary.jets.{key}": value for key, value in film.items()}
    changes |= {
        "boundary.jets.radiation": {"emissivity": 0.8, "ambient": "20 degC"},
        "boundary.web.during": "cooling",
    }
    plain = ft.solve(
        ft.load("rail", changes | {"time.end": 220, "time.tolerance": 1, "mesh.parameters.size": 0.004})
    )
    for name, probe in summary["probes"].items():
        assert plain.probes[name][-1] == pytest.approx(probe["final"], abs=2)


def test_a_map_is_linear_between_its_points_and_is_saved_with_the_case(tmp_path):
    (tmp_path / "h.csv").write_text("note,x [mm],y [mm],h [kW/m2K]\n1,0,0,1\n2,10,0,2\n3,20,0,4\n")
    case = ft.load(
        "rail",
        {"boundary.jets.convection.h": {"file": tmp_path / "h.csv", "of": "xy", "columns": ["x", "y", "h"]}},
    )
    (tmp_path / "case.toml").write_text(ft.to_toml(case), encoding="utf-8")
    h = ft.load(tmp_path / "case.toml").boundary[0].convection.h
    assert h(x=np.array([0.0025, 0.015]), y=0.0) == pytest.approx([1250, 3000])
    assert "nearest values" in h.range_warning({"x": (0, 0.5), "y": (0, 0)})
