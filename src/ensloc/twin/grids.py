"""Where the values of a model's state lie.

The module and the fields of ``Ring`` and ``Globe`` are part of the keys of stored runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ensloc.core.arrays import Booleans, Floats
from ensloc.core.separation import EARTH_RADIUS, Sphere
from ensloc.core.vertical import PRESSURE

GLOBE_COORDINATE = PRESSURE  # that of every globe's levels

VariableLevel = tuple[str, float]  # such as ("T", 500.0)

SURFACE_PRESSURE = "PS"

_EDGE_OF_TROPICS = 20  # degrees of latitude


@dataclass(frozen=True)
class Ring:
    """The grid of a model whose state is evenly spaced points on a circle, such as Lorenz-96.

    A state is an array of ``size`` values, in which the last point is next to the first.
    Distances and half-widths on a ring are in grid points.

    Attributes
    ----------
    size
        The number of points.

    Examples
    --------
    >>> Ring(40).size
    40
    """

    size: int


@dataclass(frozen=True, eq=False)
class Globe:
    """The grid of a model whose state is columns on the Earth, globally or in a limited area.

    A state is a flat array that holds one column after the other, so ``state.reshape(columns,
    fields)`` has a row for each column. Horizontal distances and half-widths are in km along a
    great circle, and vertical ones in ln p.

    Attributes
    ----------
    latitude
        Of each column, in degrees north.
    longitude
        Of each column, in degrees east.
    fields
        What each column holds, as pairs of a variable's name and its level in hPa. List a
        variable's levels together and in order. With a field ``PS``, the surface pressure in hPa,
        the levels are sigma levels, labelled for a surface at 1000 hPa.
    areas
        The weight of each column in the scores, in any units. By default all are alike.
    never_negative
        The variables that the filter keeps at 0 or above, such as humidity.

    Examples
    --------
    Temperature and humidity at two levels, in three columns along 45° N:

    >>> fields = [("T", 500.0), ("T", 850.0), ("Q", 500.0), ("Q", 850.0)]
    >>> globe = Globe(np.full(3, 45.0), np.array([0.0, 5, 10]), fields, never_negative=["Q"])
    >>> globe.size
    12
    """

    latitude: Floats
    longitude: Floats
    fields: Sequence[VariableLevel]
    areas: Floats | None = None
    never_negative: Sequence[str] = ()

    @property
    def size(self) -> int:
        """The number of values in a state."""
        return len(self.latitude) * len(self.fields)


class Meridian(Globe):
    """Evenly spaced columns from south to north, on which a zonally symmetric model lives."""

    @property
    def spacing(self) -> float:
        """In km."""
        return float(EARTH_RADIUS * np.radians(self.latitude[1] - self.latitude[0]))


Grid = Ring | Globe


def sphere_of(globe: Globe) -> Sphere:
    return Sphere.of(globe.latitude, globe.longitude)


def region_masks(globe: Globe) -> dict[str, Booleans]:
    """All columns, and then those of each latitude band that has any."""
    latitude = np.asarray(globe.latitude)
    north = latitude > _EDGE_OF_TROPICS
    south = latitude < -_EDGE_OF_TROPICS
    masks = {
        "globe": np.ones_like(north),
        "north": north,
        "tropics": ~(north | south),
        "south": south,
    }
    return {name: mask for name, mask in masks.items() if mask.any()}


def profile_levels(globe: Globe) -> tuple[list[str], Floats]:
    """The variables that have the longest list of levels, and that list."""
    levels_of: dict[str, list[float]] = {}
    for variable, level in globe.fields:
        levels_of.setdefault(variable, []).append(level)
    longest = max(levels_of.values(), key=len)
    variables = [variable for variable, levels in levels_of.items() if levels == longest]
    return variables, np.array(longest)


def profiles(globe: Globe, states: Floats, variables: Sequence[str]) -> list[Floats]:
    """Each variable's ``[member, level, column]``, from ``states[member, point]``."""
    by_field = states.reshape(len(states), -1, len(globe.fields)).mT
    field_variables = np.array([variable for variable, _ in globe.fields])
    return [by_field[:, field_variables == variable] for variable in variables]
