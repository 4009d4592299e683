"""A short profile of the first member, by which the user can see what was understood."""

import numpy as np

from ensloc.core.errors import counted
from ensloc.readers.profiles import FirstColumns, median_by_level

_MOST_ROWS = 5


def profile_in_words(profiles: FirstColumns) -> str:
    """A table of some of the files' levels, from the top down, under a line that says what."""
    if not profiles.has_values:
        return "the first member has no values in the columns that were tried"
    coordinate = profiles.coordinate
    medians = {label: median_by_level(values) for label, values in profiles.values.items()}
    has_values = np.isfinite(list(medians.values())).any(axis=0) & np.isfinite(profiles.levels)
    downwards = 1 if coordinate.positive == "down" else -1
    top_down = [level for level in np.argsort(downwards * profiles.levels) if has_values[level]]
    picks = np.linspace(0, len(top_down) - 1, min(len(top_down), _MOST_ROWS)).round().astype(int)

    rows = [["", *medians]]
    for level in (top_down[pick] for pick in picks):
        where = coordinate.with_units(float(f"{profiles.levels[level]:.4g}"))
        rows.append([where, *(_number(values[level]) for values in medians.values())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    columns = next(iter(profiles.values.values())).shape[2]
    return "\n".join([f"the first member's median over {counted(columns, 'column')}", *lines])


def _number(value: float) -> str:
    return f"{value:.4g}" if np.isfinite(value) else "–"
