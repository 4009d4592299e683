"""ECMWF's NetCDF from the old and the new CDS, and hybrid levels as GRIB has them."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats, Integers
from ensloc.readers.cf.pressure_formulas import surface_pressure_in
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.layouts.marks import (
    at_full_levels,
    mark_hyam_and_hybm,
    mark_hybrid_levels,
    mark_model_levels,
)
from ensloc.readers.lazy import derived

NAME = "ECMWF"

_LEVEL_NAMES = ("hybrid", "model_level", "level", "lev")
_IFS_LEVELS = 137


def recognises(dataset: xr.Dataset) -> bool:
    is_from_new_cds = dataset.attrs.get("GRIB_centre") == "ecmf"
    is_from_old_cds = "grib_to_netcdf" in str(dataset.attrs.get("history"))
    return is_from_new_cds or is_from_old_cds or "lnsp" in dataset or "nhym" in dataset.dims


def translate(dataset: xr.Dataset) -> xr.Dataset:
    if dataset.sizes.get("expver") == 2:
        dataset = _merge_versions(dataset)
    if dim := _model_level_dim(dataset):
        add_hybrid_levels(dataset, dim)
    return dataset


def add_hybrid_levels(dataset: xr.Dataset, dim: str) -> None:
    """The coordinate counts levels from 1 at the top, and may hold only some."""
    level_numbers = dataset.variables[dim].to_numpy().astype(int)
    if "lnsp" in dataset:
        dataset["sp"] = _surface_pressure(dataset, dim, level_numbers)
        attrs = dataset.variables[dim].attrs
        if "formula_terms" in attrs:  # which may name the logarithm as if it were the pressure
            attrs["formula_terms"] = re.sub(r"\blnsp\b", "sp", str(attrs["formula_terms"]))
    hyam = dataset.variables.get("hyam")
    has_hyam = hyam is not None and (hyam.dims == (dim,) or hyam.size >= level_numbers.max())
    if has_hyam and "hybm" in dataset:
        mark_model_levels(dataset, dim, pressure_needs="lnsp or sp", positive="down")
        mark_hyam_and_hybm(dataset, dim)
        return
    coefficients = _coefficients(dataset, dim, lowest_level=level_numbers.max())
    needs = "lnsp or sp" if coefficients else "the coefficients pv, or hyam and hybm, with lnsp"
    mark_model_levels(dataset, dim, pressure_needs=needs, positive="down")
    surface_pressure = surface_pressure_in(dataset)
    if coefficients and surface_pressure:
        a, b = coefficients
        indices = level_numbers - 1
        mark_hybrid_levels(dataset, dim, a[indices], b[indices], surface_pressure)


def _surface_pressure(dataset: xr.Dataset, level_dim: str, level_numbers: Integers) -> xr.Variable:
    """From its logarithm, which is stored as if it were on the first level."""
    lnsp = dataset.variables["lnsp"]
    first_level: dict[Hashable, int] = {}
    for dim in lnsp.dims:
        if dim == level_dim:
            first_level[dim] = int(level_numbers.argmin())
        elif str(dim).startswith(_LEVEL_NAMES) or role_of(dataset, str(dim)) is Role.LEVEL:
            first_level[dim] = 0
    return derived(np.exp, lnsp.isel(first_level), units="Pa")


def _model_level_dim(dataset: xr.Dataset) -> str | None:
    longest_first = sorted(map(str, dataset.dims), key=lambda dim: -dataset.sizes[dim])
    for dim in (*_LEVEL_NAMES, *longest_first):
        if dim in dataset.dims and dim in dataset.variables:
            description = " ".join([dim, *map(str, dataset.variables[dim].attrs.values())])
            if "hybrid" in description or "model_level" in description:
                return dim
    return None


def _coefficients(dataset: xr.Dataset, dim: str, lowest_level: int) -> tuple[Floats, Floats] | None:
    """The a and b of all full levels: GRIB's, or else the IFS's if it must have 137 levels."""
    variables = dataset.variables
    attributes = [variable.attrs for variable in variables.values() if dim in variable.dims]
    # GRIB's pv has the a of all half levels, and then their b. NV is its length.
    pv = next((attrs["GRIB_pv"] for attrs in attributes if "GRIB_pv" in attrs), ())
    if len(pv) >= 2 * (lowest_level + 1):
        a, b = np.split(np.asarray(pv), 2)
        return at_full_levels(a), at_full_levels(b)
    had_ifs_pv = any(attrs.get("GRIB_NV") == 2 * (_IFS_LEVELS + 1) for attrs in attributes)
    if lowest_level == _IFS_LEVELS or had_ifs_pv:
        from earthkit.meteo.vertical.array import hybrid_level_parameters  # seldom needed

        a, b = hybrid_level_parameters(_IFS_LEVELS, model="ifs")
        return at_full_levels(a), at_full_levels(b)
    return None


def _merge_versions(dataset: xr.Dataset) -> xr.Dataset:
    """Each time of an old download is either final or preliminary, and missing in the other."""
    merged = {}
    for name, variable in dataset.variables.items():
        if "expver" in variable.dims and name != "expver":
            final = variable.isel(expver=0)
            preliminary = variable.isel(expver=1)
            merged[name] = derived(xr.Variable.fillna, final, preliminary, **variable.attrs)
    return dataset.drop_dims("expver").assign(merged)
