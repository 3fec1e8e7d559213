"""Closed formulas for heat-transfer coefficients, each with its source and range."""
