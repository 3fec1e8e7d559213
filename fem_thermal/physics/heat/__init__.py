"""The heat equation: storage, conduction, boundary conditions and sources. weak_form.py states it."""
