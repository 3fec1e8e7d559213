"""The solver's residual against the variational problem of heat/weak_form.py, assembled by DOLFINx."""

import functools
from contextlib import closing

import dolfinx.fem.petsc
import dolfinx.mesh
import numpy as np
import pytest
import ufl
from ufl_reference import JOINT, SIZE, Reference, in_kelvin, smooth_field, two_bodies

import fem_thermal as ft
from fem_thermal.fem.form_cache import compiled
from fem_thermal.fem.forms import compile_form
from fem_thermal.physics.base import State
from fem_thermal.physics.heat import weak_form
from fem_thermal.physics.model import Model
from fem_thermal.solver.residual import HeatEquation, ImplicitStage
from fem_thermal.verification.bench import block, observed_order, one_body

parallel = pytest.mark.parallel

# The values make all the integrals about equally large, so that none can hide behind another.
STEP, H_C, AMBIENT = 40.0, 400.0, 300.0
TENSOR = np.array([[3.0, 0.8, 0.3], [0.8, 2.0, -0.5], [0.3, -0.5, 4.0]])
SURFACE = {
    "convection": {"h": in_kelvin("40 + 0.05*T"), "ambient": f"{AMBIENT} K"},
    "radiation": {"emissivity": in_kelvin("0.6 + 2e-4*T"), "ambient": f"{AMBIENT} K"},
    "flux": in_kelvin("7e4 - 20*T"),
}
SOURCE = [{"in": "*", "density": in_kelvin("2e6 + 3e3*T")}]
GEOMETRIES = {"planar": (2, False), "axisymmetric": (2, True), "3D": (3, False)}


def loads(T):
    """`SURFACE` and `SOURCE` in UFL."""
    surface = {"h": 40 + 0.05 * T, "emissivity": 0.6 + 2e-4 * T, "q": 7e4 - 20 * T, "T_ambient": AMBIENT}
    return surface | {"Q": 2e6 + 3e3 * T}


def material(tensor, slope, capacity_slope):
    """λ = tensor·(1 + slope·T), ρ = 8000·(1 − 0.1·capacity_slope·T) and c = 400·(1 + capacity_slope·T)."""

    def linear(value, rise):
        return in_kelvin(f"{value}*(1 + {rise}*T)") if rise else float(value)

    is_scalar = np.ndim(tensor) == 0
    return {
        "conductivity": linear(tensor, slope)
        if is_scalar
        else [[linear(entry, slope) for entry in row] for row in tensor],
        "density": linear(8000, -0.1 * capacity_slope),
        "specific_heat": linear(400, capacity_slope),
    }


def enthalpy(s):
    """∫ρc dT of `material`, for the capacity slope s."""
    return lambda T: 8000 * 400 * (T + 0.9 * s * T**2 / 2 - 0.1 * s**2 * T**3 / 3)


def earlier_field(positions, in_b):
    return smooth_field(positions, in_b) - 50 - 30 * np.cos(positions.sum(axis=0) / SIZE)


def residuals(bench, geometry, degree, cells, tensor, slope, capacity_slope, at_vertices=False):
    """The reference, and the residuals [steady or transient, node] of the solver and of the weak form."""
    dim, axisymmetric = GEOMETRIES[geometry]
    case = ft.Case(
        **two_bodies(bench, dim, cells, degree=degree, axisymmetric=axisymmetric),
        materials={"solid": material(tensor, slope, capacity_slope)},
        boundary=[{"on": "ymax", **SURFACE}],
        source=SOURCE,
        contact=[{"between": ["a", "b"], "conductance": H_C}],
        time={"end": STEP},
    )
    with closing(Model(case, bench.comm)) as model:
        reference = Reference(model)
        equation = HeatEquation(model, model.stage_terms(case.stage_names[0]), model.storages)
        now, before = State(reference.nodal(smooth_field), STEP), State(reference.nodal(earlier_field), 0.0)
        steps = None, ImplicitStage(STEP, equation.energy(before))
        fast = [reference.gathered(equation.evaluate(now, step).residual) for step in steps]

    # No rule is exact for T⁴, so this is the one that the solver takes on a facet.
    gauss = {"scheme": "xiao_gimbutas" if dim == 3 else "default", "degree": 2 * degree + 2}
    rule = {"scheme": "vertex", "degree": 1} if at_vertices else gauss
    measures = (
        ufl.Measure("dx", reference.mesh)(**rule),
        reference.measure("ds", 1, SIZE)(**rule),
        reference.measure("dS", 0, JOINT)(**rule),
    )
    T, weak = reference.function(smooth_field), []
    for old in smooth_field, earlier_field:
        form = weak_form.residual(
            T,
            reference.v,
            measures,
            T_old=reference.function(old),
            H=enthalpy(reference.constant(capacity_slope)),
            dt=STEP,
            conductivity=reference.constant(np.dot(tensor, np.eye(dim)))
            * (1 + reference.constant(slope) * T),
            h_c=H_C,
            axisymmetric=axisymmetric,
            **loads(T),
        )
        weak.append(reference.assemble(form))
    return reference, np.array(fast), np.array(weak)


