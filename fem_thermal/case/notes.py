"""What a reader of the results should know about the inputs."""

from collections.abc import Iterator

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.changes import Austenite
from fem_thermal.case.contact import ContactModel
from fem_thermal.case.model import Case
from fem_thermal.correlations import steel
from fem_thermal.correlations.coefficient import Correlated
from fem_thermal.materials.emissivity import EMISSIVITIES
from fem_thermal.quantities.coefficient import Computed


def assumptions(case: Case) -> list[str]:
    """The case's own `assumed` list, and every assumed value of the material library that it uses."""
    notes = list(case.assumed)
    used = {"conductivity", *(("density", "specific_heat") if case.time else ())}
    used |= {"resistivity", "permeability", "curie", "curie_width"} if case.induction else set()
    used |= {"expansion", "youngs_modulus", "poisson_ratio", "yield_stress"} if case.elasticity else set()
    for index, contact in enumerate(case.contact):
        if isinstance(model := contact.conductance, ContactModel):
            used |= model.properties_needed
            if model.model != "pseudo-layer" and model.medium == "air":
                notes.append(
                    f"contact[{index}].conductance: the gas rarefaction length of air, 0.373 µm at 323 K"
                )
    for index, source in enumerate(case.source):
        if source.bearing and source.bearing.model == "palmgren":
            notes.append(
                f"source[{index}].bearing: the load factors of Harris for an angular-contact bearing"
            )
    for name in dict.fromkeys(body.material for body in case.bodies.values()):
        if case.time and (austenite := case.materials[name].austenite):
            notes += [f"materials.{name}.austenite: {note}" for note in _austenite_notes(austenite)]
    in_layers = [layer.material for load in case.loads().values() for layer in getattr(load, "layers", [])]
    keys_used = {name: {"conductivity"} for name in in_layers if name}
    keys_used |= {body.material: used for body in case.bodies.values()}
    for name, keys in keys_used.items():
        for key, datum in case.materials[name].bank_data().items():
            if datum.status == "assumed" and key in keys:
                notes.append(f"materials.{name}.{key}: {datum.source}")
    for place, coefficient in coefficients_in(case):
        if isinstance(coefficient, Correlated) and coefficient.correlation.status == "assumed":
            notes.append(
                f"{place}: the correlation '{coefficient.name}', after {coefficient.correlation.source}"
            )
        finish = EMISSIVITIES.get(coefficient.written) if isinstance(coefficient.written, str) else None
        if finish and finish.status == "assumed":
            notes.append(f"{place}: {finish.source}")
    return notes


def _austenite_notes(austenite: Austenite) -> Iterator[str]:
    low, high = steel.TESTED_CARBON
    carbon = austenite.composition.get("C")
    if carbon is not None and not (austenite.pearlite and austenite.bainite) and not low <= carbon <= high:
        yield f"the kinetics of Li et al. were tested on {low} to {high} % C, and are extrapolated to {carbon:g} %"
    if austenite.heat and not (austenite.bainite_heat and austenite.martensite_heat):
        yield "bainite and martensite release the same heat as pearlite"
    yield "the lamellar spacing is that of isothermal growth, and may be about 3 times too fine in air cooling"
    if austenite.estimate_hardness:
        yield (
            "the hardness is Maynier's, and underestimates rail steel: it gives 270 HV for pearlite cooled at 1 K/s, "
            "where hardened rails have 341 to 401 HB. It leaves out any austenite that remains"
        )


def input_warnings(case: Case) -> list[str]:
    """Input that is valid but may not mean what its author thinks."""
    warnings = [
        f'{place}: the formula reads T in kelvin; say so, or otherwise, with temperature_unit = "K" or "degC"'
        for place, coefficient in coefficients_in(case)
        if isinstance(coefficient, Computed)
        and "T" in coefficient.variables
        and isinstance(coefficient.written["formula"], str)
        and "temperature_unit" not in coefficient.written
    ]
    for name, material in case.materials.items():
        if not case.time and (material.reactions or material.austenite):
            warnings.append(
                f"materials.{name}: a steady state has no reactions, so the material stays as it is"
            )
        elif material.austenite and material.austenite.composition.get("C", 1) < 0.6:
            warnings.append(
                f"materials.{name}.austenite: below 0.6 % C ferrite forms first, which is left out here"
            )
    warnings += _left_out(case)
    if case.mesh.carries_unit and case.mesh.unit:
        warnings.append("mesh.unit is not used: a geometry or STEP file carries its own")
    if case.time:
        late = [f"{time:g}" for time in case.time.output_times if time > case.time.latest_end * (1 + 1e-12)]
        if late:
            warnings.append(f"time.outputs: the run ends before {', '.join(late)} s")
    return warnings


def _left_out(case: Case) -> Iterator[str]:
    """Properties that one feature gives, and another does not read."""
    fluids = {case.bodies[body].material for body in case.fluid_bodies}
    for name in dict.fromkeys(body.material for body in case.bodies.values() if case.time):
        material = case.materials[name]
        for key in ("latent", "reactions", "austenite"):
            if name in fluids and getattr(material, key):
                yield f"materials.{name}.{key}: a fluid has constant properties, so this is left out"
        if case.elasticity and material.austenite:
            yield (
                f"materials.{name}.austenite: the stress and the growth leave out the change of volume as the "
                "steel transforms, which can be as large as the thermal strain"
            )
    for place, load in case.loads().items():
        for index, layer in enumerate(getattr(load, "layers", [])):
            if layer.material and isinstance(case.materials[layer.material].conductivity, list):
                yield (
                    f"{place}.layers[{index}]: its material is anisotropic, and the mean over the axes is taken; "
                    "give the conductivity across the layer instead"
                )
