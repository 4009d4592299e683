"""Join the tiles of a cubed sphere, which lie in files such as ``atmf006.tile1.nc``."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.core.errors import listed
from ensloc.readers.cf.dimensions import long_dims
from ensloc.readers.cf.roles import Role, horizontal_axis, role_of
from ensloc.readers.contents import PASSED_OVER
from ensloc.readers.joining.alignment import are_same, in_order_of, mismatch
from ensloc.readers.joining.variables import merge_variables
from ensloc.readers.lazy import concatenated
from ensloc.readers.options import ReadOptions
from ensloc.readers.units import are_same_units

_TILE = "tile"
_TILE_IN_PATH = re.compile(r"(?i)(?<![a-z])tile[-_]?(\d+)")
_FACES_OF_A_CUBE = 6


def tile_of(dataset: xr.Dataset) -> int | None:
    """The number in the name of the file or of its folder, unless it has all tiles in it."""
    if dataset.sizes.get(_TILE):
        return None
    return tile_in(Path(dataset.encoding.get("source", "")))


def tile_in(path: Path) -> int | None:
    """The number in the name of the file or of its folder."""
    numbers = _TILE_IN_PATH.findall(f"{path.parent.name}/{path.name}")
    return int(numbers[-1]) if numbers else None


def join_files(datasets: Sequence[xr.Dataset], options: ReadOptions) -> xr.Dataset:
    """One Dataset. Several tiles become one more horizontal dimension."""
    by_tile: dict[int | None, list[xr.Dataset]] = defaultdict(list)
    for dataset in datasets:
        by_tile[tile_of(dataset)].append(dataset)
    numbers = sorted(number for number in by_tile if number is not None)
    if len(numbers) < 2:
        return merge_variables(datasets, options)
    tiles = [merge_variables([*by_tile[number], *by_tile[None]], options) for number in numbers]
    return _stacked(tiles, numbers)


def _stacked(tiles: list[xr.Dataset], numbers: list[int]) -> xr.Dataset:
    first = tiles[0]
    horizontal = frozenset(
        str(dim) for dim in first.dims if role_of(first, str(dim)) is Role.HORIZONTAL
    )
    for tile in tiles[1:]:
        _check_alike(tile, first)
    tiles = [in_order_of(first.variables, tile, ignoring=horizontal) for tile in tiles]
    variables: dict[str, xr.Variable] = {}
    coordinates = {_TILE: xr.Variable(_TILE, numbers, {"axis": "Y"})}
    for key, variable in first.variables.items():
        name = str(key)
        of_tiles = [tile.variables[name] for tile in tiles]
        target = coordinates if name in first.coords else variables
        if name == _TILE:
            continue
        if len(long_dims(variable)) < 2 and _are_all_same(of_tiles):
            target[name] = variable
        elif name in horizontal:  # such as a longitude, which becomes a map
            coordinates[f"{name}_by_tile"] = concatenated(of_tiles, _TILE)
            axis = horizontal_axis(first, name) or "X"
            coordinates[name] = xr.Variable(name, np.arange(variable.size), {"axis": axis})
        elif role_of(first, name) in (Role.START, Role.VALID, Role.LEAD):
            raise mismatch(tiles[-1], name)
        elif variable.dtype.kind in "fiu":
            target[name] = concatenated(of_tiles, _TILE)
    attrs = dict(first.attrs)
    if absent := sorted(set(range(1, _FACES_OF_A_CUBE + 1)) - set(numbers)):
        attrs[PASSED_OVER] = [f"tile {listed(absent)} of the cube, which input.path does not match"]
    joined = xr.Dataset(variables, coordinates, attrs)
    joined.encoding = first.encoding
    return joined


def _check_alike(tile: xr.Dataset, first: xr.Dataset) -> None:
    if lacking := set(tile.variables) ^ set(first.variables):
        raise mismatch(tile, min(map(str, lacking)))
    for name, variable in tile.variables.items():
        expected = first.variables[name]
        units = (str(array.attrs.get("units", "")) for array in (variable, expected))
        if dict(variable.sizes) != dict(expected.sizes) or not are_same_units(*units):
            raise mismatch(tile, name)


def _are_all_same(variables: list[xr.Variable]) -> bool:
    expected = variables[0].to_numpy()
    return all(are_same(variable.to_numpy(), expected) for variable in variables[1:])
