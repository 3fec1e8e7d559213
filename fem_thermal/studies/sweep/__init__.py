"""Runs over grids, lists, factorial designs or samples."""
