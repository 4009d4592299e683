"""A file that marks some columns of the ensemble's grid.

Throughout, ``key`` is the study key that gave the mask, for errors to name.
"""

from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.grid import GEOGRAPHIC, is_geographic
from ensloc.readers.contents import Grid, sizes_in_words
from ensloc.readers.files import FileStamp, opened, stamp_of
from ensloc.readers.options import MaskFile

_SAME_PLACE = 1e-3  # degrees


def mask_stamp(mask: MaskFile, key: str) -> FileStamp:
    """What tells whether the mask has changed."""
    if not Path(mask.path).exists():
        raise InputError(f"{key} names {mask.path}, which is not there.")
    return stamp_of(Path(mask.path))


def read_mask(
    mask: MaskFile, grid: Grid, positions: Integers, location: dict[str, Floats], key: str
) -> Booleans:
    """Where the mask is neither zero nor missing, at some positions in the flattened grid.

    ``location`` has the latitude and longitude of those columns, as far as they are known.
    ``mask.path`` is already resolved.
    """
    mask_stamp(mask, key)  # refuses a file that is not there
    with opened(Path(mask.path)) as (dataset,):
        array = _mask_variable(dataset, mask.variable, key).squeeze()
        maps = {}
        for name, variable in dataset.variables.items():
            is_map = variable.dims != (name,) and set(variable.dims) == set(array.dims)
            for kind in location:
                if is_map and is_geographic(str(name), variable, kind):
                    maps[kind] = variable
        array = _arranged_like(grid, array.assign_coords(maps), key)
        for kind in maps:
            _check_places(array[kind].transpose(*array.dims), positions, location[kind], key)
        values = np.nan_to_num(array.to_numpy()).ravel()
        return np.asarray(values[positions] != 0)


def _remedy(key: str) -> str:
    return f"Give {key} a mask on the ensemble's own grid."


def _check_places(
    coordinate: xr.DataArray, positions: Integers, expected: Floats, key: str
) -> None:
    degrees = coordinate.to_numpy().ravel()[positions]
    if str(coordinate.attrs.get("units")).startswith("rad"):
        degrees = np.degrees(degrees)
    offset = (degrees - expected + 180) % 360 - 180
    if (abs(offset) > _SAME_PLACE).any():
        raise InputError(f"its {coordinate.name}s are not the ensemble's. {_remedy(key)}")


def _mask_variable(dataset: xr.Dataset, given: str | None, key: str) -> xr.DataArray:
    """The variable that was given, or else the one called mask, or else the only one."""
    fields = [name for name in map(str, dataset.data_vars) if _could_be_mask(dataset, name)]
    if not fields:
        raise InputError(f"it holds no field that can be read. Give {key} a NetCDF or Zarr file.")
    wanted = (given or "mask").lower()
    candidates = [name for name in fields if name.lower() == wanted]
    if not candidates and not given:
        candidates = fields
    if len(candidates) != 1:
        problem = f"there is no variable {given!r}" if given else "cannot tell which is the mask"
        raise InputError(f"{problem}. Set {key}.variable to one of {listed(fields)}.")
    return dataset[candidates[0]]


def _could_be_mask(dataset: xr.Dataset, name: str) -> bool:
    variable = dataset.variables[name]
    if variable.ndim == 0 or variable.dtype.kind not in "bfiu":
        return False
    return not any(is_geographic(name, variable, kind) for kind in GEOGRAPHIC)


def _arranged_like(grid: Grid, array: xr.DataArray, key: str) -> xr.DataArray:
    """The mask with the grid's order and direction of axes. Its dimensions may have other names."""
    sizes = {dim: length for dim, length in grid.horizontal.items() if length > 1}
    if set(array.dims) == set(sizes):
        array = array.transpose(*sizes)
    if array.shape != tuple(sizes.values()):
        shape = sizes_in_words(array.sizes)
        raise InputError(f"{array.name!r} is {shape}, but the grid is {grid.shape}. {_remedy(key)}")
    for mask_dim, grid_dim in zip(array.dims, sizes, strict=True):
        if mask_dim in array.coords and grid_dim in grid.ends:
            first, last = grid.ends[grid_dim]
            ends = array[mask_dim].to_numpy()[[0, -1]]
            if np.allclose(ends, (last, first)):
                array = array.isel({mask_dim: slice(None, None, -1)})
            elif not np.allclose(ends, (first, last)):
                raise InputError(
                    f"its {mask_dim} does not run from {first:g} to {last:g}. {_remedy(key)}"
                )
    return array
