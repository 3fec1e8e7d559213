"""The `[elasticity]` of a case as physics."""

from typing import Any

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
    Physics,
    State,
    Summary,
)
from fem_thermal.physics.contact.physics import Contact
from fem_thermal.physics.mechanics.elasticity import Elasticity, ElasticityInStage
from fem_thermal.physics.mechanics.joint_log import MOSTLY_OPEN, judged_open_share
from fem_thermal.physics.mechanics.stress_log import ElasticLog
from fem_thermal.physics.model import Model


class Mechanics(Physics):
    sections = ("elasticity",)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._contact = model.find(Contact)
        self._elasticity = Elasticity(self.case, self.space, model.materials, self._contact.joints)
        self._log = ElasticLog(model, self._elasticity)

    def terms(self, stage: str) -> list[ElasticityInStage]:
        return [ElasticityInStage(self._elasticity, self._contact.terms(stage))]

    def columns(self) -> list[str]:
        return self._log.columns

    def observe(self, step: AcceptedStep) -> list[float]:
        return self._log.observe(step.state)

    def save(self, store: StateStore) -> None:
        self._elasticity.save(store)
        self._log.save(store)

    def restore(self, store: StateStore, state: State) -> None:
        self._elasticity.restore(store)
        if "last_step" in store.values:
            # An older checkpoint does not say which joints act.
            self._elasticity.switch_joints(self._contact.terms(store.values["last_step"][0]))
        self._log.restore(store, state)

    def close(self) -> None:
        self._elasticity.close()

    def point_data(self, state: State) -> Fields:
        """Where materials meet, the greater of their stresses."""
        deformation, zero = self._elasticity.deformation(state), np.zeros(self.space.size)
        return {"displacement": deformation.displacement} | {
            f"nodal_{name}": np.maximum.reduce([zero, *(getattr(one, name) for one in deformation.nodal)])
            for name in ("von_mises", "yield_ratio")
        }

    def cell_data(self, state: State) -> Fields:
        deformation = self._elasticity.deformation(state)
        return {name: getattr(deformation, name) for name in ("stress", "von_mises", "yield_ratio")}

    def summary(self, state: State) -> Summary:
        return {"elasticity": self._log.report()}

    def warnings(self, state: State) -> list[str]:
        return self._log.warnings()

    @staticmethod
    def is_needed(case: Case) -> bool:
        return case.elasticity is not None

    @staticmethod
    def describe(summary: Summary) -> list[str]:
        if not (elastic := summary["elasticity"]):
            return []
        is_transient = bool(summary["stages"])
        lines = [f"fit {name}: {_fit_text(fit, is_transient)}" for name, fit in elastic["fits"].items()]
        return [*lines, _stress_text(elastic, is_transient)]

    @staticmethod
    def summary_keys(case: Case, catalogue: Catalogue | None) -> list[KeyPath]:
        keys: list[KeyPath] = [("max_von_mises",), ("max_von_mises_at",), ("max_yield_ratio",)]
        keys += [("yielded_share", name) for name in case.bodies]
        keys += [("fits", one.key, ANY_KEY) for one in catalogue.joints] if catalogue else [("fits", ANY_KEY)]
        return [("elasticity", *key) for key in keys if case.elasticity]

    @staticmethod
    def unit_of(path: KeyPath) -> str | None:
        units = {"yielded_share": "", "max_von_mises": "Pa"}
        return units.get(path[1]) if path[0] == "elasticity" else None

    @staticmethod
    def derivative(case: Case) -> Derivative:
        return "noisy" if case.elasticity and case.elasticity.coupled else "tangent"


def _fit_text(fit: dict[str, Any], is_transient: bool) -> str:
    if fit["initial_pressure"] is None:
        return "it does not act in the stages that were run"
    if fit["grips_at"] is None:
        return "no contact pressure; it is loose"
    if not fit["initial_pressure"]:
        text = f"loose until {fit['grips_at']:.4g} s, with {fit['pressure'] / 1e6:.3g} MPa at the end"
    elif is_transient:
        text = (
            f"least contact pressure {fit['least_pressure'] / 1e6:.3g} MPa at {fit['least_at']:.4g} s, "
            f"from {fit['initial_pressure'] / 1e6:.3g} MPa"
        )
    else:
        text = f"contact pressure {fit['pressure'] / 1e6:.3g} MPa"
    if fit["loosens_at"] is not None:
        return f"{text}; it comes loose at {fit['loosens_at']:.4g} s"
    share = judged_open_share(fit)
    verdict = "it holds only in part" if share > MOSTLY_OPEN else "it stays tight"
    up_to = "up to " * bool(is_transient and share and fit["initial_pressure"])
    return f"{text}; {verdict}, with {up_to}{share:.0%} of the seat open"


def _stress_text(elastic: dict[str, Any], is_transient: bool) -> str:
    text = f"stress: von Mises up to {elastic['max_von_mises'] / 1e6:.4g} MPa"
    text += is_transient * f" at {elastic['max_von_mises_at']:.4g} s"
    return text + (f"; yield ratio up to {ratio:.3g}" if (ratio := elastic["max_yield_ratio"]) else "")
