"""What the page and the picture have in common."""

from collections.abc import Sequence

import numpy as np

# Okabe and Ito's palette, which readers with any colour vision deficiency can tell apart.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
GAIN, LOSS = COLOURS[1], COLOURS[0]

_ROUND_PRESSURES = np.array(
    [1000, 850, 700, 500, 400, 300, 200, 150, 100, 70, 50, 30, 20, 10, 5, 2, 1]
)
_MOST_TICKS = 12


def pressure_ticks(levels: Sequence[float]) -> list[float]:
    """Labels for a logarithmic pressure axis, far enough apart to be read."""
    top, bottom = min(levels), max(levels)
    within = [p for p in _ROUND_PRESSURES.tolist() if top <= p <= bottom]
    is_usable = len(levels) > _MOST_TICKS and len(within) > 3 and top > 0.5
    ticks: list[float] = []
    for pressure in within if is_usable else sorted(levels, reverse=True):
        if not ticks or np.log(ticks[-1] / pressure) >= np.log(bottom / top) / (1.6 * _MOST_TICKS):
            ticks.append(pressure)
    return ticks
