"""From files and geometries to a distributed, labelled mesh, and the function space on it."""

from fem_thermal.runtime import load_dolfinx

load_dolfinx()
