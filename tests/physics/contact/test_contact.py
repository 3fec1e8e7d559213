import numpy as np
import pytest
from scipy import optimize

import fem_thermal as ft
from fem_thermal.verification.bench import Grid, block, final, one_body
from fem_thermal.verification.contact.joints import TWO_BODIES, two_blocks

pytestmark = pytest.mark.parallel

SIGMA = 5.670374419e-8
ENDS = [{"on": "a_xmin", "temperature": "100 degC"}, {"on": "b_xmax", "temperature": "0 degC"}]
SOLID = 0.1 / 50 + 0.1 / 20
MESHES = pytest.mark.parametrize("cells", [(4,), (5, 3)], ids=["matched", "unmatched"])


def row(bench, contact, cells=(5, 3), dim=2, degree=1, **changes):
    """Bodies a and b, 0.1 long and 1 across, between 100 and 0 °C."""
    sections = {
        "mesh": bench.mesh(*two_blocks((0, 0.1, 0.2), dim, cells), degree=degree),
        **TWO_BODIES,
        "boundary": ENDS,
        "contact": [{"between": ["a", "b"]} | contact] if contact else [],
    }
    return bench.solve(**sections | changes)


def joint(result):
    (only,) = result.summary["contacts"].values()
    return only


def lines(start, end, cells):
    return np.linspace(start, end, cells + 1)


@MESHES
@pytest.mark.parametrize("degree", [1, 2])
def test_conductance_of_temperature_with_radiation(bench, cells, degree):
    contact = {
        "conductance": {"formula": "0.2*T", "temperature_unit": "K"},
        "radiation": {"emissivity": [0.8, 0.5]},
    }
    result = row(
        bench, contact, cells, degree=degree, boundary=[ENDS[0] | {"temperature": "1300 K"}, ENDS[1]]
    )

    def excess(flux):
        hot, cold = 1300 - flux * 0.1 / 50, 273.15 + flux * 0.1 / 20
        return 0.1 * (hot + cold) * (hot - cold) + SIGMA * (hot**4 - cold**4) / (1 / 0.8 + 1 / 0.5 - 1) - flux

    flux = optimize.brentq(excess, 0, 1.4e5)
    assert joint(result)["heat_flow"] == pytest.approx(flux, rel=1e-7)
    assert joint(result)["conductance"] * joint(result)["mean_jump"] == pytest.approx(flux, rel=1e-7)
    on_joint = np.isclose(result.grid.points[:, 0], 0.1)
    assert result.grid["temperature_jump"] == pytest.approx(
        on_joint * (1300 - 273.15 - flux * SOLID), abs=1e-4
    )


@MESHES
def test_friction_is_shared_and_in_the_ledger(bench, cells):
    result = row(
        bench,
        {"conductance": 100, "friction": {"power": 3000, "share": 0.8}},
        cells,
        boundary=[ENDS[0] | {"temperature": "0 degC"}, ENDS[1]],
    )
    first, second = np.linalg.solve([[600, -100], [-100, 300]], [2400, 600])
    assert joint(result)["mean_jump"] == pytest.approx(first - second)
    assert result.summary["heat_flow"]["a_xmin"] == pytest.approx(-500 * first)
    assert (
        result.summary["energy"]["by_load"]["contact[0]"]
        == joint(result)["friction_heat"]
        == pytest.approx(3000)
    )


def test_layers_and_resistance_in_series(bench):
    layers = [{"thickness": "1 mm", "conductivity": 0.5}, {"thickness": "40 mm", "material": "b"}]
    assert joint(row(bench, {"resistance": 1e-3, "layers": layers}))["heat_flow"] == pytest.approx(
        100 / (SOLID + 5e-3)
    )


@pytest.mark.parametrize("offset", [2e-4, -2e-4], ids=["gap", "overlap"])
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize(
    "sides", [{"between": ["b", "a"]}, {"between": None, "surfaces": ["b_xmin", "a_xmax"]}]
)
def test_small_gap_or_overlap(bench, dim, offset, sides):
    first, second = two_blocks((0, 0.1, 0.2), dim, (5, 3), 0.1)
    moved = Grid([second.axes[0] + offset, *second.axes[1:]], "b", "b_")
    result = row(bench, {"conductance": 1000, **sides}, mesh=bench.mesh(first, moved))
    flow = 100 / (SOLID + 1e-3) * 0.1 ** (dim - 1)
    assert joint(result)["heat_flow"] == pytest.approx(-flow)
    assert result.summary["heat_flow"]["b_xmin"] == pytest.approx(flow)
    assert result.summary["heat_flow"]["a_xmax"] == pytest.approx(
        -result.summary["heat_flow"]["b_xmin"], rel=1e-13
    )


