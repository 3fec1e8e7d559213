"""Wear on several faces and of graded materials, against the closed form for a receding half-space."""

import numpy as np
import pytest
from scipy import integrate, special

import fem_thermal as ft
from fem_thermal.verification.bench import block, final, one_body

SOLID = {"conductivity": 4, "density": 1000, "specific_heat": 1000}
HOT = {"temperature": "600 degC"}


def receding(depth, rate, time):
    """The share of the surface's rise, under a face that is held and recedes from t = 0."""
    spread = 2 * np.sqrt(4e-6 * time)
    ahead, behind = (special.erfc((depth + sign * rate * time) / spread) for sign in (1, -1))
    return (ahead + np.exp(-rate * depth / 4e-6) * behind) / 2


def worn(bench, mesh, boundary, material=SOLID, initial="0 degC", **sections):
    return bench.solve(mesh=mesh, **one_body(initial, **material), boundary=boundary, **sections)


@pytest.mark.parametrize(
    ("entries", "rates"),
    [
        ([(["xmin", "xmax"], 1e-3)], (1e-3, 1e-3)),
        ([("xmin", 1e-3), ("xmax", 2e-4)], (1e-3, 2e-4)),
        ([("xmin", 1e-3), ("xmax", 0)], (1e-3, 0)),
        ([("xmin", 6e-4), (["xmin", "xmax"], 4e-4)], (1e-3, 4e-4)),
    ],
)
def test_opposite_faces_each_recede_at_their_own_rate(bench, entries, rates):
    result = worn(
        bench,
        block([0.12], 60, 2),
        [{"on": ["xmin", "xmax"], **HOT}, *({"on": on, "wear": rate} for on, rate in entries)],
        time={"end": 30, "step": 1},
        probes={"xmin": [0.004], "xmax": [0.116]},
    )
    for face, rate in zip(("xmin", "xmax"), rates, strict=True):
        assert final(result, face) == pytest.approx(600 * receding(0.004, rate, 30), rel=2e-3)
        flux = 4 * 600 * (1 - receding(1e-8, rate, 30)) / 1e-8
        assert result.summary["heat_flow"][face] == pytest.approx(flux, rel=2e-3)
    for index, (on, rate) in enumerate(entries, start=1):
        chips = -rate * 30 * 1e6 * 600 * np.size(on)
        assert result.summary["energy"]["by_load"][f"boundary[{index}]: wear"] == pytest.approx(
            chips, rel=1e-3
        )


def test_two_entries_reach_the_steady_flux_and_profile(bench):
    faces = [{"on": on, **HOT, "wear": "1 mm/s"} for on in ("xmin", "xmax")]
    result = worn(bench, block([0.4], 200, 2), faces, time={"end": 150, "step": 10}, probes={"p": [0.004]})
    assert result.summary["heat_flow"] == pytest.approx({"xmin": 6e5, "xmax": 6e5}, rel=1e-3)
    assert final(result, "p") == pytest.approx(600 / np.e, abs=0.1)


@pytest.mark.parametrize(
    ("entries", "rates"),
    [([(["xmin", "ymin"], 1e-3)], (1e-3, 1e-3)), ([("xmin", 1e-3), ("ymin", 5e-4)], (1e-3, 5e-4))],
)
def test_adjacent_faces_have_the_product_solution(bench, entries, rates):
    result = worn(
        bench,
        block([0.03, 0.03], 10, 2, shape="brick", growth=1.15),
        [{"on": ["xmin", "ymin"], **HOT}, *({"on": on, "wear": rate} for on, rate in entries)],
        time={"end": 10, "step": 0.5},
        probes={"p": [0.003, 0.005]},
    )
    cold = (1 - receding(0.003, rates[0], 10)) * (1 - receding(0.005, rates[1], 10))
    assert final(result, "p") == pytest.approx(600 * (1 - cold), rel=2e-3)


def outline(bench, corners, size, names):
    def draw(gmsh):
        geo = gmsh.model.geo
        points = [geo.addPoint(x, y, 0, size) for x, y in corners]
        lines = [geo.addLine(one, other) for one, other in zip(points, np.roll(points, -1), strict=True)]
        surface = geo.addPlaneSurface([geo.addCurveLoop(lines)])
        geo.synchronize()
        gmsh.model.addPhysicalGroup(2, [surface], name="part")
        for name in set(names):
            gmsh.model.addPhysicalGroup(1, np.array(lines)[np.array(names) == name], name=name)
        gmsh.model.mesh.generate(2)

    return bench.drawn(draw, degree=2)


