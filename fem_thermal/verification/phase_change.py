"""Melting, reactions and transformations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import integrate, special

from fem_thermal.case.toml_file import load
from fem_thermal.correlations import steel
from fem_thermal.quantities.units import ZERO_CELSIUS
from fem_thermal.verification.bench import Bench, Comparison, block, final, one_body
from fem_thermal.verification.references import phase_change
from fem_thermal.verification.references.steel import Steel, sigmoid

RAIL_STEEL = {"C": 0.76, "Mn": 0.95, "Si": 0.35}
STEEL_4140 = {"C": 0.38, "Mn": 0.81, "Si": 0.28, "Ni": 0.11, "Cr": 0.98, "Mo": 0.22}
"""As Li et al. tested it, with a grain size of about 8."""
DISC_DEPTHS = (1, 2, 3, 5, 10)
REACTION = "materials.abrasive.reactions.0"


def neumann(bench: Bench) -> Iterator[Comparison]:
    """Two-phase freezing of steel over a band of 0.1 K, with a liquid unlike the solid."""

    def across_band(solid: float, liquid: float) -> dict[str, Any]:
        rows = [["0 degC", solid], ["1499.95 degC", solid], ["1500.05 degC", liquid], ["2000 degC", liquid]]
        return {"table": rows}

    root = phase_change.neumann_root(2.7e5 / 600, 100, 1000, 20 / 30, 800 / 600)
    reach = 2 * np.sqrt(30 / (7800 * 600) * 100)
    for name, degree, steps in (("degree 1", 1, {}), ("degree 2", 2, {}), ("20 fixed steps", 1, {"step": 5})):
        result = bench.solve(
            mesh=block([0.15], 300 // degree, degree),
            **one_body(
                "1600 degC",
                density=7800,
                conductivity=across_band(30, 20),
                specific_heat=across_band(600, 800),
                latent=[{"heat": "270 kJ/kg", "from": "1499.95 degC", "to": "1500.05 degC"}],
            ),
            boundary=[{"on": "xmin", "temperature": "500 degC"}],
            time={"end": 100, **steps},
            probes={"solid": [0.01]},
        )
        frozen = 0.15 * (1 - result.summary["fields"]["bodies"]["*"]["latent_fraction"]["mean"])
        yield Comparison(f"{name}: front at 100 s", 1e3 * frozen, 1e3 * root * reach, 5 * root * reach, "mm")
        exact = 500 + 1000 * special.erf(0.01 / reach) / special.erf(root)
        yield Comparison(f"{name}: 10 mm deep", final(result, "solid"), exact, 1, "°C")


def corner_solidification(bench: Bench) -> Iterator[Comparison]:
    """Rathjen and Jiji: a quarter plane freezes from both walls. The front as x/(2√t); its values are assumed."""
    front = {"kind": "depth", "field": "latent_fraction", "above": 0.5}
    latent = {"heat": 25, "from": "-0.05 degC", "to": "0.05 degC"}
    result = bench.solve(
        mesh=block([1, 1], 100, shape="brick"),
        **one_body("30 degC", conductivity=1, density=1, specific_heat=1, latent=[latent]),
        boundary=[{"on": ["xmin", "ymin"], "temperature": "-100 degC"}],
        time={"end": 0.025, "step": 0.0005},
        answers={
            "diagonal": front | {"from": [1, 1], "to": [0, 0]},
            "far": front | {"from": [1, 1], "to": [1, 0]},
        },
    )
    liquid, reach = result.summary["answers"], 2 * np.sqrt(0.025)
    root = phase_change.neumann_root(25, 30, 100)
    diagonal = (1 - liquid["diagonal"]["value"] / np.sqrt(2)) / reach
    yield Comparison.within("on the diagonal", diagonal, phase_change.corner_diagonal(root), 0.02)
    yield Comparison.within("far from the corner", (1 - liquid["far"]["value"]) / reach, root, 0.02)


def adiabatic_reaction(bench: Bench) -> Iterator[Comparison]:
    """An insulated abrasive at 700 K releases 7 % of 6.1e9 J/m³: the rise, and its course under Arrhenius' law."""
    rise, release = 0.07 * 6.1e9 / (2800 * 400), {"releases": "6.1e9 J/m^3", "content": [0.1, 0.03]}
    laws: dict[str, dict[str, Any]] = {
        "band": {"from": "623 K", "to": "773 K", "time_constant": 0.5},
        "arrhenius": {"prefactor": 1e6, "activation_energy": "100 kJ/mol"},
        "jmak": {"rate": 0.3, "exponent": 3},
        "rate": {"rate": {"formula": "(0.1 + X)*(1 - X)"}},
    }
    for law, keys in laws.items():
        result = bench.solve(
            mesh=block([0.01], 3),
            **one_body("700 K", reactions=[{"law": law, **release, **keys}], **{"from": "abrasive"}),
            time={"end": 60, "tolerance": 0.02},
            probes={"p": [0.005]},
        )
        yield Comparison(f"{law}: rise", final(result, "p") + ZERO_CELSIUS - 700, rise, 1e-3, "K")
        if law == "arrhenius":
            half = integrate.quad(
                lambda spent: np.exp(1e5 / (8.314462618 * (700 + rise * spent))) / (1e6 * (1 - spent)), 0, 0.5
            )[0]
            time = np.interp(0.5, result.histories["p:reacted"], result.times)
            yield Comparison.within("arrhenius: time to half", time, half, 2e-3, "s")


