"""Boxes on the globe, and the areas of grid cells."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from ensloc.core.arrays import Booleans, Floats
from ensloc.core.validation import Section

_Latitude = Annotated[float, Field(ge=-90, le=90)]
_Longitude = Annotated[float, Field(ge=-360, le=360)]

_MARGIN = 1e-4  # degrees: an edge stays inside although single precision has moved it


class Box(Section):
    """Latitudes in either order; longitudes from west to east, in either convention."""

    latitude: tuple[_Latitude, _Latitude] | None = None
    """The two edges in degrees north, such as `[45, 55]`."""
    longitude: tuple[_Longitude, _Longitude] | None = None
    """From west to east, in degrees of either convention. `[170, -170]` crosses the date line."""

    @field_validator("latitude", "longitude", mode="before")
    @classmethod
    def _two_edges(cls, value: object) -> object:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError("give the two edges in degrees, such as [45, 55]")
        return value

    def contains(self, latitude: Floats, longitude: Floats) -> Booleans:
        """Which of the points lie in the box or on its edge."""
        inside = np.ones(np.shape(latitude), dtype=bool)
        if self.latitude:
            south, north = sorted(self.latitude)
            inside &= (south - _MARGIN <= latitude) & (latitude <= north + _MARGIN)
        if self.longitude and self.longitude[1] - self.longitude[0] < 360:
            west, east = self.longitude
            east_of_the_edge = (longitude - west + _MARGIN) % 360
            width = (east - west) % 360 + 2 * _MARGIN
            inside &= east_of_the_edge <= width
        return inside


def band_areas(latitude: Floats) -> Floats:
    """Relative areas of cells that reach halfway to the next latitude, or to the pole."""
    rows, row_of = np.unique(latitude, return_inverse=True)
    if len(rows) <= 1:
        return np.ones(np.shape(latitude))
    # The first and the last row reach as far outwards as inwards.
    padded = np.pad(rows, 1, mode="reflect", reflect_type="odd")
    edges = np.clip((padded[1:] + padded[:-1]) / 2, -90, 90)
    areas = np.diff(np.sin(np.radians(edges)))
    return np.asarray(areas[row_of])
