"""The model's own levels: their order, and the mean values that they are labelled by."""

import numpy as np

from ensloc.core.arrays import Floats, Integers, ratio
from ensloc.core.vertical import PRESSURE, Levels, VerticalCoordinate


def usual_order(level_values: Floats, coordinate: VerticalCoordinate) -> Integers:
    """That of ``Levels.in_usual_order``, from the ``[member, level, column]`` values."""
    if coordinate == PRESSURE:
        totals = np.nansum(level_values, axis=(0, 2))
        counts = np.isfinite(level_values).sum(axis=(0, 2))
        return np.argsort(-ratio(totals, counts), kind="stable")
    # Means would not do, as a tile on a shelf has no values on the deeper levels.
    beyond_the_ground = np.inf if coordinate.kind == "depth" else -np.inf
    values = np.where(np.isnan(level_values), beyond_the_ground, level_values)
    rises = np.sum(values[:, 1:] > values[:, :-1])
    falls = np.sum(values[:, 1:] < values[:, :-1])
    order = np.arange(level_values.shape[1])
    return order if rises >= falls else order[::-1]


def labels_of(means: Floats, coordinate: VerticalCoordinate) -> Levels | None:
    """The means to five digits, in the usual order. None if they do not tell the levels apart."""
    if coordinate != PRESSURE:
        means = _continued(means)
    labels = [float(f"{mean:.5g}") for mean in means]
    if coordinate == PRESSURE:
        are_usable = all(label > 0 for label in labels) and len(set(labels)) == len(labels)
    else:
        steps = np.diff(labels)
        are_usable = bool((steps > 0).all() or (steps < 0).all())
    return coordinate.levels(labels).in_usual_order if are_usable else None


def _continued(means: Floats) -> Floats:
    """A level that is below the sea floor everywhere still needs a label: the spacing goes on."""
    known = np.flatnonzero(np.isfinite(means))
    if len(known) in (1, len(means)):
        return means
    from scipy.interpolate import make_interp_spline  # seldom needed

    line = make_interp_spline(known, means[known], k=1)
    return np.asarray(line(np.arange(len(means))))
