"""Each term's Jacobian against central differences of its residual."""

import functools
from contextlib import closing

import numpy as np
import pytest
import ufl
from random_cases import draw, seeds

import fem_thermal as ft
from fem_thermal.physics.base import State, Term
from fem_thermal.physics.model import Model
from fem_thermal.physics.storage import Storage
from fem_thermal.verification.bench import Grid

TIME = 0.7


class DenseJacobian:
    def __init__(self, size):
        self.matrix, self.is_symmetric = np.zeros((size, size)), True
        self._all = np.arange(size)

    def add_diagonal(self, nodes, values):
        self.add_entries(self._all[nodes], self._all[nodes], values, True)

    def add_scaled(self, block, column_scale):
        nodes = self._all[block.nodes]
        values = block.matrix.toarray() * column_scale
        self.add_entries(nodes[:, None], nodes, values, np.ndim(column_scale) == 0)

    def add_elements(self, nodes, matrices):
        self.add_entries(nodes[:, :, None], nodes[:, None, :], matrices, True)

    def add_entries(self, rows, columns, values, symmetric):
        np.add.at(self.matrix, (rows, columns), values)
        self.is_symmetric &= symmetric


def check_jacobians(case, comm):
    """Gives the classes that it has checked."""
    with closing(Model(case, comm)) as model:
        stage, size = model.stage_terms(case.stage_names[0]), model.space.size
        random = np.random.default_rng(1)
        temperature = random.uniform(300, 340, size)

        def state(field):
            return State(field, TIME, model.initial_state.origin)

        for coupled in stage.coupled:
            coupled.refresh(state(temperature), 1.0)
        for part in [*stage.terms, *model.storages]:
            jacobian, is_term = DenseJacobian(size), isinstance(part, Term)
            if is_term:
                part.prepare(TIME, None)
                part.add_jacobian(state(temperature), jacobian)
            else:
                part.add_jacobian(state(temperature), jacobian, 1.0)

            def residual(field, part=part, is_term=is_term):
                values = np.zeros(size)
                (part.add_residual if is_term else part.add_energy)(state(field), values)
                return -values if is_term else values

            changes = random.uniform(-1, 1, (3, size))
            steps = [1e-4, 1e-4, 5.0 if is_term and part.is_linear else 1e-4]
            name = f"{type(part).__name__} of {getattr(part, 'place', 'a capacity')}"
            for change, step in zip(changes, steps, strict=True):
                found = (residual(temperature + step * change) - residual(temperature - step * change)) / (
                    2 * step
                )
                scale = np.abs(jacobian.matrix) @ np.abs(change)
                allowed = 1e-4 * scale + 1e-6 * scale.max() + 1e-10 * np.abs(residual(temperature)).max()
                assert np.all(np.abs(jacobian.matrix @ change - found) <= allowed), name
            if jacobian.is_symmetric:
                skew = np.abs(jacobian.matrix - jacobian.matrix.T).max()
                assert skew <= 1e-9 * np.abs(jacobian.matrix).max(), name
        return {type(part) for part in [*stage.terms, *model.storages]}


def of_T(text):
    return {"formula": text, "temperature_unit": "degC"}


SPOT = "exp(-((y - 0.004)/3e-4)^2)"
SOLID = {"conductivity": 30, "density": 2000, "specific_heat": of_T("450 + T"), "resistivity": 4e-7}
BAND = {"from": "30 degC", "to": "60 degC"}
LAYERS = [{"thickness": 1e-4, "conductivity": of_T("1 + T/100")}]
FILMS = {
    "convection": {"h": of_T("900 + 9*T"), "ambient": "15 degC"},
    "radiation": {"emissivity": of_T(f"0.3 + T/900 + 0.4*{SPOT}"), "ambient": "600 degC"},
}
MODEL = {"model": "cooper-mikic-yovanovich", "roughness": "1 um", "pressure": 1e6, "hardness": 2e9}


def own_term(s):
    values = -1e3 * ufl.grad(s.T)[0] * s.T * s.v * s.dx("a")
    return values + s.T**2 * ufl.exp(-(((s.x[1] - 0.004) / 3e-4) ** 2)) * s.v * s.ds("axmin")


