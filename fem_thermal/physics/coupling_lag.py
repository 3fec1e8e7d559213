"""Remembers the accepted steps in which a coupled field did not settle, and judges whether they matter."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace

from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.base import CoupledField, State
from fem_thermal.physics.coupled_field import Lag

_KEY = "coupling_lags"
SMALL_LAG, LARGE_LAG = 0.01, 0.05
"""Shares of the range of temperatures. The steps after a lag between the two make up for it, if they settle."""
_LASTING = 0.1
"""Of the run's time."""


@dataclass
class _Record:
    first_time: float
    last_time: float = 0.0
    steps: int = 0
    duration: float = 0.0
    worst_time: float = 0.0
    share: float = 0.0
    kelvin: float | None = None
    subject: str = Lag.subject
    advice: str = Lag.advice


class CouplingLags:
    """Its values are the same on all ranks."""

    def __init__(self) -> None:
        self._time = self._span = 0.0
        self._pending: dict[str, Lag] = {}
        self._records: dict[str, _Record] = {}

    def solved(self, span: float, lags: dict[str, Lag]) -> None:
        """After each implicit solve. Those of one step have the same `span`, so another one starts a new trial."""
        earlier = self._pending if span == self._span else {}
        self._span = span
        self._pending = earlier | {place: max(lag, earlier.get(place, lag)) for place, lag in lags.items()}

    def accept(self, state: State, coupled: Iterable[CoupledField]) -> None:
        swings = {
            key: lag for one in coupled for key, lag in one.unsettled().items() if lag.share > LARGE_LAG
        }
        for place, lag in (self._pending | swings).items():
            record = self._records.setdefault(place, _Record(state.time))
            record.last_time, record.steps = state.time, record.steps + 1
            record.duration += state.time - self._time
            if lag.share > record.share:
                self._records[place] = replace(record, worst_time=state.time, **asdict(lag))
        self._time, self._pending = state.time, {}

    def save(self, store: StateStore) -> None:
        store.values[_KEY] = {place: asdict(record) for place, record in self._records.items()}

    def restore(self, store: StateStore) -> None:
        self._records = {place: _Record(**saved) for place, saved in store.values.get(_KEY, {}).items()}

    def warnings(self) -> list[str]:
        return [
            f"{place}: {_words(one)}"
            for place, one in self._records.items()
            if one.share > LARGE_LAG or one.duration > _LASTING * self._time or one.last_time == self._time
        ]


def _words(record: _Record) -> str:
    steps = "one step" if record.steps == 1 else f"{record.steps} steps from t = {record.first_time:.6g} s on"
    when = f"in {steps}; at t = {record.worst_time:.6g} s"
    if record.kelvin is None:
        moving = f"the heat was still moving by about {record.share:.0%}"
    else:
        moving = f"the temperature was still moving by {record.kelvin:.3g} K"
    return f"{record.subject} did not settle {when} {moving}. {record.advice}"
