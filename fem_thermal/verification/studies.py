"""Fits and error estimates. All readings are synthetic: an independent solution plus seeded noise."""

from collections.abc import Iterator

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.case.toml_file import load
from fem_thermal.studies.converge.converge import converge
from fem_thermal.studies.fit.fit import fit
from fem_thermal.verification.bench import Bench, Comparison, block, one_body
from fem_thermal.verification.references import conduction, inverse

_H, _CONDUCTIVITY = "boundary.jets.convection.h", "materials.steel.conductivity"


def half_space_readings(seed: int, noise: float, count: int, depth: float = 0.0) -> np.ndarray:
    """Rows of uneven times and °C, for h = 600, λ = 35 and a = 6e-6."""
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(1, 200, count))
    exact = [20 + 795 * conduction.half_space_with_convection(depth, time, 35, 6e-6, 600) for time in times]
    return np.column_stack([times, exact + random.normal(0, noise, count)])


def fit_half_space(bench: Bench) -> Iterator[Comparison]:
    """The rail as a half-space: h and t0 from 60 readings with 1 K of noise, and what they cannot tell apart."""
    case, surface = load("rail-1d"), {"surface": half_space_readings(1, 1.0, 60)}
    h = fit(case, bench.comm, readings=surface).summary["parameters"][_H]["value"]
    yield Comparison("h, from a start of 300", h, 600, 6, "W/(m^2 K)")
    yield Comparison("t0 = λ²/(a·h²)", 35**2 / (6e-6 * h**2), 567, 5.67, "s")
    both = case.with_values({_CONDUCTIVITY: 25, "fit.vary": [_H, _CONDUCTIVITY]})
    groups = fit(both, bench.comm, readings=surface).summary["inseparable"]
    yield Comparison("surface alone: h and λ reported as inseparable", groups == [[_H, _CONDUCTIVITY]], 1, 0)
    deep = {"depth_20mm": half_space_readings(2, 1.0, 60, 0.02)}
    found = fit(both, bench.comm, readings=surface | deep).summary
    values = {key: one["value"] for key, one in found["parameters"].items()}
    yield Comparison("with a probe 20 mm deep: inseparable groups", len(found["inseparable"]), 0, 0)
    yield Comparison("with a probe 20 mm deep: h", values[_H], 600, 6, "W/(m^2 K)")
    yield Comparison("with a probe 20 mm deep: λ", values[_CONDUCTIVITY], 35, 0.7, "W/(m K)")


def fit_coverage(bench: Bench) -> Iterator[Comparison]:
    """How often the 95 % intervals of h and λ hold the truth, in 200 fits to 2 × 12 readings with 3 K of noise."""
    case, repeats = load("rail-1d", {_H: 560, _CONDUCTIVITY: 33, "fit.vary": [_H, _CONDUCTIVITY]}), 200
    allowed, truths = 2.6 * np.sqrt(0.95 * 0.05 / repeats), {_H: 600, _CONDUCTIVITY: 35}
    for name, noise in (("stated", 3), ("estimated", None)):
        hits = []
        for seed in range(repeats):
            readings = {
                "surface": half_space_readings(2 * seed, 3, 12),
                "depth_20mm": half_space_readings(2 * seed + 1, 3, 12, 0.02),
            }
            found = fit(case, bench.comm, readings=readings, noise=noise).summary["parameters"]
            hits.append([found[key]["low"] < truth < found[key]["high"] for key, truth in truths.items()])
        for symbol, share in zip("hλ", np.array(hits).mean(axis=0).tolist(), strict=True):
            yield Comparison(f"noise {name}: share of intervals that hold {symbol}", share, 0.95, allowed)


