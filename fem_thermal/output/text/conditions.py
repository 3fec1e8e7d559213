"""What acts on each surface in each stage, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.case.loads import Boundary
from fem_thermal.mesh.catalogue import THE_REST
from fem_thermal.physics.model import Model
from fem_thermal.physics.own_physics import may_be_anywhere

_UNNAMED = "(surfaces with no name)"


def surface_conditions(model: Model) -> list[dict[str, Any]]:
    """A row for each surface, and a further one where its stages differ. `during` is empty for the whole run."""
    catalogue, stages = model.space.domain.catalogue, model.case.stage_names
    surfaces = {name: own for name, own in model.binding.reported_surfaces().items() if name != THE_REST}
    surfaces[_UNNAMED] = np.setdiff1d(catalogue.outer_patches, np.concatenate([[], *surfaces.values()]))
    rows = []
    for name, own in surfaces.items():
        patches = own[~catalogue.patch_on_axis[own]]
        by_words: dict[tuple[str, str], list[str]] = {}
        for stage in stages if patches.size else []:
            by_words.setdefault((_acting(model, stage, patches), _note(model, stage, patches)), []).append(
                stage
            )
        rows += [
            {"surface": name, "during": during if len(by_words) > 1 else [], "acts": acts, "note": note}
            for (acts, note), during in by_words.items()
            if acts
        ]
    return rows


def describe_conditions(rows: list[dict[str, Any]]) -> list[str]:
    lines = []
    for row in rows:
        during = f", during {' and '.join(row['during'])}" if row["during"] else ""
        lines.append(f"on {row['surface']}{during}: {row['acts']}")
        lines += [f"  note: {row['note']}"] * bool(row["note"])
    return lines


def _acting(model: Model, stage: str, patches: np.ndarray) -> str:
    catalogue, texts = model.space.domain.catalogue, []
    is_bare = catalogue.patch_is_outer[patches]
    for words, own, is_exchange in _conditions(model, stage):
        if (is_on := np.isin(patches, own)).any():
            texts.append(words + " on a part of it" * (not is_on.all()))
            is_bare &= ~(is_on & is_exchange)
    if is_bare.any():
        texts.append("nothing, so it is insulated" if not texts else "insulated otherwise")
        if unknown := [term.place for term in model.stage_terms(stage).terms if may_be_anywhere(term)]:
            texts[-1] += f", unless {' or '.join(dict.fromkeys(unknown))} acts on it"
    return "; ".join(texts)


def _conditions(model: Model, stage: str) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Words, patches, and whether it lets heat through them."""
    for index, patches in model.binding.boundary_patches[stage].items():
        entry = model.case.boundary[index]
        kinds = ", ".join(entry.kinds)
        yield f"{kinds} ({entry.name or f'boundary[{index}]'})", patches, entry.sets_exchange
    for term in model.stage_terms(stage).terms:
        if term.patches:
            yield f"a term ({term.place})", np.concatenate(term.patches), True
    yield from model.collect(lambda one: one.surface_conditions(stage))


def _note(model: Model, stage: str, patches: np.ndarray) -> str:
    """Of a heated face that cannot cool."""
    entries = [(model.case.boundary[at], own) for at, own in model.binding.boundary_patches[stage].items()]
    is_heated, is_cooled = (
        np.isin(patches, np.concatenate([[], *(own for entry, own in entries if test(entry))]))
        for test in (lambda entry: entry.flux or entry.power, _has_loss)
    )
    if not np.any(is_heated & ~is_cooled & np.isin(patches, model.binding.exposed_patches)):
        return ""
    note = "it has a flux, but no convection or radiation, so it loses no heat to its surroundings"
    if any(THE_REST in entry.on and _has_loss(entry) for entry, _ in entries):
        note += (
            f'. "{THE_REST}" leaves out a surface that has a flux; to cool it, name it beside "{THE_REST}"'
        )
    return note


def _has_loss(entry: Boundary) -> bool:
    return bool(entry.convection or entry.radiation)
