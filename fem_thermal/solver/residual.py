"""The residual and the Jacobian of the heat equation in one stage, summed over terms and ranks."""

import weakref
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fem_thermal.errors import SolveError
from fem_thermal.parallel import collectively, raise_together
from fem_thermal.physics.base import LoadWindow, State, Term
from fem_thermal.physics.model import Model
from fem_thermal.physics.stage import StageTerms
from fem_thermal.physics.storage import Storage
from fem_thermal.physics.variable import InternalVariable
from fem_thermal.solver.jacobian import Jacobian


@dataclass(frozen=True)
class ImplicitStage:
    """Every implicit stage stores heat at the rate (E(T) − `energy`)/`span`."""

    span: float
    energy: np.ndarray
    origin: Mapping[Any, Any] = field(default_factory=dict)
    """As in `State`."""
    window: LoadWindow | None = None


@dataclass(frozen=True)
class Evaluation:
    state: State
    energy: np.ndarray
    """What this rank's cells hold at each of its nodes, in J."""
    residual: np.ndarray
    """Heat in less heat stored at each owned node, in W; zero at the Dirichlet nodes."""
    reactions: np.ndarray
    """The heat that the Dirichlet nodes take in."""
    powers: np.ndarray
    """This rank's part of each account, in W."""
    turnover: float
    """This rank's heat flows, all counted as positive."""
    error: Exception | None


class HeatEquation:
    def __init__(self, model: Model, stage: StageTerms, storages: list[Storage]) -> None:
        self.model, self.stage, self.space, self.storages = model, stage, model.space, storages
        self.jacobian = Jacobian(self.space, stage.dirichlet.nodes, model.ties)
        self.dirichlet = stage.dirichlet.nodes[stage.dirichlet.nodes < self.space.owned]
        self._linearised_at: Callable[[], State | None] = lambda: None
        self._account = {name: index for index, name in enumerate(model.accounts)}
        self._dirichlet_accounts = [self._account[entry.account] for entry in stage.dirichlet.entries]
        self.variables = model.variables
        terms = stage.terms
        self.is_linear = all(one.is_linear for one in storages) and all(one.is_linear for one in terms)
        self.is_linear &= not self.variables
        self.has_switch = any(term.is_steep for term in terms)
        self._steep: list[Storage | Term | InternalVariable] = [
            *(storage for storage in storages if storage.is_steep),
            *(term for term in terms if term.has_peak),
            *(variable for variable in self.variables if variable.is_steep),
            *(term for term in terms if term.is_steep),
        ]

    @property
    def is_steep(self) -> bool:
        return bool(self._steep)

    @property
    def has_kinks(self) -> bool:
        """Whether the rates jump now and then at single nodes: at a phase change, or when a field is solved anew."""
        return bool(self._steep or self.variables or any(one.drifts for one in self.stage.coupled))

    def energy(self, state: State) -> np.ndarray:
        energy = np.zeros(self.space.size)
        for storage in self.storages:
            storage.add_energy(state, energy)
        return energy

    def energy_by_cause(self, state: State) -> np.ndarray:
        """`energy` with the same total, but each node holding all that its own temperature accounts for."""
        energy = np.zeros(self.space.size)
        for storage in self.storages:
            energy[storage.nodes] += storage.volumes * storage.enthalpy(state)
        return energy

    def dirichlet_shares(self, amounts: np.ndarray) -> np.ndarray:
        """`amounts` at the Dirichlet nodes, by account."""
        shares = np.zeros(len(self._account))
        shares[self._dirichlet_accounts] = self.stage.dirichlet.shares(amounts)
        return shares

    def evaluate(self, state: State, implicit: ImplicitStage | None) -> Evaluation:
        """Collective. An exception in a term is handed back, to be raised with the next message."""
        heat, energy, powers = (
            np.zeros(self.space.size),
            np.zeros(self.space.size),
            np.zeros(len(self._account)),
        )
        turnover, error = 0.0, None
        self._prepare(state, implicit)
        try:
            for term in self.stage.terms:
                power = term.add_residual(state, heat)
                if term.account:
                    powers[self._account[term.account]] += power
                    turnover += abs(power)
        except Exception as raised:  # a user's function may raise anything
            error = _blame(term.place, raised, state)
        try:
            for storage in self.storages:
                storage.add_energy(state, energy)
        except Exception as raised:  # a user's rate law may raise anything
            error = _blame(storage.place, raised, state)
        if implicit:
            storing = (energy - implicit.energy) / implicit.span
            heat -= storing
            turnover += np.abs(storing).sum()
        residual = self.space.sum_to_owners(heat)
        reactions = np.zeros_like(residual)
        if self._dirichlet_accounts:
            reactions[self.dirichlet], residual[self.dirichlet] = -residual[self.dirichlet], 0.0
            powers += self.dirichlet_shares(reactions)
            turnover += np.abs(reactions[self.dirichlet]).sum()
        return Evaluation(state, energy, residual, reactions, powers, float(turnover), error)

    def linearise(self, state: State, implicit: ImplicitStage | None) -> None:
        """Collective. A state goes with one implicit stage."""
        if self._linearised_at() is state:
            return
        self._linearised_at = weakref.ref(state)
        self._prepare(state, implicit)
        self.jacobian.begin()
        error = None
        for term in self.stage.terms:
            try:
                term.add_jacobian(state, self.jacobian)
            except Exception as raised:  # a user's function may raise anything
                error = _blame(term.place, raised, state)
        try:
            if implicit:
                for storage in self.storages:
                    storage.add_jacobian(state, self.jacobian, 1 / implicit.span)
        except Exception as raised:  # a user's rate law may raise anything
            error = _blame(storage.place, raised, state)
        if self.model.calls_python:
            raise_together(self.space.comm, error)
        elif error:
            raise error
        self.jacobian.finish()

    def _prepare(self, state: State, implicit: ImplicitStage | None) -> None:
        for term in self.stage.terms:
            term.prepare(state.time, implicit.window if implicit else None)
        self.stage.gather(state)
        if self.model.case.physics:
            state.temperature.flags.writeable = False

    def limited(self, state: State, change: np.ndarray) -> np.ndarray:
        """Newton's `change` on all nodes, shortened where it would jump a peak of a property. Collective."""
        change = self.space.with_ghosts(change)
        if not self._steep:
            return change
        shortened = change.copy()
        with collectively(self.space.comm) if self.model.calls_python else nullcontext():
            for part in self._steep:
                part.limit(state, shortened)
        # A rank may see only some of a node's materials; the mean of the cuts is the same on all.
        cuts = self.space.summed(change - shortened)
        return change - cuts / np.maximum(1, self.space.summed(1.0 * (change != shortened)))


def _blame(place: str, raised: Exception, state: State) -> SolveError:
    error = SolveError(f"{place} raised {type(raised).__name__} at t = {state.time:.6g} s: {raised}")
    error.__cause__ = raised
    return error
