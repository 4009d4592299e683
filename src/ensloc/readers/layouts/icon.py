"""ICON on its own cells, as the model writes NetCDF or as converted from GRIB."""

import xarray as xr

from ensloc.readers.layouts.marks import mark, mark_model_levels

NAME = "ICON"

_TYPICAL_NAMES = ("clat", "generalVerticalLayer", "uuidOfHGrid")


def recognises(dataset: xr.Dataset) -> bool:
    return any(name in dataset.variables or name in dataset.attrs for name in _TYPICAL_NAMES)


def translate(dataset: xr.Dataset) -> xr.Dataset:
    for variable in dataset.variables.values():
        if variable.attrs.get("units") == "1" and "GRIB_units" in variable.attrs:
            variable.attrs["units"] = variable.attrs["GRIB_units"]
    mark(dataset, "clat", standard_name="latitude")
    mark(dataset, "clon", standard_name="longitude")
    for dim in map(str, list(dataset.dims)):
        if dim.startswith(("height", "generalVertical")):  # these count the model's levels
            mark_model_levels(dataset, dim, pressure_needs="pres", positive="down")
    return dataset
