"""A joint's heat against the integrals of contact/weak_form.py, assembled by DOLFINx."""

from contextlib import closing

import numpy as np
import pytest
import ufl
from ufl_reference import JOINT, Reference, in_kelvin, smooth_field, two_bodies

import fem_thermal as ft
from fem_thermal.physics.base import State
from fem_thermal.physics.contact import weak_form
from fem_thermal.physics.contact.term import ContactTerm
from fem_thermal.physics.model import Model

pytestmark = pytest.mark.parallel


@pytest.mark.parametrize(
    ("dim", "degree", "rule"),
    [(3, 1, {"scheme": "vertex", "degree": 1}), (2, 2, {"degree": 4})],
    ids=["degree 1 at the vertices", "degree 2 at Gauss points"],
)
def test_on_matching_meshes_the_mortar_method_is_the_weak_form(bench, dim, degree, rule):
    contact = {
        "between": ["a", "b"],
        "conductance": in_kelvin("100 + 0.2*T"),
        "radiation": {"emissivity": [in_kelvin("0.5 + 2e-4*T"), 0.9]},
        "friction": {"flux": in_kelvin("5e4 - 20*T"), "share": 0.3},
    }
    case = ft.Case(
        **two_bodies(bench, dim, 3, degree=degree),
        materials={"solid": {"conductivity": 3, "density": 8000, "specific_heat": 400}},
        contact=[contact],
        time={"end": 1},
    )
    with closing(Model(case, bench.comm)) as model:
        reference, heat = Reference(model), np.zeros(model.space.size)
        (joint,) = (
            one for one in model.stage_terms(case.stage_names[0]).terms if isinstance(one, ContactTerm)
        )
        joint.add_residual(State(reference.nodal(smooth_field), 0.0), heat)
        fast = reference.gathered(model.space.sum_to_owners(heat))

    T, in_b = reference.function(smooth_field), reference.function(lambda _, in_b: in_b)
    form = weak_form.residual(
        T,
        reference.v,
        reference.measure("dS", 0, JOINT)(**rule),
        h_c=100 + 0.2 * ufl.avg(T),
        emissivity=(1 - in_b) * (0.5 + 2e-4 * T) + in_b * 0.9,
        q_f=5e4 - 20 * ufl.avg(T),
        share=(1 - in_b) * 0.3 + in_b * 0.7,
    )
    weak = reference.assemble(form)
    assert np.abs(fast - weak).max() < 1e-11 * np.abs(weak).max()
