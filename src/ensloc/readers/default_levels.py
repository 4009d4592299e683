"""The levels of a study that names none, where the model's levels vary from column to column."""

import math

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.vertical import PRESSURE, Levels, VerticalCoordinate

NECKER_LEVELS = PRESSURE.levels([975, 950, 925, *range(900, 99, -50)])

_MOST_TYPICAL_LEVELS = 30
_NEARLY_ALL = 0.98  # of the columns
_MARGIN = 0.02  # of a layer, since other members' columns end elsewhere


def typical_levels(values: Floats, coordinate: VerticalCoordinate) -> Levels:
    """Heights or depths as fine as the model's own levels, from those as ``[level, column]``.

    They are the medians of the model's levels, rounded, and every so many if there are over 30.
    A level that is missing in most columns, as below a shelf, is left out.
    """
    values = values[:, np.isfinite(values).any(axis=0)]
    counts = np.isfinite(values).sum(axis=1)
    values = values[counts >= counts.max() / 2]
    medians = np.unique(np.nanmedian(values, axis=1))
    if len(medians) == 1:
        return coordinate.levels(medians)
    kept = np.linspace(0, len(medians) - 1, min(len(medians), _MOST_TYPICAL_LEVELS))
    medians = medians[kept.round().astype(int)]
    gaps = np.diff(medians)
    least_gaps = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    steps = [10.0 ** math.floor(math.log10(gap / 4)) for gap in least_gaps]
    levels = [round(median / step) * step for median, step in zip(medians, steps, strict=True)]
    levels[0] = _within_columns(np.fmin.reduce(values), medians[0], gaps[0], steps[0])
    levels[-1] = -_within_columns(-np.fmax.reduce(values), -medians[-1], gaps[-1], steps[-1])
    return coordinate.levels(np.unique([float(f"{level:.7g}") + 0 for level in levels]))


def _within_columns(ends: Floats, median: float, gap: float, step: float) -> float:
    """The least level, raised to where nearly all columns have begun if that is near."""
    begun = float(np.nanquantile(ends, _NEARLY_ALL))
    level = max(begun, median) if begun - median < gap / 3 else median
    return math.ceil((level + _MARGIN * gap) / step) * step
