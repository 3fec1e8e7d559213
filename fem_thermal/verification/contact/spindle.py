"""The built-in spindle against the large-block method, and against the dissertation's ring temperatures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.case.toml_file import load
from fem_thermal.verification.bench import Bench, Comparison, final
from fem_thermal.verification.references import spindle

_FINER = {f"contact.{name}.conductance.roughness": "0.32 um" for name in ("press-fit", "stack", "covers")}
_ALL = {
    **_FINER,
    "mesh.parameters.groove_depth": "6 mm",
    "mesh.parameters.sleeve_diameter": "195 mm",
    "mesh.parameters.interference": "33 um",
}
VARIANTS: dict[str, dict[str, Any]] = {
    "base": {},
    "square grooves": {"mesh.parameters.groove_depth": "3 mm"},
    "deep grooves": {"mesh.parameters.groove_depth": "6 mm"},
    "sleeve Ø175": {"mesh.parameters.sleeve_diameter": "175 mm"},
    "sleeve Ø195": {"mesh.parameters.sleeve_diameter": "195 mm"},
    "Ra 0.32": _FINER,
    "all measures, 5000 rpm": {**_ALL, "source.bearings.bearing.speed": "5000 rpm"},
    "all measures, 6300 rpm": {**_ALL, "source.bearings.bearing.speed": "6300 rpm"},
}
_SHARE = 0.05
"""Of a rise, allowed for the dissertation's large blocks."""
_UNKNOWN_H = "h is assumed, as the source gives none"
_MISSES = {
    "square grooves": (0.08, _UNKNOWN_H),
    "deep grooves": (0.11, _UNKNOWN_H),
    "Ra 0.32": (0.08, "the source's 1 K of gain for the two front rings looks misprinted"),
    "all measures, 5000 rpm": (0.16, "h and the list of measures are assumed"),
    "all measures, 6300 rpm": (0.16, "h and the list of measures are assumed"),
}


def spindle_sleeve(bench: Bench) -> Iterator[Comparison]:
    """The built-in spindle against the block network, and, with its power fitted once, against the published rises."""
    case = load("spindle")
    result = bench.solve_case(case)
    power, convection = result.summary["energy"]["by_load"]["bearings"] / 4, case.boundary[0].convection
    assert convection
    coarse, fine = (spindle.sleeve_network(power, convection.h(), largest) for largest in (1.0, 0.002))
    for ring in spindle.RINGS:
        mean = result.summary["bodies"][ring]["mean"]
        yield Comparison(f"{ring}, against fine blocks", mean, fine.mean(ring), 0.01, "°C")
        yield Comparison(f"{ring}, against 32 blocks", mean, coarse.mean(ring), _SHARE * (mean - 20), "°C")

    rises = np.array([final(result, ring) for ring in spindle.RINGS]) - 20
    published = np.array(spindle.RING_TEMPERATURES["base"]) - 20
    fitted = "the rings' mean rise, which the power is fitted to"
    yield Comparison(fitted, float(rises.mean()), float(published.mean()), 0.01, "K", kind="calibration")
    for ring, rise, printed in zip(spindle.RINGS, rises, published, strict=True):
        yield Comparison.within(f"rise of {ring}, against the published", rise, printed, _SHARE, "K")
    rearward = np.array([-0.5, -0.5, 0.5, 0.5])
    cause = "the source's model is a stepped flat plate, and its h on the flange is not known"
    ours, theirs = rises @ rearward, published @ rearward
    yield Comparison.miss("rear rings less front rings", ours, theirs, 1.25, "K", cause)

    coarser = {"mesh.degree": 1, "mesh.parameters.size": "5 mm"}
    thermal = load("spindle", {"elasticity": None, "answers": {}, **coarser})
    for name, change in list(VARIANTS.items())[1:]:
        variant = bench.solve_case(thermal.with_values(change))
        rise = np.mean([final(variant, ring) for ring in spindle.RINGS]) - 20
        row = f"{name}: mean rise", float(rise), float(np.mean(spindle.RING_TEMPERATURES[name]) - 20)
        if name in _MISSES:
            yield Comparison.miss(*row, _MISSES[name][0], "K", _MISSES[name][1])
        else:
            yield Comparison.within(*row, _SHARE, "K")
