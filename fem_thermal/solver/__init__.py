"""Newton's method, time stepping and the energy balance."""

from fem_thermal.runtime import load_dolfinx

load_dolfinx()
