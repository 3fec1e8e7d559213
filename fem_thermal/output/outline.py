"""The keys that a run's summary will have, as far as that is known before the run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fem_thermal.case.model import Case
from fem_thermal.output.values import KeyPath, matching, no_match, starts_with
from fem_thermal.physics.base import ANY_KEY
from fem_thermal.physics.model import Model
from fem_thermal.physics.registry import BUILT_IN

COMPARED = (
    "answers",
    "probes",
    "bodies",
    "heat_flow",
    *(name for kind in BUILT_IN for name in kind.compared),
)
"""The sections that a baseline has."""


@dataclass(frozen=True)
class Outline:
    known: list[KeyPath]
    sections: list[KeyPath]
    """Only the run tells what these hold."""
    is_open: bool
    """Whether a user's physics may add any key."""

    @classmethod
    def of(cls, case: Case, model: Model | None = None) -> "Outline":
        """The `model` adds the names that come from the mesh."""
        known: list[KeyPath] = [("time",), ("format",)]
        known += _under("probes", case.probes, ("final", "min", "max"))
        known += _under("bodies", case.bodies, ("min", "max", "mean"))
        known += _under("stages", case.stage_names if case.time else [], ("start", "end"))
        known += [("body_numbers", name) for name in case.bodies]
        for name, answer in case.answers.items():
            bounds = [key for key in ("least", "caution", "limit") if getattr(answer, key, None) is not None]
            known += _under("answers", [name], ["value", *bounds])
        sections: list[KeyPath] = [("energy",), ("run",), ("view",), *[("heat_flow",)] * (not model)]
        known += [("heat_flow", name) for name in model.binding.reported_surfaces()] if model else []
        for kind in BUILT_IN:
            keys = kind.summary_keys(case, model.space.domain.catalogue if model else None)
            known += [key for key in keys if key[-1] != ANY_KEY]
            sections += [key[:-1] for key in keys if key[-1] == ANY_KEY]
        # The baseline may have other names than the case.
        for start in [("baseline",), ("baseline", "change")] if case.baseline else []:
            sections += [(*start, name) for name in COMPARED]
        return cls(known, sections, bool(case.physics))

    def admits(self, pattern: str) -> bool:
        is_under = any(starts_with(pattern, one) for one in self.sections)
        return self.is_open or is_under or bool(matching(pattern, self.known))

    def require(self, patterns: Sequence[str]) -> None:
        """Refuses each pattern that can match nothing."""
        for pattern in patterns:
            if not self.admits(pattern):
                raise no_match(pattern, [*self.known, *self.sections])


def _under(section: str, names: Iterable[str], keys: Sequence[str]) -> list[KeyPath]:
    return [(section, name, key) for name in names for key in keys]
