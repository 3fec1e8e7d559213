"""What acts on the part in one stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fem_thermal.physics.advection.term import ReactionSweep
from fem_thermal.physics.base import CoupledField, Term
from fem_thermal.physics.dirichlet import Dirichlet
from fem_thermal.physics.phase_change.reacting import Progress, Reacting


@dataclass(frozen=True)
class StageTerms:
    terms: list[Term]
    dirichlet: Dirichlet
    coupled: list[CoupledField] = field(default_factory=list)
    sweeps: list[ReactionSweep] = field(default_factory=list)

    def origin(self, progress: Mapping[Reacting, Progress], end: float) -> dict[Reacting, Progress]:
        """Where the reactions start from in a step to `end`, after any wear has moved the material. Collective."""
        return dict(progress) | {one.reacting: one.swept(progress[one.reacting], end) for one in self.sweeps}
