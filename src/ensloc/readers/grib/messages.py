"""Find and decode the messages of a GRIB file. The index is kept in memory, never on disk."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import eccodes
import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError

ISOBARIC, SURFACE = "isobaricInhPa", "surface"

_MISSING = float(np.finfo(np.float32).max)
_MODEL_LEVELS = ("hybrid", "generalVerticalLayer")
_GRID_KEYS = (
    "gridType",
    "numberOfDataPoints",
    "latitudeOfFirstGridPointInDegrees",
    "longitudeOfFirstGridPointInDegrees",
    "latitudeOfLastGridPointInDegrees",
    "longitudeOfLastGridPointInDegrees",
)


class Message(NamedTuple):
    offset: int
    field: int  # within the message: NCEP packs u and v into one
    name: str
    kind: str  # of level
    level: float
    member: int | None
    start: int  # seconds since 1970
    lead: int  # seconds


@dataclass
class GribIndex:
    messages: list[Message] = field(default_factory=list)
    attributes: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)
    shape: dict[str, int] = field(default_factory=dict)
    location: dict[str, xr.Variable] = field(default_factory=dict)


@lru_cache(maxsize=8)
def index_of(path: Path, stamp: object) -> GribIndex:
    index, grids = GribIndex(), set()
    offset, number = -1, 0
    with _reading(path) as file:
        for handle in _handles(file):
            previous, offset = offset, eccodes.codes_get(handle, "offset", int)
            # The further fields of a message report no offset of their own.
            is_further = previous >= 0 and offset <= previous
            offset, number = (previous, number + 1) if is_further else (offset, 0)
            if not (message := _describe(handle, offset, number)):
                continue
            grids.add(tuple(_get(handle, key) for key in _GRID_KEYS))
            if not index.messages:
                index.shape, index.location = _grid(handle)
            index.messages.append(message)
            if (message.name, message.kind) not in index.attributes:
                index.attributes[message.name, message.kind] = _attributes(handle)
    if len(grids) > 1:
        raise InputError("its fields lie on several grids. Split it, with grib_copy for one.")
    return index


@contextmanager
def decoding(path: Path) -> Iterator[Callable[[Message], Floats]]:
    """A function that gives a message's values, with NaN where they are missing."""

    def decode(message: Message) -> Floats:
        eccodes.codes_grib_multi_support_reset_file(file)
        file.seek(message.offset)
        for number, handle in enumerate(_handles(file)):
            if number == message.field:
                eccodes.codes_set(handle, "missingValue", _MISSING)
                values = eccodes.codes_get_values(handle)
                return np.where(values == _MISSING, np.nan, values)
        raise ValueError("a message has gone from it")

    with _reading(path) as file:
        yield decode


@contextmanager
def _reading(path: Path) -> Iterator[BinaryIO]:
    eccodes.codes_grib_multi_support_on()
    with path.open("rb", buffering=0) as file:
        try:
            yield file
        except eccodes.CodesInternalError as error:
            raise ValueError(f"a GRIB message is damaged or cut short ({error})") from error
        finally:
            eccodes.codes_grib_multi_support_reset_file(file)
            eccodes.codes_grib_multi_support_off()


def _handles(file: BinaryIO) -> Iterator[int]:
    while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
        try:
            yield handle
        finally:
            eccodes.codes_release(handle)


def _get(handle: int, key: str) -> Any:
    return eccodes.codes_get(handle, key) if eccodes.codes_is_defined(handle, key) else None


def _describe(handle: int, offset: int, number: int) -> Message | None:
    kind = _get(handle, "typeOfLevel")
    if kind not in (ISOBARIC, "isobaricInPa", SURFACE, "heightAboveGround", *_MODEL_LEVELS):
        return None
    if _get(handle, "derivedForecast") is not None or _get(handle, "dataType") in ("em", "es"):
        return None  # the ensemble's mean or spread
    name, level = _get(handle, "shortName"), eccodes.codes_get(handle, "level", float)
    if kind == "isobaricInPa":
        kind, level = ISOBARIC, level / 100
    elif name == "lnsp":
        kind = SURFACE
    elif kind in (SURFACE, "heightAboveGround"):
        if name not in ("sp", "pres") or level != 0:
            return None
        name, kind = "sp", SURFACE
    start, valid = (_time(handle, which) for which in ("data", "validity"))
    return Message(offset, number, name, kind, level, _get(handle, "number"), start, valid - start)


def _time(handle: int, which: str) -> int:
    text = f"{_get(handle, f'{which}Date'):08d}{_get(handle, f'{which}Time'):04d}"
    return int(datetime.strptime(text, "%Y%m%d%H%M").replace(tzinfo=UTC).timestamp())


def _attributes(handle: int) -> dict[str, Any]:
    attrs = {"units": _get(handle, "units"), "standard_name": _get(handle, "cfName")}
    if _get(handle, "typeOfLevel") == "hybrid" and _get(handle, "NV"):
        attrs["GRIB_pv"] = eccodes.codes_get_array(handle, "pv")
    return attrs


def _grid(handle: int) -> tuple[dict[str, int], dict[str, xr.Variable]]:
    """The sizes of the horizontal dimensions, and the coordinates along them."""
    kind, points = _get(handle, "gridType"), _get(handle, "numberOfDataPoints")
    if kind == "sh":
        raise InputError("its fields are spherical harmonics. Retrieve them on a grid.")
    rows, columns = _get(handle, "Nj") or 0, _get(handle, "Ni") or 0
    is_by_rows = not (
        _get(handle, "jPointsAreConsecutive") or _get(handle, "alternativeRowScanning")
    )
    shape = (
        {"y": rows, "x": columns} if is_by_rows and rows * columns == points else {"values": points}
    )
    try:
        latitude, longitude = (
            eccodes.codes_get_array(handle, key).reshape(list(shape.values()))
            for key in ("latitudes", "longitudes")
        )
    except eccodes.CodesInternalError:  # ICON keeps its cells in a file of their own
        return shape, {}
    if kind in ("regular_ll", "regular_gg") and "y" in shape:
        axes = {"latitude": latitude[:, 0], "longitude": longitude[0]}
        return {d: len(v) for d, v in axes.items()}, {d: xr.Variable(d, v) for d, v in axes.items()}
    maps = {"latitude": latitude, "longitude": longitude}
    return shape, {name: xr.Variable(list(shape), values) for name, values in maps.items()}
