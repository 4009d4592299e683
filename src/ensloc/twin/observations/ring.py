"""Observations of a ring: of single points, or averages of a linear or nonlinear response."""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.grids import Ring

_E_FOLDING = 5  # of the exponential response: its slope varies tenfold over Lorenz-96's range


class RingObservations:
    """A station at ``every`` so many points observes a mean over the ``width`` points around it.

    The mean is that of x if ``is_linear``, and otherwise that of exp(x / 5).
    """

    def __init__(
        self, ring: Ring, every: int, width: int, error_variance: float, *, is_linear: bool
    ) -> None:
        self.stations = np.arange(0, ring.size, every)
        self.error_variances = np.array([error_variance])
        self._is_linear = is_linear
        first_points = self.stations - width // 2
        offsets = (np.arange(ring.size)[:, np.newaxis] - first_points) % ring.size
        self._weights = np.where(offsets < width, 1 / width, 0)  # [point, station]

    def observe(self, states: Floats) -> Floats:
        response = states if self._is_linear else np.exp(states / _E_FOLDING)
        return response @ self._weights
