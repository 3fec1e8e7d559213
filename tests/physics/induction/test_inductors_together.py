"""Several inductors at once, against closed forms for the sum of their fields."""

import json

import numpy as np
import pytest
from scipy import integrate, special

import fem_thermal as ft
from fem_thermal.physics.induction.drive import controlled_amplitudes
from fem_thermal.verification.bench import Grid, block, final, one_body
from fem_thermal.verification.references.induction import long_cylinder_power

MU_0 = 4e-7 * np.pi
STEEL = {"conductivity": 40, "density": 7800, "specific_heat": 500, "resistivity": 2e-7, "permeability": 16}
SATURATING = STEEL | {"permeability": {"formula": "1 + 200/(1 + H/4000)"}}
WAVE = {"on": "xmin", "frequency": 1000, "turns": 5, "height": 0.1}
COIL = {"frequency": 1000, "symmetry": ["ymin", "ymax", "xmax"]}
SKIN = np.sqrt(2e-7 / (np.pi * 1000 * MU_0 * 16))
OHMS = 50**2 * 2e-7 / SKIN
"""Of WAVE on a half-space of STEEL, per m²."""
BAR_OHMS = 0.01 * long_cylinder_power(0.03, np.sqrt(2) / 0.01, 1000, (2e-7, 16))
ONE_STEP = {"end": 1e-3, "step": 1e-3}


def heated(bench, entries, mesh=None, material=STEEL, **sections):
    sections = {"time": ONE_STEP} | sections
    mesh = mesh or block([0.05], 10)
    return bench.solve(mesh=mesh, **one_body("20 degC", **material), induction=entries, **sections)


def figures(result, key="power"):
    return [one[key] for one in result.summary["induction"].values()]


def bar_in_coils(bench):
    """A slice, 10 mm high, of an endless bar of 30 mm radius in the coils a, b and c."""
    radii = [0, 0.01, 0.018, 0.022, *np.linspace(0.024, 0.03, 9), 0.033, 0.036, 0.04, 0.045, 0.05, 0.055]
    grid = Grid(
        [np.array(radii), np.array([0, 0.01])],
        lambda at: np.array(["bar", "air", "a", "b", "c"])[np.searchsorted([0.03, 0.04, 0.045, 0.05], at[0])],
        lambda at: np.select(
            [at[1] < 1e-9, at[1] > 0.01 - 1e-9, at[0] > 0.055 - 1e-9], ["ymin", "ymax", "xmax"], ""
        ),
    )
    return bench.mesh(grid, shape="brick", axisymmetric=True, degree=2, surroundings=["air", "a", "b", "c"])


@pytest.mark.parametrize("model", ["wave", "coil"])
@pytest.mark.parametrize(
    ("currents", "degrees"),
    [
        ([500, 500], [0, 0]),
        ([500, 500], [0, 180]),
        ([500, 300], [0, 90]),
        ([500, 500, 500], [0, 120, 240]),
        ([500, 400, 100], [0, 120, 240]),
    ],
)
def test_fields_add_with_their_phases(bench, model, currents, degrees):
    entries = [
        (WAVE if model == "wave" else COIL | {"coil": coil}) | {"current": current, "phase": f"{angle} deg"}
        for coil, current, angle in zip("abc", currents, degrees, strict=False)
    ]
    result = heated(bench, entries, bar_in_coils(bench) if model == "coil" else None)
    ohms, phasors = OHMS if model == "wave" else BAR_OHMS, currents * np.exp(1j * np.radians(degrees))
    shares = ohms * (phasors * phasors.sum().conj()).real
    assert figures(result) == pytest.approx(shares, rel=2e-3, abs=1e-5 * ohms * 500**2)
    by_load = result.summary["energy"]["by_load"]
    assert list(by_load.values()) == pytest.approx(1e-3 * np.array(figures(result)), abs=1e-6)
    assert figures(result, "current") == currents
    assert result.summary["warnings"] == []


def test_different_frequencies_add_their_heats(bench):
    result = heated(bench, [WAVE | {"current": 500}, WAVE | {"current": 500, "frequency": 4000}])
    assert figures(result) == pytest.approx(OHMS * 500**2 * np.array([1, 2]), rel=1e-5)


