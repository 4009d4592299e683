"""GRIB 1 and 2 as a lazy Dataset, through ecCodes. This needs the extra ``grib``.

Messages are selected one by one, since real files seldom make one hypercube. Only those that can
have a pressure are kept, with each type of level as a dimension of its own.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.times import HAS_STEP
from ensloc.readers.cf.variables import KNOWN_AS
from ensloc.readers.grib.messages import ISOBARIC, SURFACE, GribIndex, Message, decoding, index_of
from ensloc.readers.layouts.grib import SIGN
from ensloc.readers.lazy import Positions, lazy_variable

_SECONDS = "seconds since 1970-01-01"


def open_grib(path: Path, stamp: object) -> xr.Dataset:
    """``stamp`` tells whether the file is still the one that was indexed in memory."""
    index = index_of(path, stamp)
    if not (messages := index.messages):
        return xr.Dataset(attrs={SIGN: 1})
    coords: dict[str, Any] = {
        "time": _axis("time", [m.start for m in messages], "forecast_reference_time", _SECONDS),
        "step": _axis("step", [m.lead for m in messages], "forecast_period", "seconds"),
    }
    if any(m.member is not None for m in messages):
        coords["number"] = _axis("number", [m.member or 0 for m in messages], "realization", "1")
    outer = list(coords)
    groups: dict[tuple[str, str], list[Message]] = defaultdict(list)
    for message in messages:
        groups[message.name, message.kind].append(message)
    for kind in {kind for _, kind in groups} - {SURFACE}:
        meaning = ("air_pressure", "hPa") if kind == ISOBARIC else ("model_level_number", "1")
        coords[kind] = _axis(kind, [m.level for m in messages if m.kind == kind], *meaning)

    steps = {(m.start, m.lead) for m in messages}
    is_there = [[(t, s) in steps for s in coords["step"].data] for t in coords["time"].data]
    coords[HAS_STEP] = xr.Variable(("time", "step"), is_there)
    variables = {}
    for (name, kind), own in groups.items():
        axes = {dim: coords[dim].to_numpy().tolist() for dim in (*outer, kind) if dim != SURFACE}
        is_unique = sum(other == name for other, _ in groups) == 1
        variables[name if is_unique else f"{name}_{kind}"] = _field(path, index, own, axes)
    return xr.Dataset(variables, coords | index.location, {SIGN: 1})


def _axis(dim: str, values: Sequence[float], standard_name: str, units: str) -> xr.Variable:
    return xr.Variable(dim, np.unique(values), {"standard_name": standard_name, "units": units})


def _field(
    path: Path, index: GribIndex, own: list[Message], axes: dict[str, list[Any]]
) -> xr.Variable:
    name, kind = own[0].name, own[0].kind
    places: dict[tuple[Any, ...], list[Message]] = defaultdict(list)
    for m in own:
        keys = {"time": m.start, "step": m.lead, "number": m.member or 0, kind: m.level}
        places[tuple(keys[dim] for dim in axes)].append(m)
    levels = {m.level for m in own}
    forecasts = {(m.start, m.lead, m.member or 0) for m in index.messages}

    def message_at(place: tuple[Any, ...]) -> Message | None:
        found = places.get(place, [])
        # A level that only other variables have is missing, and so is a member that has nothing.
        is_absent = "number" in axes and place[:3] not in forecasts
        if len(found) == 1 or is_absent or (kind != SURFACE and place[-1] not in levels):
            return next(iter(found), None)
        where = listed(
            f"{dim} {value:g}"
            for dim, value in zip(axes, place, strict=True)
            if dim not in ("time", "step")
        )
        when = f"{np.datetime64(place[0], 's')} + {place[1] / 3600:g}h"
        remedy = "Remove the repeats" if found else "Complete the file"
        raise InputError(
            f"it has {len(found) or 'no'} messages for {name} at {when}, {where}. {remedy}."
        )

    def compute(positions: Positions) -> Any:
        wanted = [np.array(values)[positions[dim]].tolist() for dim, values in axes.items()]
        columns = np.ix_(*(np.arange(n)[positions[dim]] for dim, n in index.shape.items()))
        values = np.full([*map(len, wanted), *(along.size for along in columns)], np.nan, dtype)
        with decoding(path) as decode:
            for at, place in zip(np.ndindex(*map(len, wanted)), product(*wanted), strict=True):
                if message := message_at(place):
                    values[at] = decode(message).reshape(list(index.shape.values()))[columns]
        return values

    dtype = np.float64 if kind == SURFACE else np.float32
    sizes = {dim: len(values) for dim, values in axes.items()} | index.shape
    return lazy_variable(sizes, dtype, compute, index.attributes[name, kind] | {KNOWN_AS: name})
