"""Line plots as plain values. ``panels.js`` draws them, and keeps all their labels as text."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ensloc.runtime.page.style import COLOURS

Panel = dict[str, Any]
Trace = dict[str, Any]

_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down")


def line(
    name: str,
    x: ArrayLike,
    y: ArrayLike,
    style: int,
    *,
    mode: str = "lines",
    margin: ArrayLike | None = None,
    **more: Any,
) -> Trace:
    """A trace, with error bars of ± ``margin``. ``more`` holds further keys of Plotly's.

    No two styles have the same colour and dash, or the same colour and marker.
    """
    round_of_colours, colour_index = divmod(style, len(COLOURS))
    colour = COLOURS[colour_index]
    dash = _DASHES[round_of_colours % len(_DASHES)]
    symbol = _SYMBOLS[style % len(_SYMBOLS)]
    trace: Trace = {
        "name": name,
        "legendgroup": name,
        "x": _rounded(x),
        "y": _rounded(y),
        "mode": mode,
        "line": {"color": colour, "dash": dash, "width": 2},
        "marker": {"color": colour, "symbol": symbol, "size": 7},
    }
    if margin is not None:
        trace["error_y"] = {"array": _rounded(margin), "color": colour, "thickness": 1, "width": 3}
    return trace | more


def panel(title: str, traces: list[Trace], x: dict[str, Any], y: dict[str, Any]) -> Panel:
    """``x`` and ``y`` are Plotly's axes, with a plain ``title``."""
    return {"title": title, "traces": traces, "xaxis": x, "yaxis": y}


def _rounded(values: ArrayLike) -> list[float | None]:
    """To four digits, which keeps the page small. JSON has no NaN."""
    numbers = np.ravel(values).astype(float)
    return [float(f"{number:.4g}") if np.isfinite(number) else None for number in numbers]
