"""The errors that users see. Each is raised on all ranks at once."""

import difflib
from collections.abc import Iterable

_MOST_NAMES_LISTED = 20


class FemThermalError(Exception):
    """The base class of all errors of this package. `exit_status` is the exit status of the command."""

    exit_status = 1


class InputError(FemThermalError, ValueError):
    """The case, a file or an argument is wrong.

    Args:
        reason: What is wrong, and how to correct it.
        place: The dotted key or the file that holds the fault. It is empty if there is no single place.
    """

    exit_status = 2

    def __init__(self, reason: str, place: str = "") -> None:
        super().__init__(reason, place)
        self.reason = reason
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.reason}" if self.place else self.reason


class SolveError(FemThermalError):
    """The input was accepted, but the run could not be finished."""


class Stopped(FemThermalError):
    """A signal or the wall time ended the run. Its checkpoint is written, and it can be resumed."""

    exit_status = 75


class MissingDependencyError(FemThermalError):
    """DOLFINx, a compiler or a system library is not installed."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """A sentence that rejects `name` and offers the nearest valid one."""
    names = list(dict.fromkeys(valid))
    if not names:
        return f"unknown {kind} '{name}'; there is none to choose from"
    by_folded = {candidate.casefold(): candidate for candidate in names}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
    listed = ", ".join(names[:_MOST_NAMES_LISTED]) + (", ..." if len(names) > _MOST_NAMES_LISTED else "")
    return f"unknown {kind} '{name}'.{hint} Valid: {listed}"
