"""Studies and answers reach every name, lose no value, and pass on what their runs doubt."""

import csv
import math

import numpy as np
import pytest
from launch import read_summary
from matplotlib.figure import Figure
from small import FLUX, no_plots, slab, wall  # noqa: F401

import fem_thermal as ft
from fem_thermal.case.overrides import parse_assignment
from fem_thermal.cli import main
from fem_thermal.output.answers import Answers
from fem_thermal.output.outline import Outline
from fem_thermal.output.values import find_values, key_paths
from fem_thermal.report.page import write_report
from fem_thermal.verification.contact.joints import two_blocks

NAMES = ["depth_2.5mm", "a b", "T[1]", "a*", "x=5, y<2", "глубина", "1.max", 'the 2" hole', "peak_power"]
LOOSENS = "elasticity.fits.seat.loosens_at"


def named(name):
    """Everything has this name. The probe of that name is the hotter one."""
    return wall(
        materials={name: {"conductivity": 40}},
        bodies={"block": {"material": name}},
        boundary=[{"name": name, "on": "xmin", "flux": 1e5}, {"on": "xmax", "temperature": "20 degC"}],
        probes={"back": [0.01], name: [0]},
        answers={name: {"kind": "figure", "of": f"probes.{name}.max"}},
    )


def test_a_study_reaches_any_name(tmp_path):
    name = "".join(NAMES)
    (tmp_path / "case.txt").write_text(ft.to_toml(named(name)), encoding="utf-8")
    flags = ["--vary", f"boundary.{name}.flux=1e5, 2e5", "--set", f"materials.{name}.conductivity=20"]
    assert main(["sweep", str(tmp_path / "case.txt"), *flags, "--out", str(tmp_path)]) == 0
    rows = list(csv.DictReader((tmp_path / "sweep.csv").open(encoding="utf-8")))
    for heading in (f"probes.{name}.final [degC]", f"answers.{name}.value [degC]"):
        assert [float(row[heading]) for row in rows] == pytest.approx([70, 120])
    for limit in ("probes.*.final", f"probes.{name}.max", f'answers."{name}"'):
        key = f"boundary.{name}.flux"
        study = ft.design(named(name), vary={key: "1e4..1e6"}, maximise=key, limits=f"{limit} <= 70 degC")
        assert study.summary["settings"][key]["value"] == pytest.approx(2e5, rel=1e-3)
    fitted = ft.fit(named(name), readings={name: "70 degC"}, vary=key)
    assert fitted.summary["parameters"][key]["value"] == pytest.approx(2e5, rel=1e-3)


@pytest.mark.parametrize("name", [*NAMES, "answers", "heat_flow", "cut_at", "1st"])
def test_a_unit_does_not_depend_on_a_name(name):
    summary = {
        "answers": {name: {"value": 1, "unit": "degC"}},
        "heat_flow": {name: 1},
        "contacts": {name: {"conductance": 1, "mean_jump": 1, "area": 1}},
        "coatings": {name: {"face_max": 1, "largest_drop": 1}},
        "fields": {"probes": {name: {"lamellar_spacing": 1, name: 1}}},
        "elasticity": {"yielded_share": {name: 1}},
        "energy": {"by_load": {name: 1}},
        "stages": [{"name": "other", "end": 1}, {"name": name, "end": 2}],
        "baseline": {"change": {"answers": {name: {"value": 1}}}},
    }
    units = {
        "answers.@": "degC", "heat_flow.@": "W", "contacts.@.conductance": "W/(m^2 K)", "contacts.@.mean_jump": "K",
        "contacts.@.area": "", "coatings.@.face_max": "degC", "coatings.@.largest_drop": "K", "fields.probes.@.@": "",
        "fields.probes.@.lamellar_spacing": "m", "elasticity.yielded_share.@": "", "energy.by_load.@": "J",
        "baseline.change.answers.@": "K", "stages.@.end": "s",
    }  # fmt: skip
    for pattern, unit in units.items():
        for spelling in (name, "*"):
            assert find_values([summary], [pattern.replace("@", spelling)])[-1].unit == unit, pattern
    assert [one.read(summary) for one in find_values([summary], ["stages[1].end", "stages.0.end"])] == [2, 1]


