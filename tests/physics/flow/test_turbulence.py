"""The model of Spalart and Allmaras, against its published constants and a one-dimensional solution of it."""

import numpy as np
import pytest
from scipy import integrate, linalg

from fem_thermal.physics.flow import spalart_allmaras as model
from fem_thermal.verification.bench import Grid
from fem_thermal.verification.flow import one_fluid

CW1 = 0.1355 / 0.41**2 + 1.622 * 1.5


def eddy(chi):
    return chi**4 / (chi**3 + 7.1**3)


def published(chi, vorticity, distance):
    """Production and destruction for a viscosity of 1, as Allmaras, Johnson and Spalart (2012) give them."""
    extra = chi * (1 - chi / (1 + eddy(chi))) / (0.41 * distance) ** 2
    limited = vorticity * (0.49 * vorticity + 0.9 * extra) / (-0.5 * vorticity - extra)
    shear = vorticity + np.where(extra >= -0.7 * vorticity, extra, limited)
    r = np.minimum(chi / (shear * (0.41 * distance) ** 2), 10)
    g = r + 0.3 * (r**6 - r)
    return 0.1355 * shear * chi, CW1 * g * (65 / (g**6 + 64)) ** (1 / 6) * (chi / distance) ** 2


def test_it_has_the_law_of_the_wall():
    """In wall units χ = κy solves the model, and then u = ln(y)/κ + 5.0334 far from the wall."""

    def slope(y):
        return 1 / (1 + model.viscosity_ratio(0.41 * y))

    for y in (1.0, 10.0, 30.0, 1000.0):
        spreading = (1 + model.CB2) * 0.41**2 / model.SIGMA
        assert float(model.net_production(0.41 * y, 1.0, slope(y), y)) == pytest.approx(-spreading)
    speed = integrate.quad(slope, 0, 1e6, points=[10, 100, 1e3, 1e4, 1e5])[0]
    assert speed - np.log(1e6) / 0.41 == pytest.approx(5.0334, abs=1e-3)


@pytest.mark.parametrize(
    ("chi", "vorticity", "distance"),
    [(50, 1, 1e4), (50, 0.04, 100), (50, 0.02, 100), (4, 1.3, 6), (4, 0.3, 6)],
)
def test_its_sources_are_the_published_ones(chi, vorticity, distance):
    production, destruction = published(chi, vorticity, distance)
    found = model.net_production(2.0 * chi, 2.0, 2.0 * vorticity, distance)
    assert float(found) == pytest.approx(4 * (production - destruction))
    assert float(model.diffusivity(2.0 * chi, 2.0)) == pytest.approx(2 * 1.5 * (1 + chi))
    assert float(model.eddy_viscosity(2.0 * chi, 2.0)) == pytest.approx(2 * eddy(chi))


def test_a_negative_working_viscosity_decays_and_does_not_mix():
    assert float(model.net_production(-2.0, 1.0, 3.0, 5.0)) == pytest.approx(0.1355 * 0.2 * 6 + CW1 * 4 / 25)
    assert float(model.diffusivity(-2.0, 1.0)) == pytest.approx(1.5 * (1 - 2 * 8 / 24))
    assert float(model.eddy_viscosity(-2.0, 1.0)) == 0


def developed_channel(half, prandtl, turbulent_prandtl):
    """The mean speed, and the wall's rise over the mixed temperature for a unit flux, in wall units."""
    y = half * np.linspace(0, 1, 401) ** 2
    widths, steps = np.gradient(y)[1:] * np.append(np.ones(399), 0.5), np.diff(y)
    chi = 0.41 * y * (1 - y / half / 2)
    for _ in range(500):
        shear = (1 - y / half) / (1 + eddy(chi))
        production, destruction = published(chi[1:], shear[1:] + 1e-12, y[1:])
        # Much of the destruction is taken implicitly, which only damps the iteration.
        links = 1.5 * (1 + (chi[1:] + chi[:-1]) / 2) / steps
        diagonal = links + np.append(links[1:], 0) + widths * 20 * destruction / chi[1:]
        sources = widths * (production + 19 * destruction + 1.5 * 0.622 * np.gradient(chi, y)[1:] ** 2)
        bands = [np.append(0, -links[1:]), diagonal, np.append(-links[1:], 0)]
        before, chi = chi, np.append(0, linalg.solve_banded((1, 1), bands, sources))
    assert chi == pytest.approx(before)
    speed = integrate.cumulative_trapezoid(shear, y, initial=0)
    passed = integrate.cumulative_trapezoid(speed, y, initial=0)
    rise = np.trapezoid((1 - passed / passed[-1]) ** 2 / (1 / prandtl + eddy(chi) / turbulent_prandtl), y)
    return passed[-1] / half, rise


def test_a_long_channel_has_the_one_dimensional_solution(bench):
    speed, rise = developed_channel(400, 0.7, 0.9)
    across = 400 * np.expm1(np.linspace(0, 5.5, 49)) / np.expm1(5.5)
    summary = bench.solve(
        mesh=bench.mesh(Grid([2e5 * np.linspace(0, 1, 21) ** 2, across], "fluid"), shape="brick"),
        **one_fluid(density=1, viscosity=1, conductivity=1 / 0.7, specific_heat=1),
        fluid=[{
            "name": "flow", "in": "fluid", "turbulence": "spalart-allmaras", "symmetry": "ymax",
            "inlets": {"on": "xmin", "speed": speed, "temperature": "0 degC"}, "outlets": {"on": "xmax"},
        }],
        boundary=[{"on": "ymin", "flux": 1}],
        probes={"near": [0.98e5, 0], "far": [1.62e5, 0]},
    ).summary  # fmt: skip
    pressures = [summary["fluid"]["flow"]["probes"][name]["pressure"] for name in ("near", "far")]
    assert (pressures[0] - pressures[1]) / 0.64e5 * 400 == pytest.approx(1, rel=0.01)
    assert summary["probes"]["far"]["final"] - 1.62e5 / (400 * speed) == pytest.approx(rise, rel=0.01)
