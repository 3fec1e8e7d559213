"""Thermal expansion, stress and press fits."""
