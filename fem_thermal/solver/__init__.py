"""Newton's method, time stepping and the energy ledger."""

from fem_thermal.runtime import load_dolfinx

load_dolfinx()
