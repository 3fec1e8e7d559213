"""The values of a run, as summary.json holds them: temperatures in °C, the rest in SI."""

import contextlib
import platform
import resource
from pathlib import Path
from typing import Any

import dolfinx
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from fem_thermal.case.base import to_data
from fem_thermal.case.notes import assumptions, input_warnings
from fem_thermal.output.outline import COMPARED
from fem_thermal.output.record import Record
from fem_thermal.output.text.conditions import surface_conditions
from fem_thermal.output.view import describe_view
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.physics.registry import BUILT_IN
from fem_thermal.solver.base import Solver
from fem_thermal.version import __version__

FORMAT = 1
_MOST_IMBALANCE = 1e-6
_OWN_KEYS = (
    "format", "status", "error", "title", "time", "answers", "probes", "bodies", "heat_flow", "energy", "stages",
    "conditions", "view", "body_numbers", "run", "assumed", "warnings", "baseline", "study",
)  # fmt: skip


def summarise(
    solver: Solver, record: Record, seconds: dict[str, float], outcome: dict[str, str]
) -> dict[str, Any]:
    """`outcome` holds the status, and any error. Collective."""
    state, history = record.state, record.temperatures
    model, case = solver.model, solver.model.case
    energy_balance, flows = solver.energy_balance(), solver.surface_flows()
    warnings = [*input_warnings(case), *model.warnings(), *solver.warnings()]
    warnings += model.on_any_rank(lambda one: one.warnings(state)) if state else []
    if energy_balance.relative_imbalance > _MOST_IMBALANCE:
        warnings.append(
            f"the energy balance closes only to {energy_balance.relative_imbalance:.1e}; lower solver.tolerance"
        )
    celsius = model.celsius(state) if state else None
    return {
        "format": FORMAT,
        **outcome,
        "title": case.title,
        "time": float(state.time) if state else 0.0,
        "answers": record.answers.report(state, history, record.exposure.peak) if state else {},
        "probes": {
            name: {"final": float(values[-1]), "min": float(values.min()), "max": float(values.max())}
            for name, values in history.probes.items()
            if values.size
        },
        "bodies": {name: region.statistics(celsius) for name, region in model.bodies.items()}
        if celsius is not None
        else {},
        "heat_flow": {
            name: float(flows[patches].sum()) for name, patches in model.binding.reported_surfaces().items()
        },
        **_of_physics(model, state),
        "energy": {
            "stored": energy_balance.stored,
            "supplied": energy_balance.supplied,
            "relative_imbalance": float(energy_balance.relative_imbalance),
            "by_load": energy_balance.by_load,
            "released": energy_balance.released,
        },
        "stages": solver.stages,
        "conditions": surface_conditions(model),
        "view": describe_view(model),
        "body_numbers": {name: number for number, name in enumerate(model.bodies, start=1)},
        "run": {
            "ranks": model.comm.size,
            "dofs": model.space.global_size,
            "cells": model.space.domain.catalogue.cell_count,
            **solver.counts(),
            "peak_memory": _peak_memory(model.comm),
            **model.comm.bcast(seconds),
            "versions": versions(),
        },
        "assumed": assumptions(case),
        "warnings": warnings,
    }


def _of_physics(model: Model, state: State | None) -> dict[str, Any]:
    sections: dict[str, Any] = {name: {} for kind in BUILT_IN for name in kind.sections}
    if not state:
        return sections
    return sections | model.merge(lambda one: to_data(one.summary(state)), [*_OWN_KEYS, *sections])


def compared(summary: dict[str, Any], baseline: dict[str, Any], title: str) -> dict[str, Any]:
    """The baseline's values, and under `change` the case's less the baseline's."""
    values = {key: baseline[key] for key in COMPARED}
    return {"title": title, **values, "change": _difference(summary, values)}


def _difference(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _difference(ours[key], value) if isinstance(value, dict) else ours[key] - value
        for key, value in theirs.items()
        if isinstance(value, dict | float) and isinstance(ours.get(key), dict | float)
    }


def _peak_memory(comm: MPI.Comm) -> int:
    """In bytes, of the rank that took most."""
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # That value may be the parent process's.
    with contextlib.suppress(OSError, ValueError, IndexError):
        kilobytes = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return comm.allreduce(1024 * kilobytes, MPI.MAX)


def versions() -> dict[str, str]:
    return {
        "fem_thermal": __version__,
        "python": platform.python_version(),
        "dolfinx": dolfinx.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "mpi": " ".join(MPI.Get_library_version().strip("\0").splitlines()[0].split()),
        "numpy": np.__version__,
    }
