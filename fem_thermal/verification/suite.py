"""The list of checks, and running it."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mpi4py import MPI

from fem_thermal.errors import FemThermalError, InputError, unknown_name
from fem_thermal.parallel import on_root
from fem_thermal.verification import advection, flow, mechanics, phase_change, ranks, studies
from fem_thermal.verification.bench import Bench, Comparison, open_bench
from fem_thermal.verification.contact import composite_body, factorial, joints, plates, spindle
from fem_thermal.verification.heat import benchmarks, convergence
from fem_thermal.verification.induction import eddy_currents, team36
from fem_thermal.version import __version__

FORMAT = 1
_ROW_KEYS = ("quantity", "value", "expected", "tolerance", "unit", "is_lower_bound")
_VERDICT_KEYS = ("passed", "verdict", "expectation")

type Check = Callable[[Bench], Iterator[Comparison]]

_ALL: list[Check] = [
    benchmarks.nafems_t2,
    benchmarks.nafems_t3,
    benchmarks.nafems_t4,
    benchmarks.nafems_cylinder,
    benchmarks.wilson,
    benchmarks.iso_10211,
    benchmarks.rail_half_space,
    convergence.order_in_space,
    convergence.order_in_time,
    convergence.quench_bounds,
    joints.contact_slabs,
    joints.contact_cylinders,
    joints.contact_order,
    joints.contact_transient,
    plates.pseudo_layer,
    factorial.factorial_regression,
    plates.two_plates,
    plates.metal_bridges,
    plates.two_bar_rig,
    spindle.spindle_sleeve,
    phase_change.neumann,
    phase_change.corner_solidification,
    phase_change.adiabatic_reaction,
    phase_change.isothermal_pearlite,
    phase_change.abrasive_disc,
    advection.wear,
    eddy_currents.two_layer_power,
    eddy_currents.bessel_cylinder,
    eddy_currents.korol_series,
    composite_body.split_scheme,
    team36.team_36,
    mechanics.press_fit,
    flow.schaefer_turek,
    flow.de_vahl_davis,
    flow.conjugate_cavity,
    flow.turbulent_channel,
    flow.slot_jet,
    studies.fit_half_space,
    studies.fit_coverage,
    studies.fit_beck,
    studies.fit_boiling,
    studies.error_estimates,
    ranks.rank_counts,
]
CHECKS = {check.__name__.replace("_", "-"): check for check in _ALL}
LONG = {"fit-coverage", "fit-boiling"}
"""These take from half a minute to several, and run only when named in full, or with --long."""


def listing() -> list[str]:
    return [f"{name:<22}{'(long) ' * (name in LONG)}{check.__doc__}" for name, check in CHECKS.items()]


def run_check(name: str, comm: MPI.Comm) -> list[Comparison]:
    with open_bench(comm) as bench:
        comparisons = list(CHECKS[name](bench))
    if bench.worst_imbalance is not None:
        comparisons.append(Comparison("energy ledger, relative imbalance", bench.worst_imbalance, 0, 1e-6))
    return comparisons


def run(
    names: Sequence[str], comm: MPI.Comm, json_file: Path | None, say: Callable[[str], None], long: bool
) -> bool:
    """Whether all passed. A name may also be the start of several, as "nafems" is."""
    chosen = []
    for name in names or CHECKS:
        matches = [name] if name in CHECKS else [other for other in CHECKS if other.startswith(f"{name}-")]
        if not matches:
            raise InputError(unknown_name("check", name, CHECKS))
        chosen += [one for one in matches if long or one in names or one not in LONG]
    if json_file:
        on_root(comm, lambda: _write(json_file, ""))
    records = [_record(name, comm, say) for name in dict.fromkeys(chosen)]
    passed = sum(record["passed"] for record in records)
    missing = [one["name"] for one in records if any(row["verdict"] == "miss" for row in one["comparisons"])]
    if missing:
        say(f'Known disagreements with a source are marked "miss", in {", ".join(missing)}')
    say(f"{passed} of {len(records)} checks passed")
    if json_file:
        head = {"format": FORMAT, "version": __version__, "ranks": comm.size}
        report = head | {"passed": passed == len(records), "checks": records}
        on_root(comm, lambda: _write(json_file, json.dumps(report, indent=2, ensure_ascii=False) + "\n"))
    return passed == len(records)


def _record(name: str, comm: MPI.Comm, say: Callable[[str], None]) -> dict[str, Any]:
    say(f"{name}: {CHECKS[name].__doc__}")
    record: dict[str, Any] = {"name": name, "description": CHECKS[name].__doc__}
    started = time.perf_counter()
    try:
        comparisons = run_check(name, comm)
    except FemThermalError as error:
        say(f"  FAIL   {error}")
        return record | {"passed": False, "error": str(error), "comparisons": []}
    for one in comparisons:
        say(f"  {one.verdict:<7}{one.quantity:<58}{one.value:>12.6g}   expected {one.expectation}")
    return record | {
        "passed": all(one.passed for one in comparisons),
        "seconds": round(time.perf_counter() - started, 2),
        "comparisons": [{key: getattr(one, key) for key in _ROW_KEYS + _VERDICT_KEYS} for one in comparisons],
    }


def _write(path: Path, text: str) -> None:
    """Empty text only tries the path, so that a bad one is refused before the checks run."""
    try:
        with path.open("w" if text else "a", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}", "--json") from None
