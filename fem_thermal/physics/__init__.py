"""The terms of the heat balance, one module each, and the model that a case makes of them."""

from fem_thermal.runtime import load_dolfinx

load_dolfinx()
