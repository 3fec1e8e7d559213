"""Press fits beside shoulders."""

import numpy as np
import pytest
from fit_meshes import BODIES, HEIGHT, MATERIALS, SEAT, fit_line, fit_of, lame, ring_on_shoulder, tubes

import fem_thermal as ft
from fem_thermal.verification.bench import Grid

FIT = {"name": "fit", "between": ["ring", "housing"], "conductance": 1e4, "interference": 40e-6}
SHOULDER = {"name": "shoulder", "between": ["housing", "ring"], "surfaces": "shoulder", "resistance": 2e-4}
JOINTS = {"two joints": [FIT | {"surfaces": "seat"}, SHOULDER], "one joint": [FIT]}


def housed(bench, mesh, contact, celsius=20, **changes):
    sections = {"materials": MATERIALS, "bodies": BODIES, "contact": contact, "elasticity": {}}
    boundary = [{"on": "*", "temperature": f"{celsius} degC"}]
    return bench.solve(mesh=mesh, **sections | {"boundary": boundary} | changes).summary


def section(bench, sizes=(0.002,), degree=1, **shape):
    return bench.drawn(ring_on_shoulder(2, sizes, **shape), degree=degree, axisymmetric=True)


@pytest.mark.parametrize(("sizes", "degree"), [((0.002,), 1), ((0.002, 0.0014), 1), ((0.003, 0.002), 2)])
@pytest.mark.parametrize("joints", JOINTS)
def test_a_fit_beside_a_shoulder_has_lames_pressure(bench, sizes, degree, joints):
    # A shoulder this thin adds 2 % to the housing's section.
    mesh = section(bench, sizes, degree, depth=0.0003)
    cold, hot = (housed(bench, mesh, JOINTS[joints], celsius) for celsius in (20, 100))
    assert fit_of(cold)["pressure"] == pytest.approx(lame(40e-6), rel=0.02)
    assert cold["warnings"] == []
    assert "it stays tight" in fit_line(cold)
    assert (fit_of(hot)["pressure"], fit_of(hot)["open_share"]) == (0, 1)
    assert hot["elasticity"]["max_von_mises"] < 1e4
    assert "tight" not in fit_line(hot)
    assert "never presses" in hot["warnings"][0]


@pytest.mark.parametrize(("sizes", "joints"), [((0.005,), "two joints"), ((0.006, 0.005), "one joint")])
def test_a_fit_beside_a_shoulder_in_3d(bench, sizes, joints):
    mesh = bench.drawn(ring_on_shoulder(3, sizes))
    summary = housed(bench, mesh, JOINTS[joints], elasticity={"supports": {"x0": "x", "z0": "z"}})
    # The shoulder stiffens the housing, by less than if all of its section were behind the seat.
    assert lame(40e-6) < fit_of(summary)["pressure"] < lame(40e-6) * 1.2


@pytest.mark.parametrize("joints", JOINTS)
def test_a_planar_fit_beside_a_shoulder(bench, joints):
    def housing(at):
        return np.where((at[0] < 0.005) & (at[1] > 0), "", "housing")

    def surface(at):
        places = [(0, 0), (0, 0.024), (0, 0.005), (1, 0)]
        tests = [np.isclose(at[axis], value) for axis, value in places]
        return np.select(tests, ["bore", "outside", "seat", "shoulder"], "")

    # A shoulder this thin adds 0.3 % to the pressure.
    lines = [np.linspace(0, 0.024, 25), np.append(-1e-5, np.linspace(0, 0.016, 5))]
    ring = Grid([np.linspace(0, 0.005, 4), np.linspace(0, 0.016, 8)], "ring", surface)
    mesh = bench.mesh(Grid(lines, housing, surface), ring, shape="brick")
    summary = housed(bench, mesh, JOINTS[joints], elasticity={"supports": {"bore": "x", "outside": "x"}})
    assert fit_of(summary)["pressure"] == pytest.approx(20e-6 / (0.005 / 210e9 + 0.019 / 70e9), rel=0.01)
    assert any("only the largest was taken" in one for one in summary["warnings"]) == (joints == "one joint")


