"""GRIB from any centre. ``readers.grib`` has already put its messages together."""

import xarray as xr

from ensloc.readers.layouts.ecmwf import add_hybrid_levels
from ensloc.readers.layouts.marks import mark_model_levels

NAME = "GRIB"

FROM_GRIB = "ensloc_from_grib"  # the attribute that tells it from NetCDF that was made of GRIB

_HEIGHTS = ("heightAboveGround", "heightAboveSea", "depthBelowSea")
_OTHER_LEVELS = ("isobaricInhPa", "hybrid", "generalVerticalLayer")


def recognises(dataset: xr.Dataset) -> bool:
    return FROM_GRIB in dataset.attrs


def without_heights_beside_levels(datasets: list[xr.Dataset]) -> list[xr.Dataset]:
    """A file of fields near the ground must not compete with those on the model's levels."""
    grib_dims = {dim for dataset in datasets if recognises(dataset) for dim in dataset.dims}
    if grib_dims.isdisjoint(_OTHER_LEVELS):
        return datasets
    return [dataset.drop_dims(_HEIGHTS, errors="ignore") for dataset in datasets]


def translate(dataset: xr.Dataset) -> xr.Dataset:
    mark_model_levels(dataset, "generalVerticalLayer", pressure_needs="pres", positive="down")
    if "hybrid" in dataset.dims:
        add_hybrid_levels(dataset, "hybrid")
    return dataset
