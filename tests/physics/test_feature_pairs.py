"""Pairs of features that once went wrong together. Each is right, or is refused or warned of by name."""

import re

import numpy as np
import pytest

import fem_thermal as ft
from fem_thermal.series import has_tangent
from fem_thermal.verification.bench import Grid, block, final, one_body

SOLID = {"conductivity": 40, "density": 2000, "specific_heat": 500}
"""10 mm of it hold 10 kJ/(m² K), and resist with 2.5e-4 m² K/W."""
BAND = {"from": "30 degC", "to": "40 degC"}
COATING = [{"thickness": 1e-4, "conductivity": 1}]
STAGES = [{"name": "first", "duration": 2}, {"name": "second", "duration": 100}]


def of_T(text):
    return {"formula": text, "temperature_unit": "degC"}


def film(on, h=1000):
    return {"on": on, "convection": {"h": h, "ambient": "20 degC"}}


def slab(initial="20 degC", material=(), **sections):
    body = one_body(initial, **SOLID | dict(material))
    return {"mesh": block([0.01], 10), **body, "probes": {"p": [0]}} | sections


def joined(bench, joint, **sections):
    grids = [
        Grid([np.linspace(start, start + 0.01, 4)], name, name) for start, name in ((0, "a"), (0.01, "b"))
    ]
    bodies = {name: {"material": "solid", "initial": "20 degC"} for name in "ab"}
    contact = [{"between": ["a", "b"], **joint}]
    return bench.solve(**slab(mesh=bench.mesh(*grids), bodies=bodies, contact=contact, **sections))


def duct(material=(), fluid=(), **sections):
    inlet = {"on": "ymin", "speed": 0.002, "temperature": "20 degC"}
    return {
        "mesh": block([0.01, 0.01], 4),
        **one_body(
            "20 degC", conductivity=5, density=1e3, specific_heat=1e3, viscosity=0.01, **dict(material)
        ),
        "fluid": [{"in": "*", "inlets": [inlet], "outlets": [{"on": "ymax"}], **dict(fluid)}],
    } | sections


def means(result):
    return [body["mean"] for body in result.summary["bodies"].values()]


def warnings(result):
    return " ".join(result.summary["warnings"])


@pytest.mark.parametrize("degree", [1, 2])
def test_an_on_off_flux_holds_the_outer_face_of_a_coating(bench, degree):
    heater = {"on": "xmin", "flux": of_T("1e5*(T < 50)"), "layers": COATING}
    result = bench.solve(**slab(mesh=block([0.01], 4, degree), boundary=[heater, film("xmax")]))
    assert final(result, "p") == pytest.approx(20 + 30 * 1.25e-3 / 1.35e-3, abs=0.01)


@pytest.mark.parametrize("conductance", [1e4, "perfect"])
def test_on_off_friction_holds_its_joint(bench, conductance):
    joint = {"conductance": conductance, "friction": {"flux": of_T("2e5*(T < 50)")}}
    result = joined(bench, joint, boundary=[film(["axmin", "bxmax"])])
    assert final(result, "p") == pytest.approx(20 + 30 / 1.25, abs=0.01)


def test_an_on_off_conductance_holds_the_mean_of_its_sides(bench):
    """10 kW/m² put the second side at 23.5 °C, so the first is at 76.5 °C."""
    boundary = [{"on": "axmin", "flux": 1e4}, film("bxmax", 1e4)]
    result = joined(bench, {"conductance": of_T("10 + 1e4*(T > 50)")}, boundary=boundary)
    assert final(result, "p") == pytest.approx(79, abs=0.02)


@pytest.mark.parametrize("face", ["axmax", "bxmin"])
def test_a_bond_passes_heat_where_its_face_is_held_in_another_stage(bench, face):
    boundary = [
        {"on": face, "temperature": "20 degC", "during": "first"},
        {"on": "axmin", "temperature": "50 degC", "during": "second"},
    ]
    result = joined(
        bench, {"conductance": "perfect"}, boundary=boundary, time={"stage": STAGES, "tolerance": 1}
    )
    assert means(result) == pytest.approx([50, 50], abs=0.01)


