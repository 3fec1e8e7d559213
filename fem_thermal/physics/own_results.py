"""Checks what a user's own physics reports and remembers."""

import difflib
from collections.abc import Callable
from typing import Any

import numpy as np

from fem_thermal.errors import InputError
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.base import AcceptedStep, CoupledField, Fields, Physics, State, Storage, Term

_LAGS = (
    "It lags by a step, and the steps do not control that error; keep the value in an InternalVariable, "
    "or check it with a smaller time.max_step"
)


def check_results(physics: Physics) -> None:
    """Puts checks around its methods. A doubt that they find joins its `setup_warnings`."""
    space, place, doubts = physics.space, physics.place, dict.fromkeys(_misspelt(physics))
    own = {name: getattr(physics, name) for name in vars(Physics) if not name.startswith("_")}
    first = _numbers(physics)

    def listed(given: Any) -> list[str]:
        return [given] if isinstance(given, str) else list(given or [])

    def sized(name: str, *counts: int) -> Callable[[State], Fields]:
        def fields(state: State) -> Fields:
            found = {key: np.asarray(values) for key, values in own[name](state).items()}
            for key in (key for key, values in found.items() if values.shape[:1] not in zip(counts)):
                raise InputError(f"{name} must give {counts[0]} values of '{key}' on this rank", place)
            return found

        return fields

    def observe(step: AcceptedStep) -> list[float]:
        before = [form._symbols._inputs() for form in physics.model.forms]
        values = own["observe"](step)
        for form, inputs in zip(physics.model.forms, before, strict=True):
            if step.step and inputs != form._symbols._inputs():
                doubts[f"{place}: observe changes a value that '{form.place}' reads. {_LAGS}"] = None
        if len(values := [] if values is None else list(values)) != len(physics.columns()):
            raise InputError("observe must return one value for each of its columns", place)
        return values

    def setup_warnings() -> list[str]:
        if type(physics).terms is not Physics.terms and place not in physics.model.own_parts.values():
            doubts[f"{place}: it gives no term in any stage. The stages are {physics.case.stage_names}"] = (
                None
            )
        return [*listed(own["setup_warnings"]()), *doubts]

    def save(store: StateStore) -> None:
        own["save"](store)
        changed = [name for name, value in _numbers(physics).items() if value != first.get(name, value)]
        forgets = type(physics).save is Physics.save or type(physics).restore is Physics.restore
        lost = [
            f"{place}: a resume does not bring back its '{name}'; give it save and restore"
            for name in changed
        ]
        store.values[f"{place}.doubts"] = [*doubts, *lost * forgets]

    def restore(store: StateStore, state: State) -> None:
        own["restore"](store, state)
        doubts.update(dict.fromkeys(store.values[f"{place}.doubts"]))

    vars(physics).update(
        observe=observe,
        save=save,
        restore=restore,
        nodal_fields=sized("nodal_fields", space.size, space.on_cells),
        point_data=sized("point_data", space.size, space.on_cells),
        cell_data=sized("cell_data", len(space.cells)),
        warnings=lambda state: listed(own["warnings"](state)),
        setup_warnings=setup_warnings,
    )


def _misspelt(physics: Physics) -> list[str]:
    kind = type(physics)
    unused = [
        name for name in vars(Physics) if getattr(kind, name) is getattr(Physics, name) and name[0] != "_"
    ]
    return [
        f"{physics.place}: the package never calls its method '{name}'. Did you mean '{close[0]}'?"
        for name in dir(kind)
        if name[0] != "_" and name not in dir(Physics) and callable(getattr(kind, name))
        if (close := difflib.get_close_matches(name, unused, 1, 0.7))
    ]


def _numbers(physics: Physics) -> dict[str, bytes]:
    """The numbers and arrays that it holds, itself or in its terms and fields."""
    holders = [
        physics,
        *(one for one in vars(physics).values() if isinstance(one, Term | CoupledField | Storage)),
    ]
    return {
        name: np.asarray(value).tobytes()
        for holder in holders
        if is_users(holder)
        for name, value in vars(holder).items()
        if isinstance(value, int | float | np.number | np.ndarray)
    }


def is_users(part: object) -> bool:
    return not type(part).__module__.startswith("fem_thermal.")