def test_a_wedge_moves_with_its_edge(bench):
    """exp(−u·x/a) is steady for the one velocity u that has each face's rate along its normal."""
    mesh = outline(bench, [(0, 0), (0.02, 0), (0.01, 0.01 * np.sqrt(3))], 0.002, ["low", "back", "high"])
    along_x, along_y = np.linalg.solve([[0, 1], [np.sqrt(3) / 2, -0.5]], [2e-4, 4e-4]) / 4e-6
    held = {"formula": f"600*exp(-{along_x}*x - {along_y}*y)", "unit": "degC"}
    boundary = [{"on": "*", "temperature": held}, {"on": "low", "wear": 2e-4}, {"on": "high", "wear": 4e-4}]
    result = worn(bench, mesh, boundary, probes={"p": [0.008, 0.004]})
    assert final(result, "p") == pytest.approx(600 * np.exp(-0.008 * along_x - 0.004 * along_y), rel=1e-3)


def test_a_round_face_recedes_along_its_normals(bench):
    """As the same bar does on an axisymmetric mesh."""
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    mesh = outline(bench, 0.01 * np.column_stack([np.cos(angles), np.sin(angles)]), 0.002, ["xmax"] * 40)
    sections = {"boundary": [{"on": "xmax", **HOT, "wear": 1e-3}], "time": {"end": 4, "step": 1}}
    section = worn(bench, mesh, **sections, probes={"p": [0.003, 0.004]})
    line = worn(
        bench, block([0.01, 0.001], [20, 1], 2, axisymmetric=True), **sections, probes={"p": [0.005, 0]}
    )
    assert final(section, "p") == pytest.approx(final(line, "p"), rel=0.01)


def test_a_worn_bore_does_not_move_with_a_face_that_it_does_not_touch(bench):
    """Near the bore the material streams along the radius, so a field of the angle alone loses no heat there."""

    def draw(gmsh):
        occ, model = gmsh.model.occ, gmsh.model
        occ.cut([(2, occ.addRectangle(-1, -1, 0, 2, 2))], [(2, occ.addDisk(0, 0, 0, 0.3, 0.3))])
        occ.synchronize()
        model.addPhysicalGroup(2, [1], name="plate")
        for name, (right, top) in {"side": (-0.99, 1.01), "bore": (0.31, 0.31)}.items():
            found = model.getEntitiesInBoundingBox(-top, -top, -1, right, top, 1, 1)
            model.addPhysicalGroup(1, [tag for _, tag in found], name=name)
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.08)
        model.mesh.generate(2)

    result = worn(
        bench,
        bench.drawn(draw, degree=2),
        [{"on": ["side", "bore"], "wear": 0.01}],
        SOLID | {"conductivity": 1e-3},
        {"formula": "100*x/sqrt(x^2 + y^2)", "unit": "degC"},
        time={"end": 2, "step": 1},
        probes={"p": [0, 0.4]},
    )
    # Moving with the side would cool it by 5 K.
    assert final(result, "p") == pytest.approx(0, abs=0.5)


def test_faces_wear_in_their_own_stages(bench):
    stages = [{"name": name, "duration": 10} for name in ("one", "both")]
    result = worn(
        bench,
        block([0.12], 60, 2),
        [
            {"name": "first", "on": "xmin", **HOT, "wear": 1e-3},
            {"name": "second", "on": "xmax", **HOT, "wear": 5e-4, "during": "both"},
        ],
        time={"stage": stages, "step": 0.5},
        probes={"first": [0.004], "second": [0.116]},
    )
    assert final(result, "first") == pytest.approx(600 * receding(0.004, 1e-3, 20), rel=2e-3)
    assert final(result, "second") == pytest.approx(600 * receding(0.004, 5e-4, 10), rel=2e-3)
    depths = {name: one["depth"] for name, one in result.summary["wear"].items()}
    assert depths == pytest.approx({"first": 0.02, "second": 0.005})


def test_a_face_rests_until_its_stage(bench):
    stages = [{"name": name, "duration": 10} for name in ("first", "second")]
    boundary = [
        {"on": "xmin", **HOT},
        {"on": "xmax", "wear": 1e-3, "during": "first"},
        {"on": "xmin", "wear": 1e-3, "during": "second"},
    ]
    time = {"stage": stages, "step": 0.5, "end": 10}
    result = worn(bench, block([0.12], 60, 2), boundary, time=time, probes={"p": [0.004]})
    assert final(result, "p") == pytest.approx(600 * receding(0.004, 0, 10), rel=2e-3)


