"""An ensemble as the filter holds it: a mean and anomalies."""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled


class MeanAndAnomalies(NamedTuple):
    """Member i is ``mean + anomalies[i]``."""

    mean: Floats  # [point]
    anomalies: Floats  # [member, point]

    def states(self) -> Floats:
        """The members, as ``[member, point]``."""
        return self.mean + self.anomalies


@compiled
def split(states: Floats) -> MeanAndAnomalies:
    """Split ``states[member, point]``. The result has their precision."""
    members, points = states.shape
    total = np.zeros(points)
    for member in range(members):
        for point in range(points):
            total[point] += states[member, point]
    mean = np.empty(points, states.dtype)
    for point in range(points):
        mean[point] = total[point] / members
    anomalies = np.empty_like(states)
    for member in range(members):
        for point in range(points):
            anomalies[member, point] = states[member, point] - mean[point]
    return MeanAndAnomalies(mean, anomalies)


@compiled
def variances(anomalies: Floats) -> Floats:
    """The sample variance of each point, in double precision."""
    members, points = anomalies.shape
    variance = np.zeros(points)
    for member in range(members):
        for point in range(points):
            variance[point] += np.float64(anomalies[member, point]) ** 2
    for point in range(points):
        variance[point] /= members - 1
    return variance


@compiled
def error_and_spread(
    ensemble: MeanAndAnomalies, truth: Floats, region_weights: Floats, variable_of: Integers
) -> Floats:
    """The RMS error of the mean and the RMS spread, as ``[2, region, variable]``.

    Sites count with their ``region_weights[region, site]``, and a variable's levels count alike.
    """
    regions, sites = region_weights.shape
    fields = len(variable_of)
    levels = np.bincount(variable_of)
    variance = variances(ensemble.anomalies)
    mean_squares = np.zeros((2, regions, len(levels)))
    for site in range(sites):
        for field in range(fields):
            point = site * fields + field
            variable = variable_of[field]
            error = ensemble.mean[point] - truth[point]
            for region in range(regions):
                weight = region_weights[region, site] / levels[variable]
                mean_squares[0, region, variable] += weight * error**2
                mean_squares[1, region, variable] += weight * variance[point]
    return np.sqrt(mean_squares)


@compiled
def are_within(scores: Floats, limits: Floats) -> bool:
    """Whether the whole grid's ``error_and_spread`` is within ``limits[variable]``. NaN is not."""
    for measure in range(len(scores)):
        for variable in range(len(limits)):
            if not scores[measure, 0, variable] <= limits[variable]:
                return False
    return True
