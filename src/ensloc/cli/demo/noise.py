"""Correlated Gaussian noise.

It is correlated only through Cholesky factors, which are unique, whereas the signs of eigenvectors
depend on the processor. So every machine draws the same noise, to rounding.
"""

import numpy as np

from ensloc.core.arrays import Floats

_JITTER = 1e-9  # a Gaussian correlation matrix is singular to rounding


def autoregressive_root(distance: Floats) -> Floats:
    """The Cholesky factor of the correlation (1 + d) exp(−d), with d in correlation lengths."""
    return np.linalg.cholesky((1 + distance) * np.exp(-distance))


def smooth_noise(
    random: np.random.Generator, members: int, lengths: Floats, shape: tuple[int, ...]
) -> Floats:
    """``[member, mode, y, x]`` of unit variance, on a grid of this shape.

    The horizontal correlation is Gaussian, with each mode's one of the ``lengths`` in grid steps.
    """
    rows, columns = shape
    white = random.standard_normal((members, len(lengths), rows, columns))
    return _gaussian_roots(rows, lengths) @ white @ _gaussian_roots(columns, lengths).mT


def _gaussian_roots(points: int, lengths: Floats) -> Floats:
    """For each length, the Cholesky factor of the correlation between points on a line."""
    steps = np.subtract.outer(range(points), range(points))
    distance = steps / lengths[:, np.newaxis, np.newaxis]
    return np.linalg.cholesky(np.exp(-(distance**2) / 2) + _JITTER * np.eye(points))
