"""A user's physics, through each part of the interface, against closed forms and an ODE solver."""

import functools
import runpy

import numpy as np
import pytest
import ufl
from launch import ROOT, read_summary
from mpi4py import MPI
from petsc4py import PETSc
from scipy.integrate import solve_ivp

import fem_thermal as ft
from fem_thermal.physics.advection.physics import Advection
from fem_thermal.physics.advection.velocity import Motion
from fem_thermal.verification.bench import Grid, block, final, one_body

pytestmark = pytest.mark.parallel

CURING, JOULE, BATH = (
    runpy.run_path(ROOT / "examples" / f"{name}.py") for name in ("curing", "joule_heating", "oil_bath")
)
Curing, RISE = CURING["Curing"], CURING["HEAT"] / CURING["CAPACITY"]


def cured(times, copies=1, cooling=0.0):
    """The temperature in °C and the cure of a uniform adhesive."""

    def rates(_, now):
        rate = 1e5 * np.exp(-6000 / (now[0] + 273.15)) * (1 - now[1])
        return [copies * RISE * rate - cooling * (now[0] - 60), rate]

    return solve_ivp(rates, (0, times[-1]), [60, 0], "Radau", times, rtol=1e-10, atol=1e-10).y


@pytest.mark.parametrize("degree", [1, 2])
def test_a_variable_and_its_heat_follow_their_equation(bench, degree):
    changes = {"mesh.degree": degree, "time.end": 200, "time.tolerance": 0.02}
    result = bench.solve_case(CURING["case"].with_values(changes))
    celsius, cure = cured(result.times)
    assert result.probes["middle"] == pytest.approx(celsius, abs=0.1)
    assert result.summary["cure"]["mean"] == pytest.approx(cure[-1], abs=2e-3)
    assert result.summary["energy"]["released"] == pytest.approx({"physics[0]": 1.2e6 * cure[-1]}, rel=3e-3)
    assert result.grid["cure"] == pytest.approx(cure[-1], abs=2e-3)
    assert result.summary["warnings"] == [f"the adhesive is only {cure[-1]:.0%} cured in places"]


def test_given_twice_it_acts_twice_and_keeps_both_results(bench):
    result = bench.solve_case(CURING["case"].with_values({"physics": [Curing, Curing]}))
    assert final(result, "middle") == pytest.approx(60 + 2 * RISE, abs=1e-3)
    assert result.summary["cure"] == result.summary["physics[1].cure"]
    assert {"cure", "physics[1].cure"} <= set(result.grid.array_names)
    assert not result.summary["warnings"]


def test_answers_and_studies_reach_its_results(bench):
    answers = {
        "depth": {"kind": "depth", "from": [0], "to": [0.01], "field": "cure", "above": 0.5},
        "least": {"kind": "figure", "of": "cure.min"},
    }
    case = CURING["case"].with_values({"answers": answers, "time.end": 100})
    study = ft.sweep(case, bench.comm, vary={"time.end": [100, 400]})
    assert study.table["answers.depth.value [m]"] == pytest.approx([0, 0.01])
    assert study.table["answers.least.value"] == pytest.approx(cured([100, 400])[1], abs=5e-3)


class Dose(ft.InternalVariable):
    """∫(T − 0 °C) dt at the quadrature points."""

    location, kelvin_per_unit = "cells", 1.0

    def __init__(self, space):
        self._nodes, element = space.cell_nodes, space.cells.field
        self._basis = element.tabulate(element.quadrature(2)[0])[0]

    def initial(self, temperature):
        return np.zeros((len(self._nodes), len(self._basis)))

    def advance(self, old, state):
        mean = (old.temperature + state.temperature)[self._nodes] @ self._basis.T / 2
        return old.values + (state.time - old.time) * (mean - 273.15)


class Dosimeter(ft.Physics):
    def __init__(self, model):
        super().__init__(model)
        self.variables, self.steps = [Dose(model.space)], -1

    def columns(self):
        return ["dose"]

    def observe(self, step):
        self.steps += 1
        return [self.space.comm.allreduce(self.variables[0].at(step.state).values.max(initial=0), MPI.MAX)]

    def save(self, store):
        store.values[self.place] = self.steps

    def restore(self, store, state):
        self.steps = store.values[self.place]

    def cell_data(self, state):
        return {"dose": self.variables[0].at(state).values.mean(axis=1)}

    def summary(self, state):
        return {"counted": np.int64(self.steps)}

    def tables(self):
        return {"steps.csv": {"steps": np.array([self.steps])}}


