"""What a reader of the results should know about the inputs."""

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.contact import ContactModel
from fem_thermal.case.model import Case
from fem_thermal.correlations.coefficient import Correlated
from fem_thermal.materials.emissivity import EMISSIVITIES
from fem_thermal.quantities.coefficient import Computed


def assumptions(case: Case) -> list[str]:
    """The case's own `assumed` list, and every assumed bank value that it uses."""
    notes = list(case.assumed)
    used = {"conductivity", *(("density", "specific_heat") if case.time else ())}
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
    in_layers = [layer.material for load in case.loads().values() for layer in getattr(load, "layers", [])]
    keys_used = {name: {"conductivity"} for name in in_layers if name} | {
        body.material: used for body in case.bodies.values()
    }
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
    if case.mesh.geometry and case.mesh.unit:
        warnings.append("mesh.unit is not used: a geometry's parameters carry their own units")
    if case.time:
        late = [f"{time:g}" for time in case.time.output_times if time > case.time.latest_end * (1 + 1e-12)]
        if late:
            warnings.append(f"time.outputs: the run ends before {', '.join(late)} s")
    return warnings