def test_waves_add_only_where_both_enter(bench):
    def surfaces(at):
        return np.where(at[0] < 1e-9, np.where(at[1] < 0.04, "low", "high"), "")

    grid = Grid([np.linspace(0, 0.05, 6), np.linspace(0, 0.1, 6)], "plate", surfaces)
    entries = [WAVE | {"on": ["low", "high"], "current": 100}, WAVE | {"on": "low", "current": 200}]
    result = heated(bench, entries, bench.mesh(grid, shape="brick"))
    assert figures(result) == pytest.approx(
        OHMS * np.array([0.04 * 100 * 300 + 0.06 * 100**2, 0.04 * 200 * 300])
    )
    grid = result.grid
    by_row = np.bincount((grid.cell_centers().points[:, 1] / 0.02).astype(int), 0.01 * grid["joule_heat"])
    assert by_row == pytest.approx(OHMS * np.array([300, 300, 100, 100, 100]) ** 2, rel=1e-5)


def test_currents_of_time_and_stages(bench):
    stages = [{"name": name, "duration": 1} for name in ("first", "both", "second")]
    entries = [
        WAVE | {"name": "steady", "current": 300, "during": ["first", "both"]},
        WAVE | {"name": "ramp", "current": {"formula": "100*t"}, "during": ["both", "second"]},
    ]
    result = heated(bench, entries, time={"stage": stages, "step": 0.02})
    steady = 300**2 + integrate.quad(lambda t: 300 * (300 + 100 * t), 1, 2)[0]
    ramp = integrate.quad(lambda t: 100 * t * (300 * (t < 2) + 100 * t), 1, 3, points=[2])[0]
    assert figures(result, "energy") == pytest.approx(OHMS * np.array([steady, ramp]), rel=1e-4)
    assert np.interp([0.5, 1.5, 2.5], result.times, result.histories["steady:power"]) == pytest.approx(
        OHMS * 300 * np.array([300, 450, 0]), rel=1e-5
    )


@pytest.mark.parametrize("model", ["wave", "coil"])
@pytest.mark.parametrize(
    "parts",
    [
        [{"current": 200}, {"current": 300}],
        [{"current": 300}, {"current": 400, "phase": "90 deg"}],
        [{"current": 300}, {"current": 400, "frequency": 1000.01}],
    ],
)
def test_the_permeability_sees_the_total_field(bench, model, parts):
    """Each pair has the RMS field of 500 A."""
    mesh = bar_in_coils(bench) if model == "coil" else None
    first, second = (
        (WAVE if model == "wave" else COIL | {"coil": one}) | {"tolerance": 1e-3} for one in "ab"
    )
    alone = heated(bench, [first | {"current": 500}], mesh, SATURATING)
    pair = heated(bench, [first | parts[0], second | parts[1]], mesh, SATURATING)
    assert sum(figures(pair)) == pytest.approx(figures(alone)[0], rel=1e-4)


def test_a_leading_coil_pushes_the_heat_toward_a_lagging_one(bench):
    """An endless tube between two coils has Bessel's field. The sign of the phase decides where the heat goes."""
    radii = np.array([0, 0.01, 0.015, *np.linspace(0.02, 0.024, 9), 0.03, 0.035])
    names = np.array(["air", "a", "air", "tube", "air", "b"])
    grid = Grid(
        [radii, np.array([0, 0.01])],
        lambda at: names[np.searchsorted([0.01, 0.015, 0.02, 0.024, 0.03], at[0])],
    )
    mesh = bench.mesh(grid, shape="brick", axisymmetric=True, degree=2, surroundings=["air", "a", "b"])
    entries = [COIL | {"coil": "a", "current": 900, "phase": "60 deg"}, COIL | {"coil": "b", "current": 100}]
    result = heated(bench, entries, mesh)
    wave, inner = (1 + 1j) / SKIN, 9e4 * np.exp(1j * np.pi / 3)

    def fields(r):
        """H and E of the two solutions."""
        magnetic = np.array([special.iv(0, wave * r), special.kv(0, wave * r)])
        return magnetic, -2e-7 * wave * np.array([special.iv(1, wave * r), -special.kv(1, wave * r)])

    # Faraday's law around the bore, where the inner coil adds its flux to that of the tube's own field.
    per_flux, coil_area = (
        -2j * np.pi * 1000 * MU_0 / (2 * np.pi * 0.02),
        np.pi * (0.01**2 + 1.5e-4 + 0.015**2) / 3,
    )
    at_bore = fields(0.02)[1] - per_flux * np.pi * 0.02**2 * fields(0.02)[0]
    weights = np.linalg.solve([at_bore, fields(0.024)[0]], [per_flux * coil_area * inner, 1e4])
    cells = np.argsort(result.grid.cell_centers().points[:, 0])
    expected = [
        integrate.quad(lambda r: r * abs(fields(r)[1] @ weights) ** 2 / 2e-7, low, low + 5e-4)[0]
        / (5e-4 * (low + 2.5e-4))
        for low in radii[3:11]
    ]
    assert result.grid["joule_heat"][cells] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("drives", "currents"),
    [
        ([{"power": OHMS * 300 * 500}, {"power": OHMS * 200 * 500}], [300, 200]),
        ([{"power": OHMS * 300 * 500}, {"current": 200}], [300, 200]),
        ([{"power": OHMS * 300 * 100}, {"current": 200, "phase": "180 deg"}], [300, 200]),
        ([{"power": OHMS * 300 * 200}, {"power": OHMS * 200 * 50, "phase": "120 deg"}], [300, 200]),
        ([{"power": OHMS * 300**2}, {"power": 0}], [300, 0]),
    ],
)
def test_each_inductor_delivers_its_power(bench, drives, currents):
    result = heated(bench, [WAVE | drive for drive in drives])
    assert figures(result, "current") == pytest.approx(currents, rel=1e-5)
    assert figures(result)[0] == pytest.approx(drives[0]["power"])


