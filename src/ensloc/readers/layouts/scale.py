"""SCALE-RM history files: height levels with a pressure field, one tile per process."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.layouts.marks import count_from_start, mark, mark_model_levels
from ensloc.readers.lazy import mosaic

NAME = "SCALE-RM"

_PROCESS = "scale_cartesC_prc_"
_OLDER_NAMES = {"rank": "rankidx", "num": "procsize"}  # each holds x, then y


def recognises(dataset: xr.Dataset) -> bool:
    return _processes(dataset, "rank") is not None


def translate(dataset: xr.Dataset) -> xr.Dataset:
    mark_model_levels(dataset, "z", "PRES")
    mark(dataset, "QV", standard_name="specific_humidity")
    mark(dataset, "PT", standard_name="air_potential_temperature")
    mark(dataset, "Umet", standard_name="eastward_wind")
    mark(dataset, "Vmet", standard_name="northward_wind")
    count_from_start(dataset, "time")
    return dataset


def tile_of(dataset: xr.Dataset) -> tuple[int, int] | None:
    """The row and column of the file's tile, unless it holds the whole domain."""
    if not recognises(dataset) or _processes(dataset, "num") == (1, 1):
        return None
    return _processes(dataset, "rank")


def join_tiles(datasets: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Put together the tiles that hold the same variables. Other files pass as they are."""
    sets: dict[frozenset[object], dict[tuple[int, int], xr.Dataset]] = defaultdict(dict)
    whole = []
    for dataset in datasets:
        if tile := tile_of(dataset):
            sets[frozenset(dataset.data_vars)][tile] = _without_halo(dataset)
        else:
            whole.append(_without_halo(dataset) if recognises(dataset) else dataset)
    return [*whole, *map(_join, sets.values())]


def _processes(dataset: xr.Dataset, what: str) -> tuple[int, int] | None:
    """The file's ``rank``, or the ``num`` of all, along y and x."""
    attrs = dataset.attrs
    found = [attrs[name] for axis in "xy" if (name := f"{_PROCESS}{what}_{axis}") in attrs]
    pair = np.ravel(found or attrs.get(_OLDER_NAMES[what], ()))
    return (int(pair[1]), int(pair[0])) if len(pair) == 2 else None


def _without_halo(dataset: xr.Dataset) -> xr.Dataset:
    halos = {axis: dataset[axis].attrs.get("halo_local", (0, 0)) for axis in "yx"}
    return dataset.isel({a: slice(h[0], dataset.sizes[a] - h[1]) for a, h in halos.items()})


def _join(tiles: dict[tuple[int, int], xr.Dataset]) -> xr.Dataset:
    first = next(iter(tiles.values()))
    height, width = _processes(first, "num") or np.max(list(tiles), axis=0) + 1
    for y, x in product(range(height), range(width)):
        if (y, x) not in tiles:
            raise InputError(
                f"of {height * width} tiles, that of process {y * width + x} is not there. "
                "input.path must match them all, as in {member}/history.pe*.nc."
            )
    rows = [[tiles[y, x].variables for x in range(width)] for y in range(height)]
    variables = {
        "y": xr.Variable.concat([row[0]["y"] for row in rows], "y"),
        "x": xr.Variable.concat([tile["x"] for tile in rows[0]], "x"),
    }
    for name, variable in first.variables.items():
        if {"y", "x"} <= set(variable.dims):
            variables[str(name)] = mosaic([[tile[name] for tile in row] for row in rows], "y", "x")
        elif set(variable.dims).isdisjoint(("y", "x", "yh", "xh")):
            variables[str(name)] = variable
    joined = xr.Dataset(variables, attrs=first.attrs)
    joined.encoding = first.encoding
    return joined
