"""Patches of a synthetic Gaussian field on a line, whose covariance is known."""

import numpy as np
from scipy.sparse import csr_array

from ensloc.verification.trials.patch import BLOCKS, Patch, Points
from ensloc.verification.trials.trial import Scales


class LineField:
    """Two variables on three levels. Every `every`-th site is observed, and all points verify.

    Its stations report each point, or with `layer_means` each variable's weighted mean.
    """

    positions = np.array([0.0, 0.4, 1.0])

    def __init__(self, sites=24, every=3, length=2.0, layer_means=False, error=0.7):
        site, level, variable = (each.ravel() for each in np.indices((sites, 3, 2)))
        self.points = Points(site, self.positions[level], variable, level)
        self.distances = np.abs(np.subtract.outer(range(sites), range(sites))).astype(float)
        vertical = np.exp(-np.abs(np.subtract.outer(self.positions, self.positions)) / 0.5)
        between = np.array([[1, 1.5], [1.5, 9]])
        self.covariance = np.kron(np.kron(np.exp(-self.distances / length), vertical), between)
        self.root = np.linalg.cholesky(self.covariance)

        self.observed = np.flatnonzero(site % every == 1)
        self.operator = np.eye(len(self.observed))
        self.observations = self.points.take(self.observed)
        if layer_means:
            stations = len(self.observed) // 6
            self.operator = np.kron(np.kron(np.eye(stations), [[0.2, 0.5, 0.3]]), np.eye(2))
            self.observations = self.observations.take(self.observations.level == 1)
        spread = np.sqrt(np.diag(between))
        self.scales = Scales(error * spread, np.repeat(spread[:, np.newaxis], 3, axis=1))
        self.errors = self.scales.observation_error[self.observations.variable]
        self.full_operator = self.operator @ np.eye(len(site))[self.observed]

    def draw(self, members, random):
        return random.standard_normal((members, len(self.root))) @ self.root.T

    def patch(self, states, truth=None):
        def in_order(values):
            return np.concatenate([values[..., self.observed], values], axis=-1)

        return Patch(
            distances=self.distances,
            observed=self.points.take(self.observed),
            operator=csr_array(self.operator),
            observations=self.observations,
            observation_type=self.observations.variable,
            verifying=self.points,
            block=self.points.site * BLOCKS // len(self.distances),
            members=in_order(states),
            truth=None if truth is None else in_order(truth),
        )

    def separations(self, rows, columns):
        across = self.distances[np.ix_(rows.site, columns.site)]
        return across, np.abs(np.subtract.outer(rows.position, columns.position))

    def expected_error(self, gain, members):
        """The exact sum of squared, scaled errors that a gain leaves, as a share of the prior's."""
        prior = (1 + 1 / members) * self.covariance
        left = np.eye(len(prior)) - gain @ self.full_operator
        posterior = np.einsum("ij,ij->i", left @ prior, left) + gain**2 @ self.errors**2
        return np.mean(posterior / np.diag(prior))
