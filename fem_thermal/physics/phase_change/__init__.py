"""Reactions and phase changes, as internal variables at the nodes."""
