"""The correlations of a single column, for showing what the sums are made of."""

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.core.statistics.anomalies import SMALLEST_SPREAD


def self_correlations(column: Floats) -> Floats:
    """From ``[..., member, level]`` to ``[..., level, level]``; NaN where a point is out."""
    anomalies = column - column.mean(axis=-2, keepdims=True, dtype=np.float64)
    spread = anomalies.std(axis=-2, keepdims=True, ddof=1)
    scaled = ratio(anomalies, np.where(spread >= SMALLEST_SPREAD, spread, 0))
    return np.asarray(scaled.mT @ scaled / (column.shape[-2] - 1))
