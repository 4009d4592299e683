"""The shapes that a taper can have. Each is 1 at distance 0, and falls from there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from ensloc.core.arrays import Floats

HALF_WIDTH_PER_DALEY_LENGTH = np.sqrt(10 / 3)  # of the Gaspari–Cohn function

_LARGEST_EXPONENT = 100  # beyond it lie subnormal numbers, which are slow


class TaperShape(NamedTuple):
    name: str
    length: str  # what its length means
    function: Callable[[Floats], Floats]  # of the distance, in lengths


def gaspari_cohn(distance: Floats, half_width: Floats | float = 1.0) -> Floats:
    """Gaspari and Cohn (1999), Eq. 4.10: 1 at distance 0, falling to 0 at twice the half-width."""
    z = np.minimum(np.abs(distance) / half_width, 2)
    near = polyval(z, [1, 0, -5 / 3, 5 / 8, 1 / 2, -1 / 4])
    # Factorised, so that it cannot round below zero near the end of the support.
    far = (2 - z) ** 4 * (z**2 + 2 * z - 1 / 2) / (12 * np.maximum(z, 1))
    return np.where(z <= 1, near, far)


def _gaussian(z: Floats) -> Floats:
    return np.asarray(np.exp(-np.minimum(z * z / 2, _LARGEST_EXPONENT)))


def _exponential(z: Floats) -> Floats:
    return np.asarray(np.exp(-np.minimum(z, _LARGEST_EXPONENT)))


def _cubic_spline(z: Floats) -> Floats:
    far = np.maximum(1 - z, 0)
    near = np.maximum(1 - 2 * z, 0)
    return np.asarray(2 * far * far * far - near * near * near)


GASPARI_COHN = TaperShape("Gaspari–Cohn", "half-width", gaspari_cohn)
GAUSSIAN = TaperShape("a Gaussian", "Daley length", _gaussian)
EXPONENTIAL = TaperShape("an exponential", "e-folding length", _exponential)
BUMP = TaperShape("BUMP's kernel", "support", _cubic_spline)
