"""The same answers on any number of ranks."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from fem_thermal.case.toml_file import load
from fem_thermal.errors import MissingDependencyError, SolveError
from fem_thermal.output.result import Result
from fem_thermal.parallel import on_root
from fem_thermal.verification.bench import Bench, Comparison, Grid, block, one_body, open_bench
from fem_thermal.verification.contact.joints import two_blocks

_RANK_COUNTS = (1, 2, 3)
_STEEL = {"from": "en1993-carbon-steel"}


def _long_bar(bench: Bench) -> Result:
    """Its ends are far apart, so most ranks own none of either."""
    axes = [np.linspace(0, 0.6, 61), np.linspace(0, 0.04, 9), np.linspace(0, 0.04, 9)]
    return bench.solve(
        mesh=bench.mesh(Grid(axes, lambda centres: np.where(centres[0] < 0.1, "tip", "shank"))),
        materials={"steel": _STEEL, "carbide": {"from": "t14k8-carbide"}},
        bodies={
            "tip": {"material": "carbide", "initial": "20 degC"},
            "shank": {"material": "steel", "initial": "500 degC"},
        },
        boundary=[
            {"on": "xmin", "temperature": "100 degC"},
            {"on": "xmax", "power": 300, "radiation": {"emissivity": 0.8, "ambient": "20 degC"}},
        ],
        source=[{"in": "tip", "power": 50}],
        time={"end": 60, "step": 4},
        probes={"joint": [0.1, 0.02, 0.02], "end": [0.6, 0, 0]},
    )


def _steady_tube(bench: Bench) -> Result:
    return bench.solve(
        mesh=block([0.02, 0.5], [4, 40], degree=2, axisymmetric=True, origin=[0.01, 0]),
        **one_body(**_STEEL),
        boundary=[
            {"on": "ymin", "temperature": "700 degC"},
            {"on": "ymax", "convection": {"h": 900, "ambient": "20 degC"}},
        ],
        probes={"middle": [0.02, 0.25]},
    )


def _unmatched_joint(bench: Bench) -> Result:
    joint = {"conductance": lambda T, y: 5 * T + 1e5 * y, "radiation": {"emissivity": 0.8}}
    return bench.solve(
        mesh=bench.mesh(*two_blocks((0, 0.02, 0.05), 3, (9, 7), 0.03)),
        materials={"steel": _STEEL},
        bodies={
            "a": {"material": "steel", "initial": "800 degC"},
            "b": {"material": "steel", "initial": "20 degC"},
        },
        boundary=[{"on": ["a_ymax", "b_xmax"], "convection": {"h": 2000, "ambient": "20 degC"}}],
        contact=[{"between": ["a", "b"], **joint}],
        time={"end": 10, "step": 1},
    )


def _built_in(name: str, mesh_parameters: dict[str, str], changes: dict[str, Any], bench: Bench) -> Result:
    coarse = {f"mesh.parameters.{key}": value for key, value in mesh_parameters.items()}
    return bench.solve_case(load(name, coarse | changes))


_WEAR = {"baseline": None, "boundary.rim.wear": "0.2 mm/s", "time.step": 0.2}
PROBLEMS: dict[str, Callable[[Bench], Result]] = {
    "3D transient bar": _long_bar,
    "steady tube": _steady_tube,
    "unmatched joint": _unmatched_joint,
    "worn, reacting disc": partial(_built_in, "disc", {"rim_size": "0.2 mm"}, _WEAR),
    "transforming rail": partial(
        _built_in, "rail", {"size": "6 mm", "curve_size": "1 mm"}, {"time.end": 100, "time.step": 2}
    ),
    "wheel in its coil": partial(
        _built_in, "wheel", {"skin_size": "2 mm", "size": "15 mm"}, {"time.end": 8, "time.step": 0.5}
    ),
}


def rank_counts(bench: Bench) -> Iterator[Comparison]:
    """2 and 3 ranks against 1, also where a rank owns none of a surface."""
    comm = bench.comm
    values = _values_by_count(comm) if comm.size > 1 else on_root(comm, _values_from_mpirun)
    for count in list(values)[1:]:
        for name, (temperatures, flows) in values[count].items():
            alone_temperatures, alone_flows = values["1"][name]
            difference = np.abs(np.subtract(temperatures, alone_temperatures)).max()
            yield Comparison(f"{name}, {count} ranks: temperatures", float(difference), 0, 1e-4, "K")
            relative = np.abs(np.subtract(flows, alone_flows)).max() / np.abs(alone_flows).max()
            yield Comparison(f"{name}, {count} ranks: heat flows, relative", float(relative), 0, 1e-6)


type Values = dict[str, dict[str, tuple[list[float], list[float]]]]


def _values_by_count(world: MPI.Comm) -> Values:
    values: Values = {}
    for count in sorted({min(count, world.size) for count in (*_RANK_COUNTS, world.size)}):
        comm = world.Split(0 if world.rank < count else MPI.UNDEFINED)
        if comm != MPI.COMM_NULL:
            with open_bench(comm) as bench:
                values[str(count)] = {name: _values(problem(bench)) for name, problem in PROBLEMS.items()}
    return world.bcast(values)


def _values(result: Result) -> tuple[list[float], list[float]]:
    summary = result.summary
    entries = [*summary["probes"].values(), *summary["bodies"].values()]
    temperatures = [value for entry in entries for value in entry.values()]
    return temperatures, list(summary["heat_flow"].values())


def _values_from_mpirun() -> Values:
    folders = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    launcher = shutil.which("mpirun", path=folders)
    if launcher is None:
        raise MissingDependencyError("found no mpirun; start this check on 3 ranks with your own launcher")
    command = [launcher, "-n", str(max(_RANK_COUNTS)), sys.executable, "-m", "mpi4py", "-m", __name__]
    # The new job must not take itself for a part of this one. Open MPI needs leave to share cores.
    of_this_job = ("PMI", "HYDRA_", "HYDI_")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(of_this_job)}
    environment["OMPI_MCA_rmaps_base_oversubscribe"] = "1"
    environment["PRTE_MCA_rmaps_default_mapping_policy"] = ":oversubscribe"
    try:
        job = subprocess.run(
            command, capture_output=True, text=True, env=environment, timeout=600, stdin=subprocess.DEVNULL
        )
    except subprocess.TimeoutExpired:
        raise SolveError("the run under mpirun did not end within 10 minutes") from None
    if job.returncode:
        raise SolveError(f"the run under mpirun failed: {job.stderr[-2000:]}")
    values = json.loads(job.stdout.splitlines()[-1])
    if len(values) < len(_RANK_COUNTS):
        raise MissingDependencyError(f"{launcher} belongs to another MPI than this Python's mpi4py")
    return values


if __name__ == "__main__":
    _found = _values_by_count(MPI.COMM_WORLD)
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(_found))
