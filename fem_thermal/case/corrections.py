"""Which results of the first release have been corrected since. Its stored runs do not say what code made them."""

from typing import Any

from fem_thermal.case.answers import Figure
from fem_thermal.case.base import coefficients_in
from fem_thermal.case.model import Case
from fem_thermal.quantities.coefficient import POSITION, Computed

_CRYOGENIC = -253.15
"""In °C. Below it, Newton's method stopped too early."""


def corrected_features(case: Case) -> list[str]:
    """The corrected features that the case uses."""
    loads = [coefficient for _, coefficient in coefficients_in([*case.boundary, *case.source])]
    heats = [one for entry in case.boundary for one in (entry.flux, entry.power) if one]
    heats += [one for entry in case.source for one in (entry.density, entry.power) if one]
    uses = {
        "elasticity": case.elasticity,
        "joints": case.contact,
        "induction": case.induction,
        "fluids": case.fluid,
        "wear": any(entry.wear for entry in case.boundary),
        "reactions with a density of T": any(
            (one.reactions or one.austenite) and one.density and "T" in one.density.variables
            for one in case.materials.values()
        ),
        "UFL terms": case.terms,
        "loads that vary with position": any(one.variables & POSITION for one in loads),
        "formulas of time": any(isinstance(one, Computed) and "t" in one.variables for one in loads),
        "heat sources that depend on T": any("T" in one.variables for one in heats),
    }
    return [name for name, holds in uses.items() if holds]


def is_unaffected(case: Case, summary: dict[str, Any]) -> bool:
    """Whether the first release's summary of this case still holds."""
    return not (
        any(corrected_features(one) for one in filter(None, (case, case.baseline_case())))
        or set(summary["answers"]) != set(case.answers)
        or any(isinstance(answer, Figure) and "*" in answer.of for answer in case.answers.values())
        or any(body["min"] < _CRYOGENIC for body in summary["bodies"].values())
    )