def test_power_is_refused_where_the_fields_cancel(bench):
    with pytest.raises(ft.FemThermalError, match=r"induction\[0\] and induction\[1\]: their fields cancel"):
        heated(bench, [WAVE | {"power": 1e4}, WAVE | {"power": 1e4, "phase": "180 deg"}])


CONTROL = {"probe": "p", "set_point": "100 degC", "max_current": 4000, "band": 0.01}


@pytest.mark.parametrize(
    ("mate", "mates_share"),
    [({"control": CONTROL}, 0.5), ({"current": 900}, None), ({"power": 1e5}, 0.375)],
)
def test_a_controller_beside_another_inductor(bench, mate, mates_share):
    result = heated(
        bench,
        [WAVE | {"control": CONTROL}, WAVE | mate],
        block([0.03], 60),
        time=None,
        boundary=[{"on": "xmax", "temperature": "0 degC"}],
        probes={"p": [0.015]},
    )
    total = np.sqrt(40 * 100 / 0.015 / OHMS)
    other = mates_share * total if mates_share else 900
    assert figures(result, "current") == pytest.approx([total - other, other], abs=1e-3 * total)
    assert final(result, "p") == pytest.approx(100, abs=0.0051)


def test_controllers_obey_their_laws_together():
    random = np.random.default_rng(1)
    for _ in range(100):
        count = random.integers(2, 5)
        reach = random.uniform(0, 0.4, (count, count)) + np.eye(count)
        quadratic = 10 ** random.uniform(0, 4) * np.einsum("pi,pj->pij", reach, reach)
        start, aim = random.uniform(0, 1, count), random.uniform(-0.2, 1.2, count)
        wanted = quadratic @ aim @ aim - quadratic @ start @ start
        found = controlled_amplitudes(start, wanted, quadratic, np.zeros((count, count)))
        rises = quadratic @ found @ found - quadratic @ start @ start
        assert found**2 == pytest.approx(np.clip(wanted - rises, 0, 1), abs=1e-4)


def test_a_controller_follows_its_band(bench):
    """Steady, so the power is both the law's and the slab's."""
    result = heated(
        bench,
        [WAVE | {"control": CONTROL | {"band": 50, "max_current": 1500}}],
        block([0.03], 60),
        time=None,
        boundary=[{"on": "xmax", "temperature": "0 degC"}],
        probes={"p": [0.015]},
    )
    full = OHMS * 1500**2 * 0.015 / 40
    assert final(result, "p") == pytest.approx(full * (0.5 + 100 / 50) / (1 + full / 50), rel=1e-4)


def test_coils_with_different_symmetry_are_warned_of(bench):
    entries = [COIL | {"coil": "a", "current": 1}, COIL | {"coil": "b", "current": 1, "symmetry": "xmax"}]
    result = heated(bench, entries, bar_in_coils(bench))
    assert sum(figures(result)) == pytest.approx(4 * BAR_OHMS, rel=2e-3)
    assert [one.split(":")[0] for one in result.summary["warnings"]] == ["induction[1].symmetry"]