def test_a_plug_in_a_slot_is_pressed_by_the_walls_alone(bench):
    def body(at):
        return np.where((np.abs(at[0]) < 0.02) & (at[1] > 0.01), "ring", "housing")

    # The floor is wider than both walls together, and the housing is rigid.
    summary = housed(
        bench,
        bench.mesh(Grid([np.linspace(-0.03, 0.03, 7), np.linspace(0, 0.02, 5)], body)),
        [FIT],
        materials=MATERIALS | {"housing": MATERIALS["housing"] | {"youngs_modulus": 2e15}},
    )
    assert fit_of(summary)["pressure"] == pytest.approx(210e9 * 40e-6 / 0.04, rel=2e-3)
    assert not any("seat" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("supports", [{}, {"base": "y"}], ids=["free", "held"])
def test_a_taper_without_friction_holds_only_between_supports(bench, supports):
    def draw(gmsh):
        geo, model = gmsh.model.geo, gmsh.model
        for name, radius in (("ring", 0.026), ("housing", 0.05)):
            corners = [(radius, 0), (SEAT - 2e-4, 0), (SEAT + 2e-4, HEIGHT), (radius, HEIGHT)]
            points = [geo.addPoint(*corner, 0, 0.002) for corner in corners]
            outline = [geo.addLine(points[index - 1], points[index]) for index in range(4)]
            surface = geo.addPlaneSurface([geo.addCurveLoop(outline)])
            geo.synchronize()
            model.addPhysicalGroup(2, [surface], name=name)
        model.mesh.generate(2)

    mesh = bench.drawn(draw, axisymmetric=True, surfaces={"base": {"y": "min"}})
    summary = housed(bench, mesh, [FIT], elasticity={"supports": supports})
    assert fit_of(summary)["pressure"] == pytest.approx(lame(40e-6) * bool(supports), rel=0.02)


def test_a_planar_ring_in_a_disc(bench):
    summary = bench.solve(
        mesh=bench.drawn(tubes(2, (0.026, SEAT, SEAT, 0.05), (0.005, 0.008), order=2), degree=2),
        materials=MATERIALS,
        bodies={"inner": {"material": "ring"}, "outer": {"material": "housing"}},
        contact=[FIT | {"between": ["inner", "outer"]}],
        boundary=[{"on": "rim", "temperature": "20 degC"}],
        elasticity={},
    ).summary
    pressure = lame(40e-6)
    assert fit_of(summary)["pressure"] == pytest.approx(pressure, rel=2e-3)
    at_bore = 2 * pressure * SEAT**2 / (SEAT**2 - 0.026**2)
    assert summary["elasticity"]["max_von_mises"] == pytest.approx(at_bore, rel=0.01)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("corner", ["fillet", "chamfer"])
def test_a_rounded_corner_does_not_make_the_shoulder_a_seat(bench, dim, corner):
    """In 3D the axis is tilted, and must be found from the mesh."""

    def draw(gmsh):
        occ, size = gmsh.model.occ, 0.001
        corners = [(0.026, 0), (SEAT - size, 0), (SEAT, size), (SEAT, HEIGHT), (0.026, HEIGHT)]
        points = [occ.addPoint(*one, 0) for one in corners]
        outline = [occ.addLine(points[index - 1], points[index]) for index in (0, 1, 3, 4)]
        centre = occ.addPoint(SEAT - size, size, 0)
        is_round = corner == "fillet"
        outline.insert(
            2, occ.addCircleArc(points[1], centre, points[2]) if is_round else occ.addLine(*points[1:3])
        )
        parts = [
            (2, occ.addPlaneSurface([occ.addCurveLoop(outline)])),
            (2, occ.addRectangle(0.026, -0.004, 0, 0.01, 0.02)),
        ]
        if dim == 3:
            parts = [one for one in occ.revolve(parts, 0, 0, 0, 0, 1, 0, 0.6) if one[0] == 3]
            occ.rotate(parts, 0, 0, 0, 1, 2, 3, 0.7)
        ring, whole = occ.fragment(parts[:1], parts[1:])[1]
        occ.synchronize()
        gmsh.model.addPhysicalGroup(dim, [ring[0][1]], name="ring")
        gmsh.model.addPhysicalGroup(dim, [one[1] for one in whole if one not in ring], name="housing")
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.004)
        gmsh.model.mesh.generate(dim)

    model = {"model": "pseudo-layer", "roughness": "1 um", "clearance": "2 mm"}
    contact = [{"name": "fit", "between": ["ring", "housing"], "conductance": model}]
    joint = housed(bench, bench.drawn(draw, axisymmetric=dim == 2), contact, elasticity=None)["contacts"][
        "fit"
    ]
    on_seat, on_shoulder = 0.028 / (5.2e-6 + 1e-3), 0.028 / 5.2e-6
    seat = joint["area"] * (on_shoulder - joint["conductance"]) / (on_shoulder - on_seat)
    assert 0.0149 < seat / (SEAT * (0.6 if dim == 3 else 2 * np.pi)) < 0.0158


