"""Refuses heats of change that leave the temperature undetermined, or that would count twice."""

from typing import TYPE_CHECKING

import numpy as np

from fem_thermal.errors import InputError
from fem_thermal.quantities.units import ZERO_CELSIUS, celsius_text

if TYPE_CHECKING:
    from fem_thermal.case.part import Material

_SMOOTH_EXCESS = 30e3
"""J/kg: a third of the heat of pearlite, and more than the curvature of a smooth c(T) holds."""


def require_rising_enthalpy(material: "Material") -> None:
    instant = [(index, one) for index, one in enumerate(material.reactions) if one.is_instant]
    edges = [edge for band in material.latent for edge in (band.from_, band.to)]
    edges += [edge for _, one in instant for edge in (one.from_, one.to) if edge]
    may_release = instant or any(band.heat < 0 for band in material.latent)
    if not (may_release and material.density and material.heat_capacity):
        return
    marks = np.union1d(np.arange(1.0, 4000.0), edges)
    for _, reaction in instant:
        marks = np.union1d(marks, reaction.conversion.knots("T", 1, 4000)) if reaction.conversion else marks
    middles = (marks[1:] + marks[:-1]) / 2
    at = {"T": middles, "x": 0.0, "y": 0.0, "z": 0.0}
    density = material.density(**at)
    plain = np.broadcast_to(density * material.heat_capacity(**at), middles.shape)
    releases = {
        f"latent[{index}]": -density * band.heat * band.density(middles)
        for index, band in enumerate(material.latent)
    }
    for index, reaction in instant:
        converted = np.diff(reaction.equilibrium(marks))
        releases[f"reactions[{index}]"] = reaction.released(density) * converted / np.diff(marks)
    with np.errstate(all="ignore"):
        ratio = np.where(plain > 0, sum(releases.values()) / plain, 0)
    if ratio.max() >= 1:
        worst = int(ratio.argmax())
        place = max(releases, key=lambda key: releases[key][worst])
        remedy = (
            "Give it a finite rate: time_constant"
            if place.startswith("r")
            else "Make it a reaction with a time_constant"
        )
        raise InputError(
            f"at {celsius_text(middles[worst])} it releases {ratio[worst]:.3g} times the heat that warming "
            "the material takes. The effective heat capacity is then not positive, and the temperature has no "
            f'unique solution. {remedy}, or law = "arrhenius"',
            place,
        )


def require_heat_counted_once(material: "Material") -> None:
    capacity = material.heat_capacity
    if not (material.austenite and any(material.austenite.heats) and capacity):
        return
    temperatures = np.linspace(550, 950, 4001) + ZERO_CELSIUS
    values = np.broadcast_to(capacity(T=temperatures), temperatures.shape)
    excess = np.trapezoid(values - np.linspace(values[0], values[-1], len(values)), temperatures)
    excess += sum(band.heat for band in material.latent if temperatures[0] < band.from_ < temperatures[-1])
    if excess > _SMOOTH_EXCESS:
        raise InputError(
            f"the specific heat already holds a peak of {excess / 1e3:.0f} kJ/kg between 550 and 950 °C, so "
            "the heat of transformation would count twice. Give the smooth specific heat of austenite, or set "
            "heat = 0 here to get the phases without their heat",
            "austenite.heat",
        )