@pytest.mark.parametrize("frequency", [1000, 3000])
def test_a_wave_beside_a_coil_of_its_frequency_is_warned_of(bench, frequency):
    radii = np.array([0, 0.01, 0.018, 0.022, *np.linspace(0.024, 0.03, 9), 0.04, 0.045])
    grid = Grid(
        [radii, np.array([0, 0.01])],
        lambda at: np.array(["bar", "air", "a"])[np.searchsorted([0.03, 0.04], at[0])],
    )

    def draw(gmsh):
        from fem_thermal.mesh.readers.geometry import geometry_script

        script = geometry_script("block")
        script.add_grid(grid.axes, "brick", grid.body_name, script.side_namer(grid.axes, ""))
        tags, points, _ = gmsh.model.mesh.getNodes()
        skin = gmsh.model.addDiscreteEntity(1)
        gmsh.model.mesh.addElementsByType(skin, 1, [], tags[np.isclose(points[::3], 0.03)])
        gmsh.model.addPhysicalGroup(1, [skin], name="skin")

    mesh = bench.drawn(draw, axisymmetric=True, degree=2, surroundings=["air", "a"])
    wave = {"on": "skin", "height": 0.01, "frequency": frequency, "current": 100}
    warnings = heated(bench, [COIL | {"coil": "a", "current": 100}, wave], mesh).summary["warnings"]
    assert ["same place as induction[1]" in one and "100%" in one for one in warnings] == [True] * (
        frequency == 1000
    )


@pytest.mark.parametrize("is_old", [False, True])
def test_a_shared_field_is_resumed(tmp_path, is_old):
    material = STEEL | {"resistivity": {"formula": "2e-7*T/300", "temperature_unit": "K"}}
    case = ft.Case(
        mesh=block([0.03], 20),
        **one_body("20 degC", **material),
        induction=[WAVE | {"current": 1500}, WAVE | {"on": ["xmin", "xmax"], "power": 1e6}],
        time={"stage": [{"name": name, "duration": 2} for name in ("before", "after")], "step": 0.25},
        probes={"p": [0]},
    )
    ft.solve(case.with_values({"time.end": 2}), out=tmp_path)
    if is_old:
        _drop_keys(tmp_path / "checkpoint.npz", ["field_of", "overlaps", "coupling_lags"])
    resumed, whole = ft.solve(case, out=tmp_path, resume=True), ft.solve(case)
    assert final(resumed, "p") == pytest.approx(final(whole, "p"), rel=0.02 if is_old else 1e-8)
    assert figures(resumed) == pytest.approx(figures(whole), rel=0.04 if is_old else 1e-8)


def _drop_keys(path, keys):
    """Leaves the values that the first release wrote."""
    arrays = dict(np.load(path))
    values = json.loads(
        arrays["values.json"].item(), object_hook=lambda one: {k: one[k] for k in one if k not in keys}
    )
    np.savez(path, **arrays | {"values.json": np.array(json.dumps(values).encode())})


def test_a_thin_bar_has_the_permeability_of_its_coils_field(bench):
    """Far below the frequency of a skin it takes π(ωB)²R⁴/(8ρ) per metre."""
    entry = COIL | {"coil": "a", "frequency": 0.01, "current": 40, "tolerance": 1e-4}
    result = heated(bench, [entry], bar_in_coils(bench), SATURATING)
    per_metre = np.pi * (0.02 * np.pi * MU_0 * 101 * 4000) ** 2 * 0.03**4 / 16e-7
    assert figures(result) == pytest.approx([0.01 * per_metre], rel=2e-3)


@pytest.mark.parametrize(("skins", "count"), [(1.15, 0), (1.25, 1)])
def test_cells_of_degree_2_may_be_1_2_skins_deep(bench, skins, count):
    radii = np.array([*(skins * SKIN * np.arange(11)), 0.04, 0.05])
    grid = Grid(
        [radii, np.array([0, 0.05])],
        lambda at: np.array(["bar", "air", "a"])[np.searchsorted(radii[-3:-1], at[0])],
    )
    mesh = bench.mesh(grid, shape="brick", axisymmetric=True, degree=2, surroundings=["air", "a"])
    warnings = heated(bench, [COIL | {"coil": "a", "current": 1}], mesh).summary["warnings"]
    assert ["refine them to under 2.1 mm" in one for one in warnings] == [True] * count
