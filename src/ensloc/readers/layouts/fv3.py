"""FV3 history files, as the UFS writes them (``atmf006.nc``) or as GFDL's models do."""

from contextlib import suppress

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats, Integers
from ensloc.core.errors import InputError
from ensloc.readers.cf.pressure_formulas import has_valid_formula, surface_pressure_in
from ensloc.readers.layouts.marks import (
    at_full_levels,
    in_units,
    mark,
    mark_hybrid_levels,
    mark_model_levels,
    set_start_from_units,
)
from ensloc.readers.units import are_absent, conversion

NAME = "FV3"

_PRESSURE_NEEDS = "ak and bk for all its levels, and pressfc or ps"
_REFERENCE_PRESSURE = 1e5  # Pa: the surface pressure for which pfull holds
_SAME_LEVEL = 5e-4  # relative


def recognises(dataset: xr.Dataset) -> bool:
    return _level_dim(dataset) is not None


def translate(dataset: xr.Dataset) -> xr.Dataset:
    dim = _level_dim(dataset)
    assert dim
    mark_model_levels(dataset, dim, _PRESSURE_NEEDS, positive="down")
    if not has_valid_formula(dataset, dim):
        _add_formula(dataset, dim)
    mark(dataset, "grid_xt", axis="X")
    mark(dataset, "grid_yt", axis="Y")
    mark(dataset, "tile", axis="Y")
    if "ak" in dataset.attrs:  # the UFS; GFDL's clocks count from the start of the experiment
        set_start_from_units(dataset, "time")
    return dataset


def _add_formula(dataset: xr.Dataset, dim: str) -> None:
    """From ak, bk and the surface pressure, if the file has them for its levels."""
    a, b = edge_coefficients(dataset, _nominal_pressures(dataset, dim))
    layers = _layers(dataset, dim, a, b)
    surface_pressure = surface_pressure_in(dataset)
    if surface_pressure and layers is not None:
        full_a = at_full_levels(a)[layers]
        mark_hybrid_levels(dataset, dim, full_a, at_full_levels(b)[layers], surface_pressure)


def edge_coefficients(dataset: xr.Dataset, nominal: Floats | None = None) -> tuple[Floats, Floats]:
    """The a in Pa and the b of the layers' edges, from the top down. Empty if there are none.

    GFDL's models write them as variables, and the UFS as attributes. An a without units is in Pa,
    unless only hPa fit the ``nominal`` pressures.
    """
    name = "pk" if "pk" in dataset.variables and "ak" not in dataset.variables else "ak"
    if name in dataset.variables:
        a = _one_profile(in_units(dataset, name, "Pa", if_absent="Pa"))
        has_units = not are_absent(dataset.variables[name].attrs.get("units"))
    else:
        a = np.ravel(dataset.attrs.get("ak", dataset.attrs.get("pk", ()))).astype(np.float64)
        has_units = False
    if "bk" in dataset.variables:
        b = _one_profile(dataset.variables["bk"])
    else:
        b = np.ravel(dataset.attrs.get("bk", ())).astype(np.float64)
    if len(a) != len(b) or len(a) < 2:
        return np.empty(0), np.empty(0)
    if b[0] > b[-1]:
        a, b = a[::-1], b[::-1]
    if not has_units and nominal is not None and _are_levels_of(nominal, 100 * a, b):
        a = a if _are_levels_of(nominal, a, b) else 100 * a
    return a, b


def _one_profile(variable: xr.Variable) -> Floats:
    """Tools that join files repeat it for each time."""
    length = variable.shape[-1] if variable.ndim and variable.shape[-1] > 1 else variable.size
    return variable.to_numpy().ravel()[:length].astype(np.float64)


def _level_dim(dataset: xr.Dataset) -> str | None:
    """It is pfull, or whatever has the values of pfull."""
    if "pfull" in dataset.dims:
        return "pfull"
    if "bk" not in dataset.variables and "bk" not in dataset.attrs:
        return None
    for dim in map(str, dataset.dims):
        nominal = _nominal_pressures(dataset, dim)
        if nominal is None or len(nominal) < 2:
            continue
        with suppress(InputError):  # an ak that is no pressure is another model's
            if _are_levels_of(nominal, *edge_coefficients(dataset, nominal)):
                return dim
    return None


def _nominal_pressures(dataset: xr.Dataset, dim: str) -> Floats | None:
    """In Pa, if the coordinate has units of pressure."""
    coordinate = dataset.variables.get(dim)
    if coordinate is None or coordinate.dtype.kind not in "fiu":
        return None
    to_pascals = conversion(coordinate.attrs.get("units"), "Pa")
    return to_pascals(coordinate.to_numpy().astype(np.float64)) if to_pascals else None


def _layers(dataset: xr.Dataset, dim: str, a: Floats, b: Floats) -> Integers | None:
    """For each of the file's levels, its index among the model's, which count from the top."""
    count = dataset.sizes[dim]
    if count == len(a) - 1:
        # The coordinate grows downwards, be it a pressure or a number.
        return np.argsort(np.argsort(dataset[dim].to_numpy(), kind="stable"))
    nominal = _nominal_pressures(dataset, dim)
    if nominal is None or not _are_levels_of(nominal, a, b):
        return None
    return np.searchsorted(a + b * _REFERENCE_PRESSURE, nominal) - 1


def _are_levels_of(nominal: Floats, a: Floats, b: Floats) -> bool:
    """Whether each pressure is that of a layer: the model's Δp / Δln p, or the edges' mean."""
    if not len(a):
        return False
    edges = a + b * _REFERENCE_PRESSURE
    with np.errstate(all="ignore"):  # the top may be at 0 Pa
        middles = np.r_[np.diff(edges) / np.diff(np.log(edges)), at_full_levels(edges)]
    is_close = np.isclose(nominal[:, np.newaxis], middles, rtol=_SAME_LEVEL, atol=0)
    return bool(is_close.any(axis=1).all())
