"""Where the values of a model's state lie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ensloc.core.arrays import Booleans, Floats
from ensloc.core.separation import Sphere

VariableLevel = tuple[str, float]  # a variable, and its level in hPa

SURFACE_PRESSURE = "PS"

_TROPICS = 20  # degrees


@dataclass(frozen=True)
class Ring:
    """A state of ``size`` evenly spaced points on a circle. Distances are in grid points."""

    size: int


@dataclass(frozen=True, eq=False)
class Globe:
    """A state of columns on the Earth, one after the other. Distances are in km.

    Each column has a ``latitude`` and ``longitude`` in degrees, and holds the ``fields``: pairs of
    a variable and its level in hPa. With a field ``PS``, the surface pressure in hPa, the levels
    are sigma levels, labelled for a surface at 1000 hPa. ``areas`` weight the scores. The filter
    keeps the variables in ``never_negative`` at 0 or above.
    """

    latitude: Floats
    longitude: Floats
    fields: Sequence[VariableLevel]
    areas: Floats | None = None
    never_negative: Sequence[str] = ()

    @property
    def size(self) -> int:
        return len(self.latitude) * len(self.fields)


Grid = Ring | Globe


def sphere_of(globe: Globe) -> Sphere:
    return Sphere.of(globe.latitude, globe.longitude)


def region_masks(globe: Globe) -> dict[str, Booleans]:
    """All columns, and then those of each latitude band that has any."""
    latitude = np.asarray(globe.latitude)
    north, south = latitude > _TROPICS, latitude < -_TROPICS
    masks = {
        "globe": np.ones_like(north),
        "north": north,
        "tropics": ~(north | south),
        "south": south,
    }
    return {name: mask for name, mask in masks.items() if mask.any()}


def profile_levels(globe: Globe) -> tuple[list[str], Floats]:
    """The variables that have as many levels as any, and those levels."""
    by_variable: dict[str, list[float]] = {}
    for variable, pressure in globe.fields:
        by_variable.setdefault(variable, []).append(pressure)
    levels = max(by_variable.values(), key=len)
    return [variable for variable, own in by_variable.items() if own == levels], np.array(levels)


def profiles(globe: Globe, states: Floats, variables: Sequence[str]) -> list[Floats]:
    """Each variable's ``[member, level, column]``, from ``states[member, point]``."""
    by_field = states.reshape(len(states), -1, len(globe.fields)).mT
    names = np.array([variable for variable, _ in globe.fields])
    return [by_field[:, names == variable] for variable in variables]
