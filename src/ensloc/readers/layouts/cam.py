"""CAM history and initial files. Most are plain CF, calendars included."""

import xarray as xr

from ensloc.readers.layouts.marks import mark_hybrid_levels, mark_model_levels

NAME = "CAM"

_REFERENCE_PRESSURE = 1e5  # Pa; not every file repeats it as P0


def recognises(dataset: xr.Dataset) -> bool:
    if dataset.attrs.get("source") != "CAM" and "PS" not in dataset:
        return False
    return "hyam" in dataset and "hybm" in dataset and dataset.variables["hyam"].dims == ("lev",)


def translate(dataset: xr.Dataset) -> xr.Dataset:
    variables = dataset.variables
    if "lev" in variables:
        variables["lev"].attrs.pop("formula_terms", None)
    mark_model_levels(dataset, "lev", pressure_needs="PS")
    if "PS" in variables:
        a = variables["hyam"].to_numpy()
        if a.max() < 1:  # a fraction of the reference pressure
            a = a * float(variables.get("P0", _REFERENCE_PRESSURE))
        mark_hybrid_levels(dataset, "lev", a, variables["hybm"].to_numpy(), "PS")
    return dataset