@pytest.mark.parametrize("conductance", [1e9, "perfect"])
def test_heating_while_a_stiff_joint_is_open(bench, conductance):
    result = joined(
        bench,
        {"conductance": conductance, "during": "second"},
        boundary=[{"on": "axmin", "flux": 1e5, "during": "first"}],
        time={"stage": STAGES, "tolerance": 1},
    )
    assert means(result) == pytest.approx([30, 30], abs=0.01)
    assert result.summary["run"]["newton_iterations"] < 3 * result.summary["run"]["steps"]


@pytest.mark.parametrize(
    "rate", [{"formula": "(t > 1.2341)*(t < 1.2342)"}, {"table": [[1.2341, 0], [1.2342, 1], [1.2343, 0]]}]
)
def test_the_depth_of_a_short_spell_of_wear(bench, rate):
    result = bench.solve(**slab(boundary=[{"name": "face", "on": "xmin", "wear": rate}], time={"end": 4}))
    assert result.summary["wear"]["face"]["depth"] == pytest.approx(1e-4, rel=1e-4)


@pytest.mark.parametrize(
    ("reaction", "end"),
    [
        ({"absorbs": "10 MJ/m^3", **BAND, "initial": 1, "reversible": True, "time_constant": 0.2}, 30),
        ({"releases": "10 MJ/m^3", **BAND, "initial": 1, "reversible": True, "time_constant": 0.2}, 10),
        # 5 K under 25 °C are 5 MJ/m³ for the original. With the 1 MJ/m³ they are 3 K for the product.
        (
            {
                "absorbs": "1 MJ/m^3",
                "law": "rate",
                "rate": {"formula": "5*(1 - X)"},
                "product": {"specific_heat": 1000},
            },
            22,
        ),
    ],
)
def test_a_reaction_whose_heat_changes_sign_leaves_no_bounds(bench, reaction, end):
    result = bench.solve(**slab(material={"reactions": [reaction]}, time={"end": 4}))
    assert means(result) == pytest.approx([end], abs=0.01)
    assert not warnings(result)


def test_a_heat_per_mass_keeps_its_density(bench, tmp_path):
    """Neither a colder body nor start_from changes it: 1380·1e4 = 500·∫(2000 − T) dT from the end to 620 °C."""
    reaction = {"absorbs": "10 kJ/kg", "law": "rate", "rate": {"formula": "1 - X"}}
    reacting = SOLID | {"density": of_T("2000 - T"), "reactions": [reaction]}
    grids = [
        Grid([np.linspace(start, start + 0.01, 2)], name, name) for start, name in ((0, "a"), (0.02, "b"))
    ]
    sections = {"mesh": bench.mesh(*grids), "materials": {"a": reacting, "b": SOLID}}
    bodies = {"a": {"material": "a", "initial": "620 degC"}, "b": {"material": "b", "initial": "20 degC"}}
    ft.solve(ft.Case(**sections, bodies=bodies, time={"end": 0.5}), out=tmp_path / "first", report=False)
    bodies = {name: {"material": name} for name in "ab"}
    result = bench.solve(**sections, bodies=bodies, time={"end": 20}, start_from=tmp_path / "first")
    assert means(result)[0] == pytest.approx(2000 - np.sqrt(1380**2 + 2 * 1380 * 20), abs=0.005)


