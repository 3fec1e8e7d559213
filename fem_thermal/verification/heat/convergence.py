"""Orders of convergence, and bounds that the discrete solution must keep."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.output.result import Result
from fem_thermal.verification.bench import Bench, Comparison, block, l2_error, observed_order, one_body
from fem_thermal.verification.references import manufactured
from fem_thermal.verification.references.manufactured import Manufactured


def solve_manufactured(
    bench: Bench, exact: Manufactured, mesh: dict[str, Any], time: dict[str, Any]
) -> Result:
    return bench.solve(
        mesh=mesh,
        **one_body(
            {"formula": lambda x, y, z: exact.temperature(x, y, z), "unit": "degC"},
            conductivity={"formula": manufactured.CONDUCTIVITY, "temperature_unit": "degC"},
            specific_heat={"formula": manufactured.CAPACITY, "temperature_unit": "degC"},
            density=1,
        ),
        boundary=[{"on": "*", "temperature": {"formula": exact.temperature, "unit": "degC"}}],
        source=[{"in": "*", "density": exact.source}],
        time=time,
    )


def order_in_space(bench: Bench) -> Iterator[Comparison]:
    """A manufactured solution with λ(T) and c(T): the order of the L2 error in the cell size."""
    systems = {"slab": (1, False), "planar": (2, False), "axisymmetric": (2, True), "3D": (3, False)}
    shapes = {1: ["lines"], 2: ["triangles", "quadrilaterals"], 3: ["tetrahedra", "hexahedra"]}
    for system, (dim, axisymmetric) in systems.items():
        exact = Manufactured(dim, axisymmetric)
        for shape, cell_name in zip(("simplex", "brick"), shapes[dim], strict=False):
            for degree in (1, 2):
                counts = [8, 16, 32] if dim < 3 else [8, 12, 16] if degree == 1 else [4, 6, 8]
                errors = []
                for count in counts:
                    mesh = block([1.0] * dim, count, degree, axisymmetric, shape=shape)
                    result = solve_manufactured(bench, exact, mesh, {"end": 0.2, "step": 0.05})
                    errors.append(l2_error(result, functools.partial(exact.temperature, t=0.2)))
                order = -observed_order(counts, errors)
                yield Comparison(f"{system}, {cell_name}, degree {degree}", order, degree + 1, 0.1)


def order_in_time(bench: Bench) -> Iterator[Comparison]:
    """The same, oscillating in time: the order in the step, and how the error follows the tolerance."""
    exact, mesh = Manufactured(1, oscillating=True), block([1.0], 200, degree=2)
    at_end = functools.partial(exact.temperature, t=1.0)
    steps = [1 / 40, 1 / 80, 1 / 160]
    runs = (solve_manufactured(bench, exact, mesh, {"end": 1, "step": step}) for step in steps)
    errors = [l2_error(result, at_end) for result in runs]
    yield Comparison("order with a fixed step", observed_order(steps, errors), 2, 0.1)
    for tolerance in (1e-3, 1e-4, 1e-5):
        error = l2_error(solve_manufactured(bench, exact, mesh, {"end": 1, "tolerance": tolerance}), at_end)
        yield Comparison(f"error at a tolerance of {tolerance:g} K", error, 0, tolerance, "K")


def quench_bounds(bench: Bench) -> Iterator[Comparison]:
    """A degree 1 quench with steps far below a cell's diffusion time stays between 20 and 815 °C."""
    quenches: dict[str, dict[str, Any]] = {
        "held surface": {"temperature": "20 degC"},
        "film": {"convection": {"h": 1e6, "ambient": "20 degC"}},
    }
    for dim, cells in ((2, 20), (3, 8)):
        spacing = 0.1 / cells
        probes = {f"{i} {j}": [i * spacing, *[j * spacing] * (dim - 1)] for i in range(4) for j in range(4)}
        for name, quench in quenches.items():
            result = bench.solve(
                mesh=block([0.1] * dim, cells),
                **one_body("815 degC", **{"from": "en1993-carbon-steel"}),
                boundary=[{"on": "*", **quench}],
                time={"end": 0.05, "step": 1e-3},
                probes=probes,
            )
            body = result.summary["bodies"]["*"]
            seen = np.concatenate([*result.probes.values(), [body["min"], body["max"]]])
            excess = max(seen.max() - 815, 20 - seen.min(), 0)
            yield Comparison(f"{dim}D, {name}: furthest outside", excess, 0, 1e-6, "K")
