"""The problems as a DOLFINx tutorial would solve them: UFL residuals under `NonlinearProblem`."""

import itertools
import time
from typing import Any

from benchmarks.problems import END, JOINT, MARKS, PLATE, Problem  # isort: skip  (first, as it loads MPI)
import dolfinx.fem.petsc
import dolfinx.geometry
import dolfinx.io.gmsh
import gmsh
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

PRECONDITIONERS = ("ilu", "jacobi", "gamg")
_RUNS = itertools.count()
_RULE = {"quadrature_degree": 2}


def solve(
    problem: Problem, steps: int, preconditioner: str, stop: int | None = None
) -> tuple[np.ndarray, float]:
    """The core's temperature in °C at the marks, and the seconds of the time loop. BDF2 follows one Euler step."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.merge(str(problem.mesh_file))
    data = dolfinx.io.gmsh.model_to_mesh(gmsh.model, MPI.COMM_SELF, 0)
    gmsh.finalize()
    weights = fem.Constant(data.mesh, np.array([1.0, -1.0, 0.0]) * steps / END)
    residual, histories, maps = (_two_bodies if problem.has_plate else _one_body)(data, weights)
    unknowns = [levels[0] for levels in histories]
    options = {
        "snes_rtol": 1e-6,
        "snes_error_if_not_converged": True,
        "ksp_type": "gmres",
        "pc_type": preconditioner,
    }
    nonlinear = dolfinx.fem.petsc.NonlinearProblem(
        residual,
        unknowns if problem.has_plate else unknowns[0],
        entity_maps=maps,
        petsc_options_prefix=f"plain{next(_RUNS)}_",
        petsc_options=options,
    )
    steel, point = unknowns[0].function_space.mesh, np.array([problem.core])
    near = dolfinx.geometry.compute_collisions_points(dolfinx.geometry.bb_tree(steel, 3), point)
    cell = dolfinx.geometry.compute_colliding_cells(steel, near, point).links(0)[:1]

    started, cores = time.perf_counter(), []
    for _ in range(stop or steps):
        nonlinear.solve()
        for now, last, before_last in histories:
            before_last.x.array[:] = last.x.array
            last.x.array[:] = now.x.array
        weights.value = np.array([1.5, -2.0, 0.5]) * steps / END
        cores.append(unknowns[0].eval(point, cell).item())
    return np.interp(MARKS, END / steps * np.arange(1, len(cores) + 1), cores), time.perf_counter() - started


def _levels(domain: Any, celsius: float) -> list[Any]:
    space = fem.functionspace(domain, ("Lagrange", 1))
    levels = [fem.Function(space) for _ in range(3)]
    for level in levels:
        level.x.array[:] = celsius
    return levels


def _steel(levels: list[Any], test: Any, weights: Any, dx: Any, ds: Any) -> Any:
    enthalpies = [
        7850 * (450 * one + 0.14 * one**2 + 40000 * (1 + ufl.tanh((one - 650) / 25))) for one in levels
    ]
    return _balance(
        levels[0], test, ufl.dot(weights, ufl.as_vector(enthalpies)), 54 - 0.0333 * levels[0], dx, ds
    )


def _balance(now: Any, test: Any, storing: Any, conductivity: Any, dx: Any, ds: Any) -> Any:
    loss = 600 * (now - 20) + 0.8 * 5.670374419e-8 * ((now + 273.15) ** 4 - 293.15**4)
    return (storing * test + conductivity * ufl.dot(ufl.grad(now), ufl.grad(test))) * dx + loss * test * ds


def _one_body(data: Any, weights: Any) -> tuple[Any, list[list[Any]], None]:
    levels = _levels(data.mesh, 815.0)
    dx, ds = (ufl.Measure(kind, data.mesh, metadata=_RULE) for kind in ("dx", "ds"))
    return _steel(levels, ufl.TestFunction(levels[0].function_space), weights, dx, ds), [levels], None


def _two_bodies(data: Any, weights: Any) -> tuple[Any, list[list[Any]], list[Any]]:
    """A submesh for each, coupled on the facets between them."""
    whole, tags = data.mesh, data.cell_tags
    numbers = [data.physical_groups[name].tag for name in ("steel", "plate")]
    parts = [mesh.create_submesh(whole, 3, tags.find(number)) for number in numbers]
    steel, plate = _levels(parts[0][0], 815.0), _levels(parts[1][0], 20.0)
    tests = ufl.TestFunctions(ufl.MixedFunctionSpace(steel[0].function_space, plate[0].function_space))
    whole.topology.create_connectivity(2, 3)
    facets = [mesh.compute_incident_entities(whole.topology, tags.find(number), 3, 2) for number in numbers]
    pairs = fem.compute_integration_domains(
        fem.IntegralType.interior_facet, whole.topology, np.intersect1d(*facets)
    )
    pairs = pairs.reshape(-1, 2, 2)
    pairs = np.where(np.isin(pairs[:, :1, :1], tags.find(numbers[0])), pairs, pairs[:, ::-1])
    outer = [np.intersect1d(own, mesh.exterior_facet_indices(whole.topology)) for own in facets]
    sides = [
        fem.compute_integration_domains(fem.IntegralType.exterior_facet, whole.topology, own) for own in outer
    ]
    dx = ufl.Measure("dx", whole, subdomain_data=tags, metadata=_RULE)
    ds = ufl.Measure("ds", whole, subdomain_data=list(enumerate(sides, start=1)), metadata=_RULE)
    joint = ufl.Measure("dS", whole, subdomain_data=[(1, pairs.ravel())], metadata=_RULE)(1)
    storing = PLATE["density"] * PLATE["specific_heat"] * ufl.dot(weights, ufl.as_vector(plate))
    residual = (
        _steel(steel, tests[0], weights, dx(numbers[0]), ds(1))
        + _balance(plate[0], tests[1], storing, PLATE["conductivity"], dx(numbers[1]), ds(2))
        + JOINT * (steel[0]("+") - plate[0]("-")) * (tests[0]("+") - tests[1]("-")) * joint
    )
    return ufl.extract_blocks(residual), [steel, plate], [part[1] for part in parts]
