"""Function spaces, quadrature, assembly, probes, linear systems and stored state. It knows no physics."""

from fem_thermal.runtime import load_dolfinx

load_dolfinx()
