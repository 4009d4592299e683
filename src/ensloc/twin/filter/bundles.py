"""Find the sites near a station, and copy a bundle of them into arrays of its own."""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled, inlined
from ensloc.twin.filter.ensemble import MeanAndAnomalies
from ensloc.twin.filter.inflation import Inflation
from ensloc.twin.filter.tables import LocalizationTable


class Neighbours(NamedTuple):
    """Some sites near a station."""

    sites: Integers
    classes: Integers  # of their distances


@compiled
def neighbours_of(table: LocalizationTable, station: int, first_site: int) -> Neighbours:
    """The sites from ``first_site`` on that are within the localization's reach of a station."""
    sites = np.empty(table.near.shape[1], np.int32)
    classes = np.empty(table.near.shape[1], np.int32)
    count = 0
    for index in range(table.near.shape[1]):
        is_within_reach = table.classes[station, index] < table.reach
        if is_within_reach and table.near[station, index] >= first_site:
            sites[count] = table.near[station, index]
            classes[count] = table.classes[station, index]
            count += 1
    return Neighbours(sites[:count], classes[:count])


@compiled
def points_of(sites: Integers, fields: int) -> Integers:
    """All their points. They are unsigned, which spares Numba its test for a negative index."""
    points = np.empty(len(sites) * fields, np.uint32)
    for index in range(len(sites)):
        for field in range(fields):
            points[index * fields + field] = sites[index] * fields + field
    return points


@compiled
def take_ensemble(ensemble: MeanAndAnomalies, points: Integers) -> MeanAndAnomalies:
    """A copy of the ensemble at these points."""
    mean = np.empty(len(points), ensemble.mean.dtype)
    anomalies = np.empty((len(ensemble.anomalies), len(points)), ensemble.mean.dtype)
    _take(ensemble.mean, points, mean)
    for member in range(len(anomalies)):
        _take(ensemble.anomalies[member], points, anomalies[member])
    return MeanAndAnomalies(mean, anomalies)


@compiled
def take_inflation(inflation: Inflation, points: Integers) -> Inflation:
    """A copy of the inflation at these points."""
    mean = np.empty(len(points), inflation.mean.dtype)
    applied_scale = np.empty(len(points), inflation.mean.dtype)
    _take(inflation.mean, points, mean)
    _take(inflation.applied_scale, points, applied_scale)
    return Inflation(mean, applied_scale, inflation.deviation)


@inlined
def put_ensemble(ensemble: MeanAndAnomalies, points: Integers, copy: MeanAndAnomalies) -> None:
    """Write back what ``take_ensemble`` has copied."""
    put(ensemble.mean, points, copy.mean)
    for member in range(len(ensemble.anomalies)):
        put(ensemble.anomalies[member], points, copy.anomalies[member])


@inlined
def put(values: Floats, points: Integers, copy: Floats) -> None:
    """``values[points] = copy``, which Numba compiles and runs faster as a loop."""
    for index in range(len(points)):
        values[points[index]] = copy[index]


@inlined
def _take(values: Floats, points: Integers, copy: Floats) -> None:
    for index in range(len(points)):
        copy[index] = values[points[index]]
