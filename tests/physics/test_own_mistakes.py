"""A mistake in a user's physics is named on all ranks. It never hangs, and never passes in silence."""

import functools

import dolfinx.fem
import numpy as np
import pytest
import ufl
from test_own_physics import Dosimeter, ramp

import fem_thermal as ft
from fem_thermal.case.fingerprint import fingerprint

pytestmark = pytest.mark.parallel


def physics(make=None, **methods):
    """Its terms are those that `make` builds from the model."""

    def build(self, model):
        ft.Physics.__init__(self, model)
        self.parts = make(model) if make else []

    own = {"terms": lambda self, stage: self.parts} if make else {}
    return type("Own", (ft.Physics,), {"__init__": build} | own | methods)


def term(**methods):
    """It puts 1 kW/m² into xmax."""
    usual = {
        "__init__": lambda self, model: vars(self).update(areas=model.areas("xmax"), comm=model.comm),
        "add_residual": lambda self, state, heat: np.add(heat, 1e3 * self.areas, out=heat).sum(),
        "add_jacobian": lambda self, state, jacobian: None,
    }
    kind = type("Own", (ft.Term,), usual | methods)
    return physics(lambda model: [kind(model)])


def variable(**methods):
    usual = {"initial": lambda self, T: 0 * T, "advance": lambda self, old, state: old.values}
    return physics(variables=[type("Own", (ft.InternalVariable,), usual | methods)()])


def field(form, element=("Lagrange", 1), dirichlet=None, is_listed=True):
    return physics(lambda model: [ft.UflField(model, "u", element, form, dirichlet)][: int(is_listed)])


def laplace(s, u, w):
    return ufl.dot(ufl.grad(u), ufl.grad(w)) * s.dx()


def last_rank_fails(comm, value=None):
    return 1 / (comm.size - 1 - comm.rank) and value


def lazy_field(model):
    refresh = lambda *_: last_rank_fails(model.comm)  # noqa: E731
    return [type("Own", (ft.CoupledField,), {"refresh": refresh})()]


def operator(self, state, jacobian):
    jacobian.add_operator(lambda change: last_rank_fails(self.comm, 0 * change))


MISTAKES = {
    "gather": (term(gather=lambda self, _: last_rank_fails(self.comm)), r"physics\[0\] raised ZeroDiv"),
    "operator": (term(add_jacobian=operator), "ZeroDivisionError"),
    "refresh": (physics(lazy_field), r"physics\[0\] raised ZeroDiv"),
    "form": (
        physics(lambda model: [ft.UflTerm(model, "q", lambda s: last_rank_fails(model.comm, s.v * s.dx()))]),
        "q: the function raised ZeroDiv",
    ),
    "heat not added in place": (term(add_residual=lambda *_: 5.0), "returned 5 W, but added 0 W"),
    "temperature changed": (
        physics(summary=lambda self, state: state.temperature.__isub__(273.15)),
        "read-only",
    ),
    "old values changed": (variable(advance=lambda self, old, _: old.values.__iadd__(1)), "read-only"),
    "nothing advanced": (variable(advance=lambda *_: None), "advance must return an array"),
    "one value for all nodes": (variable(initial=lambda *_: 0.0), "set its location"),
    "short field": (physics(nodal_fields=lambda *_: {"f": np.zeros(1000)}), "values of 'f'"),
    "unlisted field": (field(laplace, dirichlet={"xmin": 0}, is_listed=False), "'u' never acts"),
    "singular": (field(lambda s, u, w: laplace(s, u, w) - w * s.ds("xmax")), "'u' has no solution"),
    "nonlinear": (field(lambda s, u, w: u * u * w * s.dx()), "linear in the trial function"),
    "no unknowns on facets": (
        field(lambda s, u, w: u * w * s.dx(), ("DG", 0), {"xmin": 1}),
        "no unknowns on 'xmin'",
    ),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_it_is_refused(bench, name):
    kind, words = MISTAKES[name]
    with pytest.raises(ft.FemThermalError, match=words):
        bench.solve_case(ramp(physics=[kind]))


@pytest.mark.parametrize("hook", ["terms", "observe", "nodal_fields", "summary", "warnings"])
def test_a_fault_on_one_rank_is_named_on_all(bench, hook):
    def faulty(self, given):
        if self.space.comm.rank == self.space.comm.size - 1:
            raise ZeroDivisionError("here")
        return getattr(ft.Physics, hook)(self, given)

    with pytest.raises(ft.FemThermalError, match=r"physics\[1\] raised ZeroDivisionError: here"):
        bench.solve_case(ramp(physics=[Dosimeter, type("Faulty", (ft.Physics,), {hook: faulty})]))


def test_misuse_is_named(bench):
    for physics, words in [
        (lambda model: 3, "subclass of Physics"),
        (type("Wrong", (ft.Physics,), {"terms": lambda self, stage: [3]}), "gave int for a term"),
        (type("Short", (ft.Physics,), {"columns": lambda self: ["a"]}), "one value for each"),
    ]:
        with pytest.raises(ft.InputError, match=words):
            bench.solve_case(ramp(physics=[physics]))
    with pytest.raises(ft.InputError, match=r"physics\[0\].*need \[time\]"):
        bench.solve_case(ramp(time=None))


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (physics(get_terms=lambda *_: []), "Did you mean 'terms'"),
        (physics(lambda model: []), "no term in any stage"),
        (
            physics(
                warnings=lambda self, _: "hot" * (self.space.comm.rank == self.space.comm.size - 1) or []
            ),
            "hot",
        ),
    ],
)
def test_it_is_warned_of(bench, kind, words):
    (warning,) = bench.solve_case(ramp(physics=[kind])).summary["warnings"]
    assert words in warning


