"""GRIB from any centre. ``readers.grib`` has already put its messages together."""

import xarray as xr

from ensloc.readers.layouts.ecmwf import add_hybrid_levels
from ensloc.readers.layouts.marks import mark_model_levels

NAME = "GRIB"

FROM_GRIB = "ensloc_from_grib"  # the attribute that tells it from NetCDF that was made of GRIB


def recognises(dataset: xr.Dataset) -> bool:
    return FROM_GRIB in dataset.attrs


def translate(dataset: xr.Dataset) -> xr.Dataset:
    mark_model_levels(dataset, "generalVerticalLayer", pressure_needs="pres", positive="down")
    if "hybrid" in dataset.dims:
        add_hybrid_levels(dataset, "hybrid")
    return dataset
