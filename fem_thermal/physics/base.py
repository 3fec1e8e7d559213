"""What the solver asks of a term of the heat equation."""

from fem_thermal.physics.coupled_field import CoupledField
from fem_thermal.physics.state import LoadWindow, State
from fem_thermal.physics.term import JacobianSink, Term

__all__ = ["CoupledField", "JacobianSink", "LoadWindow", "State", "Term"]