def test_a_term_that_returns_nothing_and_overwrites_the_heat_is_still_right(bench):
    kind = term(add_residual=lambda self, state, heat: np.copyto(heat, 1e3 * self.areas))
    summary = bench.solve_case(ramp(physics=[kind])).summary
    assert summary["energy"]["by_load"] == pytest.approx({"source[0]": 800, "physics[0]": 40})
    assert "unless physics[0] acts on it" in summary["conditions"][0]["acts"]


def test_a_constant_that_observe_changes_acts_and_is_warned_of(bench):
    def make(model):
        model.level = dolfinx.fem.Constant(model.space.domain.mesh, 1e8)
        return [ft.UflTerm(model, "q", lambda s: model.level * s.x[0] * s.v * s.dx())]

    kind = physics(make, observe=lambda self, step: self.model.level.value.fill(1e8 * (step.state.time < 2)))
    time = {"stage": [{"name": name, "duration": 2} for name in "ab"]}
    summary = bench.solve_case(ramp(source=[], physics=[kind], time=time)).summary
    assert summary["bodies"]["*"]["mean"] == pytest.approx(22)
    (warning,) = summary["warnings"]
    assert "observe changes a value that 'q' reads" in warning


def test_a_resume_says_what_was_not_saved(bench, tmp_path):
    forgetful, folder = type("Own", (Dosimeter,), {"restore": ft.Physics.restore}), bench.comm.bcast(tmp_path)
    assert not ft.solve(ramp(physics=[forgetful]), bench.comm, out=folder).summary["warnings"]
    later = ft.solve(ramp(physics=[forgetful], time={"end": 8}), bench.comm, out=folder, resume=True)
    assert later.summary["warnings"] == [
        "physics[0]: a resume does not bring back its 'steps'; give it save and restore"
    ]


def test_a_value_that_only_the_constructor_reads_changes_the_fingerprint():
    def with_power(power):
        class Own(ft.Physics):
            def __init__(self, model):
                self.power = power

        return [functools.partial(type("Child", (Own,), {}))]

    assert fingerprint(with_power(1.0)) == fingerprint(with_power(1.0)) != fingerprint(with_power(2.0))


def test_an_object_that_read_a_file_when_it_was_made_is_known_by_its_values():
    class Logged:
        def __init__(self, rows):
            self.rows = np.loadtxt(rows)

        def __call__(self, t):
            return self.rows[0]

    assert fingerprint([Logged(["1 2"])]) == fingerprint([Logged(["1 2"])]) != fingerprint([Logged(["1 3"])])
