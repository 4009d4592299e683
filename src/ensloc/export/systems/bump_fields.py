"""A map of half-widths as the fields ``rh`` and ``rv`` that BUMP reads."""

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.separation import EARTH_RADIUS
from ensloc.core.vertical import Levels
from ensloc.export.systems.bump_yaml import LONGEST_KM, NicasGroup
from ensloc.export.systems.system import METRES_PER_KM
from ensloc.verification.trials.refinements import HalfWidthMap

FILE_NAME = "bump_supports.nc"

_POINTS_TO_A_CENTRE = 4


def support_fields(
    half_width_map: HalfWidthMap, group: NicasGroup, levels: Levels | None
) -> xr.Dataset:
    """On a regular grid that covers the map. A support that varies by level has that axis too."""
    latitude, longitude = _covering_grid(half_width_map)
    factors = half_width_map.at(*np.meshgrid(latitude, longitude, indexing="ij"))
    plane = xr.DataArray(
        factors,
        {
            "latitude": ("latitude", latitude, _axis("latitude", "degrees_north")),
            "longitude": ("longitude", longitude, _axis("longitude", "degrees_east")),
        },
    )

    def by_level(values: Floats) -> xr.DataArray:
        if len(values) == 1 or levels is None:
            return xr.DataArray(values[0])
        return xr.DataArray(values, {"level": levels.to_labels()}, ["level"])

    rh = METRES_PER_KM * (by_level(group.km) * plane).clip(max=LONGEST_KM)
    rv = by_level(group.vertical) * xr.ones_like(plane)
    return xr.Dataset(
        {
            "rh": rh.assign_attrs(long_name="horizontal support", units="m"),
            "rv": rv.assign_attrs(long_name="vertical support, in BUMP's vert_coord", units="1"),
        }
    )


def _axis(name: str, units: str) -> dict[str, str]:
    return {"standard_name": name, "units": units}


def _covering_grid(half_width_map: HalfWidthMap) -> tuple[Floats, Floats]:
    """In degrees. The longitudes start after the widest gap, so they may cross the date line."""
    margin = np.degrees(half_width_map.spacing / EARTH_RADIUS)
    step = margin / _POINTS_TO_A_CENTRE
    south = max(min(half_width_map.latitude) - margin, -90)
    north = min(max(half_width_map.latitude) + margin, 90)

    eastwards = np.sort(np.mod(half_width_map.longitude, 360))
    gaps = np.diff(eastwards, prepend=eastwards[-1] - 360)
    along_parallel = margin / max(np.cos(np.radians(max(-south, north))), margin / 180)
    west = eastwards[gaps.argmax()] - along_parallel
    width = 360 - gaps.max() + 2 * along_parallel
    if width >= 360:
        west = 0
        width = 360

    latitude = np.linspace(south, north, int(np.ceil((north - south) / step)) + 1)
    longitude = np.linspace(west, west + width, int(np.ceil(width / step)) + 1)
    return latitude, longitude
