"""The `terms` of a case as physics."""

import numpy as np

from fem_thermal.physics.base import Physics
from fem_thermal.physics.model import Model
from fem_thermal.physics.ufl_terms.term import UflTerm


class UflTerms(Physics):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.all = [
            UflTerm(model, f"terms[{index}]", write, constants_vary=False)
            for index, write in enumerate(self.case.terms)
        ]

    def terms(self, stage: str) -> list[UflTerm]:
        return self.all

    def heat_outlets(self) -> list[np.ndarray]:
        """A term that reads T may cool any zone."""
        every_zone = np.arange(len(self.space.domain.catalogue.zone_piece))
        return [every_zone for term in self.all if term.reads_temperature]
