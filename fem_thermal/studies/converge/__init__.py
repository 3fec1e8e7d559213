"""Convergence in the mesh and in the time steps."""
