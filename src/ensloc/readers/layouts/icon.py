"""ICON on its own cells, as the model writes NetCDF or as converted from GRIB."""

import xarray as xr

from ensloc.readers.layouts.marks import mark, mark_model_levels

NAME = "ICON"


def recognises(dataset: xr.Dataset) -> bool:
    marks = {"clat", "generalVerticalLayer", "uuidOfHGrid"}
    return not marks.isdisjoint([*dataset.variables, *dataset.attrs])


def translate(dataset: xr.Dataset) -> xr.Dataset:
    for variable in dataset.variables.values():
        if variable.attrs.get("units") == "1" and "GRIB_units" in variable.attrs:
            variable.attrs["units"] = variable.attrs["GRIB_units"]
    mark(dataset, "clat", standard_name="latitude")
    mark(dataset, "clon", standard_name="longitude")
    for dim in map(str, list(dataset.dims)):
        if dim.startswith(("height", "generalVertical")):  # these count the model's levels
            mark_model_levels(dataset, dim, "pres")
    return dataset