def isothermal_pearlite(bench: Bench) -> Iterator[Comparison]:
    """The kinetics of Li et al.: a rail steel held at its nose, against quadrature; and their critical rate of 4140."""
    ae1, reference = steel.ae1(RAIL_STEEL), Steel(RAIL_STEEL)
    temperatures = np.arange(800.0, 990, 0.1)
    nose = temperatures[steel.pearlite_rate(temperatures, RAIL_STEEL, 7, ae1).argmax()]
    yield Comparison("Ae1", ae1 - ZERO_CELSIUS, reference.ae1, 0.05, "°C")
    yield Comparison("Bs", steel.bainite_start(RAIL_STEEL) - ZERO_CELSIUS, reference.bs, 0.05, "°C")
    yield Comparison("nose", float(nose) - ZERO_CELSIUS, reference.nose("pearlite"), 0.1, "°C")
    hardness = float(steel.hardnesses(RAIL_STEEL, 1.0)[0])
    expected = reference.hardness("pearlite", 1.0)
    yield Comparison("hardness of pearlite at 1 K/s", hardness, expected, 0.5, "HV")
    result = bench.solve(
        mesh=block([0.01], 3),
        **one_body("569 degC", austenite={"composition": RAIL_STEEL, "heat": 0}, **{"from": "rail-steel"}),
        time={"end": 38, "step": 0.1},
        probes={"p": [0.005]},
    )
    for fraction, tolerance in ((0.01, 0.005), (0.99, 0.05)):
        time = float(np.interp(fraction, result.histories["p:pearlite"], result.times))
        expected = sigmoid(fraction) * reference.time_scale("pearlite", 569)
        yield Comparison(f"time to {fraction:.0%}", time, expected, tolerance, "s")
    published, austenite = 24.8, {"composition": STEEL_4140, "grain_size": 8, "heat": 0}
    result = bench.solve(
        mesh=block([0.01], 3),
        **one_body("800 degC", conductivity=1e5, density=1000, specific_heat=1000, austenite=austenite),
        source=[{"in": "*", "density": -1e6 * published}],
        time={"end": 500 / published, "step": 2},
        probes={"p": [0.005]},
    )
    # Progress goes inversely with the rate of cooling. Half a grain size, which is its uncertainty, makes 10 %.
    critical = published * sigmoid(result.histories["p:bainite"][-1]) / sigmoid(0.01)
    quantity = "4140: the cooling rate that gives 1 % of bainite"
    yield Comparison.within(quantity, critical, published, 0.1, "K/s")


def abrasive_disc(bench: Bench) -> Iterator[Comparison]:
    """The built-in disc's mid-plane at 8 s, against 1D finite volumes: with no reagent, two sinks and a source."""
    no_baseline = load("disc", {"baseline": None})
    depths, capacity = np.array(DISC_DEPTHS) / 1e3, 2800 * 400
    change_in_kelvin = 0.07 * 6.1e9 / capacity
    stronger = {f"{REACTION}.absorbs": "2e10 J/m^3", f"{REACTION}.content.0": 0.15}
    variants: dict[str, tuple[dict[str, Any], tuple[np.ndarray, float]]] = {
        "no reagent": ({"materials.abrasive.reactions": []}, phase_change.disc_with_sink(0, depths)),
        "6.1e9, 10/3 %": ({}, phase_change.disc_with_sink(change_in_kelvin, depths)),
        "2e10, 15/3 %": (stronger, phase_change.disc_with_sink(0.12 * 2e10 / capacity, depths)),
        "source, lag 1 s": (as_source(1.0), phase_change.disc_with_source(change_in_kelvin, 1.0, depths)),
    }
    for name, (change, (kelvins, zone)) in variants.items():
        result = bench.solve_case(no_baseline.with_values(change))
        solved = np.array([final(result, f"depth_{depth}mm") for depth in DISC_DEPTHS]) + ZERO_CELSIUS
        yield Comparison(f"{name}: worst of five depths", float(np.abs(solved - kelvins).max()), 0, 1, "K")
        depth = result.summary["answers"]["zone_depth"]["value"]
        yield Comparison(f"{name}: depth of 623 K", 1e3 * depth, 1e3 * zone, 0.05, "mm")


def as_source(time_constant: float) -> dict[str, Any]:
    """Overrides that make the disc's reagent release its heat."""
    return {
        f"{REACTION}.absorbs": None,
        f"{REACTION}.releases": "6.1e9 J/m^3",
        f"{REACTION}.time_constant": time_constant,
        "mesh.parameters.fine_depth": "12 mm",
        "mesh.parameters.rim_size": "0.1 mm",
        "mesh.parameters.face_size": "2 mm",
    }
