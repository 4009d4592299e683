"""The plain NetCDF table of observations, for systems that write neither DART's nor JEDI's files.

docs/reference/observation-files.md defines it.
"""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.core.errors import InputError, listed
from ensloc.readers.files import LIBRARY_LOCK
from ensloc.readers.observations import netcdf
from ensloc.readers.observations.table import (
    UNKNOWN,
    ObservationTable,
    Verdict,
    VerticalKind,
    observation_table,
)

_ROW = "observation"
_MEMBER = "member"
_ROWS_AT_A_TIME = 2**16
# An observation takes the first of these for which it has a value.
_VERTICALS = {
    "pressure": (VerticalKind.PRESSURE, "hPa"),
    "height": (VerticalKind.HEIGHT, "m"),
    "depth": (VerticalKind.DEPTH, "m"),
    "model_level": (VerticalKind.MODEL_LEVEL, "1"),
    "scale_height": (VerticalKind.SCALE_HEIGHT, "1"),
    "surface_height": (VerticalKind.SURFACE, "m"),
}
_VERDICT_MEANINGS = " ".join(verdict.name.lower() for verdict in Verdict)


def is_plain_table(dataset: netCDF4.Dataset) -> bool:
    """Two of its variables are enough, so that one that is missing gets a message."""
    names = {"type", "value", "error", "prior"} & set(dataset.variables)
    return _ROW in dataset.dimensions and len(names) >= 2


def read_plain_table(dataset: netCDF4.Dataset, *, members: bool) -> ObservationTable:
    netcdf.check_size(dataset, len(dataset.dimensions[_ROW]))
    type_names, types = _types(_column(dataset, "type"))
    latitude, longitude, ring_length = _places(dataset)
    vertical, vertical_kind = _verticals(dataset)
    readers: dict[str, Callable[[netcdf.Variable], Any]] = {
        "time": netcdf.times,
        "station": netcdf.station_numbers,
        "channel": netcdf.whole_numbers,
    }
    optional: dict[str, Any] = {
        name: read(_column(dataset, name))
        for name, read in readers.items()
        if name in dataset.variables
    }
    if "rejected" in dataset.variables:
        optional["verdict"] = _verdicts(_column(dataset, "rejected"))
    return observation_table(
        type_names=type_names,
        type=types,
        value=netcdf.numbers(_column(dataset, "value")),
        error=netcdf.numbers(_column(dataset, "error")),
        latitude=latitude,
        longitude=longitude,
        vertical=vertical,
        vertical_kind=vertical_kind,
        prior=_prior(dataset) if members else None,
        ring_length=ring_length,
        **optional,
    )


def _column(dataset: netCDF4.Dataset, name: str) -> netcdf.Variable:
    if name not in dataset.variables:
        raise InputError(
            f"a plain table needs the variable {name}({_ROW}), and this one has only "
            f"{listed(dataset.variables)}. Add it."
        )
    variable = dataset[name]
    netcdf.check_size(dataset, *variable.shape)
    dimensions = variable.dimensions
    if variable.dtype == "S1" and len(dimensions) == 2:
        dimensions = dimensions[:1]
    if dimensions != (_ROW,):
        raise InputError(f"{name} has the dimensions ({listed(dimensions)}). Give it ({_ROW}).")
    return variable


def _types(variable: netcdf.Variable) -> tuple[list[str], Integers]:
    """Names, or numbers that CF's flag attributes may name."""
    names, index = netcdf.texts(variable)
    if "flag_meanings" in variable.ncattrs():
        meanings = str(variable.flag_meanings).split()
        flags = np.atleast_1d(getattr(variable, "flag_values", []))
        if len(flags) != len(meanings):
            raise InputError("type needs one of its flag_values for each of its flag_meanings.")
        by_flag = {f"{flag:.0f}": meaning for flag, meaning in zip(flags, meanings, strict=True)}
        names = [by_flag.get(name, name) for name in names]
    distinct, merged = np.unique([name or "unnamed" for name in names], return_inverse=True)
    return distinct.tolist(), merged[index]


def _places(dataset: netCDF4.Dataset) -> tuple[Floats | float, Floats, float | None]:
    if "position" not in dataset.variables or "latitude" in dataset.variables:
        latitude, longitude = (_column(dataset, name) for name in ("latitude", "longitude"))
        return _degrees(latitude), _degrees(longitude), None
    position = _column(dataset, "position")
    length = getattr(position, "ring_length", None)
    if not isinstance(length, np.number) or not 0 < float(length) < np.inf:
        raise InputError("position needs the attribute ring_length, a positive number. Add it.")
    return 0.0, netcdf.numbers(position) / float(length) % 1 * 360, float(length)


