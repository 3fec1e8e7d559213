"""The material library and the heat transfer data, in words."""

from fem_thermal.correlations.convection import CORRELATIONS
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.materials.emissivity import EMISSIVITIES
from fem_thermal.materials.library import LIBRARY


def describe_library() -> list[str]:
    lines = ['Materials, used as from = "NAME":']
    for name, material in LIBRARY.items():
        assumed = [key for key, datum in material.properties.items() if datum.status == "assumed"]
        status = f"assumed: {', '.join(assumed)}" if assumed else "confirmed"
        low, high = material.celsius_range
        lines.append(f"  {name:<27}{material.description}; {low:g} to {high:g} °C; {status}")
    lines.append('Surface finishes, used as emissivity = "NAME":')
    lines += [f"  {name:<27}{datum.status}" for name, datum in EMISSIVITIES.items()]
    lines.append('Convection in air, used as h = { correlation = "NAME", ... }:')
    lines += [f"  {name:<27}{', '.join(one.parameters)}; {one.status}" for name, one in CORRELATIONS.items()]
    return [*lines, "For values, ranges and sources: fem-thermal materials NAME"]


def describe_entry(name: str) -> list[str]:
    if material := LIBRARY.get(name):
        low, high = material.celsius_range
        lines = [material.description, f"range: {low:g} to {high:g} °C"]
        for key, datum in material.properties.items():
            lines += [f"{key} = {datum.value}", f"  {datum.status}: {datum.source}"]
        return lines
    if finish := EMISSIVITIES.get(name):
        return [f"emissivity = {finish.value}", f"  {finish.status}: {finish.source}"]
    if correlation := CORRELATIONS.get(name):
        parameters = ", ".join(f"{key} ({unit})" for key, unit in correlation.parameters.items())
        ranges = [f"range: {key} from {low:g} to {high:g}" for key, (low, high) in correlation.ranges.items()]
        return [f"parameters: {parameters}", *ranges, f"{correlation.status}: {correlation.source}"]
    raise InputError(unknown_name("library entry", name, [*LIBRARY, *EMISSIVITIES, *CORRELATIONS]))
