"""Steady incompressible flow in some bodies of a 2D mesh, and the heat that it carries."""