@pytest.mark.parametrize("name", NAMES)
def test_a_key_of_the_case_may_hold_any_name(name):
    key, value = parse_assignment(f"probes.{name}[0]=0.005", names=[name])
    assert named(name).with_values({key: value}).probes[name] == [0.005]
    assert named(name).with_values({f"boundary.{name}.flux": 3}).boundary[0].flux() == 3


def test_a_body_named_as_the_wildcard_hides_no_other():
    summary = {"bodies": {"*": {"max": 1}, "hot": {"max": 2}}}
    assert len(find_values([summary], ["bodies.*.max"])) == 2
    assert [one.key for one in find_values([summary], ['bodies."*".max'])] == ["bodies.*.max"]


@pytest.mark.parametrize(
    "pattern",
    ["probes.deep*.final", "*_rise", "probes.face.maxx", "contacts.*.heat_flow", "heat_flow.top", LOOSENS],
)
def test_a_pattern_that_matches_nothing_is_refused_before_any_run(tmp_path, pattern):
    out, answers = tmp_path / "out", {"a": {"kind": "figure", "of": pattern}}
    for attempt in (
        lambda: ft.sweep(wall(), vary={FLUX: [1]}, outputs=["face", pattern], out=out),
        lambda: ft.converge(wall(), outputs=["face", pattern], out=out),
        lambda: ft.design(wall(), vary={FLUX: "1..2"}, limits=["face <= 99", f"{pattern} <= 1"], out=out),
        lambda: ft.design(wall(), vary={FLUX: "1..2"}, minimise=pattern, out=out),
        lambda: ft.fit(wall(), readings={pattern: 1}, vary=FLUX, out=out),
        lambda: ft.solve(wall(answers=answers), out=out),
    ):
        with pytest.raises(ft.InputError, match="unknown") as refusal:
            attempt()
        assert pattern in str(refusal.value) and not out.exists()


def test_a_key_that_only_the_run_shows_to_be_wrong_is_an_error_that_loses_nothing(tmp_path):
    with pytest.raises(ft.InputError, match=r"answers\.heat.*Did you mean 'stored'"):
        ft.solve(slab(answers={"heat": {"kind": "figure", "of": "energy.storred"}}), out=tmp_path)
    assert read_summary(tmp_path)["status"] == "failed"
    result = ft.solve(
        slab(answers={"heat": {"kind": "figure", "of": "energy.stored"}}), out=tmp_path, resume=True
    )
    assert result.summary["answers"]["heat"]["value"] == pytest.approx(4e5)


def test_of_several_values_an_answer_judges_the_worst():
    answers = {
        "again": {"kind": "figure", "of": "answers.cold"},
        "cold": {"kind": "figure", "of": "probes.*", "least": "30 degC"},
        "band": {"kind": "figure", "of": "probes.*", "least": "30 degC", "limit": "50 degC"},
        "hot": {"kind": "figure", "of": "probes.*", "least": "10 degC", "limit": "40 degC"},
        "gain": {"kind": "figure", "of": "baseline.change.answers.hot"},
    }
    case = wall(probes={"face": [0], "back": [0.01]}, answers=answers, baseline={"set": {FLUX: 2e4}})
    found = ft.solve(case).summary["answers"]
    assert [one["value"] for one in found.values()] == pytest.approx([20, 20, 20, 45, 20])
    assert [one.get("verdict") for one in found.values()] == [None, "short", "short", "exceeded", None]
    assert ft.sweep(case, vary={FLUX: [1e5]}).table["answers.gain.value [K]"] == pytest.approx([20])


