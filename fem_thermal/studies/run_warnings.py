"""Carries the warnings of a study's runs into the study's own."""

from collections.abc import Sequence

from fem_thermal.output.warning_kinds import kind_of
from fem_thermal.studies.runner import Outcome


def counted(outcomes: Sequence[Outcome]) -> list[str]:
    """One line for the failures, and one for each kind of warning."""
    failed = {number: str(one.error) for number, one in enumerate(outcomes, start=1) if one.error}
    kinds: dict[str, dict[int, str]] = {}
    for number, one in enumerate(outcomes, start=1):
        for warning in one.warnings:
            kinds.setdefault(kind_of(warning), {}).setdefault(number, warning)
    groups = [("failed", failed), *(("gave warnings like this one", runs) for runs in kinds.values())]
    return [
        f"{len(runs)} of {len(outcomes)} runs {what}; the first is run {min(runs)}: {runs[min(runs)]}"
        for what, runs in groups
        if runs
    ]
