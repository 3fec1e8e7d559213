"""Finds the joints between bodies on a whole mesh, cuts them, and pairs their two sides."""
