"""Fluxes, sources and Robin conditions, and the quadrature that integrates them."""
