"""The stored heat: E = M·H, with an enthalpy H at the nodes."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fem_thermal.fem.forms import NodeMatrix
from fem_thermal.fem.region import Region
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.state import State
from fem_thermal.physics.term import NO_LIMITS, JacobianSink


class Storage(ABC):
    """Heat that a region holds. The enthalpies of several storages add up.

    Degree 1 lumps the mass matrix M, so that a quench cannot overshoot. Degree 2 keeps it whole.

    Args:
        region: Where it is, such as `model.bodies["tyre"]`. All ranks must make it together.

    Attributes:
        nodes: This rank's nodes in the region, as an index into a field.
        volumes: The volume that belongs to each of them, in m³.
        place: The key of the case that it comes from, for messages.
        is_linear: Whether its capacity is the same at all temperatures.
        is_steep: Whether its capacity has a narrow peak, and so needs `limit`.
        limits: As `Term.limits`.
    """

    place: str
    is_linear = False
    is_steep = False
    limits = NO_LIMITS
    mass: NodeMatrix | None = None
    grading: Any = 1.0
    """A factor on the enthalpy that depends on position."""

    def __init__(self, region: Region) -> None:
        self.region, self.nodes = region, region.nodes
        self.volumes = region.node_volumes * self.grading
        self.mass = region.mass() if region.space.degree > 1 else None

    @abstractmethod
    def enthalpy(self, state: State) -> np.ndarray:
        """Returns H at its `nodes`, in J/m³, from any datum. This must not communicate.

        Args:
            state: Where to evaluate it.
        """

    def capacity(self, state: State) -> np.ndarray | float:
        """Returns dH/dT at its `nodes`, in J/(m³ K). The default is a finite difference.

        Args:
            state: Where to evaluate it.
        """
        warmer = State(state.temperature + 1e-5, state.time, state.origin)
        return (self.enthalpy(warmer) - self.enthalpy(state)) / 1e-5

    def released(self, first: State, last: State) -> float | None:
        """Returns this rank's share of the heat that internal variables have released, in J. None if it has none.

        Args:
            first: The initial state.
            last: The latest state.
        """
        unchanged = State(last.temperature, last.time, first.origin, dict(first.origin))
        return float(self.volumes @ (self.enthalpy(unchanged) - self.enthalpy(last)))

    def add_energy(self, state: State, energy: np.ndarray) -> None:
        """Add M·H.

        Args:
            state: Where to evaluate it.
            energy: In J, at this rank's nodes.
        """
        stored = self.enthalpy(state)
        energy[self.nodes] += (
            self.mass.matrix @ (self.grading * stored) if self.mass else self.volumes * stored
        )

    def add_jacobian(self, state: State, jacobian: JacobianSink, rate: float) -> None:
        """Add the derivative of the rate at which it stores heat.

        Args:
            state: Where to evaluate it.
            jacobian: Takes the derivative, in W/K.
            rate: The factor on the energy in the time scheme, in 1/s.
        """
        capacity = rate * self.capacity(state)
        if self.mass:
            jacobian.add_scaled(self.mass, self.grading * capacity)
        else:
            jacobian.add_diagonal(self.nodes, self.volumes * capacity)

    def limit(self, state: State, change: np.ndarray) -> None:
        """Shorten Newton's step at the nodes where it would jump across a peak of the capacity.

        Args:
            state: Where the step begins.
            change: The step in kelvin, which is changed in place.
        """

    def audit(self, state: State, audit: Audit) -> None:
        """Check its coefficients.

        Args:
            state: An accepted state.
            audit: Refuses values that are not physical, and keeps warnings.
        """