def test_a_wide_gap_needs_max_gap(bench):
    first, second = two_blocks((0, 0.1, 0.2), 2, (5, 3))
    mesh = bench.mesh(first, Grid([second.axes[0] + 0.05, second.axes[1]], "b", "b_"))
    with pytest.raises(ft.InputError, match=r"found no joint at a and b.*max_gap"):
        row(bench, {"conductance": 1000}, mesh=mesh)
    assert joint(row(bench, {"conductance": 1000, "max_gap": "51 mm"}, mesh=mesh))["area"] == pytest.approx(1)


def test_thin_plates_and_grooves_are_not_taken_for_the_joint(bench):
    def grooved(at):
        return np.where((at[0] < 1.0005e-3) & (np.abs(at[1] - 0.5) < 0.1), "", "b")

    foils = bench.mesh(
        Grid([lines(0, 2e-4, 1), lines(0, 1, 7)], "a", "a_"),
        Grid([lines(2e-4, 4e-4, 1), lines(0, 1, 4)], "b", "b_"),
    )
    assert joint(row(bench, {"conductance": 1}, mesh=foils))["area"] == pytest.approx(1)
    groove = bench.mesh(
        Grid([lines(-0.1, -0.004, 2), lines(0, 1, 7)], "a", "a_"),
        Grid([np.array([-0.004, 1e-3, 0.1]), lines(0, 1, 10)], grooved, "b_"),
    )
    assert joint(row(bench, {"conductance": 1}, mesh=groove))["area"] == pytest.approx(0.8)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("plate_cells", [3, 14])
def test_a_film_acts_only_beside_a_block_that_stands_on_a_plate(bench, dim, plate_cells):
    plate = Grid([lines(0, 0.1, 2), *[lines(0, 1, plate_cells)] * (dim - 1)], "a", "a_")
    foot = Grid([lines(0.1, 0.2, 2), *[lines(0.23, 0.64, 3)] * (dim - 1)], "b", "b_")
    result = row(
        bench,
        {"conductance": 7},
        mesh=bench.mesh(plate, foot),
        materials={name: {"conductivity": 1e9} for name in "ab"},
        boundary=[*ENDS, {"name": "air", "on": "a_xmax", "convection": {"h": 10, "ambient": "0 degC"}}],
    )
    covered = 0.41 ** (dim - 1)
    assert joint(result)["heat_flow"] == pytest.approx(700 * covered)
    assert result.summary["energy"]["by_load"]["air"] == pytest.approx(-1000 * (1 - covered))


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("dim", [2, 3])
def test_three_bodies_meet_at_an_edge(bench, dim, degree):
    def body(at):
        return np.select([at[0] < 0.1, at[1] < 0.5], ["a", "b"], "c")

    result = bench.solve(
        mesh=bench.mesh(Grid([lines(0, 0.2, 4), lines(0, 1, 4), lines(0, 1, 2)][:dim], body), degree=degree),
        materials={"m": {"conductivity": 1e9}},
        bodies={name: {"material": "m"} for name in "abc"},
        boundary=[{"on": "xmin", "temperature": "0 degC"}],
        source=[{"in": "b", "power": 100}],
        contact=[
            {"between": list(pair), "conductance": h} for pair, h in {"ab": 2, "ac": 6, "bc": 40}.items()
        ],
    )
    expected = np.linalg.solve([[1 + 4, -4], [-4, 3 + 4]], [100, 0])
    assert [result.summary["bodies"][name]["mean"] for name in "bc"] == pytest.approx(expected)
    assert result.summary["contacts"]["b/c"]["heat_flow"] == pytest.approx(3 * expected[1])


