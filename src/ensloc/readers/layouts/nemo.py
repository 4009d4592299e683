"""NEMO: the files of its T, U and V grids, apart or in one, and restart files."""

import re

import numpy as np
import xarray as xr

from ensloc.core.arrays import Integers
from ensloc.readers.cf.ocean import OCEAN_VARIABLES
from ensloc.readers.field import Field
from ensloc.readers.layouts.marks import first_present, mark
from ensloc.readers.layouts.ocean import add_sea_mask, mark_units_if_absent, still_at_coasts
from ensloc.readers.lazy import interpolated

NAME = "NEMO"

_LEVEL_DIMS = ("deptht", "depthu", "depthv", "nav_lev")
_RESTART_NAMES = {
    "tn": ("sea_water_potential_temperature", "degC"),
    "sn": ("sea_water_salinity", "1e-3"),
    "un": ("sea_water_x_velocity", "m s-1"),
    "vn": ("sea_water_y_velocity", "m s-1"),
}
_GRID_SUFFIX = re.compile(r"_grid_[TUV](_3D|_2D)?$")
_OF_ONE_GRID = (
    "nav_lat",
    "nav_lon",
    "bounds_nav_lat",
    "bounds_nav_lon",
    "bounds_lat",
    "bounds_lon",
)


def recognises(dataset: xr.Dataset) -> bool:
    dims = {_GRID_SUFFIX.sub("", str(dim)) for dim in dataset.dims}
    return {"x", "y"} <= dims and any(name in dims or name in dataset for name in _LEVEL_DIMS)


def without_places_of_faces(datasets: list[xr.Dataset]) -> list[xr.Dataset]:
    """The U and V files call their own points nav_lat and nav_lon too, so they would not join."""
    if not any("deptht" in dataset.dims for dataset in datasets):
        return datasets
    return [
        dataset.drop_vars(_OF_ONE_GRID, errors="ignore")
        if "deptht" not in dataset.dims and {"depthu", "depthv", "depthw"} & set(dataset.dims)
        else dataset
        for dataset in datasets
    ]


def translate(dataset: xr.Dataset) -> xr.Dataset:
    dataset = _on_one_set_of_dims(dataset)
    mark(dataset, "nav_lat", standard_name="latitude", units="degrees_north")
    mark(dataset, "nav_lon", standard_name="longitude", units="degrees_east")
    for name in _LEVEL_DIMS:
        if name in dataset.variables:
            mark(dataset, name, axis="Z", standard_name="depth")
            mark_units_if_absent(dataset, [name], "m")
    for name, (standard_name, units) in _RESTART_NAMES.items():
        mark(dataset, name, standard_name=standard_name, units=units)

    tracers = _named(dataset, "T")[:1] + _named(dataset, "S")[:1]
    if tracers:
        add_sea_mask(dataset, "sea", _is_not_zero, *(dataset.variables[name] for name in tracers))
        for label, dim, location in (("U", "x", "nav_lon"), ("V", "y", "nav_lat")):
            currents = [name for name in _named(dataset, label) if _lies_on_faces(dataset[name])]
            still_at_coasts(dataset, tracers[0], currents)
            for name in currents:
                dataset[name] = _at_cells(dataset, dataset.variables[name], dim, location)
    return dataset


def _on_one_set_of_dims(dataset: xr.Dataset) -> xr.Dataset:
    """The three grids have the same shape and the same depths, under names of their own."""
    renamed = {dim: _GRID_SUFFIX.sub("", str(dim)) for dim in dataset.dims}
    for dim in ("depthu", "depthv"):
        order = _order_like_tracers(dataset, dim)
        if order is not None:
            dataset = dataset.isel({dim: order})
            renamed[dim] = "deptht"
    variables = {}
    for key, variable in dataset.variables.items():
        name = str(key)
        if name.startswith(("nav_l", "bounds_")) and _GRID_SUFFIX.search(name):
            if "_grid_T" not in name:
                continue
            name = _GRID_SUFFIX.sub("", name)
        if renamed.get(name, name) == name:
            variables[name] = variable.copy(deep=False)
            variables[name].dims = tuple(renamed[dim] for dim in variable.dims)
    return xr.Dataset(variables, attrs=dataset.attrs)


def _order_like_tracers(dataset: xr.Dataset, dim: str) -> Integers | None:
    """What puts these levels in the order of ``deptht``, if they are the same depths."""
    if dim not in dataset.variables or "deptht" not in dataset.variables:
        return None
    own, of_tracers = (
        Field.stored(name, dataset.variables[name]).in_units("m", if_absent="m").read({}).data
        for name in (dim, "deptht")
    )
    if own.shape != of_tracers.shape or not np.allclose(np.sort(own), np.sort(of_tracers)):
        return None
    return np.argsort(own)[np.argsort(np.argsort(of_tracers))]


def _named(dataset: xr.Dataset, label: str) -> list[str]:
    """The fields on levels that could have this label."""
    usual = frozenset().union(*OCEAN_VARIABLES[label])
    return [
        str(name)
        for name, variable in dataset.variables.items()
        if name in usual or variable.attrs.get("standard_name") in usual
        if {*_LEVEL_DIMS, "z"} & set(variable.dims) and {"x", "y"} <= set(variable.dims)
    ]


def _lies_on_faces(current: xr.DataArray) -> bool:
    """One that was turned to the earth's axes has been moved to the cells for that."""
    return not str(current.attrs.get("standard_name")).startswith(("eastward", "northward"))


def _is_not_zero(first: xr.Variable, second: xr.Variable | None = None) -> xr.Variable:
    """The model writes zeros on land, unless it is told to mask it."""
    return first != 0 if second is None else (first != 0) | (second != 0)


def _at_cells(dataset: xr.Dataset, current: xr.Variable, dim: str, location: str) -> xr.Variable:
    """Face i lies after cell i, unless the file has been turned round since the model wrote it."""
    shift = -0.5
    if first_present(dataset, location) and dim in dataset[location].dims:
        steps = (dataset[location].diff(dim).to_numpy() + 180) % 360 - 180
        if (steps < 0).any() and not (steps > 0).any():
            shift = 0.5
    count = dataset.sizes[dim]
    return interpolated(current, dim, dim, np.clip(np.arange(count) + shift, 0, count - 1))
