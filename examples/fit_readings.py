"""Finds h and λ from two thermocouples. The readings are synthetic: the half-space's closed form, with noise."""

import numpy as np
from scipy.special import erf, erfcx

import fem_thermal as ft

H, CONDUCTIVITY, DIFFUSIVITY = 600, 35, 6e-6
times = np.arange(5, 201, 5.0)
reach = np.sqrt(DIFFUSIVITY * times)
random = np.random.default_rng(0)
readings = {"time": times}
for probe, depth in (("surface", 0), ("depth_20mm", 0.02)):
    eta = depth / (2 * reach)
    share = erf(eta) + np.exp(-(eta**2)) * erfcx(eta + H * reach / CONDUCTIVITY)
    readings[probe] = 20 + 795 * share + random.normal(0, 1, len(times))

study = ft.fit(
    ft.load("rail-1d", {"materials.steel.conductivity": 25}),
    readings=readings,
    noise="1 K",
    vary=["boundary.jets.convection.h", "materials.steel.conductivity"],
    out="fit-results",
    overwrite=True,
)
print(study)