def cracked_plate(gmsh, size):
    """Two halves that share nodes; the middle of their interface is named."""
    geo = gmsh.model.geo
    left = [geo.addPoint(0, y, 0, 0.1) for y in (-1, 1)]
    middle = [geo.addPoint(1, y, 0, 0.1 if abs(y) == 1 else size) for y in (-1, -0.2, 0.2, 1)]
    right = [geo.addPoint(2, y, 0, 0.1) for y in (-1, 1)]
    seam = [geo.addLine(*middle[index : index + 2]) for index in range(3)]
    for name, end, points in (("a", "a_xmin", left), ("b", "b_xmax", right)):
        outline = [
            geo.addLine(middle[-1], points[1]),
            geo.addLine(*points[::-1]),
            geo.addLine(points[0], middle[0]),
        ]
        surface = geo.addPlaneSurface([geo.addCurveLoop(seam + outline)])
        geo.synchronize()
        gmsh.model.addPhysicalGroup(2, [surface], name=name)
        gmsh.model.addPhysicalGroup(1, [outline[1]], name=end)
    gmsh.model.addPhysicalGroup(1, [seam[1]], name="crack")
    gmsh.model.mesh.generate(2)


@pytest.mark.parametrize("between", [["a", "b"], None])
def test_a_joint_on_part_of_an_interface_is_a_crack(bench, between):
    result = row(
        bench,
        {"between": between, "surfaces": "crack", "conductance": 0},
        mesh=bench.drawn(lambda gmsh: cracked_plate(gmsh, 0.004), degree=2),
        materials={name: {"conductivity": 1} for name in "ab"},
    )
    # A row of insulated cracks over a fifth of the width lengthens the path by (4/π)·ln sec(π/10).
    added = 200 / result.summary["heat_flow"]["a_xmin"] - 2
    assert added == pytest.approx(-4 / np.pi * np.log(np.cos(np.pi / 10)), rel=0.01)
    assert joint(result)["area"] == pytest.approx(0.4)
    assert joint(result)["mean_jump"] > 0


@MESHES
def test_a_joint_that_closes_in_a_stage_and_tightens_with_time(bench, cells):
    result = row(
        bench,
        {"conductance": {"formula": "10*(t - 5)"}, "during": "closed"},
        cells,
        materials={name: {"conductivity": 1e8, "density": 100, "specific_heat": 100} for name in "ab"},
        bodies={"a": {"material": "a", "initial": "100 degC"}, "b": {"material": "b", "initial": "0 degC"}},
        boundary=[],
        time={
            "tolerance": 0.01,
            "stage": [{"name": "open", "duration": 5}, {"name": "closed", "duration": 10}],
        },
    )
    assert joint(result)["mean_jump"] == pytest.approx(100 / np.e, abs=0.02)
    assert abs(result.summary["energy"]["stored"]) < 1e-4


@pytest.mark.parametrize("degree", [1, 2])
def test_bonded_bodies_start_at_their_contact_temperature(bench, degree):
    depths = 0.1 * np.linspace(0, 1, 31) ** 2
    result = row(
        bench,
        {"conductance": "perfect"},
        mesh=bench.mesh(
            Grid([-depths[::-1], lines(0, 0.01, 3)], "a"),
            Grid([depths, lines(0, 0.01, 2)], "b"),
            degree=degree,
        ),
        materials={
            "a": {"conductivity": 40, "density": 8000, "specific_heat": 500},
            "b": {"conductivity": 10, "density": 2000, "specific_heat": 500},
        },
        bodies={"a": {"material": "a", "initial": "500 degC"}, "b": {"material": "b", "initial": "0 degC"}},
        boundary=[],
        time={"end": 10, "tolerance": 1},
        probes={"p": [0, 0.005]},
    )
    assert final(result, "p") == pytest.approx(400, abs=1e-3)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("conductance", ["perfect", 1e6])
@pytest.mark.parametrize("time", [None, {"end": 1e5, "step": 1e4}], ids=["steady", "transient"])
def test_stiff_joint_under_the_iterative_solvers(bench, conductance, time):
    result = row(
        bench,
        {"conductance": conductance},
        mesh=bench.mesh(*two_blocks((0, 0.1, 0.2), 3, (14, 11), 0.1)),
        materials={
            name: material | {"density": 1000, "specific_heat": 100}
            for name, material in TWO_BODIES["materials"].items()
        },
        bodies={name: {"material": name, "initial": "50 degC"} for name in "ab"},
        time=time,
    )
    assert joint(result)["heat_flow"] == pytest.approx(1 / (SOLID + (conductance == 1e6) * 1e-6), rel=1e-6)
    assert "lu" not in result.summary["run"]["linear_solver"].split()


