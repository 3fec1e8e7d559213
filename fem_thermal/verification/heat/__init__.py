"""Checks of heat conduction."""
