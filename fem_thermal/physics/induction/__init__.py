"""Induction heating, by a plane wave or by axisymmetric eddy currents."""
