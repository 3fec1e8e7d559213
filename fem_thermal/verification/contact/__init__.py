"""Checks of heat transfer through joints."""
