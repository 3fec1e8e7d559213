"""Words for a failed solve: when, where, and the likely cause."""

import numpy as np
from mpi4py import MPI

from fem_thermal.errors import InputError, SolveError
from fem_thermal.physics.base import State
from fem_thermal.quantities.units import celsius_text
from fem_thermal.solver.newton import Iterate, NotConverged
from fem_thermal.solver.residual import HeatEquation
from fem_thermal.solver.stability import feedback_between

RUNAWAY = 1e6
"""In kelvin."""
RAN_AWAY = "the temperature ran away"
NO_STABLE_STATE = "there is no stable steady state"
COLLAPSED = "the steps have collapsed"


def explain(equation: HeatEquation, failure: NotConverged, when: str) -> SolveError:
    """Collective."""
    model, state = equation.model, failure.state
    suspicion = np.nan_to_num(np.abs(failure.suspect), nan=np.inf, posinf=np.inf)
    here = (-1.0, "", 0.0)
    if suspicion.size:
        node = int(suspicion.argmax())
        here = (float(suspicion[node]), model.place_of(node), float(state.temperature[node]))
    _, place, temperature = max(model.comm.allgather(here))
    return SolveError(
        f"the solve failed {when}: {failure.reason}. It is worst at {place}, where T = "
        f"{celsius_text(temperature)}. Likely cause: {_likely_cause(equation, state, temperature, failure.reason)}"
    )


def require_plausible(equation: HeatEquation, solution: Iterate) -> None:
    """Raises NotConverged if the field is far below absolute zero, or has run away."""
    state = solution.evaluation.state
    owned = state.temperature[: equation.space.owned]
    # Unit problems sit at 0 K, and a discrete front may undershoot.
    if solution.coldest < -1 - 0.25 * max(solution.hottest, 0) * (equation.space.degree > 1):
        raise NotConverged("the temperature fell below absolute zero", state, np.minimum(owned, 0))
    if equation.storages and solution.hottest > RUNAWAY:
        raise NotConverged(RAN_AWAY, state, owned)


def _likely_cause(equation: HeatEquation, state: State, temperature: float, reason: str) -> str:
    model = equation.model
    if reason == NO_STABLE_STATE and (
        rising := feedback_between(equation, model.initial, state.temperature).places
    ):
        return _runaway(rising)
    try:
        if model.comm.allreduce(int(not np.isfinite(state.temperature).all())) == 0:
            model.audit(equation.stage, state)
        else:
            model.audit(equation.stage, State(model.initial, state.time, state.origin))
    except InputError as error:
        return f"{error.place} {error.reason}"
    growing, broken = _suspect_terms(equation, state)
    if broken:
        return f"{', '.join(broken)} is not a finite number there"
    if temperature < 0:
        limits = model.comm.allreduce(min(term.limits(state)[0] for term in equation.stage.terms), MPI.MIN)
        if limits > -np.inf and not equation.variables:
            return "no load cools that far, so the cells there are too coarse or too skewed for a load beside them"
        return "a negative flux, power or source takes out more heat than the part can give"
    if reason.startswith(COLLAPSED):
        places = [term.place for term in equation.stage.terms if not term.is_linear]
        which = f" in {', '.join(places)}" if places else ""
        return (
            f"a law{which} that switches back and forth, or changes very steeply; smooth it over a few kelvin"
        )
    if growing:
        return _runaway(growing)
    if equation.variables:
        what = " or ".join(dict.fromkeys(one.noun for one in equation.variables))
        return (
            f"{what} that runs away within a step; use a tolerance in place of a fixed step, or a slower rate"
        )
    if temperature > 1e4:
        return "a flux, power or source is far too large; check its unit and the mesh's"
    return "a coefficient that jumps or changes very steeply with T; smooth it over a few kelvin"


def _runaway(places: list[str]) -> str:
    return f"thermal runaway, as the heat from {', '.join(places)} rises with the temperature"


def _suspect_terms(equation: HeatEquation, state: State) -> tuple[list[str], list[str]]:
    """The terms whose heat rises with T, and those that are not finite."""
    terms, size = equation.stage.terms, equation.space.size
    warmer = State(state.temperature + 1e-3, state.time, state.origin)
    rises, is_broken = np.zeros((2, len(terms)))
    with np.errstate(all="ignore"):
        equation.stage.gather(state)
        equation.stage.gather(warmer)
        for index, term in enumerate(terms):
            heat = np.zeros(size)
            power = term.add_residual(state, heat)
            is_broken[index] = not np.isfinite(heat).all() and np.isfinite(state.temperature).all()
            rises[index] = 0.0 if term.is_linear else term.add_residual(warmer, np.zeros(size)) - power
    rises, is_broken = equation.space.comm.allreduce(np.array([rises, is_broken]))
    places = np.array([term.place for term in terms])
    return list(places[rises > 0]), list(places[is_broken > 0])