def test_touching_bodies_and_a_probe_on_a_joint_are_warned_of(bench):
    (touching,) = row(bench, None).summary["warnings"]
    assert "the bodies 'a' and 'b' touch" in touching
    (in_one,) = row(bench, None, bodies={"*": {"material": "a"}}).summary["warnings"]
    assert "two pieces of the body '*' touch" in in_one
    assert row(bench, None, cells=(4,)).summary["warnings"] == []
    (probe,) = row(bench, {"conductance": 1}, probes={"p": [0.1, 0.3]}).summary["warnings"]
    assert "probes.p: the point lies on a joint" in probe


def test_a_joint_is_a_way_out_for_heat(bench):
    heated = [{"on": "a_xmin", "flux": 1000}, ENDS[1]]
    assert joint(row(bench, {"conductance": 50}, boundary=heated))["mean_jump"] == pytest.approx(20)
    with pytest.raises(ft.InputError, match=r"\('a'\) has no way to lose heat"):
        row(bench, {"conductance": 0}, boundary=heated)


ROUGH = {"roughness": ["0.8 um", "1.6 um"], "pressure": "2 MPa", "medium": "vacuum"}
RMS, SLOPE, KS = np.sqrt(5) * 1e-6, 0.125 * np.hypot(1, 2**0.402), 2 * 50 * 20 / 70
PLASTIC = 1.25 * KS * SLOPE / RMS * 1e-3**0.95
SEPARATION = 1.53 * RMS * 1e-3**-0.097


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({"model": "cooper-mikic-yovanovich", "hardness": ["2 GPa", "9 GPa"]}, PLASTIC),
        (
            {"model": "cooper-mikic-yovanovich", "hardness": "2 GPa", "medium": "oil"},
            PLASTIC + 0.12 / SEPARATION,
        ),
        (
            {"model": "cooper-mikic-yovanovich", "hardness": "2 GPa", "medium": "air"},
            PLASTIC + 0.02808 / (SEPARATION + 0.373e-6),
        ),
        (
            {"model": "mikic", "youngs_modulus": "200 GPa", "poisson_ratio": 0.3, "slope": 0.1},
            1.55 * KS * 0.02**0.5 / RMS * (2e6 / (0.1 * 200e9 / 1.82)) ** 0.94,
        ),
        (
            {
                "model": "pseudo-layer",
                "yield_stress": ["200 MPa", "600 MPa"],
                "medium": "oil",
                "pressure": None,
                "force": "2 MN",
            },
            (0.48075 * 2 / 400 * (KS - 0.12) + 0.12) / (2.6 * 2.4e-6),
        ),
        (
            {"model": "pseudo-layer", "medium": "air", "pressure": None, "clearance": "20 um"},
            0.028 / (6.24e-6 + 10e-6),
        ),
    ],
)
def test_contact_models(bench, model, expected):
    result = row(
        bench, {"conductance": ROUGH | model}, boundary=[end | {"temperature": "50 degC"} for end in ENDS]
    )
    assert joint(result)["conductance"] == pytest.approx(expected, rel=1e-4)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("between", [["a", "b"], ["b", "a"]])
def test_lame_knows_which_body_is_inside(bench, between):
    fit = {"model": "pseudo-layer", "roughness": "1 um", "interference": "111 um", "yield_stress": "300 MPa"}
    result = row(
        bench,
        {"between": between, "conductance": fit},
        mesh=bench.mesh(*two_blocks((0.05, 0.1, 0.2), 2, (4,)), axisymmetric=True),
        materials={
            "a": {"conductivity": 50, "youngs_modulus": "200 GPa", "poisson_ratio": 0.3},
            "b": {"conductivity": 50, "youngs_modulus": "70 GPa", "poisson_ratio": 0.35},
        },
    )
    assert joint(result)["pressure"] == pytest.approx(
        100e-6 / 0.2 / ((5 / 3 - 0.3) / 200e9 + (5 / 3 + 0.35) / 70e9)
    )


def test_a_model_warns_outside_its_range(bench):
    model = ROUGH | {"model": "cooper-mikic-yovanovich", "hardness": "2 GPa", "pressure": "100 MPa"}
    (warning,) = row(bench, {"conductance": model}).summary["warnings"]
    assert "from 1e-05 to 0.02, but it reached 0.05" in warning


