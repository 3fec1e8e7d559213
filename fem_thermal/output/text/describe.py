"""A model and its results in words, for the terminal and the log."""

from collections.abc import Sequence
from typing import Any

from fem_thermal.case.base import to_data
from fem_thermal.mesh.source import point_text
from fem_thermal.output.text.conditions import describe_conditions, surface_conditions
from fem_thermal.physics.base import Physics
from fem_thermal.physics.model import Model
from fem_thermal.physics.registry import BUILT_IN

_ROWS_SHOWN = 4


def describe_size(model: Model) -> str:
    space, domain = model.space, model.space.domain
    kind = "axisymmetric" if domain.axisymmetric else {1: "1D slab", 2: "planar 2D", 3: "3D"}[domain.dim]
    shape = space.cells.field.cell_type.name
    cells = f"{domain.catalogue.cell_count:,} {shape} cells of degree {space.degree}"
    unknowns = f"{space.global_size:,} unknowns on {model.comm.size} rank{'s' * (model.comm.size > 1)}"
    return f"{kind}, {cells}, {unknowns}" + ", read as converted before" * domain.was_stored


def describe_model(model: Model) -> list[str]:
    """Collective."""
    case, domain = model.case, model.space.domain
    low, high = map(point_text, domain.catalogue.bounds)
    measure = "m^3" if domain.axisymmetric or domain.dim == 3 else "m^2" if domain.dim == 2 else "m"
    lines = [case.title] if case.title else []
    lines += [f"mesh: {describe_size(model)}", f"extent: {low} to {high}"]
    lines += [f"surfaces: {', '.join(model.binding.reported_surfaces()) or 'none is named'}"]
    for name, body in case.bodies.items():
        lines.append(f"body {name}: {model.bodies[name].volume():.6g} {measure}, {brief(to_data(body))}")
    lines += [f"material {name}: {brief(to_data(material))}" for name, material in case.materials.items()]
    lines += [f"{place}: {brief(to_data(load))}" for place, load in case.loads().items()]
    lines += describe_conditions(surface_conditions(model))
    lines += model.collect(lambda one: one.describe_setup())
    lines.append(f"time: {brief(to_data(case.time))}" if case.time else "time: steady state")
    return lines + [f"probe {name}: {point_text(probe.at)}" for name, probe in case.probe_places.items()]


def describe_summary(
    summary: dict[str, Any], physics: Sequence[Physics | type[Physics]] = BUILT_IN
) -> list[str]:
    run, energy = summary["run"], summary["energy"]
    is_transient = bool(summary["stages"])
    reached = f"t = {summary['time']:.6g} s in {run['steps']} steps" if is_transient else "the steady state"
    lines = [f"reached {reached}; solving took {run['solve_seconds']:.3g} s"]
    for name, probe in summary["probes"].items():
        extremes = f" (min {probe['min']:.2f}, max {probe['max']:.2f})" if is_transient else ""
        lines.append(f"probe {name}: {probe['final']:.2f} °C{extremes}")
    for name, body in summary["bodies"].items():
        lines.append(f"body {name}: {body['min']:.2f} to {body['max']:.2f} °C, mean {body['mean']:.2f}")
    lines += [f"heat in through {name}: {flow:.6g} W" for name, flow in summary["heat_flow"].items() if flow]
    lines += [line for one in physics for line in one.describe(summary)]
    stored = f"stored {energy['stored']:.6g} J, " if is_transient else ""
    lines.append(f"energy: {stored}relative imbalance {energy['relative_imbalance']:.1e}")
    lines += [_answer(name, answer) for name, answer in summary["answers"].items()]
    if baseline := summary.get("baseline"):
        change, against = baseline["change"], f"against {baseline['title']}"
        for name, probe in change["probes"].items():
            lines.append(f"{against}: probe {name} {probe['final']:+.2f} K")
        for name, body in change["bodies"].items():
            lines.append(f"{against}: hottest point of {name} {body['max']:+.2f} K")
    return lines + [f"warning: {warning}" for warning in summary["warnings"]]


def _answer(name: str, answer: dict[str, Any]) -> str:
    return f"answer {name}: {answer['text']}" + (f": {answer['judgement']}" if "judgement" in answer else "")


def brief(data: Any) -> str:
    def nested(value: Any) -> str:
        return f"({brief(value)})" if isinstance(value, dict) else brief(value)

    if isinstance(data, dict):
        return ", ".join(f"{key} {nested(value)}" for key, value in data.items())
    if isinstance(data, list):
        texts = [nested(entry) for entry in data]
        is_long_table = len(data) > _ROWS_SHOWN and isinstance(data[0], list)
        return f"[{', '.join([texts[0], '...', texts[-1]] if is_long_table else texts)}]"
    return f"{data:g}" if isinstance(data, float) else str(data)
