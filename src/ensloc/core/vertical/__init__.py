"""The vertical coordinate: its units, its direction, its distance, and how to interpolate in it.

Nothing outside this folder may assume that levels are pressures. A new coordinate is a subclass of
``VerticalCoordinate`` and an entry in ``COORDINATES``.
"""

from ensloc.core.vertical.coordinate import (
    COORDINATES,
    DEPTH,
    HEIGHT,
    HEIGHT_ABOVE_GROUND,
    LEVELS_DOWNWARDS,
    LEVELS_UPWARDS,
    PRESSURE,
    Levels,
    Pressure,
    VerticalCoordinate,
)

__all__ = [
    "COORDINATES",
    "DEPTH",
    "HEIGHT",
    "HEIGHT_ABOVE_GROUND",
    "LEVELS_DOWNWARDS",
    "LEVELS_UPWARDS",
    "PRESSURE",
    "Levels",
    "Pressure",
    "VerticalCoordinate",
]