def test_an_answer_that_the_run_does_not_reach_is_warned_of_and_passes_no_design():
    stages = [{"name": "heat", "duration": 4}, {"name": "cool", "duration": 4}]
    answers = {
        "rate": {"kind": "cooling-rate", "probe": "face", "to": 6, "limit": 100},
        "end": {"kind": "figure", "of": "stages.cool.end"},
    }
    case = slab(time={"stage": stages, "step": 2, "end": 2}, answers=answers)
    summary = ft.solve(case).summary
    assert {key: one["text"] for key, one in summary["answers"].items()} == {"end": "not reached"}
    assert [text.partition(":")[0] for text in summary["warnings"][-2:]] == ["answers.rate", "answers.end"]
    assert not ft.design(case, vary={FLUX: "1..2"}, limits="end >= 1").summary["found"]
    with pytest.raises(ft.InputError, match="'rate'"):
        ft.design(case, vary={FLUX: "1..2"}, limits="rate <= 100")
    study = ft.sweep(case, vary={"time.end": [2, 8]}, outputs="stages.*.end")
    assert study.table["stages.cool.end [s]"] == pytest.approx([np.nan, 8], nan_ok=True)
    assert "stages.cool.end has no value in 1 of 2 runs; the first is run 1" in study.summary["warnings"]


def test_every_warning_of_a_run_reaches_the_study():
    table = {"table": [["0 degC", 40], ["40 degC", 40]]}
    case = wall().with_values({"materials.steel.conductivity": table, "mesh.unit": "mm"})
    for study in (
        ft.sweep(case, vary={FLUX: [1e4, 1e5, 2e5]}),
        ft.design(case, vary={FLUX: "1e5..2e5"}, limits="face <= 30"),
        ft.design(case, vary={FLUX: "1e5..2e5"}, limits="face <= 50"),
        ft.fit(case, readings={"face": "70 degC"}, vary=FLUX),
        ft.converge(case),
    ):
        for words in ("mesh.unit is not used", "its end value was held"):
            assert sum(words in warning for warning in study.summary["warnings"]) == 1


def test_a_real_press_fit_that_stays_tight_never_loosens(bench, capsys):
    """A ring with 0.2 mm of interference on 200 mm comes loose at 83 K above its disc. This one is 10 K above."""
    steel = {"conductivity": 1e8, "youngs_modulus": "210 GPa", "poisson_ratio": 0.3, "expansion": 12e-6}
    case = ft.Case(
        mesh=bench.mesh(*two_blocks((0.05, 0.1, 0.12), 2, (4, 3), 0.002), shape="brick", axisymmetric=True),
        materials={"steel": steel},
        bodies={body: {"material": "steel"} for body in "ab"},
        contact=[{"name": "seat 1.5", "between": ["a", "b"], "interference": 2e-4, "conductance": 100}],
        boundary=[{"on": "a_xmin", "temperature": "20 degC"}, {"on": "b_xmax", "temperature": "30 degC"}],
        elasticity={},
        answers={"loose": {"kind": "figure", "of": "elasticity.fits.seat 1.5.loosens_at", "least": "100 s"}},
    )
    result = ft.solve(case, progress=True)
    assert "answer loose: never: within (at least 100 s)" in capsys.readouterr().out
    # A key that the summary has must never be refused beforehand.
    outline, keys = Outline.of(case, result._model), map(".".join, key_paths(result.summary))
    assert [key for key in keys if not outline.admits(key)] == []
    assert not outline.admits("elasticity.fits.seat.loosens_at")


@pytest.fixture
def seat(monkeypatch):
    """A press fit that comes loose once the slab has gained 5 K, at t = 2e5 / q, stands in for the elastic solve."""
    complete = Answers.complete

    def with_seat(self, summary, is_final=True):
        time = 2e5 / summary["heat_flow"]["xmin"]
        fits = {
            "seat": {"loosens_at": time if time <= summary["time"] else None},
            "hub": {"loosens_at": None},
        }
        summary["elasticity"] = {"fits": fits}
        return complete(self, summary, is_final)

    monkeypatch.setattr(Answers, "complete", with_seat)
    monkeypatch.setattr("fem_thermal.output.outline.Outline.admits", lambda *_: True)
    monkeypatch.setattr("fem_thermal.run.describe_summary", lambda *_: [])
    bounds = {"plain": {}, "late": {"least": "3 s"}, "early": {"limit": "3 s"}}
    answers = {name: {"kind": "figure", "of": LOOSENS, **own} for name, own in bounds.items()}
    return slab(answers=answers | {"any": {"kind": "figure", "of": "elasticity.fits.*.loosens_at"}})


