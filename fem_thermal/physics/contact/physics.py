"""The joints of a case as physics."""

import itertools

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.fem.state_store import StateStore
from fem_thermal.fem.ties import distribute_couplings
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.parallel import collectively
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
from fem_thermal.physics.contact.faces import JointFaces
from fem_thermal.physics.contact.law import JointLaw
from fem_thermal.physics.contact.term import ContactTerm
from fem_thermal.physics.model import Model


class Contact(Physics):
    sections = compared = ("contacts",)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        case, space, catalogue = self.case, self.space, self.space.domain.catalogue
        contacts = [case.contact[joint.entry] for joint in catalogue.joints]
        with collectively(space.comm):
            sliding = _sliding(case, catalogue)
            laws = [
                JointLaw(case, contact, joint, catalogue.size, model.anchor, slides)
                for contact, joint, slides in zip(contacts, catalogue.joints, sliding, strict=True)
            ]
        stiffness = [law.stiffness for law in laws]
        couplings, model.ties = space.kept(
            "couplings",
            lambda: distribute_couplings(space, stiffness, model.binding.dirichlet_patches()),
            tuple(one.treatment for one in stiffness),
        )
        with collectively(space.comm):
            parts = zip(contacts, catalogue.joints, couplings, laws, strict=True)
            self.joints = [ContactTerm(space, *own) for own in parts]
        for number, term in enumerate(self.joints):
            term.integrate_finely(JointFaces(case, space, number))
        model.probe_options["is_bond"] = [contact.is_bond for contact in contacts]
        self._closed_bonds: list[ContactTerm] = []
        self._latest: State | None = None
        self._restored: Summary = {}
        """The results of the last step before a resume, which rest on contact pressures that are not stored."""

    def terms(self, stage: str) -> list[ContactTerm]:
        return [term for term in self.joints if term.contact.acts_in(stage)]

    def instant_terms(self, stage: str) -> list[ContactTerm]:
        """A perfect bond that closes evens out its two sides faster than steps could follow."""
        before = self._closed_bonds
        self._closed_bonds = [one for one in self.terms(stage) if one.contact.is_bond]
        is_new = any(term not in before for term in self._closed_bonds)
        return [term.without_friction() for term in self._closed_bonds if is_new]

    def observe(self, step: AcceptedStep) -> list[float]:
        self._latest, self._restored = step.state, {}
        return []

    def save(self, store: StateStore) -> None:
        store.values["closed_bonds"] = [term in self._closed_bonds for term in self.joints]
        if self._latest and "last_step" in store.values:
            store.values["last_step"][-1]["joints"] = self.summary(self._latest)["contacts"]

    def restore(self, store: StateStore, state: State) -> None:
        self._closed_bonds = list(itertools.compress(self.joints, store.values["closed_bonds"]))
        self._latest, self._restored = state, store.values.get("last_step", [{}])[-1].get("joints", {})

    def point_data(self, state: State) -> Fields:
        """The first side's temperature less the second's on the joints' nodes, and 0 elsewhere."""
        if not self.joints:
            return {}
        weighted, weights = np.zeros((2, self.space.size))
        for term in self.joints:
            term.add_jump(state, weighted, weights)
        jump = self.space.summed(weighted) / np.maximum(self.space.summed(weights), 1e-300)
        return {"temperature_jump": jump}

    def summary(self, state: State) -> Summary:
        if self._restored:
            return {"contacts": self._restored}
        acting = self.model.last_terms
        return {"contacts": {term.joint.key: term.report(state, term in acting) for term in self.joints}}

    def describe_setup(self) -> list[str]:
        domain = self.space.domain
        unit = {1: "per m^2", 2: "m", 3: "m^2"}[domain.dim + domain.axisymmetric]
        return [f"joint {joint.key}: {joint.area:.6g} {unit}" for joint in domain.catalogue.joints]

    def surface_conditions(self, stage: str) -> list[tuple[str, np.ndarray, bool]]:
        return [("a joint", np.flatnonzero(self.space.domain.catalogue.patch_in_joint), True)]

    @staticmethod
    def describe(summary: Summary) -> list[str]:
        return [
            f"joint {name}: h = {joint['conductance']:.4g} W/(m^2 K), jump {joint['mean_jump']:.3g} K, "
            f"{joint['heat_flow']:.4g} W"
            for name, joint in summary["contacts"].items()
        ]

    @staticmethod
    def summary_keys(case: Case, catalogue: Catalogue | None) -> list[KeyPath]:
        if catalogue:
            return [("contacts", joint.key, ANY_KEY) for joint in catalogue.joints]
        return [("contacts", ANY_KEY)] * bool(case.contact)

    @staticmethod
    def unit_of(path: KeyPath) -> str | None:
        units = {"mean_jump": "K", "friction_heat": "W", "conductance": "W/(m^2 K)"}
        return units.get(path[-1]) if path[0] == "contacts" else None

    @staticmethod
    def derivative(case: Case) -> Derivative:
        return "difference" if any(contact.is_bond for contact in case.contact) else "tangent"


def _sliding(case: Case, catalogue: Catalogue) -> list[bool]:
    """For each joint. By default it slides if its two bodies have a fit."""
    # Two pieces under one name, as with "*", count as two bodies.
    pairs = [
        set(joint.bodies) if len(set(joint.bodies)) == 2 else set(catalogue.zone_piece[zones].flat)
        for joint, zones in zip(catalogue.joints, catalogue.joined_zones, strict=True)
    ]
    contacts = [case.contact[joint.entry] for joint in catalogue.joints]
    fitted = [pair for pair, contact in zip(pairs, contacts, strict=True) if contact.is_fit]
    return [
        contact.is_fit
        or bool(case.elasticity and (contact.mechanics == "sliding" if contact.mechanics else pair in fitted))
        for pair, contact in zip(pairs, contacts, strict=True)
    ]