def test_entries_on_one_face_wear_too_far_together(bench):
    boundary = [{"on": "xmin", "wear": 6e-3}, {"on": "xmin", "wear": 6e-3}]
    for end, count in ((0.8, 0), (1, 2)):
        warnings = worn(bench, block([0.1], 10), boundary, time={"end": end, "step": 1}).summary["warnings"]
        assert ["recedes by 12%" in one for one in warnings] == [True] * count


def test_a_coarse_mesh_does_not_oscillate(bench):
    """The cells are 5 times the diffusivity over the two entries' whole rate."""
    boundary = [{"on": "xmin", **HOT, "wear": 5e-4}, {"on": "xmin", "wear": 5e-4}]
    result = worn(bench, block([0.2], 10), [*boundary, {"on": "xmax", "temperature": "0 degC"}])
    assert np.sort(result.grid["temperature"]) == pytest.approx([0] * 10 + [600], abs=1e-6)
    assert result.summary["heat_flow"]["xmin"] == pytest.approx(6e5)


@pytest.mark.parametrize(("key", "degree"), [("density", 1), ("specific_heat", 2)])
def test_a_graded_slab(bench, key, degree):
    material = SOLID | {key: {"formula": "1000*(1 + x/0.02)"}}

    def slope(x):
        return np.exp(-1e-4 / 4e-6 * (x + x**2 / 0.04))

    share = integrate.quad(slope, 0.01, 0.02)[0] / integrate.quad(slope, 0, 0.02)[0]
    # The initial temperature sets the anchor of the enthalpy.
    for initial, back in ((20, 500), (900, 500), (900, 100)):
        result = worn(
            bench,
            block([0.02], 40, degree),
            [
                {"on": "xmin", "temperature": "500 degC", "wear": 1e-4},
                {"on": "xmax", "temperature": f"{back} degC"},
            ],
            material,
            f"{initial} degC",
            time={"end": 1e6, "step": 2.5e5},
            probes={"p": [0.01]},
        )
        assert final(result, "p") == pytest.approx(back + (500 - back) * share, abs=0.01)


def test_reactions_are_swept_to_each_face(bench):
    """Cooling freezes the fraction, which then only moves toward the nearer face, at that face's rate."""
    reaction = {"law": "band", "from": "100 degC", "to": "500 degC", "absorbs": "1 J/kg"}
    result = worn(
        bench,
        block([0.1], 100),
        [{"on": "xmin", "wear": 6e-4}, {"on": ["xmin", "xmax"], "wear": 4e-4}],
        SOLID | {"conductivity": 1e-3, "reactions": [reaction]},
        {"formula": "100 + 8000*abs(x - 0.05)", "unit": "degC"},
        source=[{"in": "*", "density": -2e7}],
        time={"end": 10, "step": 2.5},
        probes={"left": [0.01], "right": [0.09]},
    )
    found = {name: one["reacted"] for name, one in result.summary["fields"]["probes"].items()}
    assert found == pytest.approx({"left": 0.8 - 0.2, "right": 0.8 - 0.08}, abs=2e-3)


def test_the_chips_of_each_face_take_the_heat_of_reaction(bench):
    reaction = {"law": "band", "from": "100 degC", "to": "500 degC", "absorbs": "300 kJ/kg"}
    result = worn(
        bench,
        block([0.2], 200),
        [{"on": "xmin", **HOT, "wear": 1e-3}, {"on": "xmax", **HOT, "wear": 7e-4}],
        SOLID | {"reactions": [reaction]},
        time={"end": 200, "step": 10},
    )
    assert result.summary["heat_flow"] == pytest.approx({"xmin": 9e5, "xmax": 6.3e5}, rel=2e-3)


def test_an_inner_surface_cannot_wear(bench):
    def draw(gmsh):
        geo = gmsh.model.geo
        points = [geo.addPoint(x, 0, 0) for x in range(3)]
        lines = [geo.addLine(*points[:2]), geo.addLine(*points[1:])]
        geo.synchronize()
        gmsh.model.addPhysicalGroup(1, lines, name="bar")
        gmsh.model.addPhysicalGroup(0, points[1:2], name="middle")
        gmsh.model.mesh.generate(1)

    with pytest.raises(ft.InputError, match=r"boundary\[0\]\.wear: only an outer surface"):
        worn(bench, bench.drawn(draw), [{"on": "middle", "wear": 1e-3}], time={"end": 1})
