"""FV3 history files, as the UFS writes them (``atmf006.nc``) or as GFDL's models do."""

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.readers.layouts.marks import (
    at_full_levels,
    first_present,
    mark,
    mark_hybrid_levels,
    mark_model_levels,
    set_start_from_units,
)

NAME = "FV3"

_PRESSURE_NEEDS = "ak and bk for all its levels, and pressfc or ps"


def recognises(dataset: xr.Dataset) -> bool:
    return "pfull" in dataset.dims


def translate(dataset: xr.Dataset) -> xr.Dataset:
    mark_model_levels(dataset, "pfull", _PRESSURE_NEEDS)
    a = _half_level_coefficients(dataset, "ak", "pk")
    b = _half_level_coefficients(dataset, "bk")
    surface_pressure = first_present(dataset, "pressfc", "ps", "PRESsfc")
    if surface_pressure and len(a) == len(b) == dataset.sizes["pfull"] + 1:
        mark_hybrid_levels(dataset, "pfull", at_full_levels(a), at_full_levels(b), surface_pressure)
    mark(dataset, "grid_xt", axis="X")
    mark(dataset, "grid_yt", axis="Y")
    mark(dataset, "tile", axis="Y")
    if "ak" in dataset.attrs:  # the UFS; GFDL's clocks count from the start of the experiment
        set_start_from_units(dataset, "time")
    return dataset


def _half_level_coefficients(dataset: xr.Dataset, *names: str) -> Floats:
    """GFDL's models write them as variables, and the UFS as attributes. Empty if there are none."""
    for name in names:
        if name in dataset.variables:
            return dataset.variables[name].to_numpy().ravel()
        if name in dataset.attrs:
            return np.ravel(dataset.attrs[name])
    return np.empty(0)
