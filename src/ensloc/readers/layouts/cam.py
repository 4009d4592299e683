"""CAM history and initial files, and others with its coefficients. Most are plain CF."""

import xarray as xr

from ensloc.readers.cf.pressure_formulas import has_valid_formula
from ensloc.readers.layouts.marks import mark, mark_hyam_and_hybm, mark_model_levels

NAME = "CAM"

_STAGGERED_WINDS = {"US": ("U", "x_wind"), "VS": ("V", "y_wind")}  # of the finite-volume core


def recognises(dataset: xr.Dataset) -> bool:
    if "hyam" not in dataset or "hybm" not in dataset or dataset["hyam"].ndim != 1:
        return False
    dim = _level_dim(dataset)
    if dim == "lev" and (dataset.attrs.get("source") == "CAM" or "PS" in dataset):
        return True
    # Under any name, such levels have only nominal pressures for a coordinate.
    has_fields = any(dim in field.dims and field.ndim > 1 for field in dataset.variables.values())
    return has_fields and "lnsp" not in dataset and not has_valid_formula(dataset, dim)


def translate(dataset: xr.Dataset) -> xr.Dataset:
    dim = _level_dim(dataset)
    mark_model_levels(dataset, dim, pressure_needs="PS", positive="down")
    mark_hyam_and_hybm(dataset, dim)
    for name, (at_centres, standard_name) in _STAGGERED_WINDS.items():
        if at_centres not in dataset:
            mark(dataset, name, standard_name=standard_name)
    return dataset


def _level_dim(dataset: xr.Dataset) -> str:
    return str(dataset["hyam"].dims[0])
