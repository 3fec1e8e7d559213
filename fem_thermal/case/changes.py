"""Changes in a material that take or give heat: latent bands, reactions, and the decomposition of austenite."""

import re
from itertools import chain
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section, key_of
from fem_thermal.correlations import steel
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities import units
from fem_thermal.quantities.coefficient import Interpolated

_TAKEN_NAMES = (
    "temperature", "temperature_jump", "heat_flux", "body", "latent_fraction", "austenite", "pearlite", "bainite",
    "martensite", "transformation_temperature", "lamellar_spacing", "hardness",
    "joule_heat", "displacement", "stress", "von_mises", "yield_ratio", "peak_temperature",
    "cooling_rate", "time_above", "velocity", "pressure", "eddy_viscosity_ratio", "nodal_von_mises",
    "nodal_yield_ratio",
)  # fmt: skip
# Each law needs exactly one of its sets of keys.
_LAW_NEEDS = {
    "band": [["from_", "to"], ["conversion"]],
    "arrhenius": [["prefactor", "activation_energy"]],
    "jmak": [["prefactor", "activation_energy", "exponent"], ["rate", "exponent"]],
    "rate": [["rate"]],
}
_LAW_OPTIONS = {"band": ["time_constant", "reversible"], "arrhenius": ["order"], "rate": ["reversible"]}
_LAW_KEYS = {law: {*chain(*needs), *_LAW_OPTIONS.get(law, [])} for law, needs in _LAW_NEEDS.items()}
_PER_MASS_OR_VOLUME = fields.either_unit(
    "J/m^3", "J/kg", 'per mass or per volume, as in "80 kJ/kg" or "6.1e9 J/m^3"', least=0
)

_Heat = Annotated[fields.Number, fields.quantity("J/kg", least=0)]
_Number = Annotated[fields.Number, fields.quantity("", least=0)]


