import copy
import pickle

import pytest
from launch import ROOT

import fem_thermal as ft
from fem_thermal.case.builtin import builtin_cases
from fem_thermal.case.overrides import parse_assignment

STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize("name", builtin_cases())
def test_builtin_case_survives_saving_and_copying(name, tmp_path):
    case = ft.load(name)
    (tmp_path / "case.toml").write_text(ft.to_toml(case))
    assert ft.load(tmp_path / "case.toml") == case
    assert copy.deepcopy(case) == pickle.loads(pickle.dumps(case)) == case


def test_format_1_still_opens():
    case = ft.load(STORED / "format1.toml")
    assert case.mesh.file == STORED / "part.msh"
    assert case.materials["steel"].specific_heat(T=373.15) == pytest.approx(478)
    assert case.materials["steel"].latent[0].heat == 230e3
    assert case.materials["other"].conductivity(T=683.15) == pytest.approx(40.3)
    assert case.bodies["55"].initial() == 300
    assert case.boundary[1].temperature(t=20.0) == pytest.approx(373.15)
    assert case.time.output_times == [50, 100, 150, 200]
    assert case.time.stage[0].until.below == 773.15
    assert case.probes["surface"] == [0, 0.18]


def test_objects_and_file_are_one_model():
    jets = ft.Boundary(
        name="jets", on=["head", "foot"], during="quench", convection=ft.Convection(h=600, ambient="20 degC")
    )
    assert jets == ft.load("rail").boundary[0]


def test_assignment_is_checked_and_undone():
    case = ft.load("rail")
    case.time.end = "5 min"
    assert case.time.end == 300
    with pytest.raises(ft.InputError, match="Did you mean 'tolerance'"):
        case.time.tolerence = 1
    with pytest.raises(ft.InputError, match="not both"):
        case.time.step = 1
    assert case.time.step is None


def test_overrides():
    texts = [
        "time.step=4 s",
        "boundary.jets.convection.h=450",
        'boundary[1].on=["web"]',
        "time.stage.0.duration=90 s",
    ]
    case = ft.load("rail", dict(map(parse_assignment, texts)))
    assert (case.time.step, case.time.tolerance, case.time.latest_end) == (4, None, 1090)
    assert case.boundary[0].convection.h() == 450
    assert "gauge_corner" not in case.with_values({"probes.gauge_corner": None}).probes


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("tyme.end", 1, "unknown key 'tyme'. Did you mean 'time'"),
        ("materials.steel.densty", 1, "materials.steel: unknown key 'densty'. Did you mean 'density'"),
        ("materials.steel.from", "rail-stel", "materials.steel.from: .*Did you mean 'rail-steel'"),
        ("materials.steel.density", "7850 kg/m^2", "materials.steel.density: .*wrong unit"),
        ("materials.steel.density", -1, "must be positive"),
        ("materials.steel.conductivity", [[1, 2], [3, 4]], "symmetric"),
        ("materials.steel.specific_heat", {"formula": "400 + t"}, "unknown variable 't'"),
        ("bodies.rail.initial", 815, "bodies.rail.initial: a temperature needs its unit"),
        ("bodies.rail.initial", {"formula": "815 - x"}, "a temperature needs its unit"),
        ("bodies.rail.initial", None, "needs an initial temperature"),
        ("bodies.rail.material", "stel", "Did you mean 'steel'"),
        ("boundary.0.during", "quensh", r"boundary\[0\].during: .*Did you mean 'quench'"),
        ("boundary.0.temperature", "20 degC", "cannot stand beside convection"),
        ("boundary.0.convection.ambient", None, r"boundary\[0\].convection.ambient: this key is required"),
        ("boundary.0.convection.h", {"formla": "1"}, "Did you mean 'formula'"),
        ("boundary.1.radiation.emissivity", 1.2, "between 0 and 1"),
        ("boundary.1.convection.h.correlation", "vertical-plat", "Did you mean 'vertical-plate'"),
        ("boundary.jet.on", "head", "Did you mean 'jets'"),
        ("time.stage.0.until", "surfac < 500 degC", "Did you mean 'surface'"),
        ("time.step", "1e-9 s", "more than 10,000,000 steps"),
        ("time.outputs", {"evry": 1}, "Did you mean 'every'"),
        ("mesh.degree", 3, "mesh.degree: expected 1 or 2"),
        ("mesh.file", "part.msh", "mesh.unit"),
        ("format", 99, "upgrade"),
    ],
)
def test_bad_input_names_the_place(key, value, message):
    with pytest.raises(ft.InputError, match=message):
        ft.load("rail", {key: value})


def test_a_saved_python_function_is_refused_with_the_reason(tmp_path):
    case = ft.load("rail")
    case.boundary[0].convection.h = lambda t: 600 + t
    (tmp_path / "case.toml").write_text(ft.to_toml(case))
    with pytest.raises(ft.InputError, match="was the Python function"):
        ft.load(tmp_path / "case.toml")


def test_a_material_needs_a_conductivity_unless_the_library_has_it():
    assert ft.Material(from_="rail-steel").conductivity is not None
    with pytest.raises(ft.InputError, match="conductivity: this key is required"):
        ft.Material(density=7850)


def test_a_later_format_is_named_before_its_unknown_keys():
    with pytest.raises(ft.InputError, match="upgrade"):
        ft.load("rail", {"format": 2, "key_of_format_2": 1})


def test_sections_share_no_default_list():
    first, second = (ft.Boundary(on="top", flux=1) for _ in range(2))
    first.layers.append(ft.Layer(thickness="1 mm", conductivity=1))
    assert second.layers == ft.Boundary(on="top", flux=1).layers == []


def test_a_subclass_keeps_its_own_constructor():
    class Still(ft.Convection):
        def __init__(self, ambient):
            super().__init__(h=10, ambient=ambient)

    assert Still("20 degC").h() == 10