def test_a_model_counts_the_seat_alone(bench):
    model = {"model": "pseudo-layer", "roughness": "1 um", "interference": "51 um", "yield_stress": 3e8}
    contact = [{"name": "fit", "between": ["ring", "housing"], "conductance": model}]
    joint = housed(bench, section(bench), contact, elasticity=None)["contacts"]["fit"]
    assert joint["pressure"] == pytest.approx(lame(40e-6))
    seat, shoulder = 2 * np.pi * SEAT * HEIGHT, np.pi * (SEAT**2 - 0.026**2)
    spots = 0.48075 * lame(40e-6) / 3e8 * (2 * 160 * 48 / 208 - 0.028)
    assert joint["conductance"] * joint["area"] == pytest.approx(
        (spots * seat + 0.028 * (seat + shoulder)) / 5.2e-6
    )
    coupled = housed(bench, section(bench, depth=0.0003), contact)
    assert coupled["contacts"]["fit"]["pressure"] == pytest.approx(lame(40e-6), rel=0.02)


def test_an_interference_from_the_mesh_leaves_the_shoulder_out(bench):
    heights = np.append(-3e-4, np.linspace(0, HEIGHT, 9))
    radii = np.union1d(np.linspace(0.026, SEAT, 4), np.linspace(SEAT, 0.05, 11))
    housing = Grid([radii, heights], lambda at: np.where((at[0] < SEAT) & (at[1] > 0), "", "housing"))
    ring = Grid([np.linspace(0.026, SEAT + 20e-6, 5), np.linspace(0, HEIGHT, 12)], "ring", "ring_")
    summary = housed(bench, bench.mesh(housing, ring, axisymmetric=True), [FIT | {"interference": "mesh"}])
    assert fit_of(summary)["pressure"] == pytest.approx(lame(40e-6), rel=0.02)
    smaller = Grid([np.linspace(0.026, SEAT - 1e-4, 5), ring.axes[1]], "ring", "ring_")
    apart = housed(bench, bench.mesh(housing, smaller, axisymmetric=True), [FIT])
    assert "applied to a flat shoulder" in apart["warnings"][0]


def test_a_search_with_a_soft_penalty_ends_with_the_stiff_one(bench, monkeypatch):
    monkeypatch.setattr("fem_thermal.physics.mechanics.joint_set._SOFTEN_AFTER", 1)
    summary = housed(bench, section(bench, depth=0.0003), [FIT])
    assert fit_of(summary)["pressure"] == pytest.approx(lame(40e-6), rel=0.02)


def test_a_perfect_conductor_may_be_a_fit(bench):
    summary = housed(bench, section(bench, (0.002, 0.0014), depth=0.0003), [FIT | {"conductance": "perfect"}])
    assert fit_of(summary)["pressure"] == pytest.approx(lame(40e-6), rel=0.02)


def test_a_locked_fit_is_warned_of_and_a_stuck_one_refused(bench):
    mesh, seat = section(bench), JOINTS["two joints"][0]
    assert (
        "also bonded by 'shoulder'"
        in housed(bench, mesh, [seat, SHOULDER | {"mechanics": "stuck"}])["warnings"][0]
    )
    assert "share nodes at the edge of its seat" in housed(bench, mesh, [seat])["warnings"][0]
    with pytest.raises(ft.InputError, match=r"contact\[0\].mechanics: .*always slides"):
        housed(bench, mesh, [seat | {"mechanics": "stuck"}])


def test_a_cover_that_is_bonded_to_both_sides_locks_a_fit(bench):
    def body(at):
        return np.select([at[1] < 0.004, at[0] < 0.03], ["cover", "ring"], "housing")

    summary = housed(
        bench,
        bench.mesh(Grid([np.linspace(0.02, 0.04, 5), np.linspace(0, 0.02, 6)], body), axisymmetric=True),
        [FIT, {"between": ["cover", ["ring", "housing"]], "conductance": 1e3}],
        bodies=BODIES | {"cover": {"material": "ring"}},
    )
    assert "also bonded by 'cover/ring' and 'cover/housing'" in summary["warnings"][0]
