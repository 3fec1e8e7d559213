"""The fem-thermal command."""

from fem_thermal.cli.main import main

__all__ = ["main"]
