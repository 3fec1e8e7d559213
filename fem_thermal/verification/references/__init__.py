"""Independent answers to compare the solver with. Nothing here imports solver code."""