class Latent(Section):
    """A latent heat. It is absorbed evenly between two temperatures, and released again on cooling."""

    heat: Annotated[fields.Number, fields.quantity("J/kg")]
    """The latent heat that is absorbed on heating."""
    from_: fields.Temperature
    """The temperature at the lower end of the band."""
    to: fields.Temperature
    """The temperature at the upper end of the band."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to - self.from_ < 1e-4:
            raise InputError("'to' must lie above 'from', by at least 0.0001 K")
        return self

    def density(self, temperature: Any) -> Any:
        """Gives the share of the latent heat that is absorbed per kelvin.

        Args:
            temperature: A temperature in K, or an array of them.

        Returns:
            The share in 1/K. It is zero outside the band.
        """
        return ((temperature >= self.from_) & (temperature < self.to)) / (self.to - self.from_)


class Product(Section):
    """The properties of a material after a complete change. During the change they are mixed in by the fraction."""

    conductivity: Annotated[fields.Varying, fields.coefficient("W/(m K)", "T", positive=True)] | None = None
    """The thermal conductivity of the product."""
    specific_heat: Annotated[fields.Varying, fields.coefficient("J/(kg K)", "T", positive=True)] | None = None
    """The specific heat capacity of the product."""


class Reaction(Section):
    """A reaction or phase change. Its fraction X runs from 0 to 1 at each node, under the kinetic `law`."""

    name: str = "reacted"
    """The name of the field that holds the fraction X."""
    absorbs: Annotated[fields.Number, _PER_MASS_OR_VOLUME] | None = None
    """The heat that the complete reaction absorbs. It needs its unit, per mass (J/kg) or per volume (J/m^3)."""
    releases: Annotated[fields.Number, _PER_MASS_OR_VOLUME] | None = None
    """The heat that the complete reaction releases, in place of `absorbs`.
    It needs its unit, per mass (J/kg) or per volume (J/m^3).
    """
    content: fields.Two[fields.Share] | None = None
    """The share of the reagent before and after the reaction. The heat is multiplied by their difference."""
    initial: fields.Share | None = None
    """The fraction X at the start of the run."""
    product: Product | None = None
    """The properties of the product, which are mixed in by the fraction X."""
    law: Literal["band", "arrhenius", "jmak", "rate"] = "band"
    """The kinetic law by which the fraction X grows."""
    from_: fields.Temperature | None = None
    """For the law "band", the temperature at which the reaction starts."""
    to: fields.Temperature | None = None
    """For the law "band", the temperature at which the reaction is complete."""
    conversion: Annotated[fields.Varying, fields.coefficient("", "T", least=0, most=1)] | None = None
    """For the law "band", the fraction X at equilibrium, in place of `from` and `to`."""
    time_constant: fields.Duration | None = None
    """For the law "band", the time constant with which X follows its equilibrium. Without it, X follows at once."""
    reversible: bool | None = None
    """For the laws "band" and "rate", whether X may fall again."""
    prefactor: Annotated[fields.Number, fields.quantity("1/s", positive=True)] | None = None
    """For the laws "arrhenius" and "jmak", the factor A in the rate constant A·exp(−E/RT)."""
    activation_energy: Annotated[fields.Number, fields.quantity("J/mol", least=0)] | None = None
    """For the laws "arrhenius" and "jmak", the activation energy E in the rate constant A·exp(−E/RT)."""
    order: _Number | None = None
    """For the law "arrhenius", the order n in (1 − X)ⁿ. The default is 1."""
    exponent: Annotated[fields.Number, fields.quantity("", positive=True)] | None = None
    """For the law "jmak", the Avrami exponent n."""
    rate: Annotated[fields.Varying, fields.coefficient("1/s", "TtX")] | None = None
    """For the law "rate", this is dX/dt.
    For the law "jmak", it is the rate constant k of T alone, in place of `prefactor` and `activation_energy`.
    """

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require_one_of("absorbs", "releases")
        if not re.fullmatch(r"\w[\w -]*", self.name) or self.name in _TAKEN_NAMES:
            raise InputError(
                f"'{self.name}' cannot name a field; use other letters, digits and underscores", "name"
            )
        if self.content and self.content[1] > self.content[0]:
            raise InputError("the reagent's content, before and after, must not rise", "content")
        for key in set(self.given(*chain(*_LAW_KEYS.values()))) - _LAW_KEYS[self.law]:
            law = next(law for law, keys in _LAW_KEYS.items() if key in keys)
            raise InputError(f"the law '{self.law}' does not use it; add law = \"{law}\"", key_of(key))
        choices = _LAW_NEEDS[self.law]
        if set(self.given(*chain(*choices))) not in map(set, choices):
            needs = ", or else ".join(" and ".join(map(key_of, keys)) for keys in choices)
            raise InputError(f"the law '{self.law}' needs {needs}")
        if self.from_ is not None and self.to is not None and abs(self.to - self.from_) < 1e-4:
            raise InputError("'from' and 'to' must differ by at least 0.0001 K")
        if self.law == "jmak" and self.rate and not self.rate.variables <= {"T"}:
            raise InputError('it may depend on T alone; for more, use law = "rate"', "rate")
        return self

    @property
    def is_instant(self) -> bool:
        """Whether the fraction follows the temperature at once."""
        return self.law == "band" and self.time_constant is None

    def equilibrium(self, temperature: Any) -> Any:
        """Gives the fraction that the law "band" tends to.

        Args:
            temperature: A temperature in K, or an array of them.

        Returns:
            The fraction, from 0 to 1.
        """
        if self.from_ is not None and self.to is not None:
            return np.clip((temperature - self.from_) / (self.to - self.from_), 0, 1)
        return np.clip((self.conversion(T=temperature) if self.conversion else 0) + 0 * temperature, 0, 1)

    def released(self, density: Any) -> Any:
        """Gives the heat that the complete reaction releases.

        Args:
            density: The density of the material in kg/m³, or an array of them.

        Returns:
            The heat in J/m³. It is negative if the reaction absorbs heat.
        """
        heat = self.releases if self.releases is not None else self.absorbs
        per_volume = units.fits(units.split(heat)[1], "J/m^3")
        amount = (self.content[0] - self.content[1]) if self.content else 1.0
        return ((self.releases or 0.0) - (self.absorbs or 0.0)) * amount * (1.0 if per_volume else density)


class Curves(Section):
    """One phase of a TTT diagram, as two tables of time against temperature."""

    start: Annotated[fields.Varying, fields.coefficient("s", "T", positive=True)]
    """The time until 1 % has transformed."""
    finish: Annotated[fields.Varying, fields.coefficient("s", "T", positive=True)]
    """The time until 99 % has transformed."""

    @model_validator(mode="after")
    def _tables_in_order(self) -> Self:
        if not (isinstance(self.start, Interpolated) and isinstance(self.finish, Interpolated)):
            raise InputError("start and finish must be tables or files of time against temperature")
        low, high = self.temperature_range
        rows = [at for table in (self.start, self.finish) for at in table.arguments if low <= at <= high]
        if low >= high:
            raise InputError("start and finish share no range of temperature")
        for temperature in rows:
            if self.finish.logarithm(temperature) <= self.start.logarithm(temperature):
                raise InputError(
                    f"finish must come after start, but does not at {units.celsius_text(temperature)}"
                )
        return self

    @property
    def temperature_range(self) -> tuple[float, float]:
        """The lowest and the highest temperature that both tables cover, in K."""
        tables: Any = self.start, self.finish
        return max(table.arguments[0] for table in tables), min(table.arguments[-1] for table in tables)


class Austenite(Section):
    """A steel that starts as austenite. It decomposes by its `composition`, or by TTT curves that you give."""

    composition: dict[str, _Number] = {}
    """The weight per cent of each element: C, Mn, Si, Ni, Cr, Mo, V, Co, W and As."""
    grain_size: Annotated[fields.Number, fields.quantity("", least=-3, most=16)] = 7.0
    """The ASTM grain size number of the austenite."""
    pearlite: Curves | None = None
    """Your own TTT curves for pearlite."""
    bainite: Curves | None = None
    """Your own TTT curves for bainite."""
    ae1: fields.Temperature | None = None
    """The eutectoid temperature Ae1, in place of the value from the composition."""
    bs: fields.Temperature | None = None
    """The temperature Bs at which bainite starts, in place of the value from the composition."""
    ms: fields.Temperature | None = None
    """The temperature Ms at which martensite starts, in place of the value from the composition."""
    heat: _Heat = steel.PEARLITE_HEAT
    """The heat that is released as pearlite forms."""
    bainite_heat: _Heat | None = None
    """The heat that is released as bainite forms. The default is that of pearlite."""
    martensite_heat: _Heat | None = None
    """The heat that is released as martensite forms. The default is that of pearlite."""
    product: Product | None = None
    """The properties of pearlite, bainite and martensite. All three share them."""
    estimate_hardness: bool = False
    """If true, the results have the field `hardness`, from Maynier's formulas."""

    @model_validator(mode="after")
    def _enough(self) -> Self:
        for element, percent in self.composition.items():
            if element not in steel.ELEMENTS:
                raise InputError(unknown_name("element", element, steel.ELEMENTS), "composition")
            if units.split(percent)[1] or percent > (2.1 if element == "C" else 10):
                raise InputError(
                    "give a low-alloy steel's weight per cent as a bare number", f"composition.{element}"
                )
        if self.composition and "C" not in self.composition:
            raise InputError("give the carbon, as in { C = 0.76 }", "composition")
        has_curves = self.ms is not None and (self.pearlite or self.bainite)
        if not self.composition and (not has_curves or self.estimate_hardness):
            raise InputError(
                "give composition; or pearlite and bainite curves with ms, and no estimate_hardness"
            )
        ae1, bs, ms = self.critical_temperatures
        if not ms < ae1 or not bs <= ae1:
            raise InputError(
                f"Ms and Bs ({units.celsius_text(ms)}, {units.celsius_text(bs)}) must lie below Ae1"
            )
        return self

    @property
    def critical_temperatures(self) -> tuple[float, float, float]:
        """The temperatures Ae1, Bs and Ms, in K."""
        ms = self.ms or steel.martensite_start(self.composition)
        if not self.composition:
            return self.ae1 or steel.EUTECTOID, self.bs or ms, ms
        bs = self.bs or steel.bainite_start(self.composition)
        return self.ae1 or steel.ae1(self.composition), max(bs, ms), ms

    @property
    def heats(self) -> list[float]:
        """The heats that pearlite, bainite and martensite release, in J/kg."""
        given = None, self.bainite_heat, self.martensite_heat
        return [float(self.heat if own is None else own) for own in given]
