"""Questions that take many runs: sweeps, fits, designs and convergence."""

from fem_thermal.runtime import load_dolfinx

load_dolfinx()
