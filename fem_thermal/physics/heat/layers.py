"""Thin layers, in a coating or in a joint, and the conductivity across them."""

from collections.abc import Callable, Mapping
from typing import Any

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.loads import Layer
from fem_thermal.case.model import Case
from fem_thermal.case.part import Material

type Variables = Mapping[str, Any]


def mean_conductivity(material: Material) -> tuple[Callable[[Variables], Any], frozenset[str]]:
    """Over the axes, with the variables that it reads."""
    given: Any = material.conductivity
    rows = given if isinstance(given, list) else [given]
    diagonal = [row[axis] if isinstance(row, list) else row for axis, row in enumerate(rows)]
    reads = frozenset().union(*(entry.variables for entry in diagonal))
    return lambda variables: sum(entry(**variables) for entry in diagonal) / len(diagonal), reads


class LayerStack:
    """Thin layers in series. They resist, but store no heat and carry none sideways."""

    def __init__(self, case: Case, layers: list[Layer]) -> None:
        materials = [
            case.materials[one.material] if one.material else Material(conductivity=one.conductivity)
            for one in layers
        ]
        conductivities = [mean_conductivity(material) for material in materials]
        self._layers = [(one.thickness, at) for one, (at, _) in zip(layers, conductivities, strict=True)]
        self.variables = frozenset().union(*(reads for _, reads in conductivities))
        self.coefficients = [one for _, one in coefficients_in([one.conductivity for one in materials])]

    def resistance(self, variables: Variables) -> Any:
        return sum(thickness / conductivity(variables) for thickness, conductivity in self._layers)
