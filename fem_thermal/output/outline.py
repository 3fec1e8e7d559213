"""The keys that a run's summary will have, as far as that is known before the run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fem_thermal.case.model import Case
from fem_thermal.output.values import KeyPath, matching, no_match, starts_with
from fem_thermal.physics.model import Model

_COMPARED = ("answers", "probes", "bodies", "heat_flow", "contacts")
_FITS = ("elasticity", "fits")


@dataclass(frozen=True)
class Outline:
    known: list[KeyPath]
    sections: list[KeyPath]
    """Only the run tells what these hold."""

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
        is_present = {
            "energy": True,
            "run": True,
            "view": True,
            "coatings": any(entry.layers for entry in case.boundary),
            "wear": any(entry.wear for entry in case.boundary),
            "elasticity": case.elasticity,
            "heat_flow": not model,
            "contacts": case.contact and not model,
        }
        sections: list[KeyPath] = [(name,) for name, holds in is_present.items() if holds]
        if any(material.reactions or material.austenite for material in case.materials.values()):
            sections += [("fields", "probes", name) for name in case.probes]
            sections += [("fields", "bodies", name) for name in case.bodies]
        for kind in ("induction", "fluid"):
            sections += [(kind, one.name or f"{kind}[{at}]") for at, one in enumerate(getattr(case, kind))]
        if model:
            known += [("heat_flow", name) for name in model.binding.reported_surfaces()]
            sections += [("contacts", joint.key) for joint in model.space.domain.catalogue.joints]
        if case.elasticity:
            joints = [(joint.key,) for joint in model.space.domain.catalogue.joints] if model else [()]
            sections += [(*_FITS, *joint) for joint in joints]
        # The baseline may have other names than the case.
        for start in [("baseline",), ("baseline", "change")] if case.baseline else []:
            sections += [(*start, name) for name in _COMPARED]
        return cls(known, sections)

    def admits(self, pattern: str) -> bool:
        is_of_fit = pattern.startswith(".".join(_FITS) + ".")
        sections = [one for one in self.sections if one[:2] == _FITS or not is_of_fit]
        return bool(matching(pattern, self.known)) or any(starts_with(pattern, one) for one in sections)

    def require(self, patterns: Sequence[str]) -> None:
        """Refuses each pattern that can match nothing."""
        for pattern in patterns:
            if not self.admits(pattern):
                raise no_match(pattern, [*self.known, *self.sections])


def _under(section: str, names: Iterable[str], keys: Sequence[str]) -> list[KeyPath]:
    return [(section, name, key) for name in names for key in keys]
