"""Sourced material data."""