def ramp(**changes):
    """It warms by 1 K/s from 20 °C."""
    sections = {
        "mesh": block([0.02, 0.01], [4, 3], 1),
        **one_body("20 degC", conductivity=40, density=1000, specific_heat=1000),
        "source": [{"in": "*", "density": 1e6}],
        "time": {"end": 4},
        "physics": [Dosimeter],
    }
    return ft.Case(**sections | changes)


def test_state_at_quadrature_points_survives_a_resume_on_other_ranks_and_a_new_start(bench, tmp_path):
    folder = bench.comm.bcast(tmp_path) / "run"
    ft.solve(ramp(), bench.comm, out=folder)
    if bench.comm.rank == 0:
        ft.solve(ramp(time={"end": 7}), MPI.COMM_SELF, out=folder, resume=True)
    bench.comm.Barrier()
    result = ft.solve(ramp(time={"end": 10}), bench.comm, out=folder, resume=True)
    assert result.histories["dose"] == pytest.approx(20 * result.times + result.times**2 / 2, rel=1e-6)
    assert result.grid["dose"] == pytest.approx(250, rel=1e-6)
    assert read_summary(folder)["counted"] == result.summary["run"]["steps"]
    assert (folder / "steps.csv").read_text().split() == ["steps", str(result.summary["run"]["steps"])]
    assert not result.summary["warnings"]
    later = bench.solve_case(ramp(start_from=folder, time={"end": 10}))
    assert later.grid["dose"] == pytest.approx(20 * 20 + 20**2 / 2, rel=1e-6)
    with pytest.raises(ft.InputError, match="physics"):
        ft.solve(ramp(physics=[Curing], time={"end": 12}), bench.comm, out=folder, resume=True)


def test_the_values_of_a_rejected_step_are_dropped(bench):
    switched = {"in": "*", "density": lambda T: 1e5 * (1 + np.tanh(10 * (T - 350)))}
    result = bench.solve_case(
        CURING["case"].with_values({"physics": [Curing, Dosimeter], "source": [switched]})
    )
    assert result.summary["run"]["rejected_steps"]
    assert result.histories["dose"][-1] == pytest.approx(np.trapezoid(result.probes["middle"], result.times))


class StirredGas(ft.Term):
    """Walls exchange heat with a gas that holds none, and so takes their mean temperature."""

    is_linear = True

    def __init__(self, model, walls, h):
        self._comm, self._areas = model.comm, model.areas(*walls)
        self.surfaces = walls
        self._h, self._area = h, model.comm.allreduce(self._areas.sum())

    def _mean(self, field):
        return self._comm.allreduce(self._areas @ field) / self._area

    def gather(self, state):
        state.cache[self] = self._mean(state.temperature)

    def add_residual(self, state, heat):
        own = self._h * self._areas * (state.cache[self] - state.temperature)
        heat += own
        return own.sum()

    def add_jacobian(self, state, jacobian):
        jacobian.add_diagonal(slice(None), self._h * self._areas)
        jacobian.add_operator(lambda change: -self._h * self._areas * self._mean(change))


class Gas(ft.Physics):
    def __init__(self, model, walls, h, during=None):
        super().__init__(model)
        self._term, self._during = StirredGas(model, walls, h), during

    def terms(self, stage):
        return [self._term] if self._during in (None, stage) else []


def plates(bench, cells, **sections):
    across = [np.linspace(0, 0.01, cells)] * 2
    grids = [
        Grid([np.linspace(at, at + 0.01, cells), *across], name, name) for name, at in (("a", 0), ("b", 0.02))
    ]
    return {
        "mesh": bench.mesh(*grids, shape="brick"),
        "materials": {"steel": {"conductivity": 50, "density": 1000, "specific_heat": 1000}},
        "bodies": {
            "a": {"material": "steel", "initial": "100 degC"},
            "b": {"material": "steel", "initial": "0 degC"},
        },
    } | sections


@pytest.mark.parametrize("cells", [3, 13], ids=["factorised", "multigrid"])
def test_a_term_that_communicates_converges_at_once_with_its_matrix_free_jacobian(bench, cells):
    """Without that part, each iteration would gain only a few per cent."""
    result = bench.solve(
        **plates(bench, cells),
        boundary=[{"on": "axmin", "temperature": "100 degC"}, {"on": "bxmax", "temperature": "0 degC"}],
        physics=[functools.partial(Gas, walls=["axmax", "bxmin"], h=1e5)],
    )
    assert result.summary["heat_flow"]["axmin"] == pytest.approx(1e-4 * 100 / (0.02 / 50 + 2 / 1e5), rel=1e-6)
    flows, acts = (
        result.summary["heat_flow"],
        {row["surface"]: row["acts"] for row in result.summary["conditions"]},
    )
    assert (flows["axmax"], flows["bxmin"]) == pytest.approx((-flows["axmin"], flows["axmin"]), rel=1e-6)
    assert (acts["axmax"], acts["aymin"]) == ("a term (physics[0])", "nothing, so it is insulated")
    assert result.summary["run"]["newton_iterations"] <= 4
    assert not result.summary["warnings"]