@parallel
@pytest.mark.parametrize("slope", [0, 1e-3], ids=["assembled once", "general"])
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_degree_2_is_the_galerkin_method_if_the_capacity_is_constant(bench, geometry, slope):
    dim = GEOMETRIES[geometry][0]
    _, fast, weak = residuals(bench, geometry, 2, 2, TENSOR[:dim, :dim], slope, 0)
    assert np.abs(fast - weak).max() < 1e-11 * np.abs(weak).max()


@parallel
@pytest.mark.parametrize("slope", [0, 1e-3], ids=["assembled once", "general"])
@pytest.mark.parametrize("geometry", ["planar", "3D"])
def test_degree_1_is_the_weak_form_with_quadrature_at_the_vertices(bench, geometry, slope):
    dim = GEOMETRIES[geometry][0]
    _, fast, weak = residuals(bench, geometry, 1, 2, TENSOR[:dim, :dim], slope, 1e-3, at_vertices=True)
    assert np.abs(fast - weak).max() < 1e-11 * np.abs(weak).max()


# Each rank repeats the reference, which in 3D takes too long.
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    "geometry", [*(pytest.param(one, marks=parallel) for one in ("planar", "axisymmetric")), "3D"]
)
def test_interpolation_and_lumping_keep_the_order_of_the_elements(bench, geometry, degree):
    counts, errors = np.array([2, 4, 6] if geometry == "3D" else [4, 8, 16]), []
    for cells in counts:
        reference, fast, weak = residuals(bench, geometry, degree, int(cells), 1.0, 3e-3, 1e-3)
        errors.append(reference.temperature_errors(fast - weak))
    for steady_or_transient in np.transpose(errors):
        assert observed_order(1 / counts, steady_or_transient) > degree + 0.8


@parallel
def test_dolfinx_solves_the_weak_form_to_the_same_temperatures(bench):
    """A steady cylinder with a Dirichlet condition on its base, and the nonlinear loads on its top."""
    counts, errors = np.array([4, 8, 16]), []
    for cells in counts:
        result = bench.solve(
            mesh=block([SIZE, SIZE], int(cells), degree=2, axisymmetric=True),
            **one_body(conductivity=in_kelvin("1 + 3e-3*T")),
            boundary=[
                {"on": "ymin", "temperature": {"formula": f"900 + 100*cos(pi*x/{SIZE})", "unit": "K"}},
                {"on": "ymax", **SURFACE},
            ],
            source=SOURCE,
        )
        V = result.temperature.function_space
        mesh, T = V.mesh, dolfinx.fem.Function(V)
        T.interpolate(lambda x: 900 + 100 * np.cos(np.pi * x[0] / SIZE))
        base, top = (
            dolfinx.mesh.locate_entities_boundary(mesh, 1, on)
            for on in (lambda x: np.isclose(x[1], 0), lambda x: np.isclose(x[1], SIZE))
        )
        ds = ufl.Measure("ds", mesh, subdomain_data=dolfinx.mesh.meshtags(mesh, 1, top, 1))
        F = weak_form.residual(
            T,
            ufl.TestFunction(V),
            (ufl.dx(mesh), ds(1), ufl.dS(mesh)),
            H=lambda T: 0,
            T_old=T,
            dt=1,
            conductivity=1 + 3e-3 * T,
            h_c=0,
            axisymmetric=True,
            **loads(T),
        )
        build = functools.partial(
            dolfinx.fem.petsc.NonlinearProblem,
            F,
            T,
            bcs=[dolfinx.fem.dirichletbc(T.copy(), dolfinx.fem.locate_dofs_topological(V, 1, base))],
            petsc_options_prefix="weak_form_",
            petsc_options={"snes_rtol": 1e-11, "snes_error_if_not_converged": True, "pc_type": "lu"},
        )
        compiled(bench.comm, build).solve()
        square = (T - 273.15 - result.temperature) ** 2 / SIZE**2 * ufl.dx
        errors.append(np.sqrt(bench.comm.allreduce(dolfinx.fem.assemble_scalar(compile_form(square)))))
    assert errors[-1] < 1e-3
    assert observed_order(1 / counts, errors) > 2.8
