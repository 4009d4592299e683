"""A file that marks some columns of the ensemble's grid."""

from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.grid import is_coordinate
from ensloc.readers.contents import Grid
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

    ``location`` is that of those columns. ``mask.path`` is already resolved, and
    ``key`` is the study key that errors name.
    """
    mask_stamp(mask, key)
    with opened(Path(mask.path)) as (dataset,):
        array = _variable_in(dataset, mask.variable, key).squeeze()
        maps = {
            kind: variable
            for name, variable in dataset.variables.items()
            for kind in location
            if is_coordinate(str(name), variable, kind)
            and variable.dims != (name,)
            and set(variable.dims) == set(array.dims)
        }
        array = _on_the_grid(array.assign_coords(maps), grid, key)
        for kind in maps:
            _check_places(array[kind].transpose(*array.dims), positions, location[kind], key)
        return np.asarray(np.nan_to_num(array.to_numpy()).ravel()[positions] != 0)


def _check_places(own: xr.DataArray, positions: Integers, expected: Floats, key: str) -> None:
    values = own.to_numpy().ravel()[positions]
    degrees = np.degrees(values) if str(own.attrs.get("units")).startswith("rad") else values
    if (abs((degrees - expected + 180) % 360 - 180) > _SAME_PLACE).any():
        raise InputError(
            f"its {own.name}s are not the ensemble's. Give {key} a mask on the ensemble's own grid."
        )


def _variable_in(dataset: xr.Dataset, name: str | None, key: str) -> xr.DataArray:
    fields = [str(n) for n, array in dataset.data_vars.items() if array.ndim]
    fields = [n for n in fields if dataset[n].dtype.kind in "bfiu"]
    fields = [
        n
        for n in fields
        if not any(is_coordinate(n, dataset.variables[n], k) for k in ("latitude", "longitude"))
    ]
    if not fields:
        raise InputError(f"it holds no field that can be read. Give {key} a NetCDF or Zarr file.")
    named = [n for n in fields if n.lower() == (name or "mask").lower()]
    if len(choices := named or ([] if name else fields)) != 1:
        raise InputError(
            f"{f'there is no variable {name!r}' if name else 'cannot tell which is the mask'}. "
            f"Set {key}.variable to one of {listed(fields)}."
        )
    return dataset[choices[0]]


def _on_the_grid(array: xr.DataArray, grid: Grid, key: str) -> xr.DataArray:
    sizes = {dim: length for dim, length in grid.horizontal.items() if length > 1}
    if set(array.dims) == set(sizes):
        array = array.transpose(*sizes)
    remedy = f"Give {key} a mask on the ensemble's own grid."
    if array.shape != tuple(sizes.values()):
        shape = " × ".join(f"{length} {dim}" for dim, length in array.sizes.items())
        raise InputError(f"{array.name!r} is {shape}, but the grid is {grid.shape}. {remedy}")
    for own, dim in zip(array.dims, sizes, strict=True):
        if own in array.coords and dim in grid.ends:
            ends = array[own].to_numpy()[[0, -1]]
            if np.allclose(ends[::-1], grid.ends[dim]):
                array = array.isel({own: slice(None, None, -1)})
            elif not np.allclose(ends, grid.ends[dim]):
                first, last = grid.ends[dim]
                raise InputError(f"its {own} does not run from {first:g} to {last:g}. {remedy}")
    return array
