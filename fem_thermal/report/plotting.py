"""What all plots share."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANEL_INCHES = (4.4, 3.2)


@contextmanager
def drawing(title: str) -> Iterator["Figure"]:
    import matplotlib
    from matplotlib.figure import Figure

    style: Any = {"axes.grid": True, "grid.alpha": 0.3, "axes.axisbelow": True, "axes.titlesize": "medium"}
    with matplotlib.rc_context(style | {"axes.formatter.useoffset": False}):
        figure = Figure(figsize=(8, 4.8), dpi=120, layout="constrained")
        yield figure
        figure.suptitle(plain(title), fontsize=11, wrap=True)


def panels(figure: "Figure", count: int, across: int = 3) -> list[Any]:
    across = min(across, count) if count != 4 else 2
    down = math.ceil(count / across)
    if count > 1:
        figure.set_size_inches(_PANEL_INCHES[0] * across, _PANEL_INCHES[1] * down + 0.6)
    return [figure.add_subplot(down, across, number + 1) for number in range(count)]


def plain(text: str) -> str:
    """Names are the user's text, in which a dollar sign is not the start of a formula."""
    return text.replace("$", r"\$")


def label(heading: str, width: int = 36) -> str:
    """A heading such as `probes.core.max [degC]`, broken at its dots to fit."""
    lines = [""]
    for part in re.split(r"(?<=\.)|(?= \[)", heading.replace("degC", "°C")):
        if lines[-1] and len(lines[-1] + part) > width:
            lines.append("")
        lines[-1] += part
    return plain("\n".join(lines))
