"""GRIB 1 and 2 as a lazy Dataset, through ecCodes. This needs the extra ``grib``.

Messages are selected one by one, since real files seldom make one hypercube. Only those on levels
are kept, with each type of level as a dimension of its own.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.times import HAS_STEP
from ensloc.readers.cf.variables import KNOWN_AS
from ensloc.readers.contents import OWN_LEVELS, PASSED_OVER
from ensloc.readers.grib.handles import decoding
from ensloc.readers.grib.heights import COORDINATE_BY_LEVEL_TYPE
from ensloc.readers.grib.messages import ISOBARIC, SURFACE, GribIndex, Message, index_of
from ensloc.readers.layouts.grib import FROM_GRIB
from ensloc.readers.lazy import Positions, lazy_variable

_SECONDS = "seconds since 1970-01-01"

_Place = tuple[Any, ...]  # a start and a lead time, then a member and a level if there are such


def open_grib(path: Path, stamp: object, plain_file: Callable[[], Path]) -> xr.Dataset:
    """``stamp`` tells whether the file is still the one that was indexed in memory.

    ``plain_file`` unpacks a compressed one, and is called only if a message has to be read.
    """
    index = index_of(path, stamp, plain_file)
    attrs: dict[str, Any] = {FROM_GRIB: 1}
    if index.passed_over:
        attrs[PASSED_OVER] = [f"GRIB messages of {listed(sorted(index.passed_over), most=6)}"]
    if not index.messages:
        return xr.Dataset(attrs=attrs)
    by_variable: dict[tuple[str, str], list[Message]] = defaultdict(list)
    for message in index.messages:
        by_variable[message.name, message.level_type].append(message)
    forecast_axes = _forecast_axes(index.messages)
    level_axes = _level_axes(index.messages)
    level_types_per_name = Counter(name for name, _ in by_variable)
    variables = {}
    for (name, level_type), messages in by_variable.items():
        axes = dict(forecast_axes)
        if level_type != SURFACE:
            axes[level_type] = level_axes[level_type]
        unique_name = name if level_types_per_name[name] == 1 else f"{name}_{level_type}"
        variables[unique_name] = _GribVariable(plain_file, index, messages, axes).as_lazy()
    has_step = _has_step(index.messages, forecast_axes)
    coords = forecast_axes | level_axes | {HAS_STEP: has_step} | index.location
    return xr.Dataset(variables, coords, attrs)


def _axis(dim: str, values: Sequence[float], standard_name: str, units: str) -> xr.Variable:
    return xr.Variable(dim, np.unique(values), {"standard_name": standard_name, "units": units})


def _forecast_axes(messages: list[Message]) -> dict[str, xr.Variable]:
    starts = [message.start for message in messages]
    leads = [message.lead for message in messages]
    axes = {
        "time": _axis("time", starts, "forecast_reference_time", _SECONDS),
        "step": _axis("step", leads, "forecast_period", "seconds"),
    }
    if any(message.member is not None for message in messages):
        members = [message.member or 0 for message in messages]
        axes["number"] = _axis("number", members, "realization", "1")
    return axes


def _level_axes(messages: list[Message]) -> dict[str, xr.Variable]:
    levels_by_type = defaultdict(list)
    for message in messages:
        levels_by_type[message.level_type].append(message.level)
    axes = {}
    for level_type, levels in levels_by_type.items():
        if level_type == ISOBARIC:
            axes[level_type] = _axis(level_type, levels, "air_pressure", "hPa")
        elif coordinate := COORDINATE_BY_LEVEL_TYPE.get(level_type):
            axes[level_type] = _axis(level_type, levels, coordinate.standard_name, "m")
        elif level_type != SURFACE:
            axes[level_type] = _axis(level_type, levels, "model_level_number", "1")
    return axes


def _has_step(messages: list[Message], axes: dict[str, xr.Variable]) -> xr.Variable:
    """Which combinations of start, lead time and member have any message."""
    forecasts = {message.forecast[: len(axes)] for message in messages}
    has_step = [place in forecasts for place in product(*(axis.data for axis in axes.values()))]
    return xr.Variable(list(axes), np.reshape(has_step, [axis.size for axis in axes.values()]))


class _GribVariable:
    """The messages of one name and type of level, each at its place along the axes."""

    def __init__(
        self,
        plain_file: Callable[[], Path],
        index: GribIndex,
        messages: list[Message],
        axes: dict[str, xr.Variable],
    ) -> None:
        self._plain_file = plain_file
        self._index = index
        self._name = messages[0].name
        self._level_type = messages[0].level_type
        self._dtype = np.float64 if self._level_type == SURFACE else np.float32
        self._axes = {dim: axis.to_numpy() for dim, axis in axes.items()}
        self._levels = {message.level for message in messages}
        self._forecasts_in_file = {message.forecast for message in index.messages}
        self._messages: dict[_Place, list[Message]] = defaultdict(list)
        for message in messages:
            coordinates: dict[str, float] = {self._level_type: message.level}
            coordinates.update(zip(("time", "step", "number"), message.forecast, strict=True))
            place = tuple(coordinates[dim] for dim in axes)
            self._messages[place].append(message)

    def as_lazy(self) -> xr.Variable:
        sizes = {dim: len(values) for dim, values in self._axes.items()} | self._index.shape
        attrs = self._index.attributes[self._name, self._level_type] | {KNOWN_AS: self._name}
        if self._level_type != SURFACE:
            attrs[OWN_LEVELS] = sorted(self._levels)
        return lazy_variable(sizes, self._dtype, self._read, attrs)

    def _read(self, positions: Positions) -> Any:
        grid = self._index.shape
        wanted = [values[positions[dim]].tolist() for dim, values in self._axes.items()]
        wanted_columns = [np.arange(length)[positions[dim]] for dim, length in grid.items()]
        columns = np.ix_(*wanted_columns)
        outer_shape = tuple(map(len, wanted))
        result = np.full((*outer_shape, *map(len, wanted_columns)), np.nan, self._dtype)
        with decoding(self._plain_file()) as decode:
            for at, place in zip(np.ndindex(outer_shape), product(*wanted), strict=True):
                if message := self._message_at(place):
                    values = decode(message.offset, message.field_number)
                    result[at] = values.reshape(list(grid.values()))[columns]
        return result

    def _message_at(self, place: _Place) -> Message | None:
        """None where the values are rightly missing. Any other gap, or a repeat, is refused."""
        messages = self._messages.get(place, [])
        if len(messages) == 1:
            return messages[0]
        member_has_nothing = "number" in self._axes and place[:3] not in self._forecasts_in_file
        is_level_of_others = self._level_type != SURFACE and place[-1] not in self._levels
        if member_has_nothing or is_level_of_others:
            return None
        start, lead, *member_and_level = place
        when = f"{np.datetime64(start, 's')} + {lead / 3600:g}h"
        named = zip(list(self._axes)[2:], member_and_level, strict=True)
        where = listed(f"{dim} {value:g}" for dim, value in named)
        count = len(messages) if messages else "no"
        remedy = "Remove the repeats" if messages else "Complete the file"
        raise InputError(f"it has {count} messages for {self._name} at {when}, {where}. {remedy}.")