def fit_beck(bench: Bench) -> Iterator[Comparison]:
    """Beck's triangular flux, peaking at 0.6, from readings every 0.06 on the plate's insulated back."""
    times, knots, key = 0.06 * np.arange(1, 27), 0.06 * np.arange(27), "boundary.0.flux"
    case = Case(
        mesh=block([1], 10, degree=2),
        **one_body("0 degC", conductivity=1, density=1, specific_heat=1),
        boundary=[{"on": "xmin", "flux": 0}],
        time={"end": times[-1], "step": 0.015},
        probes={"back": [1]},
    )
    exact, truth = inverse.back_under_triangular_flux(times), inverse.triangular_flux(knots)
    for noise, allowed in ((1e-5, 0.006), (0.0017, 0.03)):
        readings = {"time": times, "back": exact + np.random.default_rng(3).normal(0, noise, len(times))}
        study = fit(case, bench.comm, readings=readings, noise=noise, curves={key: "0..1.56 s:27"})
        flux = np.array(study.summary["parameters"][key]["value"])
        error = np.sqrt(np.mean((flux - truth) ** 2))
        yield Comparison(f"noise {noise:g}: rms error of the flux", error, 0, allowed)
        yield Comparison(f"noise {noise:g}: the peak", flux.max(), 0.6, 3 * allowed)
        yield Comparison(f"noise {noise:g}: heat put in", float(np.trapezoid(flux, knots)), 0.36, allowed / 3)


def fit_boiling(bench: Bench) -> Iterator[Comparison]:
    """A peaked h(T) at 30 knots, from a probe 1.5 mm deep in a quenched plate, with 0.5 K of noise."""
    times, key = 0.2 * np.arange(1, 601), "boundary.0.convection.h"
    exact = inverse.quenched_plate(times)
    case = Case(
        mesh=block([0.01], 12, degree=2, growth=1.2),
        **one_body("850 degC", conductivity=25, density=7900, specific_heat=560),
        boundary=[{"on": "xmin", "convection": {"h": 1000, "ambient": "40 degC"}}],
        time={"end": times[-1]},
        probes={"near": [1.5e-3]},
    )
    readings = {"time": times, "near": exact + np.random.default_rng(4).normal(0, 0.5, len(times))}
    study = fit(case, bench.comm, readings=readings, noise=0.5, curves={key: "125..850 degC:30"})
    found, dense = study.summary["parameters"][key], np.linspace(125, 850, 726)
    fitted, truth = np.interp(dense, found["knots"], found["value"]), inverse.boiling_curve(dense)
    yield Comparison("largest relative error from 125 to 850 °C", np.abs(fitted / truth - 1).max(), 0, 0.1)
    yield Comparison("the peak", fitted.max(), truth.max(), 0.1 * truth.max(), "W/(m^2 K)")
    yield Comparison("rms of the residuals", study.summary["residuals"]["near"]["rms"], 0.5, 0.05, "K")


def error_estimates(bench: Bench) -> Iterator[Comparison]:
    """What `converge` estimates on coarse meshes and steps (four levels if transient), beside the true error."""
    rail = load("rail-1d", {_H: 600, "mesh.degree": 1, "mesh.parameters.cells": 12, "time.step": 20})
    cylinder = Case(
        mesh=block([0.3, 0.4], [12, 16], axisymmetric=True, shape="brick"),
        **one_body("0 degC", conductivity=52, density=7850, specific_heat=460),
        boundary=[{"on": "*", "temperature": "1000 degC"}],
        time={"end": 190, "step": 19},
        probes={"inside": [0.1, 0.3]},
    )
    cube = Case(
        mesh=block([1, 1, 1], 6),
        **one_body(conductivity=1),
        boundary=[{"on": "*", "temperature": "0 degC"}],
        source=[{"in": "*", "density": {"formula": "300*pi^2*sin(pi*x)*sin(pi*y)*sin(pi*z)"}}],
        probes={"centre": [0.5, 0.5, 0.5]},
    )
    unheated = conduction.quenched_cylinder(0.1, 0.3, 190, 0.3, 0.4, 52 / (7850 * 460))
    for name, case, exact in (
        ("half-space", rail, 20 + 795 * conduction.half_space_with_convection(0, 200, 35, 6e-6, 600)),
        ("NAFEMS cylinder", cylinder, 1000 * (1 - unheated)),
        ("steady cube", cube, 100.0),
    ):
        found, *_ = converge(case, bench.comm, levels=4 if case.time else 3).summary["probes"].values()
        error = found["value"] - exact
        yield Comparison(f"{name}: estimated error", found["error"], error, 0.1 * abs(error), "K")
        yield Comparison.above(f"{name}: bound over the true error", found["bound"] / abs(error), 1)
        for cause in ("mesh", "steps")[: 2 if case.time else 1]:
            yield Comparison(f"{name}: observed order, {cause}", found[cause]["order"], 2, 0.25)
