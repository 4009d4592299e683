"""CAM history and initial files, and others with its coefficients. Most are plain CF."""

import numpy as np
import xarray as xr

from ensloc.readers.cf.pressure_formulas import has_valid_formula
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.layouts.marks import at_full_levels, mark, mark_hyam_and_hybm, mark_model_levels

NAME = "CAM"

_COEFFICIENTS = {"hyam": "hyai", "hybm": "hybi"}  # of the layers, and of their edges
_STAGGERED_WINDS = {"US": ("U", "x_wind"), "VS": ("V", "y_wind")}  # of the finite-volume core


def recognises(dataset: xr.Dataset) -> bool:
    if _has_only_edge_coefficients(dataset):
        return True
    if "hyam" not in dataset or "hybm" not in dataset or not dataset["hyam"].ndim:
        return False
    dim = _level_dim(dataset)
    if dataset["hyam"].dims == ("lev",) and (
        dataset.attrs.get("source") == "CAM" or "PS" in dataset
    ):
        return True
    # Under any name, such levels have only nominal pressures for a coordinate.
    others = (dataset[name] for name in dataset.variables if name not in _COEFFICIENTS)
    has_fields = any(dim in field.dims and field.ndim > 1 for field in others)
    return has_fields and "lnsp" not in dataset and not has_valid_formula(dataset, dim)


def translate(dataset: xr.Dataset) -> xr.Dataset:
    if _has_only_edge_coefficients(dataset):
        _add_layer_coefficients(dataset)
    dim = _level_dim(dataset)
    mark_model_levels(dataset, dim, pressure_needs="PS", positive="down")
    mark_hyam_and_hybm(dataset, dim)
    for name, (at_centres, standard_name) in _STAGGERED_WINDS.items():
        if at_centres not in dataset:
            mark(dataset, name, standard_name=standard_name)
    return dataset


def _level_dim(dataset: xr.Dataset) -> str:
    """Tools that join files repeat the coefficients for each time or member."""
    dims = [str(dim) for dim in dataset["hyam"].dims]
    return next((dim for dim in dims if role_of(dataset, dim) is Role.LEVEL), dims[-1])


def _has_only_edge_coefficients(dataset: xr.Dataset) -> bool:
    if "hyam" in dataset or "lev" not in dataset.coords or has_valid_formula(dataset, "lev"):
        return False
    shape = (dataset["lev"].size + 1,)
    has_edges = (
        name in dataset and dataset[name].shape == shape for name in _COEFFICIENTS.values()
    )
    return "lev" in dataset.dims and all(has_edges)


def _add_layer_coefficients(dataset: xr.Dataset) -> None:
    """Midway between the edges. Both lev and hybi grow downwards, however they are stored."""
    from_top = np.argsort(np.argsort(dataset["lev"].to_numpy()))
    b = dataset["hybi"].to_numpy()
    step = -1 if b[0] > b[-1] else 1
    for name, of_edges in _COEFFICIENTS.items():
        edges = dataset.variables[of_edges]
        dataset[name] = ("lev", at_full_levels(edges.to_numpy()[::step])[from_top], edges.attrs)
