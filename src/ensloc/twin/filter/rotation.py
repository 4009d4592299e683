"""Random rotations of the anomalies, which keep a deterministic filter from growing outliers."""

from functools import lru_cache

import numpy as np

from ensloc.core.arrays import Floats

# So many are drawn once and used in turn: a draw takes longer than a small model's whole cycle.
_ROTATIONS = 61


def rotated(anomalies: Floats, cycle: int) -> Floats:
    """Mix the members of ``anomalies[member, point]``. Their mean and covariance stay the same."""
    rotation = _rotations(len(anomalies))[cycle % _ROTATIONS]
    return np.asarray(rotation @ anomalies, anomalies.dtype)


@lru_cache(maxsize=8)
def _rotations(members: int) -> Floats:
    """``[rotation, member, member]``: uniformly random within the vectors that add up to 0."""
    random = np.random.default_rng(members)
    q, r = np.linalg.qr(random.normal(size=(_ROTATIONS, members - 1, members - 1)))
    # With a positive diagonal in R, Q is uniformly distributed, and the same on any processor.
    signs = np.sign(np.diagonal(r, axis1=1, axis2=2))
    orthogonal = q * signs[:, np.newaxis]
    basis = _zero_sum_basis(members)
    return np.asarray(basis @ orthogonal @ basis.T)


def _zero_sum_basis(members: int) -> Floats:
    """Orthonormal columns that each add up to 0.

    They are all but the first of the Householder reflection whose first column is constant.
    """
    normal = np.ones(members)
    normal[0] += np.sqrt(members)
    reflection = np.eye(members) - 2 * np.outer(normal, normal) / (normal @ normal)
    return np.asarray(reflection[:, 1:])
