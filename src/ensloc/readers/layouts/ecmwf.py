"""ECMWF's NetCDF from the old and the new CDS, and hybrid levels as GRIB has them."""

from typing import Any

import numpy as np
import xarray as xr

from ensloc.readers.layouts.marks import between, mark_hybrid_levels, mark_model_levels
from ensloc.readers.lazy import derived

NAME = "ECMWF"

_LEVEL_NAMES = ("hybrid", "model_level", "level", "lev")
_IFS_LEVELS = 137


def recognises(dataset: xr.Dataset) -> bool:
    attrs = dataset.attrs
    is_from_cds = attrs.get("GRIB_centre") == "ecmf" or "grib_to_netcdf" in str(
        attrs.get("history")
    )
    return is_from_cds or "lnsp" in dataset


def translate(dataset: xr.Dataset) -> xr.Dataset:
    if dataset.sizes.get("expver") == 2:
        dataset = _one_version(dataset)
    if dim := _model_level_dim(dataset):
        add_hybrid_levels(dataset, dim)
    return dataset


def add_hybrid_levels(dataset: xr.Dataset, dim: str) -> None:
    """The coordinate counts levels from 1 at the top, and may hold only some."""
    numbers = dataset.variables[dim].to_numpy().astype(int)
    dataset.variables[dim].attrs.pop("formula_terms", None)
    coefficients = _coefficients(dataset, dim, numbers.max())
    lacks = "lnsp or sp" if coefficients else "the coefficients pv, or hyam and hybm, with lnsp"
    mark_model_levels(dataset, dim, lacks)
    if "lnsp" in dataset:
        lnsp = dataset.variables["lnsp"]
        # It is stored as if it were on the first level.
        on_levels = [d for d in lnsp.dims if d == dim or str(d).startswith(_LEVEL_NAMES)]
        lnsp = lnsp.isel({d: numbers.argmin() if d == dim else 0 for d in on_levels})
        dataset["sp"] = derived(np.exp, lnsp, units="Pa")
    surface = next((name for name in ("sp", "aps") if name in dataset), None)
    if coefficients and surface:
        a, b = coefficients
        mark_hybrid_levels(dataset, dim, a[numbers - 1], b[numbers - 1], surface)


def _model_level_dim(dataset: xr.Dataset) -> str | None:
    for dim in _LEVEL_NAMES:
        if dim in dataset.dims and dim in dataset.variables:
            words = " ".join([dim, *map(str, dataset.variables[dim].attrs.values())])
            if "hybrid" in words or "model_level" in words:
                return dim
    return None


def _coefficients(dataset: xr.Dataset, dim: str, lowest: int) -> tuple[Any, Any] | None:
    """Those of the full levels: from the file, or else the IFS's, if it must have 137 levels."""
    have = dataset.variables
    if "hyam" in have and "hybm" in have and have["hyam"].size >= lowest:
        return have["hyam"].to_numpy(), have["hybm"].to_numpy()
    on_levels = [variable.attrs for variable in have.values() if dim in variable.dims]
    pv = next((attrs["GRIB_pv"] for attrs in on_levels if "GRIB_pv" in attrs), ())
    if len(pv) >= 2 * (lowest + 1):
        a, b = np.split(np.asarray(pv), 2)
        return between(a), between(b)
    if lowest == _IFS_LEVELS or any(
        attrs.get("GRIB_NV") == 2 * (_IFS_LEVELS + 1) for attrs in on_levels
    ):
        from earthkit.meteo.vertical.array import hybrid_level_parameters  # seldom needed

        a, b = hybrid_level_parameters(_IFS_LEVELS, model="ifs")
        return between(a), between(b)
    return None


def _one_version(dataset: xr.Dataset) -> xr.Dataset:
    """Each time of an old download is either final or preliminary, and missing in the other."""
    merged = {
        name: derived(
            xr.Variable.fillna, variable.isel(expver=0), variable.isel(expver=1), **variable.attrs
        )
        for name, variable in dataset.variables.items()
        if "expver" in variable.dims and name != "expver"
    }
    return dataset.drop_dims("expver").assign(merged)
