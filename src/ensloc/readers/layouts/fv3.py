"""FV3 history files, as the UFS writes them (``atmf006.nc``) or as GFDL's models do."""

from typing import Any

import numpy as np
import xarray as xr

from ensloc.readers.layouts import marks

NAME = "FV3"


def recognises(dataset: xr.Dataset) -> bool:
    return "pfull" in dataset.dims


def translate(dataset: xr.Dataset) -> xr.Dataset:
    marks.mark_model_levels(dataset, "pfull", "ak and bk for all its levels, and pressfc or ps")
    tables: dict[Any, Any] = dataset.attrs | dict(dataset.variables)
    a, b = (
        np.ravel(values)
        for values in (tables.get("ak", tables.get("pk", ())), tables.get("bk", ()))
    )
    surface = next((name for name in ("pressfc", "ps", "PRESsfc") if name in dataset), None)
    if surface and len(a) == len(b) == dataset.sizes["pfull"] + 1:
        marks.mark_hybrid_levels(dataset, "pfull", marks.between(a), marks.between(b), surface)
    for dim, axis in (("grid_xt", "X"), ("grid_yt", "Y"), ("tile", "Y")):
        marks.mark(dataset, dim, axis=axis)
    if "ak" in dataset.attrs:  # the UFS; GFDL's clocks count from the start of the experiment
        marks.count_from_start(dataset, "time")
    return dataset
