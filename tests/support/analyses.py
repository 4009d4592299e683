"""The three updates, written out plainly in float64. Each returns the gain K.

`taper(rows, columns)` gives the factors between two sets of points.
"""

import numpy as np

from ensloc.core.statistics.sec_table import sec_corrected


def kalman(field, prior):
    return envar(field, prior, lambda rows, columns: 1)


def envar(field, prior, taper, with_sec=False):
    covariance = np.cov(prior, rowvar=False) * taper(field.points, field.points)
    if with_sec:
        covariance *= _sec(np.corrcoef(prior, rowvar=False), len(prior))
    h = field.full_operator
    return covariance @ h.T @ np.linalg.inv(h @ covariance @ h.T + np.diag(field.errors**2))


def serial(field, prior, taper, with_sec=False):
    """Anderson (2003) on the members themselves, once for a unit innovation of each observation."""
    observations = field.observations
    factors = np.hstack([taper(observations, observations), taper(observations, field.points)])
    count = len(field.errors)
    joint = np.hstack([prior @ field.full_operator.T, prior])
    values = joint.mean(axis=0)[:count] + np.eye(count)
    ensembles = np.repeat(joint[np.newaxis], count, axis=0)
    for index, error in enumerate(field.errors):
        observed = ensembles[:, :, index]
        mean = observed.mean(axis=1, keepdims=True)
        covariance = np.cov(ensembles[0], rowvar=False)
        variance = covariance[index, index]
        posterior_variance = 1 / (1 / variance + 1 / error**2)
        posterior_mean = posterior_variance * (mean / variance + values[:, [index]] / error**2)
        posterior = posterior_mean + np.sqrt(posterior_variance / variance) * (observed - mean)
        regression = factors[index] * covariance[index] / variance
        if with_sec:
            regression *= _sec(np.corrcoef(ensembles[0], rowvar=False)[index], len(prior))
        ensembles = ensembles + (posterior - observed)[..., np.newaxis] * regression
    return (ensembles.mean(axis=1) - joint.mean(axis=0))[:, count:].T


def letkf(field, prior, taper, with_sec=False):
    """A Kalman update of each point alone, with the errors' variances divided by the taper."""
    count = len(field.errors)
    joint = np.hstack([prior @ field.full_operator.T, prior])
    covariance = np.cov(joint, rowvar=False)
    weights = taper(field.points, field.observations)
    if with_sec:
        weights = weights * _sec(np.corrcoef(joint, rowvar=False)[count:, :count], len(prior))
    gain = np.zeros(weights.shape)
    for point, weight in enumerate(weights):
        near = np.flatnonzero(weight > 1e-12)
        total = covariance[np.ix_(near, near)] + np.diag(field.errors[near] ** 2 / weight[near])
        gain[point, near] = np.linalg.solve(total, covariance[near, count + point])
    return gain


def _sec(correlation, members):
    return sec_corrected(correlation, members) / correlation