SPOT = {"formula": "20 + 1000*exp(-((x - 0.0035)/1e-4)^2)", "unit": "degC"}
SPOT_MEAN = f"{20 + 10 * np.sqrt(np.pi):.5g} °C"
BARRIER = {"formula": "where(abs(x - 0.0033) < 2e-5, 0.04, 40)"}
HEAVY = {"formula": "where(abs(x - 0.0033) < 1e-4, 52000, 2000)"}
ELASTIC = {"expansion": 1e-5, "youngs_modulus": 1e11, "poisson_ratio": 0.3}
ONE_STEP = {"end": 1, "step": 1}
PLATE = {"mesh": block([0.01, 0.01], 4), "probes": {}}


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        (slab(SPOT, time=ONE_STEP), f"initial: .* in place of {SPOT_MEAN}"),
        (slab(**PLATE, boundary=[{"on": "ymin", "temperature": SPOT}]), f"temperature: .* of {SPOT_MEAN}"),
        (
            slab(material={"conductivity": BARRIER}, boundary=[film("xmax")]),
            "conductivity: .* 40 in place of 8.0",
        ),
        (slab(material={"density": HEAVY}, time=ONE_STEP), "density: .* 2000 in place of 3000"),
        (
            slab(
                materials={"solid": SOLID, "foil": {"conductivity": [1, 5]}},
                boundary=[film("xmin") | {"layers": [{"thickness": 1e-3, "material": "foil"}]}],
            ),
            r"layers\[0\]: its material is anisotropic",
        ),
        (
            slab(
                "800 degC",
                ELASTIC | {"austenite": {"composition": {"C": 0.75}}},
                **PLATE,
                elasticity={},
                time=ONE_STEP,
            ),
            "austenite: the stress and the growth leave out",
        ),
        (duct({"latent": [{"heat": 1e4, **BAND}]}, time=ONE_STEP), "latent: a fluid has constant properties"),
        (
            duct(
                fluid={"during": "first"},
                boundary=[{"on": "xmin", "flux": 1}],
                time={"stage": STAGES, "step": 50},
            ),
            r"boundary\[0\]: during 'second' it heats the fluid",
        ),
    ],
)
def test_what_is_left_out_gets_a_warning(bench, sections, words):
    assert re.search(words, warnings(bench.solve(**sections)))


def test_steps_that_the_mesh_resolves_get_no_warning(bench):
    steps = {key: {"formula": f"{value}*(1 + (x > 0.005))"} for key, value in SOLID.items()}
    initial = {"formula": "20 + 80*(x > 0.005)", "unit": "degC"}
    assert not warnings(bench.solve(**slab(initial, steps, time=ONE_STEP)))


def test_the_rest_of_the_surface_leaves_out_the_openings_of_a_fluid(bench):
    warm = {"convection": {"h": 1000, "ambient": "50 degC"}}
    rest, walls = (bench.solve(**duct(boundary=[{"on": on, **warm}])) for on in ("*", ["xmin", "xmax"]))
    assert rest.summary["heat_flow"] == pytest.approx(walls.summary["heat_flow"])


def test_a_fluid_cannot_wear(bench):
    with pytest.raises(ft.InputError, match="is a fluid, which cannot wear"):
        bench.solve(**duct(boundary=[{"on": "xmin", "wear": 1e-4}]))


def test_a_ufl_flux_drives_a_buoyant_flow(bench):
    buoyant = {"material": {"volume_expansion": 1e-2}, "fluid": {"gravity": [0, -9.8]}}
    built_in = bench.solve(**duct(**buoyant, boundary=[{"on": "xmin", "flux": 1e5}]))
    written = bench.solve(**duct(**buoyant, terms=[lambda s: 1e5 * s.v * s.ds("xmin")]))
    assert means(written) == pytest.approx(means(built_in), rel=1e-4)


def test_a_users_physics_drives_a_buoyant_flow(bench):
    class Heater(ft.Physics):
        def terms(self, stage):
            return [ft.UflTerm(self.model, "heater", lambda s: 1e6 * s.v * s.dx())]

    buoyant = {"material": {"volume_expansion": 1e-3}, "fluid": {"gravity": [0, -9.8]}}
    cooled = {"boundary": [{"on": "xmin", "temperature": "20 degC"}]}
    built_in = bench.solve(**duct(**buoyant, **cooled, source=[{"in": "*", "density": 1e6}]))
    written = bench.solve(**duct(**buoyant, **cooled, physics=[Heater]))
    assert means(written) == pytest.approx(means(built_in), rel=1e-4)


