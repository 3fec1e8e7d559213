"""Total emissivities of steel surfaces, from the tables in the FLIR T8210 user's manual."""

from fem_thermal.materials.library import Datum

_FLIR = "FLIR T8210 user's manual, emissivity tables"

EMISSIVITIES: dict[str, Datum] = {
    "oxidised-steel": Datum(
        {"table": [["100 degC", 0.74], ["200 degC", 0.80], ["600 degC", 0.80], ["1227 degC", 0.89]]},
        "confirmed",
        f"{_FLIR}, 100 to 1227 °C",
    ),
    "strongly-oxidised-steel": Datum(0.93, "assumed", f"the middle of 0.88 to 0.98 in {_FLIR}"),
    "hot-rolled-steel": Datum(0.69, "assumed", f"the middle of 0.60 to 0.77 in {_FLIR}"),
    "polished-steel": Datum(0.07, "confirmed", f"{_FLIR}, at 100 °C"),
}
