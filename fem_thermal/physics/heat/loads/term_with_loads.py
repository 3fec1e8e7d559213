"""A term that hands a part of its heat to loads."""

from collections.abc import Sequence

from fem_thermal.physics.base import LoadWindow, Term
from fem_thermal.physics.heat.loads.load import Load
from fem_thermal.quantities.coefficient import Coefficient


class TermWithLoads(Term):
    loads: Sequence[Load] = ()

    def prepare(self, time: float, window: LoadWindow | None) -> None:
        for load in self.loads:
            load.prepare(time, window)

    def list_timed(self, coefficients: dict[str, Coefficient]) -> None:
        for load in self.loads:
            load.list_timed(coefficients)
