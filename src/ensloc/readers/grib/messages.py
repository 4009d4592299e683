"""Index the messages of a GRIB file. The index is kept in memory, never on disk."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import eccodes
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.grib.handles import handles_in, reading, value_of
from ensloc.readers.grib.heights import (
    COORDINATE_BY_LEVEL_TYPE,
    AtHeight,
    name_at_any_height,
    profiles_among,
)

ISOBARIC = "isobaricInhPa"
SURFACE = "surface"
HALF_LEVELS = "generalVertical"  # ICON's

_AT_THE_GROUND = (SURFACE, "heightAboveGround")
_LEVEL_TYPES = (ISOBARIC, "isobaricInPa", "hybrid", "generalVerticalLayer", *_AT_THE_GROUND)
_GRID_KEYS = (
    "gridType",
    "numberOfDataPoints",
    "latitudeOfFirstGridPointInDegrees",
    "longitudeOfFirstGridPointInDegrees",
    "latitudeOfLastGridPointInDegrees",
    "longitudeOfLastGridPointInDegrees",
)


class Message(NamedTuple):
    """One horizontal field: where it lies in the file, and what it is."""

    offset: int
    field_number: int  # within the message: NCEP packs u and v into one
    name: str
    level_type: str
    level: float
    member: int | None
    start: int  # seconds since 1970
    lead: int  # seconds

    @property
    def forecast(self) -> tuple[int, int, int]:
        """The start, the lead time and the member, which is 0 if the message names none."""
        return self.start, self.lead, self.member or 0


@dataclass
class GribIndex:
    """The messages that could be read, and the grid that they share."""

    messages: list[Message] = field(default_factory=list)
    # By name and type of level.
    attributes: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)
    shape: dict[str, int] = field(default_factory=dict)  # of the horizontal dimensions
    location: dict[str, xr.Variable] = field(default_factory=dict)  # latitude and longitude
    passed_over: set[str] = field(default_factory=set)  # the kinds of message that are not read
    at_heights: set[AtHeight] = field(default_factory=set)  # among those


@dataclass(frozen=True)
class _Keyed:
    """An argument of a cached function, of which only the key is compared."""

    key: object
    value: Any = field(compare=False)


def index_of(path: Path, stamp: object, plain_file: Callable[[], Path]) -> GribIndex:
    """The path and the stamp only key the cache."""
    return _index(_Keyed((path, stamp), plain_file))


@lru_cache(maxsize=512)  # a member may have a file for each variable and level
def _index(source: _Keyed) -> GribIndex:
    path = source.value()
    index = _read_index(path, on_heights=())
    has_levels = any(message.level_type != SURFACE for message in index.messages)
    if not has_levels and (on_heights := profiles_among(index.at_heights)):
        return _read_index(path, on_heights)
    return index


def _read_index(path: Path, on_heights: Collection[tuple[str, str]]) -> GribIndex:
    """``on_heights`` are the names and types of level that are read at heights or depths."""
    index = GribIndex()
    grids = set()
    offset = -1
    field_number = 0
    with reading(path) as file:
        for handle in handles_in(file):
            reported_offset = eccodes.codes_get(handle, "offset", int)
            if reported_offset > offset:
                offset = reported_offset
                field_number = 0
            else:  # the further fields of a message report no offset of their own
                field_number += 1
            message = _describe(handle, offset, field_number, on_heights)
            if message is None:
                is_statistic = _is_mean_or_spread(handle)
                kind = "means and spreads" if is_statistic else value_of(handle, "typeOfLevel")
                index.passed_over.add(str(kind))
                if kind in COORDINATE_BY_LEVEL_TYPE:
                    index.at_heights.add(_at_height(handle))
                continue
            grids.add(tuple(value_of(handle, key) for key in _GRID_KEYS))
            if not index.messages:
                definition = (*grids, value_of(handle, "md5GridSection"))
                index.shape, index.location = _grid(_Keyed(definition, handle))
            index.messages.append(message)
            if (message.name, message.level_type) not in index.attributes:
                index.attributes[message.name, message.level_type] = _attributes(handle)
    if len(grids) > 1:
        raise InputError("its fields lie on several grids. Split it, with grib_copy for one.")
    return index


def _describe(
    handle: int, offset: int, field_number: int, on_heights: Collection[tuple[str, str]]
) -> Message | None:
    """None for what is passed over. Of the fields at the ground, only the pressure is kept."""
    level_type = value_of(handle, "typeOfLevel")
    name = value_of(handle, "shortName")
    is_on_heights = (name_at_any_height(name), level_type) in on_heights
    is_half_level_height = level_type == HALF_LEVELS and name.lower() in ("h", "hhl")
    is_of_use = level_type in _LEVEL_TYPES or is_on_heights or is_half_level_height
    if not is_of_use or _is_mean_or_spread(handle):
        return None
    level = eccodes.codes_get(handle, "level", float)
    if is_on_heights:
        name, level_type, level = _at_height(handle)
    elif is_half_level_height:
        name = "HHL"
    elif level_type in (ISOBARIC, "isobaricInPa"):
        rounded = level / 100 if level_type == "isobaricInPa" else level
        level = _exact_level(handle, rounded, power_of_ten=-2)
        level_type = ISOBARIC
    elif name == "lnsp":
        level_type = SURFACE
    elif level_type in _AT_THE_GROUND:
        if name not in ("sp", "pres") or level != 0:
            return None
        name = "sp"
        level_type = SURFACE
    member = value_of(handle, "number")
    start = _seconds_since_1970(handle, "dataDate", "dataTime")
    lead = _seconds_since_1970(handle, "validityDate", "validityTime") - start
    return Message(offset, field_number, name, level_type, level, member, start, lead)


def _at_height(handle: int) -> AtHeight:
    name = name_at_any_height(value_of(handle, "shortName"))
    level = eccodes.codes_get(handle, "level", float)
    return AtHeight(name, value_of(handle, "typeOfLevel"), _exact_level(handle, level))


def _exact_level(handle: int, rounded: float, power_of_ten: int = 0) -> float:
    """The key ``level`` is cut to a whole number, but GRIB 2 holds any number of Pa or m."""
    if value_of(handle, "edition") == 1:
        return rounded
    scaled = eccodes.codes_get(handle, "scaledValueOfFirstFixedSurface", int)
    exponent = 0
    if not eccodes.codes_is_missing(handle, "scaleFactorOfFirstFixedSurface"):
        exponent = eccodes.codes_get(handle, "scaleFactorOfFirstFixedSurface", int)
    return float(f"{scaled}e{power_of_ten - exponent}")


def _is_mean_or_spread(handle: int) -> bool:
    is_derived = value_of(handle, "derivedForecast") is not None
    return is_derived or value_of(handle, "dataType") in ("em", "es")


def _seconds_since_1970(handle: int, date_key: str, time_key: str) -> int:
    text = f"{value_of(handle, date_key):08d}{value_of(handle, time_key):04d}"
    return int(datetime.strptime(text, "%Y%m%d%H%M").replace(tzinfo=UTC).timestamp())


def _attributes(handle: int) -> dict[str, Any]:
    attrs = {"units": value_of(handle, "units"), "standard_name": value_of(handle, "cfName")}
    if value_of(handle, "typeOfLevel") == "hybrid" and value_of(handle, "NV"):
        attrs["GRIB_pv"] = eccodes.codes_get_array(handle, "pv")
    return attrs


@lru_cache(maxsize=4)  # so that all indexes of one grid share its coordinates
def _grid(message: _Keyed) -> tuple[dict[str, int], dict[str, xr.Variable]]:
    """The sizes of the horizontal dimensions, and the coordinates along them."""
    handle = message.value
    grid_type = value_of(handle, "gridType")
    if grid_type == "sh":
        raise InputError("its fields are spherical harmonics. Retrieve them on a grid.")
    sizes = _horizontal_sizes(handle)
    shape = list(sizes.values())
    try:
        latitude = eccodes.codes_get_array(handle, "latitudes").reshape(shape)
        longitude = eccodes.codes_get_array(handle, "longitudes").reshape(shape)
    except eccodes.CodesInternalError:  # ICON keeps its cells in a file of their own
        return sizes, {}
    if grid_type in ("regular_ll", "regular_gg") and "y" in sizes:
        sizes = {"latitude": sizes["y"], "longitude": sizes["x"]}
        location = {
            "latitude": xr.Variable("latitude", latitude[:, 0]),
            "longitude": xr.Variable("longitude", longitude[0]),
        }
    else:
        location = {
            "latitude": xr.Variable(list(sizes), latitude),
            "longitude": xr.Variable(list(sizes), longitude),
        }
    return sizes, location


def _horizontal_sizes(handle: int) -> dict[str, int]:
    """Rows and columns if the points are stored row after row, and else one list of points."""
    points = value_of(handle, "numberOfDataPoints")
    rows = value_of(handle, "Nj") or 0
    columns = value_of(handle, "Ni") or 0
    is_by_columns = value_of(handle, "jPointsAreConsecutive")
    is_zigzag = value_of(handle, "alternativeRowScanning")
    if is_by_columns or is_zigzag or rows * columns != points:
        return {"values": points}
    return {"y": rows, "x": columns}
