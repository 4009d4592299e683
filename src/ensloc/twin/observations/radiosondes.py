"""Soundings of whole columns, spread evenly over the globe."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from ensloc.core.arrays import Floats, Integers
from ensloc.core.separation import Sphere
from ensloc.twin.grids import Globe, sphere_of

_GOLDEN_ANGLE = 180 * (3 - np.sqrt(5))  # degrees


class Radiosondes:
    def __init__(self, globe: Globe, stations: int, errors: Mapping[str, float]) -> None:
        """``errors`` are the standard deviations of the variables that are observed."""
        self.stations, self._count = even_stations(globe, stations), len(globe.fields)
        self._fields = [index for index, (name, _) in enumerate(globe.fields) if name in errors]
        self.kinds = [globe.fields[index] for index in self._fields]
        self.error_variances = np.array([errors[name] ** 2 for name, _ in self.kinds])

    def observe(self, states: Floats) -> Floats:
        return states.reshape(len(states), -1, self._count)[:, self.stations][..., self._fields]


def even_stations(globe: Globe, count: int) -> Integers:
    """The columns nearest to a Fibonacci lattice. Two points may share one."""
    latitude = np.degrees(np.arcsin((2 * np.arange(count) + 1) / count - 1))
    lattice = Sphere.of(latitude, _GOLDEN_ANGLE * np.arange(count)).position
    return np.asarray(KDTree(sphere_of(globe).position).query(lattice)[1], np.int64)
