"""The list of the physics. No other module outside their folders names one."""

from fem_thermal.case.model import Case
from fem_thermal.physics.advection.physics import Advection
from fem_thermal.physics.advection.wear import Wear
from fem_thermal.physics.base import Derivative, Physics
from fem_thermal.physics.contact.physics import Contact
from fem_thermal.physics.flow.physics import Flow
from fem_thermal.physics.heat.physics import Boundaries, Coatings, Materials, Sources
from fem_thermal.physics.induction.physics import Induction
from fem_thermal.physics.mechanics.physics import Mechanics
from fem_thermal.physics.phase_change.physics import PhaseChange
from fem_thermal.physics.ufl_terms.physics import UflTerms

BUILT_IN: tuple[type[Physics], ...] = (
    Materials,
    Contact,
    Coatings,
    Sources,
    PhaseChange,
    Advection,
    Wear,
    Induction,
    Mechanics,
    Flow,
    UflTerms,
    Boundaries,
)
"""They are built in this order, and it is that of the summary and of the columns in stored histories.

Contact adds ghost nodes, so it must come before any physics that makes a field.
"""


def table_files(case: Case) -> list[str]:
    return [name for kind in BUILT_IN for name in kind.table_files(case)]


def derivatives(case: Case) -> set[Derivative]:
    """What the physics of this case ask for. Nothing is assumed of a user's own."""
    asked = {kind.derivative(case) for kind in BUILT_IN}
    return asked | {"noisy"} if case.physics else asked
