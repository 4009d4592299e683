"""The group MetaData of an IODA file, under the names of today's conventions and the older ones."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import netCDF4
import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from ensloc.core.arrays import Floats, Integers
from ensloc.core.errors import InputError
from ensloc.readers.observations import netcdf
from ensloc.readers.observations.table import UNKNOWN, Times, VerticalKind
from ensloc.readers.units import is_pressure

_LOCATION_DIMENSIONS = ("Location", "nlocs")
# A location takes the first of these for which it has a value.
_VERTICALS = {
    VerticalKind.DEPTH: ("depthBelowWaterSurface", "depth", "ocean_depth"),
    VerticalKind.PRESSURE: ("pressure", "air_pressure"),
    VerticalKind.HEIGHT: (
        *("height", "altitude", "geopotentialHeight", "geopotential_height"),
        *("impactHeightRO", "impact_height"),
    ),
    VerticalKind.SURFACE: ("stationElevation", "station_elevation"),
}
_STATIONS = (
    *("stationIdentification", "station_id", "stationWIGOSId", "stationWMO", "stationICAO"),
    *("aircraftFlightNumber", "aircraftTailNumber", "aircraftIdentifier"),
)
_PROFILES = ("sequenceNumber", "record_number")  # which count within one observation space
_NO_STATION = ("", "*** MISSING ***", "MISSING*", "-2147483643")


class IodaLocations(NamedTuple):
    latitude: Floats
    longitude: Floats
    vertical: Floats
    vertical_kind: Integers
    time: Times
    station: Integers

    def columns(self, variable: str, channels: Integers) -> dict[str, NDArray[Any]]:
        """Those of a table, for a variable that has each of these channels at each location."""
        columns = self._asdict()
        if (channels != UNKNOWN).any() or variable.startswith("brightness"):
            # Any height or station in the file is the satellite's.
            first_footprint = xxh3_64_intdigest(np.array([self.latitude, self.longitude]).data) >> 2
            columns["station"] = first_footprint + np.arange(len(self.latitude))
            columns["vertical_kind"] = np.full_like(self.vertical_kind, VerticalKind.NONE)
        columns = {name: np.repeat(values, len(channels)) for name, values in columns.items()}
        return columns | {"channel": np.tile(channels, len(self.latitude))}


def location_count(dataset: netCDF4.Dataset) -> int | None:
    names = [name for name in _LOCATION_DIMENSIONS if name in dataset.dimensions]
    return len(dataset.dimensions[names[0]]) if names else None


def read_locations(dataset: netCDF4.Dataset, space: str) -> IodaLocations:
    metadata = dataset["MetaData"].variables
    if "latitude" not in metadata or metadata["latitude"].ndim != 1:
        raise InputError("it has no MetaData/latitude for each location. Add it.")
    (count,) = metadata["latitude"].shape
    netcdf.check_size(dataset, count)

    by_location = {}
    for name, variable in metadata.items():
        shape = variable.shape[:1] if variable.dtype == "S1" else variable.shape
        if shape == (count,):
            by_location[name] = variable
    if "longitude" not in by_location:
        raise InputError("it has no MetaData/longitude for each location. Add it.")
    verticals = [
        (kind, _vertical_values(kind, variable))
        for kind, names in _VERTICALS.items()
        for variable in _present(by_location, names)
    ]
    return IodaLocations(
        netcdf.numbers(by_location["latitude"]),
        netcdf.numbers(by_location["longitude"]),
        *netcdf.first_verticals(verticals, count),
        _times(by_location, count),
        _stations(by_location, count, space),
    )


def _present(variables: dict[str, netcdf.Variable], names: Sequence[str]) -> list[netcdf.Variable]:
    return [variables[name] for name in names if name in variables]


def _vertical_values(kind: VerticalKind, variable: netcdf.Variable) -> Floats:
    """IODA's conventions fix the units, and many files leave them out."""
    if kind != VerticalKind.PRESSURE:
        return netcdf.numbers(variable)
    if is_pressure(getattr(variable, "units", "")):
        return netcdf.hectopascals(variable)
    return netcdf.numbers(variable) / 100


def _times(variables: dict[str, netcdf.Variable], count: int) -> Times:
    for variable in _present(variables, ("dateTime", "datetime")):
        if not netcdf.is_text(variable):
            return netcdf.times(variable)
        texts, index = netcdf.texts(variable)
        return np.array([_time_of(text) for text in texts], "datetime64[s]")[index]
    return np.full(count, "NaT", "datetime64[s]")


def _time_of(text: str) -> np.datetime64:
    try:
        time = np.datetime64(text.removesuffix("Z"), "s")
    except ValueError:
        return np.datetime64("NaT", "s")
    return np.datetime64("NaT", "s") if text.startswith("9996") else time  # JEDI's missing one


def _stations(variables: dict[str, netcdf.Variable], count: int, space: str) -> Integers:
    stations = np.full(count, UNKNOWN, np.int64)
    for variable in _present(variables, _STATIONS + _PROFILES):
        prefix = f"{space} " if variable.name in _PROFILES else ""
        numbers = netcdf.station_numbers(variable, _NO_STATION, prefix)
        stations = np.where(stations == UNKNOWN, numbers, stations)
    return stations
