"""A ring in the form that the methods of a study take.

Those methods work on the correlations between all points of a vertical column. They can work on a
ring too, if its points are passed as the levels of one column. Observations that are not the
ring's own values follow as further levels.
"""

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.twin.filter.geometry import Geometry


def ring_column(geometry: Geometry, states: Floats, observed: Floats) -> Floats:
    """The column ``[member, point]``, from the members and H of them."""
    if geometry.shares_subsets:
        return states
    return np.hstack([states, observed.reshape(len(states), -1)])


def rows_of_observations(geometry: Geometry, matrix: Floats) -> tuple[Floats, Floats]:
    """The entries of a column's ``matrix[..., point, point]`` that the filter uses.

    Returns those between each observation and the state, and those between the observations, both
    as ``[..., kind, field]``.
    """
    size = geometry.state.fields
    observations: Integers = np.arange(size, matrix.shape[-1])
    if geometry.shares_subsets:
        observations = geometry.stations
    rows = matrix[..., observations, :]
    return rows[..., :size], rows[..., observations]
