"""Makes terms of a case's boundary and source entries."""

import numpy as np

from fem_thermal.case.loads import Boundary
from fem_thermal.case.model import Case
from fem_thermal.fem import quadrature
from fem_thermal.fem.space import Space
from fem_thermal.physics.heat.coating import Coated
from fem_thermal.physics.heat.layers import LayerStack
from fem_thermal.physics.heat.loads.load import Convection, Load, Radiation, Robin
from fem_thermal.physics.heat.loads.site import LoadSite, supply_at
from fem_thermal.quantities.coefficient import Coefficient


def boundary_terms(
    case: Case, space: Space, place: str, entry: Boundary, patches: np.ndarray, named: np.ndarray
) -> list[Load]:
    """`named` are those of the `patches` that the entry names, and does not reach through "*". Collective."""
    account, domain = entry.name or place, space.domain
    whole, facets = quadrature.on_patches(space, patches), domain.facets_in(patches)
    # A Robin condition acts where no joint covers the surface. A flux acts on all that is named, and a parted
    # inner surface takes half of it on each side.
    exposure = domain.labels.facet_exposure[facets]
    halved = np.where(domain.catalogue.patch_is_cut[whole.labels], 0.5, 1.0)
    exposed = whole.scaled(exposure)
    heated = (
        exposed if entry.layers else whole.scaled(np.where(np.isin(whole.labels, named), halved, exposure))
    )
    site, loads = LoadSite(case, space, domain.catalogue.patch_zone[patches], facets, exposed), []
    products: list[list[Coefficient]] = [[entry.temperature]] if entry.temperature else []
    if strength := entry.flux or entry.power:
        key, scale = (
            ("flux", 1.0) if entry.flux else ("power", 1 / space.comm.allreduce(float(heated.weights.sum())))
        )
        loads.append(
            supply_at(
                LoadSite(case, space, site.zones, facets, heated), f"{place}.{key}", account, strength, scale
            )
        )
        products.append([strength])
    robins: dict[str, type[Robin]] = {"convection": Convection, "radiation": Radiation}
    for key, kind in robins.items():
        if given := getattr(entry, key):
            strength = getattr(given, kind.strength_key)
            switches = site.is_switch(strength)
            rule = site.rule([[strength, given.ambient]], True, switches)
            loads.append(kind(f"{place}.{key}", account, rule, strength, given.ambient, switches))
            products.append([strength, given.ambient])
    if entry.layers:
        layers = LayerStack(case, entry.layers)
        switches = any(load.is_steep for load in loads) or any(map(site.is_switch, layers.coefficients))
        rule = site.rule(products, True, switches)
        return [Coated(place, account, rule, layers, loads, entry.temperature, switches)]
    return loads


def written_load(
    case: Case, space: Space, place: str, density: Coefficient, where: np.ndarray, on_surface: bool
) -> Load:
    """An integral of a user's term, over these patches or zones. Collective."""
    if not on_surface:
        return supply_at(LoadSite(case, space, where, lumps=False), place, place, density, 1.0)
    zones, facets = space.domain.catalogue.patch_zone[where], space.domain.facets_in(where)
    return supply_at(
        LoadSite(case, space, zones, facets, quadrature.on_patches(space, where), lumps=False),
        place,
        place,
        density,
        1.0,
    )