def test_a_ufl_term_on_a_parted_surface_gets_a_warning(bench):
    def draw(gmsh):
        for x in (0, 0.01):
            gmsh.model.occ.addRectangle(x, 0, 0, 0.01, 0.01)
        gmsh.model.occ.removeAllDuplicates()
        gmsh.model.occ.synchronize()
        (seam,) = gmsh.model.getEntitiesInBoundingBox(0.009, -1, -1, 0.011, 1, 1, 1)
        gmsh.model.addPhysicalGroup(1, [seam[1]], name="seam")
        gmsh.model.addPhysicalGroup(2, [1, 2], name="part")
        gmsh.model.mesh.generate(2)

    sections = slab(
        mesh=bench.drawn(draw), probes={}, time=ONE_STEP, contact=[{"surfaces": "seam", "conductance": 1}]
    )
    result = bench.solve(**sections, terms=[lambda s: 1e6 * s.x[0] * s.v * s.ds("seam")])
    assert result.summary["energy"]["stored"] == pytest.approx(200)
    assert "each of the two faces" in warnings(result)


@pytest.mark.parametrize(
    ("flux", "follows"),
    [("1e5*(T < 35*{})", False), ("1e5*(x < 0.001*{})", False), ("1e5*(1 - T/900*{})", True)],
)
def test_tangents_do_not_follow_a_jump(flux, follows):
    """Across a jump they were a third off the differences of whole runs."""
    cases = (
        slab(boundary=[{"on": "xmin", "flux": of_T(flux.format(one))}], time=ONE_STEP) for one in (1, 1.00001)
    )
    assert has_tangent(*(ft.Case(**one) for one in cases)) == follows


def test_a_coupled_fit_is_not_judged_before_it_has_a_pressure(bench):
    grids = [
        Grid([np.linspace(r, r + 0.01, 5), np.linspace(0, 0.01, 3)], name)
        for r, name in ((0.01, "a"), (0.02, "b"))
    ]
    model = {"model": "mikic", "roughness": "1 um", "interference": "30 um"}
    sections = slab(material=ELASTIC, mesh=bench.mesh(*grids, axisymmetric=True), probes={}, time=ONE_STEP)
    sections["bodies"] = {name: {"material": "solid", "initial": "20 degC"} for name in "ab"}
    result = bench.solve(**sections, contact=[{"between": ["a", "b"], "conductance": model}], elasticity={})
    assert "the model 'mikic' holds" not in warnings(result)


def test_a_coating_whose_conductivity_jumps_rests_at_the_jump(bench):
    """The solid is at 32.5 °C, and the middle of the layer at 50 °C."""
    layers = [{"thickness": 1e-3, "conductivity": of_T("0.1 + 10*(T > 50)")}]
    result = bench.solve(
        **slab(boundary=[{"name": "coat", "on": "xmin", "flux": 1e4, "layers": layers}, film("xmax")])
    )
    assert result.summary["coatings"]["coat"]["face_max"] == pytest.approx(67.5, abs=0.02)


def test_an_on_off_reaction_holds_its_set_point(bench):
    reaction = {"absorbs": "100 MJ/m^3", "law": "rate", "rate": of_T("50*(T > 30)")}
    sections = slab(
        "29 degC", {"reactions": [reaction]}, mesh=block([0.01], 1), time={"end": 1, "step": 0.25}
    )
    result = bench.solve(**sections, source=[{"in": "*", "density": 1e7}])
    assert means(result) == pytest.approx([30], abs=0.01)
    assert not warnings(result)


def test_a_warning_of_the_baseline_alone_is_passed_on(bench):
    result = bench.solve(
        **slab(time={"stage": [{"name": "heat", "duration": 9, "until": "p > 30 degC"}], "step": 1}),
        boundary=[{"name": "torch", "on": "xmin", "flux": 1e5}],
        baseline={"set": {"boundary.torch.flux": 1e3}},
    )
    assert warnings(result) == "baseline: the stage 'heat' ran its full time without meeting its until"
