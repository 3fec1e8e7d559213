"""What acts on the part in one stage."""

from collections.abc import Mapping, Sequence

from fem_thermal.fem.space import Space
from fem_thermal.physics.coupled_field import CoupledField
from fem_thermal.physics.dirichlet import Dirichlet, DirichletCondition
from fem_thermal.physics.state import State
from fem_thermal.physics.term import Term
from fem_thermal.physics.variable import InternalVariable, Transport, VariableState

type Part = Term | CoupledField | DirichletCondition | Transport
type Variables = Mapping[InternalVariable, VariableState]


class StageTerms:
    """Its methods are collective."""

    def __init__(self, space: Space, parts: Sequence[Part]) -> None:
        self.terms = [one for one in parts if isinstance(one, Term)]
        self.coupled = [one for one in parts if isinstance(one, CoupledField)]
        self.dirichlet = Dirichlet(space, [one for one in parts if isinstance(one, DirichletCondition)])
        self._transports = [one for one in parts if isinstance(one, Transport)]

    def gather(self, state: State) -> None:
        """Lets the terms and the shared variables communicate, once for each state."""
        if self not in state.cache:
            state.cache[self] = True
            for variable in state.origin:
                if variable.location == "shared":
                    variable.at(state)
            for term in self.terms:
                term.gather(state)

    def origin(self, variables: Variables, end: float) -> Variables:
        """Where the internal variables start from in a step to `end`, after the material has moved."""
        moved = {one.variable: one.swept(variables[one.variable], end) for one in self._transports}
        return {**variables, **moved}
