"""Checks of induction heating."""
