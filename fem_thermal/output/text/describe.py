"""A model and its results in words, for the terminal and the log."""

from typing import Any

from fem_thermal.case.base import to_data
from fem_thermal.mesh.source import point_text
from fem_thermal.output.text.conditions import describe_conditions, surface_conditions
from fem_thermal.physics.mechanics.joint_log import MOSTLY_OPEN, judged_open_share
from fem_thermal.physics.model import Model

_ROWS_SHOWN = 4


def describe_size(model: Model) -> str:
    space, domain = model.space, model.space.domain
    kind = "axisymmetric" if domain.axisymmetric else {1: "1D slab", 2: "planar 2D", 3: "3D"}[domain.dim]
    return (
        f"{kind}, {domain.catalogue.cell_count:,} {space.cells.field.cell_type.name} cells of degree {space.degree}, "
        f"{space.global_size:,} unknowns on {model.comm.size} rank{'s' * (model.comm.size > 1)}"
        + ", read as converted before"
        * domain.was_stored
    )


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
    area_unit = {"m^3": "m^2", "m^2": "m", "m": "per m^2"}[measure]
    lines += [f"joint {joint.key}: {joint.area:.6g} {area_unit}" for joint in domain.catalogue.joints]
    lines.append(f"time: {brief(to_data(case.time))}" if case.time else "time: steady state")
    return lines + [f"probe {name}: {point_text(probe.at)}" for name, probe in case.probe_places.items()]


def describe_summary(summary: dict[str, Any]) -> list[str]:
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
    for name, joint in summary["contacts"].items():
        figures = f"h = {joint['conductance']:.4g} W/(m^2 K), jump {joint['mean_jump']:.3g} K"
        lines.append(f"joint {name}: {figures}, {joint['heat_flow']:.4g} W")
    for name, coating in summary["coatings"].items():
        lines.append(
            f"coating {name}: face up to {coating['face_max']:.2f} °C, drop up to {coating['largest_drop']:.3g} K"
        )
    for name, fields in summary["fields"].get("probes", {}).items():
        known = {field: value for field, value in fields.items() if value is not None}
        lines.append(f"probe {name}: {', '.join(_field_text(*pair) for pair in known.items())}")
    lines += [f"wear of {name}: {1e3 * wear['depth']:.4g} mm" for name, wear in summary["wear"].items()]
    for name, inductor in summary["induction"].items():
        depth = (
            f", Curie depth up to {1e3 * inductor['max_curie_depth']:.3g} mm"
            if "curie_depth" in inductor
            else ""
        )
        greatest = f"up to {inductor['max_current']:.5g} A and {inductor['max_power'] / 1e3:.4g} kW"
        lines.append(f"{name}: {greatest}" + is_transient * f", {inductor['energy'] / 1e6:.4g} MJ" + depth)
    if elastic := summary["elasticity"]:
        lines += [f"fit {name}: {_fit_text(fit, is_transient)}" for name, fit in elastic["fits"].items()]
        lines.append(_stress_text(elastic, is_transient))
    for name, fluid in summary["fluid"].items():
        films = "".join(
            f", h = {wall['mean_h']:.4g} on {key}" for key, wall in fluid["walls"].items() if "mean_h" in wall
        )
        lines.append(f"{name}: up to {fluid['max_speed']:.3g} m/s, y+ up to {fluid['max_y_plus']:.2g}{films}")
    stored = f"stored {energy['stored']:.6g} J, " if is_transient else ""
    lines.append(f"energy: {stored}relative imbalance {energy['relative_imbalance']:.1e}")
    lines += [_answer(name, answer) for name, answer in summary["answers"].items()]
    if baseline := summary.get("baseline"):
        change, against = baseline["change"], f"against {baseline['title']}"
        lines += [
            f"{against}: probe {name} {probe['final']:+.2f} K" for name, probe in change["probes"].items()
        ]
        lines += [
            f"{against}: hottest point of {name} {body['max']:+.2f} K"
            for name, body in change["bodies"].items()
        ]
    return lines + [f"warning: {warning}" for warning in summary["warnings"]]


def _fit_text(fit: dict[str, Any], is_transient: bool) -> str:
    if fit["initial_pressure"] is None:
        return "it does not act in the stages that were run"
    if fit["grips_at"] is None:
        return "no contact pressure; it is loose"
    if not fit["initial_pressure"]:
        text = f"loose until {fit['grips_at']:.4g} s, with {fit['pressure'] / 1e6:.3g} MPa at the end"
    elif is_transient:
        text = (
            f"least contact pressure {fit['least_pressure'] / 1e6:.3g} MPa at {fit['least_at']:.4g} s, "
            f"from {fit['initial_pressure'] / 1e6:.3g} MPa"
        )
    else:
        text = f"contact pressure {fit['pressure'] / 1e6:.3g} MPa"
    if fit["loosens_at"] is not None:
        return f"{text}; it comes loose at {fit['loosens_at']:.4g} s"
    share = judged_open_share(fit)
    verdict = "it holds only in part" if share > MOSTLY_OPEN else "it stays tight"
    up_to = "up to " * bool(is_transient and share and fit["initial_pressure"])
    return f"{text}; {verdict}, with {up_to}{share:.0%} of the seat open"


def _stress_text(elastic: dict[str, Any], is_transient: bool) -> str:
    text = f"stress: von Mises up to {elastic['max_von_mises'] / 1e6:.4g} MPa"
    text += is_transient * f" at {elastic['max_von_mises_at']:.4g} s"
    return text + (f"; yield ratio up to {ratio:.3g}" if (ratio := elastic["max_yield_ratio"]) else "")


def _field_text(field: str, value: float) -> str:
    special = {
        "transformation_temperature": f"{value:.0f} °C",
        "lamellar_spacing": f"{1e9 * value:.0f} nm",
        "hardness": f"{value:.0f} HV",
    }
    return f"{field} {special.get(field, f'{value:.1%}')}"


def _answer(name: str, answer: dict[str, Any]) -> str:
    return f"answer {name}: {answer['text']}" + (f": {answer['judgement']}" if "judgement" in answer else "")


def brief(data: Any) -> str:
    if isinstance(data, dict):
        parts = {
            key: f"({brief(value)})" if isinstance(value, dict) else brief(value)
            for key, value in data.items()
        }
        return ", ".join(f"{key} {text}" for key, text in parts.items())
    if isinstance(data, list):
        texts = [f"({brief(entry)})" if isinstance(entry, dict) else brief(entry) for entry in data]
        is_long_table = len(data) > _ROWS_SHOWN and isinstance(data[0], list)
        return f"[{', '.join([texts[0], '...', texts[-1]] if is_long_table else texts)}]"
    return f"{data:g}" if isinstance(data, float) else str(data)
