"""DART's B-grid dynamical core, whose files say nothing of where its levels lie."""

import numpy as np
import xarray as xr

from ensloc.readers.cf.level_numbers import ONLY_NUMBERED

NAME = "DART bgrid"

_BARE_DIMS = {"lon", "lat", "slon", "slat", "lev"}


def recognises(dataset: xr.Dataset) -> bool:
    if {"TmpI", "TmpJ", "lev"} <= set(dataset.dims):
        return True
    if not set(dataset.dims) >= _BARE_DIMS or _BARE_DIMS & set(dataset.variables):
        return False
    sizes = dataset.sizes
    is_global = sizes["slon"] == sizes["lon"] and sizes["slat"] == sizes["lat"] - 1
    return is_global and "U" in dataset and {"slon", "slat"} <= set(dataset["U"].dims)


def translate(dataset: xr.Dataset) -> xr.Dataset:
    # The model numbers its levels from the top, and gives those numbers the units hPa.
    attrs = {"axis": "Z", "positive": "down", ONLY_NUMBERED: 1}
    numbers = dataset["lev"].to_numpy() if "lev" in dataset.variables else dataset["lev"].data + 1
    dataset.coords["lev"] = ("lev", numbers, attrs)
    if "slon" in dataset.dims:
        _add_global_grid(dataset)
    return dataset


def _add_global_grid(dataset: xr.Dataset) -> None:
    """Equal cells from 0° E and the South Pole on, with the winds at their north-east corners."""
    east = np.linspace(0, 360, dataset.sizes["lon"] + 1)
    north = np.linspace(-90, 90, dataset.sizes["lat"] + 1)
    dataset.coords["lon"] = ("lon", (east[:-1] + east[1:]) / 2, {"units": "degrees_east"})
    dataset.coords["lat"] = ("lat", (north[:-1] + north[1:]) / 2, {"units": "degrees_north"})
    dataset.coords["slon"] = ("slon", east[1:], {"units": "degrees_east"})
    dataset.coords["slat"] = ("slat", north[1:-1], {"units": "degrees_north"})