def _degrees(variable: netcdf.Variable) -> Floats:
    values = netcdf.numbers(variable)
    is_in_radians = str(getattr(variable, "units", "")).lower().startswith("rad")
    return np.degrees(values) if is_in_radians else values


def _verticals(dataset: netCDF4.Dataset) -> tuple[Floats, Integers]:
    by_units = {"hPa": netcdf.hectopascals, "m": netcdf.metres}
    candidates = (
        (kind, by_units.get(units, netcdf.numbers)(_column(dataset, name)))
        for name, (kind, units) in _VERTICALS.items()
        if name in dataset.variables
    )
    return netcdf.first_verticals(candidates, len(dataset.dimensions[_ROW]))


def _verdicts(variable: netcdf.Variable) -> Integers:
    """Another system's flags say only whether, and not why."""
    flags = netcdf.whole_numbers(variable, missing=Verdict.OTHER_CHECK)
    if str(getattr(variable, "flag_meanings", "")) == _VERDICT_MEANINGS:
        return np.where(np.isin(flags, list(Verdict)), flags, Verdict.OTHER_CHECK)
    return np.where(flags == 0, Verdict.ACCEPTED, Verdict.OTHER_CHECK)


def plain_table_members(dataset: netCDF4.Dataset) -> int:
    variable = dataset.variables.get("prior")
    is_laid_out = variable is not None and sorted(variable.dimensions) == [_MEMBER, _ROW]
    if not is_laid_out or not len(dataset.dimensions[_MEMBER]):
        raise InputError(
            f"it has no members. Add their H(x) as the variable prior({_ROW}, {_MEMBER})."
        )
    return len(dataset.dimensions[_MEMBER])


def _prior(dataset: netCDF4.Dataset) -> Floats:
    shape = len(dataset.dimensions[_ROW]), plain_table_members(dataset)
    netcdf.check_size(dataset, max(shape[0], 1), shape[1])
    variable = dataset["prior"]
    prior = np.empty(shape, np.float32)
    if variable.dimensions[0] == _MEMBER:
        for member in range(shape[1]):
            prior[:, member] = netcdf.numbers(variable, member, np.float32)
    else:
        for start in range(0, len(prior), _ROWS_AT_A_TIME):
            rows = slice(start, start + _ROWS_AT_A_TIME)
            prior[rows] = netcdf.numbers(variable, rows, np.float32)
    return prior


def write_plain_table(
    table: ObservationTable, path: Path, attributes: Mapping[str, str] | None = None
) -> None:
    """Write the file in place, with these global attributes. Blanks in type names become _."""
    with LIBRARY_LOCK, netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts({"title": "Observations and their prior H(x)", **(attributes or {})})
        dataset.createDimension(_ROW, len(table))
        for name, (values, described) in _written_columns(table).items():
            variable = dataset.createVariable(name, values.dtype, _ROW)
            variable.setncatts(described)
            variable[:] = values
        if table.members:
            dataset.createDimension(_MEMBER, table.members)
            prior = dataset.createVariable("prior", np.float32, (_ROW, _MEMBER))
            prior.long_name = "prior H(x) of each member"
            prior[:] = table.prior


def _written_columns(table: ObservationTable) -> dict[str, tuple[Any, dict[str, Any]]]:
    type_flags = {
        "flag_values": np.arange(len(table.type_names), dtype=table.type.dtype),
        "flag_meanings": " ".join(re.sub(r"\s", "_", name) for name in table.type_names),
    }
    verdict_flags = {
        "flag_values": np.array(list(Verdict), np.int8),
        "flag_meanings": _VERDICT_MEANINGS,
    }
    columns: dict[str, tuple[Any, dict[str, Any]]] = {
        "type": (table.type, type_flags if len(table) else {}),
        "value": (table.value, {"long_name": "observed value"}),
        "error": (table.error, {"long_name": "standard deviation of the observation's error"}),
        "rejected": (table.verdict, verdict_flags),
    }
    if table.ring_length is None:
        columns["latitude"] = (table.latitude, {"units": "degrees_north"})
        columns["longitude"] = (table.longitude, {"units": "degrees_east"})
    else:
        position = table.longitude / 360 * table.ring_length
        columns["position"] = (position, {"ring_length": float(table.ring_length)})
    for name, (kind, units) in _VERTICALS.items():
        is_of_kind = table.vertical_kind == kind
        if is_of_kind.any():
            values = np.where(is_of_kind, np.nan_to_num(table.vertical), np.nan)
            columns[name] = (values, {"units": units})
    if not np.isnat(table.time).all():
        seconds = (table.time - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
        columns["time"] = (seconds, {"units": "seconds since 1970-01-01"})
    for name, values in {"station": table.station, "channel": table.channel}.items():
        if (values != UNKNOWN).any():
            columns[name] = (values, {"missing_value": values.dtype.type(UNKNOWN)})
    return columns