def test_never_is_later_than_any_time(seat, tmp_path):
    summary = ft.solve(seat.with_values({FLUX: 1e4, "baseline.set": {FLUX: 1e5}}), out=tmp_path).summary
    now, baseline = summary["answers"], summary["baseline"]["answers"]
    assert [(one["value"], one["text"]) for one in now.values()] == [(None, "never")] * 4
    assert [one["value"] for one in baseline.values()] == pytest.approx([2] * 4)
    assert [one[key]["verdict"] for one in (now, baseline) for key in ("late", "early")] == [
        "within", "exceeded", "short", "within",
    ]  # fmt: skip
    assert summary["warnings"] == []
    (tmp_path / "probes.csv").unlink()
    (tmp_path / "profiles.csv").unlink()
    write_report(tmp_path, True, "")
    assert "<b>never</b>" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_studies_take_never(seat, tmp_path):
    study = ft.sweep(seat, vary={FLUX: [1e4, 1e5]}, outputs="plain", out=tmp_path)
    assert study.table["answers.plain.value [s]"] == pytest.approx([math.inf, 2])
    assert "1,10000,never,completed" in (tmp_path / "sweep.csv").read_text() and "never" in study.lines[0]
    for key in (LOOSENS, "plain"):
        study = ft.design(
            seat, vary={FLUX: "1e4..2e5"}, maximise=FLUX, limits=f"{key} >= 100 s", tolerance=0.02
        )
        assert 4.8e4 < study.summary["settings"][FLUX]["value"] < 5e4
        assert (
            study.summary["requirements"][0] | {"value": None, "text": "never", "met": True}
            == study.summary["requirements"][0]
        )
    latest = ft.design(seat, vary={FLUX: "1e4..2e5"}, maximise="plain", tolerance=0.1)
    assert latest.summary["goal"]["answers.plain.value"]["text"] == "never"
    assert not ft.design(seat, vary={FLUX: "1e4..2e4"}, limits="plain <= 100 s").summary["found"]
    others = [
        ft.sweep(seat, vary={FLUX: [1e4, 1e5]}, plan="factorial", outputs="plain"),
        ft.sweep(seat, uncertain={FLUX: "1e4..1e5"}, samples=8, outputs="plain"),
        ft.converge(seat.with_values({FLUX: 1e4}), outputs="plain"),
    ]
    for one in (study, *others):
        assert "never" in "".join(one.lines) and "nan" not in "".join(one.lines)
        one.draw(Figure())


def test_two_curves_and_a_constant_keep_their_tangents(capsys):
    """The readings are synthetic: a run with known loads."""
    ramps = {FLUX: [[0, 1e5], [2, 1.5e5], [4, 2e5]], "boundary.back.flux": [[0, -1e4], [3, -4e4], [4, -5e4]]}
    case = slab(
        boundary=[{"name": "torch", "on": "xmin", "flux": 1e5}, {"name": "back", "on": "xmax", "flux": -2e4}],
        time={"end": 4, "step": 1},
        probes={"face": [0], "middle": [0.005], "back": [0.01]},
    )
    truth = ft.solve(case.with_values({key: {"table": rows} for key, rows in ramps.items()}))
    options = {"readings": {"time": truth.times, **truth.probes}, "noise": "0.001 K", "progress": True}
    conductivity = "materials.steel.conductivity"
    curves = {FLUX: "0, 2, 4 s", "boundary.back.flux": "0, 3, 4 s"}
    summary = ft.fit(
        case.with_values({conductivity: 35}), **options, curves=curves, vary=conductivity
    ).summary
    found = {key: one["value"] for key, one in summary["parameters"].items()}
    assert found[conductivity] == pytest.approx(40, rel=1e-3)
    assert found[FLUX] + found["boundary.back.flux"] == pytest.approx(
        [1e5, 1.5e5, 2e5, -1e4, -4e4, -5e4], rel=1e-2
    )
    lines = capsys.readouterr().out.splitlines()
    assert summary["sensitivities"] == "tangent"
    assert {line.partition(", with ")[2][:10] for line in lines if "tangents" in line} == {"7 tangents"}
