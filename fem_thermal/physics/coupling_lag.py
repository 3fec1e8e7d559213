"""Remembers the accepted steps in which a coupled field did not settle, and judges whether they matter."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.base import CoupledField, State, Term
from fem_thermal.physics.contact.term import ContactTerm
from fem_thermal.physics.induction.heating import InductionHeating

_KEY = "coupling_lags"
SMALL_LAG, LARGE_LAG = 0.01, 0.05
"""Shares of the range of temperatures. The steps after a lag between the two make up for it, if they settle."""
_LASTING = 0.1
"""Of the run's time."""


@dataclass(frozen=True, order=True)
class Lag:
    """How far the last update of a field moved the solution."""

    share: float
    kelvin: float | None = None
    """None if the share is of an inductor's heat, and not of the range of temperatures."""


@dataclass
class _Record:
    first_time: float
    last_time: float = 0.0
    steps: int = 0
    duration: float = 0.0
    worst_time: float = 0.0
    share: float = 0.0
    kelvin: float | None = None


def place_of(field: CoupledField, terms: Iterable[Term]) -> str:
    """The keys of the case that it comes from. Elasticity acts on the heat through the fits among the `terms`."""
    fits = dict.fromkeys(
        one.place for one in terms if isinstance(one, ContactTerm) and one.follows_elasticity
    )
    return getattr(field, "place", " and ".join(["elasticity", *fits]))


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
            place: Lag(share)
            for field in coupled
            if isinstance(field, InductionHeating)
            for place, share in field.unsettled().items()
            if share > LARGE_LAG
        }
        for place, lag in (self._pending | swings).items():
            record = self._records.setdefault(place, _Record(state.time))
            record.last_time, record.steps = state.time, record.steps + 1
            record.duration += state.time - self._time
            if lag.share > record.share:
                record.worst_time, record.share, record.kelvin = state.time, lag.share, lag.kelvin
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
        return (
            f"the field and the permeability did not settle {when} the heat was still moving by about "
            f"{record.share:.0%}. Check that B = μ·H rises smoothly with H"
        )
    return (
        f"the coupling with the heat did not settle {when} the temperature was still moving by {record.kelvin:.3g} K. "
        "Shorten time.step, or lower time.tolerance"
    )