def sections_for(degree):
    reactions = [
        {
            "name": "slow",
            "releases": "20 MJ/m^3",
            "law": "arrhenius",
            "prefactor": 1e4,
            "activation_energy": 3e4,
        },
        {"name": "quick", "absorbs": "9 MJ/m^3", **BAND, "product": {"specific_heat": 700}},
        {"name": "jmak", "absorbs": "9 MJ/m^3", "law": "jmak", "exponent": 2, "rate": of_T("T/50")},
        {"name": "own", "absorbs": "9 MJ/m^3", "law": "rate", "rate": of_T("T/90*(1 - X)")},
    ]
    blended = {
        "absorbs": "9 MJ/m^3",
        **BAND,
        "time_constant": 1,
        "product": {"conductivity": of_T("9 + T/9")},
    }
    inlet = {"on": "bymin", "speed": 0.002, "temperature": "25 degC"}
    return {
        "loads": {
            "boundary": [
                {"on": "axmin", "flux": of_T(f"1e5*(1 - T/900)*{SPOT}*(1 + t)"), **FILMS},
                {"on": "axmin", "power": of_T("(1 - T/90)*(T < 50)"), "capacity": "20 J/K"},
                {
                    "on": "aymin",
                    "convection": {"h": of_T("(50 + 900*(T > 45))*(1 + 50*x)"), "ambient": "9 degC"},
                },
                {"on": "aymax", "convection": {"h": 90, "ambient": "9 degC"}},
                {"on": "aymax", "radiation": {"emissivity": 0.5, "ambient": "9 degC"}},
                {"on": "bxmax", "flux": {"formula": f"1e5*{SPOT}"}, **FILMS, "layers": LAYERS},
                {"on": "bymax", "temperature": "20 degC", "layers": LAYERS},
            ],
            "source": [{"in": "a", "density": of_T(f"1e5*T*{SPOT}")}, {"in": "b", "power": of_T("T^2")}],
            "contact": [{"between": ["a", "b"], "conductance": 5000}],
            "induction": [{"on": "axmin", "frequency": 2e4, "turns": 2, "height": 0.02, "current": 400}],
            "terms": [own_term],
        },
        "joints": {
            "contact": [
                {
                    "between": ["a", "b"],
                    "conductance": MODEL,
                    "layers": LAYERS,
                    "radiation": {"emissivity": [of_T("0.5 + T/500"), 0.4]},
                    "friction": {"flux": of_T("5e5*(1 - T/200)"), "share": 0.3},
                }
            ],
        },
        "switched joint": {
            "contact": [
                {
                    "between": ["a", "b"],
                    "conductance": of_T("900 + 9*T + 5000*(T > 45)"),
                    "friction": {"power": of_T("(90 - T)*(T < 50)")},
                }
            ],
            "boundary": [{"on": "axmin", "flux": of_T("1e5*(1 - T/900)*(T < 50)"), "layers": LAYERS}],
        },
        "materials": {
            "materials": {
                "a": SOLID
                | {
                    "conductivity": of_T("30 + T/9"),
                    "latent": [{"heat": 2e4, **BAND}],
                    "reactions": reactions,
                },
                "b": SOLID
                | {"conductivity": [of_T("30 + T/9"), of_T("9 + x*T")], "density": {"formula": "2e5*x"}},
            },
            "boundary": [{"on": ["axmin", "bxmax"][degree - 1 :], "wear": 1e-3}],
        },
        "blended": {"materials": {"a": SOLID | {"reactions": [blended]}, "b": SOLID}},
        "flow": {
            "materials": {
                "a": SOLID,
                "b": {"conductivity": 5, "density": 1e3, "specific_heat": 1e3, "viscosity": 0.01},
            },
            "fluid": [{"in": "b", "inlets": [inlet], "outlets": [{"on": "bymax", "ambient": "9 degC"}]}],
        },
    }


def case_of(bench, sections, degree):
    inner, outer = np.linspace(0.01, 0.02, 3), np.linspace(0.02, 0.03, 4)
    across = np.linspace(0, 0.01, 4)
    grids = [Grid([inner, across], "a", "a"), Grid([outer, np.linspace(0, 0.01, 3)], "b", "b")]
    if "fluid" in sections:
        grids[1] = Grid([outer + 0.01, across], "b", "b")
    common = {
        "mesh": bench.mesh(*grids, degree=degree, axisymmetric=True),
        "materials": {"a": SOLID, "b": SOLID},
        "bodies": {name: {"material": name, "initial": "20 degC"} for name in "ab"},
        "time": {"end": 1},
    }
    return ft.Case(**common | sections)


def leaves(kind):
    """Its subclasses that are not only a base for others."""
    own = (
        {kind}
        if not getattr(kind, "__abstractmethods__", None) and not kind.__name__.startswith("_")
        else set()
    )
    return functools.reduce(set.union, map(leaves, kind.__subclasses__()), own)


@pytest.mark.parametrize("degree", [1, 2])
def test_every_kind_of_term_and_storage(bench, degree):
    checked = set()
    for sections in sections_for(degree).values():
        checked |= check_jacobians(case_of(bench, sections, degree), bench.comm)
    ours = {kind for kind in leaves(Term) | leaves(Storage) if kind.__module__.startswith("fem_thermal")}
    assert ours <= checked, "add a case for each new class"


@pytest.mark.parametrize("seed", seeds([5, 12]))
def test_random_cases(bench, seed):
    check_jacobians(draw(seed).case(bench), bench.comm)
