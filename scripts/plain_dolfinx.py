"""The benchmark box as a DOLFINx tutorial would solve it: one UFL residual and `NonlinearProblem`."""

import time
from pathlib import Path
from typing import Any

from fem_thermal.runtime import load_dolfinx

PRECONDITIONERS = ("ilu", "jacobi", "gamg")


def solve_box(
    mesh_file: Path, centre: list[float], end: float, steps: int, preconditioner: str
) -> tuple[float, float]:
    """The final core temperature in °C, and the seconds that the time loop took. BDF2, after one Euler step."""
    load_dolfinx()
    import dolfinx.fem.petsc
    import dolfinx.io.gmsh
    import gmsh
    import numpy as np
    import ufl
    from mpi4py import MPI

    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.merge(str(mesh_file))
    mesh = dolfinx.io.gmsh.model_to_mesh(gmsh.model, MPI.COMM_SELF, 0).mesh
    gmsh.finalize()
    space = dolfinx.fem.functionspace(mesh, ("Lagrange", 1))
    now, last, before_last = (dolfinx.fem.Function(space) for _ in range(3))
    for function in (now, last, before_last):
        function.x.array[:] = 815.0
    weights = dolfinx.fem.Constant(mesh, np.array([1.0, -1.0, 0.0]))

    def enthalpy(celsius: Any) -> Any:
        return 7850 * (450 * celsius + 0.14 * celsius**2 + 40000 * (1 + ufl.tanh((celsius - 650) / 25)))

    test = ufl.TestFunction(space)
    dx, ds = (ufl.Measure(kind, metadata={"quadrature_degree": 2}) for kind in ("dx", "ds"))
    storing = (
        sum(weights[age] * enthalpy(level) for age, level in enumerate((now, last, before_last)))
        * steps
        / end
    )
    loss = 600 * (now - 20) + 0.8 * 5.670374419e-8 * ((now + 273.15) ** 4 - 293.15**4)
    residual = (
        storing * test + (54 - 0.0333 * now) * ufl.dot(ufl.grad(now), ufl.grad(test))
    ) * dx + loss * test * ds
    options = {
        "snes_rtol": 1e-6,
        "snes_error_if_not_converged": True,
        "ksp_type": "gmres",
        "pc_type": preconditioner,
    }
    problem = dolfinx.fem.petsc.NonlinearProblem(
        residual, now, petsc_options_prefix=f"{preconditioner}_", petsc_options=options
    )

    started = time.perf_counter()
    for _ in range(steps):
        problem.solve()
        before_last.x.array[:] = last.x.array
        last.x.array[:] = now.x.array
        weights.value = [1.5, -2.0, 0.5]
    seconds = time.perf_counter() - started
    core = np.linalg.norm(space.tabulate_dof_coordinates() - centre, axis=1).argmin()
    return float(now.x.array[core]), seconds
