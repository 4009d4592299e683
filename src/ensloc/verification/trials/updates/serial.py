"""The serial filter: the taper acts on each regression, one observation at a time."""

import numpy as np
from scipy.linalg import solve_triangular

from ensloc.core.arrays import Floats, compiled
from ensloc.core.kalman import adjustment
from ensloc.verification.trials.localization import Setting, sec_factor, sec_factors
from ensloc.verification.trials.updates.filter import EnsembleFilter


class SerialFilter(EnsembleFilter):
    """The ensemble adjustment filter of Anderson (2003), as DART and GSI's EnKF run it.

    Each observation updates the state and the priors of the observations after it. The gains do
    not depend on the observed values, so one pass over the anomalies serves all truths.
    """

    def _analyse(
        self, setting: Setting, observed: Floats, verifying: Floats, innovations: Floats
    ) -> Floats:
        observations = self.patch.observations
        targets = observations.followed_by(self.patch.verifying)
        gains = self.observation_taper(targets, setting)
        anomalies = np.hstack([observed, verifying])
        sec = sec_factors(len(anomalies)) if setting.with_sec else np.empty(0)
        _turn_taper_into_gains(gains, np.ascontiguousarray(anomalies), sec)

        # When its turn comes, an innovation has lost the increments of the earlier observations.
        count = len(innovations)
        in_turn = solve_triangular(
            gains[:, :count].T, innovations, lower=True, unit_diagonal=True, check_finite=False
        )
        return np.asarray(gains[:, count:].T @ in_turn)


@compiled
def _turn_taper_into_gains(gains: Floats, anomalies: Floats, sec: Floats) -> None:
    """Assimilate the observations in turn, which are the first of ``anomalies[member, target]``.

    ``gains[observation, target]`` comes in as the taper. For each later target it goes out as the
    increment that a unit innovation gives it.
    """
    for observation in range(len(gains)):
        prior = anomalies[:, observation].copy()
        prior_variance = np.sum(prior * prior)
        later = slice(observation + 1, None)
        regression = gains[observation, later]
        if not prior_variance > 0:
            regression[:] = 0
            continue

        covariance = _covariance_with(prior, anomalies, later)
        if len(sec):
            variance = _variance(anomalies, later)
            for target in range(len(regression)):
                correlation = covariance[target] / np.sqrt(prior_variance * variance[target])
                regression[target] *= sec_factor(sec, correlation)
        for target in range(len(regression)):
            regression[target] *= covariance[target] / prior_variance

        gain, contraction = adjustment(prior_variance, 1.0)
        prior *= contraction - 1  # which makes it each member's increment, less the mean's
        for member in range(len(prior)):
            increment = prior[member]
            targets = anomalies[member, later]
            for target in range(len(targets)):
                targets[target] += regression[target] * increment
        regression *= gain


@compiled
def _covariance_with(prior: Floats, anomalies: Floats, targets: slice) -> Floats:
    covariance = np.zeros_like(anomalies[0, targets])
    for member in range(len(prior)):
        anomaly = prior[member]
        others = anomalies[member, targets]
        for target in range(len(others)):
            covariance[target] += anomaly * others[target]
    return covariance


@compiled
def _variance(anomalies: Floats, targets: slice) -> Floats:
    variance = np.zeros_like(anomalies[0, targets])
    for member in range(len(anomalies)):
        values = anomalies[member, targets]
        for target in range(len(values)):
            variance[target] += values[target] * values[target]
    return variance
