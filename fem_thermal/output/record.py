"""What is kept of a run's states as they pass."""

from fem_thermal.output.answers import Answers
from fem_thermal.output.history import History
from fem_thermal.output.material_fields import MaterialFields
from fem_thermal.physics.model import Model
from fem_thermal.physics.term import State
from fem_thermal.quantities.units import ZERO_CELSIUS


class Record:
    """Its methods are collective."""

    def __init__(self, model: Model) -> None:
        self._probes = model.probes
        self.answers = Answers(model)
        self.material_fields = MaterialFields(model)
        self.temperatures = History(model.probes.names)
        self.fields = History([f"{probe}:{field}" for probe, field in self.material_fields.columns])
        self.state: State | None = None
        """The latest."""

    def observe(self, state: State) -> None:
        self.state = state
        self.temperatures.append(state.time, self._probes.read(state.temperature) - ZERO_CELSIUS)
        self.fields.append(state.time, self.material_fields.at_probes(state))
        self.answers.observe(state)
