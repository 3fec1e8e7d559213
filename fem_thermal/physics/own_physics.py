"""Takes a user's own physics into a model. The package's physics keep the rules that are enforced here."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI

from fem_thermal.errors import FemThermalError, InputError, SolveError
from fem_thermal.fem import quadrature
from fem_thermal.parallel import collectively
from fem_thermal.physics.base import CoupledField, Physics, State, Storage, Term
from fem_thermal.physics.dirichlet import DirichletCondition, node_sizes
from fem_thermal.physics.own_results import check_results, is_users
from fem_thermal.physics.variable import Transport

if TYPE_CHECKING:
    from fem_thermal.physics.model import Model


@contextmanager
def guarded(comm: MPI.Comm, place: str, kind: type[FemThermalError] = SolveError) -> Iterator[None]:
    """Turns a fault on any rank into an error that names `place` on all ranks."""
    with collectively(comm):
        try:
            yield
        except FemThermalError:
            raise
        except Exception as error:  # a user's code may raise anything
            raise kind(f"{place} raised {type(error).__name__}: {error}") from error


def built(model: "Model", place: str, make: Callable[["Model"], Any]) -> Physics:
    with guarded(model.comm, place, InputError):
        physics = make(model)
        if not (isinstance(physics, Physics) and hasattr(physics, "model")):
            raise InputError(
                "give a subclass of Physics, whose __init__ calls super().__init__(model)", place
            )
        if physics.variables and not model.case.time:
            raise InputError("its internal variables need [time], as a steady state has no history", place)
    physics.place = place
    for index, variable in enumerate(physics.variables):
        variable.place = f"{place}.{type(variable).__name__}[{index}]"
    check_results(physics)
    return physics


def adopt[Given](physics: Physics, parts: Iterable[Given]) -> list[Given]:
    """Gives a user's parts a place and guards, and each term a line in the energy balance."""
    parts, model = list(parts), physics.model
    for part in parts if physics.place else ():
        if not isinstance(part, Term | CoupledField | Storage | DirichletCondition | Transport):
            raise InputError(f"it gave {type(part).__name__} for a term or a storage", physics.place)
        if isinstance(part, Term | CoupledField | Storage) and part not in model.own_parts:
            part.place = getattr(part, "place", physics.place)
            model.own_parts[part] = physics.place
            if isinstance(part, Term):
                _account_for(model, part)
            if isinstance(part, CoupledField):
                _agreed(model.comm, part)
    return parts


def _agreed(comm: MPI.Comm, field: CoupledField) -> None:
    """The heat is solved again if any rank asks for it."""
    refresh = guarded(comm, field.place)(field.refresh)
    vars(field)["refresh"] = lambda state, slack: any(comm.allgather(refresh(state, slack)))


def _account_for(model: "Model", term: Term) -> None:
    """Its heat is summed here, so that the energy balance does not rest on what it says."""
    space, add, term.account = model.space, term.add_residual, term.account or term.place

    def add_residual(state: State, heat: np.ndarray) -> float:
        said = add(state, own := np.zeros_like(heat))
        if said and abs(said - own.sum()) > 1e-6 * np.abs(own).sum():
            raise ValueError(
                f"add_residual returned {said:.6g} W, but added {own.sum():.6g} W to `heat` in place"
            )
        heat += own
        return float(own.sum())

    def add_surface_flows(state: State, flows: np.ndarray) -> None:
        points, heat = quadrature.on_patches(space, term.patches[0]), np.zeros(space.size)
        add(state, heat)
        sizes, totals = node_sizes(points), np.zeros(space.size)
        np.add.at(totals, points.nodes, sizes)
        flows += points.by_label(
            sizes * space.summed(heat)[points.nodes] / space.summed(totals)[points.nodes], len(flows)
        )

    vars(term).update(add_residual=add_residual, gather=guarded(model.comm, term.place)(term.gather))
    if term.surfaces:
        term.patches = [space.domain.catalogue.patches(term.surfaces, f"{term.place}.surfaces")]
        vars(term)["add_surface_flows"] = add_surface_flows


def may_be_anywhere(term: Term) -> bool:
    """Whether it is a user's term that does not say where it acts."""
    return is_users(term) and not term.patches


def check_parts(model: "Model") -> None:
    """Refuses parts that were made but never listed, or that do not fit the mesh."""
    comm, state, space = model.comm, model.initial_state, model.space
    state.temperature.flags.writeable = False
    made = [
        *model.forms,
        *(one for physics in model.physics if physics.place for one in vars(physics).values()),
    ]
    with collectively(comm):
        if len({*comm.allgather(tuple(type(part).__name__ for part in model.own_parts))}) > 1:
            raise InputError(
                "all ranks must list the same terms and storages, even where they are empty", "physics"
            )
        for part in made:
            is_due = isinstance(part, Term | CoupledField) or (isinstance(part, Storage) and model.case.time)
            if is_due and part not in model.own_parts:
                name = getattr(part, "place", type(part).__name__)
                raise InputError(
                    f"'{name}' never acts, as no `terms` or `storages` lists it; check the names of the stages",
                    "physics",
                )
        for variable, start in state.origin.items():
            if is_users(variable) and variable.location != "shared":
                axis, count = (-1, space.size) if variable.location == "nodes" else (0, len(space.cells))
                if not start.values.ndim or start.values.shape[axis] != count:
                    raise InputError(
                        f"initial must return values for all of this rank's {variable.location}, or set its location",
                        variable.place,
                    )
    for part, place in model.own_parts.items():
        with guarded(comm, place, InputError):
            if isinstance(part, Storage) and np.shape(part.enthalpy(state)) != part.volumes.shape:
                raise InputError("enthalpy must return one value for each of the storage's `nodes`", place)


def left_behind(model: "Model", zones: np.ndarray, mover: str) -> list[str]:
    """Refuses a user's storage in zones whose material moves, and warns of a user's internal variables."""
    for storage in model.own_parts:
        if isinstance(storage, Storage) and np.isin(storage.region.zones, zones).any():
            raise InputError(
                f"the heat that it stores cannot move with the material of {mover}", storage.place
            )
    return [
        f"{one.place}: its internal variables stay at their nodes, so they are wrong where {mover} moves the material"
        for one in model.physics
        if one.place and any(variable.location != "shared" for variable in one.variables)
    ]
