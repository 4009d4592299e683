"""The square root of a localization, and its leading modes, for modulated ensembles."""

from typing import NamedTuple, Self

import numpy as np

from ensloc.core.arrays import Floats, ratio

ROUNDING = 1e-10  # an eigenvalue within this of zero counts as zero

_LEAST_SHARE = 0.5  # of its own variance, that a truncation leaves each point


class Modes(NamedTuple):
    """Eigenmodes, the largest first. ``root @ root.T`` is the matrix, or its truncation."""

    eigenvalues: Floats
    root: Floats  # [point, mode]: each eigenvector times the square root of its eigenvalue
    variance: Floats  # the whole matrix's diagonal

    @property
    def variance_kept(self) -> Floats:
        """The share of the trace that the modes hold, up to and including each."""
        return np.asarray(np.cumsum(self.eigenvalues) / self.variance.sum())

    @property
    def restored_root(self) -> Floats:
        """The root, scaled so that each point has its whole variance again."""
        return with_diagonal(self.root, self.variance)

    def leading(self, share: float, at_least: int = 1) -> Self:
        """The fewest modes that keep this share of the variance, and leave no point out."""
        by_point = np.cumsum(self.root**2, axis=1)
        leaves_a_point_out = (by_point < _LEAST_SHARE * self.variance[:, np.newaxis]).any(axis=0)
        is_too_few = leaves_a_point_out | (self.variance_kept < share)
        count = max(1 + int(is_too_few.sum()), at_least)
        return self._replace(eigenvalues=self.eigenvalues[:count], root=self.root[:, :count])


def modes_of(matrix: Floats) -> Modes:
    """The modes of a symmetric matrix that have a positive eigenvalue."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    order = np.flatnonzero(eigenvalues > ROUNDING)[::-1]
    root = vectors[:, order] * np.sqrt(eigenvalues[order])
    return Modes(eigenvalues[order], root, np.sum(root**2, axis=1))


def with_diagonal(root: Floats, diagonal: Floats) -> Floats:
    """Scale the rows of a square root, so that its matrix has this diagonal."""
    scale = np.sqrt(np.nan_to_num(ratio(diagonal, np.sum(root**2, axis=1))))
    return np.asarray(root * scale[:, np.newaxis])
