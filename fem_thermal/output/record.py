"""What is kept of a run's states as they pass."""

import numpy as np

from fem_thermal.fem.state_store import StateStore
from fem_thermal.output.answers import Answers
from fem_thermal.output.exposure import Exposure
from fem_thermal.output.history import History
from fem_thermal.output.nodal import shown_celsius
from fem_thermal.physics.base import State
from fem_thermal.physics.flow.log import FluidLog
from fem_thermal.physics.induction.log import InductionLog
from fem_thermal.physics.mechanics.stress_log import ElasticLog
from fem_thermal.physics.model import Model
from fem_thermal.physics.phase_change.physics import MaterialFields
from fem_thermal.physics.state import AcceptedStep


class Record:
    """Its methods are collective."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.answers = Answers(model)
        self.exposure = Exposure(model)
        self.material_fields = MaterialFields(model)
        self.inductors = [InductionLog(term) for term in model.inductors]
        self.fluids = [FluidLog(model, term) for term in model.fluids]
        self.elastic = ElasticLog(model, model.elasticity) if model.elasticity else None
        names = [f"{probe}:{field}" for probe, field in self.material_fields.columns]
        names += [f"{log.name}:{key}" for log in self.inductors for key in log.keys]
        self.temperatures = History(model.probes.names)
        self.others = History(names + (self.elastic.columns if self.elastic else []))
        self.state: State | None = None
        """The latest."""

    def observe(self, accepted: AcceptedStep) -> None:
        previous, state = self.state, accepted.state
        self.exposure.observe(accepted, previous)
        self.state = state
        self.temperatures.append(state.time, self._model.probes.read(shown_celsius(self._model, state)))
        others = [
            self.material_fields.at_probes(state),
            *(log.observe(state, accepted.supplied.get(log.name, 0.0)) for log in self.inductors),
        ]
        if self.elastic:
            others.append(np.array(self.elastic.observe(state, previous)))
        self.others.append(state.time, np.concatenate(others))
        self.answers.observe(state)
        for fluid in self.fluids:
            fluid.observe(accepted)

    def save(self, store: StateStore) -> None:
        store.put_shared("probes", self.temperatures.rows)
        store.put_shared("histories", self.others.rows)
        for part in self._parts():
            part.save(store)
        if self.elastic:
            self.elastic.save(store)

    def restore(self, store: StateStore, state: State) -> None:
        self.state = state
        self.temperatures.rows, self.others.rows = store.shared("probes"), store.shared("histories")
        for part in self._parts():
            part.restore(store)
        if self.elastic:
            self.elastic.restore(store, state)

    def _parts(self) -> list[Answers | Exposure | InductionLog | FluidLog]:
        return [
            self.answers,
            self.exposure,
            *self.inductors,
            *self.fluids,
        ]
