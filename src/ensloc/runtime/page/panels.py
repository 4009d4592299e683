"""Line plots as plain values, which ``panels.js`` draws."""

from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ensloc.runtime.page.style import COLOURS

Panel = dict[str, Any]
Trace = dict[str, Any]

_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down")


def as_text(label: str) -> str:
    """Plotly reads tags in its texts, and users' labels must stay text."""
    return escape(label, quote=False).replace("$", "&#36;").replace("%", "&#37;")


def numbers(values: ArrayLike) -> list[float | None]:
    return [
        float(f"{value:.4g}") if np.isfinite(value) else None
        for value in np.ravel(values).astype(float)
    ]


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
    """No two styles have the same colour and dash, or the same colour and marker."""
    colour = COLOURS[style % len(COLOURS)]
    bars = (
        {}
        if margin is None
        else {"error_y": {"array": numbers(margin), "color": colour, "thickness": 1, "width": 3}}
    )
    return (
        {
            "name": as_text(name),
            "legendgroup": name,
            "x": numbers(x),
            "y": numbers(y),
            "mode": mode,
            "line": {
                "color": colour,
                "dash": _DASHES[style // len(COLOURS) % len(_DASHES)],
                "width": 2,
            },
            "marker": {"color": colour, "symbol": _SYMBOLS[style % len(_SYMBOLS)], "size": 7},
        }
        | bars
        | more
    )


def panel(title: str, traces: list[Trace], x: dict[str, Any], y: dict[str, Any]) -> Panel:
    """``x`` and ``y`` are Plotly's axes, with a plain ``title``."""
    return {"title": as_text(title), "traces": traces, "xaxis": x, "yaxis": y}
