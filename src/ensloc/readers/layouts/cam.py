"""CAM history and initial files. Most are plain CF, calendars included."""

import xarray as xr

from ensloc.readers.layouts.marks import mark_hybrid_levels, mark_model_levels

NAME = "CAM"

_REFERENCE_PRESSURE = 1e5  # Pa; not every file repeats it as P0


def recognises(dataset: xr.Dataset) -> bool:
    have = dataset.variables
    is_cam = dataset.attrs.get("source") == "CAM" or "PS" in have
    return is_cam and "hyam" in have and "hybm" in have and have["hyam"].dims == ("lev",)


def translate(dataset: xr.Dataset) -> xr.Dataset:
    have = dataset.variables
    if "lev" in have:
        have["lev"].attrs.pop("formula_terms", None)
    mark_model_levels(dataset, "lev", "PS")
    if "PS" in have:
        is_fraction = have["hyam"].to_numpy().max() < 1
        scale = float(have.get("P0", _REFERENCE_PRESSURE)) if is_fraction else 1
        mark_hybrid_levels(
            dataset, "lev", have["hyam"].to_numpy() * scale, have["hybm"].to_numpy(), "PS"
        )
    return dataset