def test_a_term_acts_in_its_own_stage_alone(bench):
    """The plates are nearly uniform, so their difference decays as exp(−h·t/(ρcL))."""
    stages = [{"name": name, "duration": 1000} for name in ("before", "stirred", "after")]
    result = bench.solve(
        **plates(bench, 3),
        physics=[functools.partial(Gas, walls=["axmax", "bxmin"], h=10, during="stirred")],
        time={"stage": stages, "tolerance": 0.01},
    )
    assert result.summary["bodies"]["a"]["mean"] == pytest.approx(50 + 50 * np.exp(-1), abs=0.05)


def test_a_matrix_free_term_beside_a_perfect_bond(bench):
    """The gas joins the outer faces, in parallel with the bonded plates."""
    line = [np.linspace(0, 0.01, 4), np.linspace(0.01, 0.02, 5)]
    grids = [Grid([own, own - own[0]], name, name) for own, name in zip(line, "ab", strict=True)]
    result = bench.solve(
        mesh=bench.mesh(*grids),
        materials={"steel": {"conductivity": 50}},
        bodies={name: {"material": "steel"} for name in "ab"},
        contact=[{"between": ["a", "b"], "conductance": "perfect"}],
        boundary=[{"on": "axmin", "flux": 1e5}, {"on": "bxmax", "temperature": "0 degC"}],
        physics=[functools.partial(Gas, walls=["axmin", "bxmax"], h=1e5)],
    )
    assert result.summary["bodies"]["a"]["max"] == pytest.approx(1e5 / (50 / 0.02 + 1e5 / 2), rel=1e-5)
    assert result.summary["run"]["newton_iterations"] <= 5


@pytest.mark.parametrize("options", [{}, {"potential_ksp_type": "cg", "potential_pc_type": "gamg"}])
def test_a_field_of_its_own_gives_the_temperature_of_kohlrausch(bench, options):
    result = bench.solve_case(JOULE["case"].with_values({"solver": {"petsc": options}}))
    assert not [key for key in PETSc.Options().getAll() if key.startswith("potential_")]
    hottest = np.sqrt(300**2 + 0.2**2 / (4 * 2.44e-8))
    assert final(result, "middle") + 273.15 == pytest.approx(hottest, rel=1e-4)
    celsius, volts = result.grid["temperature"], result.grid["potential"]
    assert celsius + 273.15 == pytest.approx(np.sqrt(300**2 + volts * (0.2 - volts) / 2.44e-8), rel=2e-3)
    assert not result.summary["warnings"]


def test_a_pulse_in_a_vector_field_is_not_stepped_over(bench):
    class Pulsed(ft.Physics):
        def __init__(self, model):
            super().__init__(model)

            def projection(s, u, w):
                is_on = ufl.conditional(ufl.And(s.t > 3.0, s.t < 3.01), 1, 0)
                return ufl.dot(u - is_on * ufl.as_vector([3e4, 4e4]), w) * s.dx()

            self.field = field = ft.UflField(model, "e", ("N1curl", 1), projection)
            self.heat = ft.UflTerm(model, "heat", lambda s: field.function**2 * s.v * s.dx())

        def terms(self, stage):
            return [self.field, self.heat]

    result = bench.solve_case(ramp(source=[], physics=[Pulsed], time={"end": 10}))
    assert result.summary["bodies"]["*"]["mean"] == pytest.approx(20 + 25e8 * 0.01 / 1e6, rel=1e-6)


class Feed(ft.Physics):
    def __init__(self, model, speed):
        super().__init__(model)
        cells, rate = model.bodies["*"].cells, ft.Boundary(on="any", wear=speed).wear
        motion = Motion("*", "feed", "feed", rate, [(cells, -np.ones((len(cells), 1)))])
        model.find(Advection).causes.append(lambda stage: [motion])


