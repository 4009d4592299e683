"""Observations of a ring: of single points, or averages of a linear or nonlinear response."""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.grids import Ring

_E_FOLDING = 5  # of the exponential response: its slope varies tenfold over Lorenz-96's range


class RingObservations:
    def __init__(
        self, ring: Ring, every: int, width: int, error_variance: float, *, is_linear: bool
    ) -> None:
        self.stations = np.arange(0, ring.size, every)
        self.error_variances = np.array([error_variance])
        steps = (np.arange(ring.size)[:, np.newaxis] - self.stations + width // 2) % ring.size
        self._weights, self._is_linear = (steps < width) / width, is_linear

    def observe(self, states: Floats) -> Floats:
        return (states if self._is_linear else np.exp(states / _E_FOLDING)) @ self._weights
