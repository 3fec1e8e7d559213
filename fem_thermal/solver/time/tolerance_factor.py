"""Relaxes the steps' tolerance where the mesh, and not the steps, limits the accuracy."""

import math

from fem_thermal.parallel import gather_rows
from fem_thermal.physics.model import Model, StageTerms
from fem_thermal.physics.phase_change.front_watch import FrontWatch
from fem_thermal.solver.time.stepper import Step, TimeLevel

_RIPPLE_FACTOR = 6.0
"""Chosen on the Neumann problem, where the error in time then stays below that of the mesh."""


class ToleranceFactor:
    def __init__(self, model: Model, tolerance: float | None) -> None:
        self._comm, self._tolerance = model.comm, tolerance
        steep = [storage for storage in model.material_storages.values() if storage.enthalpy.is_steep]
        watches = [FrontWatch(model.space, storage) for storage in steep]
        self._fronts = [watch for watch in watches if watch.bands]

    def of(self, stage: StageTerms, start: TimeLevel, step: Step) -> float:
        """The factor on the tolerance. Collective."""
        coupled = [field.tolerance_factor(step.solution.evaluation.state) for field in stage.coupled]
        return max([self._at_fronts(start, step), *coupled])

    def _at_fronts(self, start: TimeLevel, step: Step) -> float:
        if not (self._fronts and self._tolerance):
            return 1.0
        # The ripple of a node that has just left the band is still in the predictor.
        earliest = start.history.values if start.history else start.values
        here = max(
            front.ripple(earliest.temperature, step.level.values.temperature) for front in self._fronts
        )
        ripple = float(gather_rows(self._comm, [here]).max())
        return max(1.0, _RIPPLE_FACTOR * math.sqrt(ripple / self._tolerance))