@pytest.mark.parametrize("cells", [4, 200])
def test_wear_and_another_motion_add_up_to_one_velocity(bench, cells):
    """On the coarse mesh the upwinding must be that of their sum, or the field would oscillate."""
    result = bench.solve(
        mesh=block([0.02], [cells], 1),
        **one_body(conductivity=1, density=1000, specific_heat=1000),
        boundary=[
            {"on": "xmin", "temperature": "100 degC", "wear": 3e-4},
            {"on": "xmax", "temperature": "0 degC"},
        ],
        physics=[functools.partial(Feed, speed=4e-4)],
        probes={"p": [0.001]},
    )
    assert result.summary["bodies"]["*"]["min"] > -1e-9
    assert result.summary["heat_flow"]["xmin"] == pytest.approx(1e6 * 7e-4 * 100, rel=1e-5)
    assert cells < 10 or final(result, "p") == pytest.approx(100 * np.exp(-0.7), rel=1e-3)


def test_what_cannot_move_with_the_material_is_refused_or_warned_of(bench):
    worn = [{"on": "xmin", "wear": 1e-6}]
    with pytest.raises(ft.InputError, match=r"physics\[0\].*cannot move.*boundary\[0\].wear"):
        bench.solve_case(CURING["case"].with_values({"boundary": worn}))
    (warning,) = bench.solve_case(ramp(boundary=worn)).summary["warnings"]
    assert warning.startswith("physics[0]: its internal variables stay at their nodes")


def test_a_shared_variable_in_a_form_follows_its_equation_through_a_resume(bench, tmp_path):
    """The pin is made so conductive that it stays uniform, so the difference decays with one time constant."""
    changes = {"materials.steel.conductivity": 1e6, "time.tolerance": 0.02}
    case, folder = BATH["case"].with_values(changes), bench.comm.bcast(tmp_path) / "run"
    ft.solve(case.with_values({"time.end": 10}), bench.comm, out=folder)
    result = ft.solve(case.with_values({"time.end": 30}), bench.comm, out=folder, resume=True)
    pin, conductance = 7850 * 600 * np.pi * 0.01**2 * 0.05, 1500 * 2 * np.pi * 0.01 * 0.05
    reached = 1 - np.exp(-conductance * (1 / pin + 1 / 400) * result.times)
    assert result.histories["bath"] == pytest.approx(40 + 810 * pin / (pin + 400) * reached, abs=0.05)
    assert not result.summary["warnings"]


@pytest.mark.parametrize("location", ["nodes", "cells"])
def test_a_field_in_one_body_reads_a_variable_and_heats(bench, location):
    """The variable is x·t, and the field its projection, so 'a' gets 1e8·x·t W/m³ and 'b' nothing."""

    class Clock(ft.InternalVariable):
        def __init__(self, space):
            self.location, self._x = location, space.positions[0]
            self._x = self._x if location == "nodes" else self._x[space.cell_nodes].mean(axis=1)

        def initial(self, temperature):
            return 0 * self._x

        def advance(self, old, state):
            return self._x * state.time

    class Heater(ft.Physics):
        def __init__(self, model):
            super().__init__(model)
            self.variables = [clock := Clock(model.space)]
            self.field = field = ft.UflField(
                model, "u", ("Lagrange", 1), lambda s, u, w: (u - s.of(clock)) * w * s.dx("a")
            )
            self.heat = ft.UflTerm(model, "heat", lambda s: 1e8 * field.function * s.v * s.dx())

        def terms(self, stage):
            return [self.field, self.heat]

    summary = bench.solve(**plates(bench, 3), physics=[Heater], time={"end": 10}).summary
    assert [summary["bodies"][name]["mean"] for name in "ab"] == pytest.approx([100 + 25, 0], abs=1e-4)
    assert not summary["warnings"]


@pytest.mark.parametrize("location", ["nodes", "cells", "shared"])
def test_the_steps_follow_a_variable_that_the_temperature_does_not_show(bench, location):
    """dX/dt = cos(t) by the trapezoidal rule, in a part at rest. The tolerance of 0.1 K is 0.001 of X."""

    class Wave(ft.InternalVariable):
        def __init__(self, space):
            self.location = location
            self._shape = {"nodes": (2, space.size), "cells": (len(space.cells), 2), "shared": ()}[location]

        def initial(self, temperature):
            return np.full(self._shape, 1.0)

        def advance(self, old, state):
            return old.values + (state.time - old.time) * (np.cos(old.time) + np.cos(state.time)) / 2

    class Waving(Dosimeter):
        def __init__(self, model):
            super().__init__(model)
            self.variables = [Wave(model.space)]

        cell_data = ft.Physics.cell_data

    result = bench.solve_case(ramp(source=[], physics=[Waving], time={"end": 8}))
    assert result.histories["dose"] == pytest.approx(1 + np.sin(result.times), abs=1e-3)
