"""The figures of a run, as summary.json holds them: temperatures in °C, the rest in SI."""

import contextlib
import platform
import resource
from pathlib import Path
from typing import Any

import dolfinx
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from fem_thermal.case.notes import assumptions, input_warnings
from fem_thermal.output.nodal import shown_celsius
from fem_thermal.output.record import Record
from fem_thermal.output.text.conditions import surface_conditions
from fem_thermal.output.view import describe_view
from fem_thermal.parallel import global_range
from fem_thermal.physics.advection.term import Wear
from fem_thermal.physics.base import State
from fem_thermal.physics.heat.coating import Coated
from fem_thermal.quantities.time_survey import integral_over_time
from fem_thermal.quantities.units import ZERO_CELSIUS
from fem_thermal.solver.base import Solver
from fem_thermal.version import __version__

FORMAT = 1
_MOST_IMBALANCE = 1e-6
_SMALL_WEAR = 0.1


def summarise(
    solver: Solver, record: Record, seconds: dict[str, float], outcome: dict[str, str]
) -> dict[str, Any]:
    """`outcome` holds the status, and any error. Collective."""
    state, history = record.state, record.temperatures
    model, case = solver.model, solver.model.case
    energy_balance, flows = solver.energy_balance(), solver.surface_flows()
    warnings = [*input_warnings(case), *model.warnings(), *solver.warnings()]
    warnings += record.material_fields.warnings(state) if state else []
    wear, worn_too_far = _wear(solver)
    warnings += worn_too_far
    elastic, overstressed = record.elastic.report(state) if record.elastic and state else ({}, [])
    fluids = {log.name: log.report() for log in record.fluids}
    warnings += overstressed + [warning for _, own in fluids.values() for warning in own]
    if energy_balance.relative_imbalance > _MOST_IMBALANCE:
        warnings.append(
            f"the energy ledger closes only to {energy_balance.relative_imbalance:.1e}; lower solver.tolerance"
        )
    celsius = shown_celsius(model, state) if state else None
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
        "contacts": solver.joint_reports(state) if state else {},
        "coatings": {
            term.account: _coating(term, state, model.comm)
            for term in solver.last_terms
            if isinstance(term, Coated) and state
        },
        "fields": record.material_fields.report(state) if state else {},
        "wear": wear,
        "induction": {log.name: log.report() for log in record.inductors},
        "elasticity": elastic,
        "fluid": {name: figures for name, (figures, _) in fluids.items() if figures},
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


def compared(summary: dict[str, Any], baseline: dict[str, Any], title: str) -> dict[str, Any]:
    """The baseline's figures, and under `change` the case's less the baseline's."""
    figures = {key: baseline[key] for key in ("answers", "probes", "bodies", "heat_flow", "contacts")}
    return {"title": title, **figures, "change": _difference(summary, figures)}


def _difference(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _difference(ours[key], value) if isinstance(value, dict) else ours[key] - value
        for key, value in theirs.items()
        if isinstance(value, dict | float) and isinstance(ours.get(key), dict | float)
    }


def _wear(solver: Solver) -> tuple[dict[str, dict[str, float]], list[str]]:
    """How far each worn surface has receded, and warnings where that is no longer small."""
    depths: dict[str, float] = {}
    by_patch = np.zeros(len(solver.model.space.domain.catalogue.patch_zone))
    worn: list[Wear] = []
    for stage in solver.stages:
        terms = [term for term in solver.model.stage_terms(stage["name"]).terms if isinstance(term, Wear)]
        own = {}
        for term in terms:
            depth = integral_over_time(term.rate, stage["start"], stage["end"])
            own[str(term.account).removesuffix(": wear")] = depth
            by_patch[term.patches] += depth
        depths |= {name: depths.get(name, 0.0) + depth for name, depth in own.items()}
        worn += terms
    # Entries on one surface wear it together.
    shares: dict[str, float] = {}
    for term in worn:
        share = by_patch[term.patches].max() / term.body_depth if term.body_depth else 0.0
        shares[term.place] = max(shares.get(term.place, 0.0), share)
    warnings = [
        f"{place}: the surface recedes by {share:.0%} of the body behind it, but the body keeps its size"
        for place, share in shares.items()
        if share > _SMALL_WEAR
    ]
    return {name: {"depth": depth} for name, depth in depths.items()}, warnings


def _coating(term: Coated, state: State, comm: MPI.Comm) -> dict[str, float]:
    face, drop = term.drops(state)
    least, most = global_range(comm, face - ZERO_CELSIUS)
    return {"face_min": least, "face_max": most, "largest_drop": global_range(comm, np.abs(drop))[1]}


def _peak_memory(comm: MPI.Comm) -> int:
    """In bytes, of the rank that took most."""
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # That figure may be the parent process's.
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
