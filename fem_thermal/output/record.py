"""What is kept of a run's states as they pass."""

from fem_thermal.fem.state_store import StateStore
from fem_thermal.output.answers import Answers
from fem_thermal.output.exposure import Exposure
from fem_thermal.output.history import History
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.physics.state import AcceptedStep


class Record:
    """Its methods are collective."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.answers = Answers(model)
        self.exposure = Exposure(model)
        self.temperatures = History(model.probes.names)
        self.others = History(list(model.merge(lambda one: dict.fromkeys(one.columns()), ["time"])))
        self.state: State | None = None
        """The latest."""

    def observe(self, accepted: AcceptedStep) -> None:
        previous, state = self.state, accepted.state
        self.exposure.observe(accepted, previous)
        self.state = state
        self.temperatures.append(state.time, self._model.probes.read(self._model.celsius(state)))
        self.others.append(state.time, self._model.collect(lambda one: one.observe(accepted)))
        self.answers.observe(state)

    def save(self, store: StateStore) -> None:
        store.put_shared("probes", self.temperatures.rows)
        store.put_shared("histories", self.others.rows)
        self.answers.save(store)
        self.exposure.save(store)

    def restore(self, store: StateStore, state: State) -> None:
        self.state = state
        self.temperatures.rows, self.others.rows = store.shared("probes"), store.shared("histories")
        self.answers.restore(store)
        self.exposure.restore(store)
