"""The inductors of a case as physics."""

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.fem.state_store import StateStore
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.physics.base import (
    ANY_KEY,
    AcceptedStep,
    Derivative,
    Fields,
    KeyPath,
    Part,
    Physics,
    State,
    Summary,
)
from fem_thermal.physics.induction.heating import InductionHeating
from fem_thermal.physics.induction.inductor import build_inductors
from fem_thermal.physics.induction.log import InductionLog
from fem_thermal.physics.model import Model


class Induction(Physics):
    sections = ("induction",)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._inductors = build_inductors(self.case, self.space, model.binding, model.materials)
        self._logs = [InductionLog(one) for one in self._inductors]

    def terms(self, stage: str) -> list[Part]:
        acting = [one for one in self._inductors if one.entry.acts_in(stage)]
        heating = InductionHeating(self.case, self.space, self.model.probes, acting)
        return [*heating.terms(), heating] if acting else []

    def columns(self) -> list[str]:
        return [f"{log.name}:{key}" for log in self._logs for key in log.keys]

    def observe(self, step: AcceptedStep) -> list[float]:
        return [value for log in self._logs for value in log.observe(step)]

    def save(self, store: StateStore) -> None:
        for inductor, log in zip(self._inductors, self._logs, strict=True):
            inductor.save(store)
            log.save(store)

    def restore(self, store: StateStore, state: State) -> None:
        for inductor, log in zip(self._inductors, self._logs, strict=True):
            inductor.restore(store)
            log.restore(store)

    def close(self) -> None:
        for inductor in self._inductors:
            inductor.close()

    def cell_data(self, state: State) -> Fields:
        deliveries = [state.cache[one] for one in self._inductors if one in state.cache]
        heat = sum(one.current**2 * one.joule.in_cells for one in deliveries)
        return {"joule_heat": heat / self.space.cell_volumes}

    def summary(self, state: State) -> Summary:
        return {"induction": {log.name: log.report() for log in self._logs}}

    def setup_warnings(self) -> list[str]:
        return [warning for inductor in self._inductors for warning in inductor.warnings()]

    def surface_conditions(self, stage: str) -> list[tuple[str, np.ndarray, bool]]:
        return [
            (f"induction ({one.account})", self.space.domain.catalogue.patches(one.entry.on, ""), False)
            for one in self._inductors
            if one.entry.on and not one.entry.coil and one.entry.acts_in(stage)
        ]

    @staticmethod
    def is_needed(case: Case) -> bool:
        return bool(case.induction)

    @staticmethod
    def describe(summary: Summary) -> list[str]:
        lines = []
        for name, one in summary["induction"].items():
            line = f"{name}: up to {one['max_current']:.5g} A and {one['max_power'] / 1e3:.4g} kW"
            if summary["stages"]:
                line += f", {one['energy'] / 1e6:.4g} MJ"
            if "curie_depth" in one:
                line += f", Curie depth up to {1e3 * one['max_curie_depth']:.3g} mm"
            lines.append(line)
        return lines

    @staticmethod
    def summary_keys(case: Case, catalogue: Catalogue | None) -> list[KeyPath]:
        names = [one.name or f"induction[{at}]" for at, one in enumerate(case.induction)]
        return [("induction", name, ANY_KEY) for name in names]

    @staticmethod
    def derivative(case: Case) -> Derivative:
        return "noisy" if case.induction else "tangent"
