"""The results folder, and each file in it."""