@pytest.mark.parametrize(
    ("contact", "message"),
    [
        ({"between": ["a", "bb"], "conductance": 1}, r"contact\[0\].between: .*Did you mean 'b'"),
        ({"between": ["a", "a"], "conductance": 1}, "two different bodies"),
        ({"surfaces": "a_xmx", "conductance": 1}, r"contact\[0\].surfaces: .*Did you mean 'a_xmax'"),
        ({"between": None, "surfaces": ["a_xmin", "b_xmax"], "conductance": 1}, "found no joint"),
        ({"conductance": -1}, "must not be negative"),
        ({"name": "no law"}, "give conductance"),
        ({"conductance": ROUGH | {"model": "pseudolayer"}}, "Did you mean 'pseudo-layer'"),
        ({"conductance": ROUGH | {"model": "pseudo-layer"}}, "needs yield_stress.*material of 'a'"),
        ({"conductance": ROUGH | {"model": "mikic", "roughness": 0.63}}, "Bare numbers are metres"),
        (
            {"conductance": ROUGH | {"model": "mikic", "pressure": None, "interference": 1e-5}},
            r"diameters: .*\[bore, fit",
        ),
    ],
)
def test_bad_contact(bench, contact, message):
    with pytest.raises(ft.InputError, match=message):
        row(bench, contact)


def test_a_face_cannot_be_joined_twice(bench):
    twice = [{"between": pair, "conductance": 1} for pair in (["a", "b"], ["b", "a"])]
    with pytest.raises(ft.InputError, match=r"contact\[1\]: it covers faces that contact\[0\]"):
        bench.solve(
            mesh=bench.mesh(*two_blocks((0, 1, 2), 2, (3, 2))), **TWO_BODIES, boundary=ENDS, contact=twice
        )


@pytest.mark.parametrize("degree", [1, 2])
def test_coated_surfaces(bench, degree):
    coat = {"thickness": "1 mm", "conductivity": 0.1}
    result = bench.solve(
        mesh=block([0.1, 1], 4, degree),
        **one_body(conductivity=10),
        boundary=[
            {
                "name": "hot",
                "on": "xmin",
                "flux": 5e4,
                "radiation": {"emissivity": 0.9, "ambient": "300 K"},
                "layers": coat,
            },
            {"on": "xmax", "temperature": "300 K", "layers": [coat]},
        ],
    )
    face = optimize.brentq(lambda T: 5e4 - 0.9 * SIGMA * (T**4 - 300**4) - (T - 300) / 0.03, 300, 2000)
    assert result.summary["heat_flow"]["xmin"] == pytest.approx((face - 300) / 0.03)
    expected = {"face_min": face - 273.15, "face_max": face - 273.15, "largest_drop": (face - 300) / 3}
    assert result.summary["coatings"]["hot"] == pytest.approx(expected)


def test_palmgren_heat_falls_as_the_oil_warms(bench):
    bearing = {
        "speed": "4000 rpm", "share": 0.5, "count": 2, "mean_diameter": "95 mm", "static_rating": "44 kN",
        "contact_angle": "25 deg", "preload": "408 N", "lubrication": "grease", "viscosity_40": "22 cSt",
        "viscosity_100": "5 cSt",
    }  # fmt: skip
    load_torque = 0.001 * (0.38 * 408 / 44000) ** 0.33 * 0.9 * 408 / np.tan(np.radians(25)) * 95
    for celsius, centistokes in ((40, 22), (100, 5)):
        result = bench.solve(
            mesh=block([0.01], 4),
            **one_body(conductivity=1e6),
            boundary=[{"on": "*", "temperature": f"{celsius} degC"}],
            source=[{"in": "*", "bearing": bearing}],
        )
        torque = 1e-7 * 2 * (centistokes * 4000) ** (2 / 3) * 95**3 + load_torque
        assert result.summary["energy"]["by_load"]["source[0]"] == pytest.approx(
            1.047e-4 * 4000 * torque, rel=1e-3
        )


def test_answers_and_baseline(bench):
    summary = row(
        bench,
        {"conductance": 1000},
        boundary=[{"on": "a_xmin", "flux": 1000}, ENDS[1]],
        answers={"rise": {"kind": "rise", "body": "a", "over": "0 degC", "caution": 5, "limit": "10 K"}},
        baseline={"set": {"contact.0.conductance": 200}},
    ).summary
    assert summary["answers"]["rise"] == pytest.approx(
        {"value": 8, "unit": "K", "caution": 5, "limit": 10, "verdict": "marginal"}
        | {"title": "", "text": "8 K", "judgement": "marginal (caution from 5 K, limit 10 K)"}
    )
    assert summary["baseline"]["answers"]["rise"]["verdict"] == "exceeded"
    assert summary["baseline"]["change"]["bodies"]["a"]["max"] == pytest.approx(-4)
