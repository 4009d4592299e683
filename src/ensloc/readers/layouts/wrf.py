"""WRF-ARW: ``wrfout`` and ``wrfinput`` files."""

from operator import add
from typing import Any

import numpy as np
import xarray as xr

from ensloc.readers.layouts.marks import mark, mark_model_levels, set_start, set_times
from ensloc.readers.lazy import derived, destaggered

NAME = "WRF"

_BASE_THETA = 300  # K
_LAMBERT, _POLAR, _LATITUDE_LONGITUDE = 1, 2, 6


def recognises(dataset: xr.Dataset) -> bool:
    return {"south_north", "west_east"} <= {str(dim).removesuffix("_stag") for dim in dataset.dims}


def translate(dataset: xr.Dataset) -> xr.Dataset:
    extra = ["XTIME", "XLAT_U", "XLONG_U", "XLAT_V", "XLONG_V"]
    dataset = dataset.drop_vars(extra[0 if "Times" in dataset else 1 :], errors="ignore")
    for name, variable in list(dataset.variables.items()):
        staggered = [str(dim) for dim in variable.dims if str(dim).endswith("_stag")]
        if variable.ndim >= 3 and len(staggered) == 1 and not staggered[0].startswith("soil"):
            dataset[name] = destaggered(variable, staggered[0], staggered[0].removesuffix("_stag"))
    have = dataset.variables
    if "P" in have and "PB" in have:
        dataset["P"] = derived(add, have["P"], have["PB"], units="Pa", standard_name="air_pressure")
    else:
        dataset = dataset.drop_vars("P", errors="ignore")  # alone, it is only a perturbation
    if "T" in dataset:  # dry, also where the model itself carries the moist THM
        attrs = {"standard_name": "air_potential_temperature", "derivation": "300 K added"}
        dataset["T"] = derived(
            lambda t: t + _BASE_THETA, dataset.variables["T"], units="K", **attrs
        )
    _turn_winds(dataset)
    mark(dataset, "XLAT", standard_name="latitude")
    mark(dataset, "XLONG", standard_name="longitude")
    mark(dataset, "south_north", axis="Y")
    mark(dataset, "west_east", axis="X")
    mark_model_levels(dataset, "bottom_top", "P and PB")
    if "Times" in dataset:
        set_times(dataset, "Times", dataset.variables["Times"], "time")
    set_start(dataset, dataset.attrs.get("START_DATE"))
    return dataset


def _turn_winds(dataset: xr.Dataset) -> None:
    """From the grid's axes to the earth's."""
    if "U" in dataset and "V" in dataset and (rotation := _rotation(dataset)):
        inputs = dataset.variables["U"], dataset.variables["V"], *rotation
        attrs = {"units": "m s-1", "derivation": "destaggered, then turned to the earth's axes"}
        dataset["U"] = derived(lambda u, v, cos, sin: u * cos - v * sin, *inputs, **attrs)
        dataset["V"] = derived(lambda u, v, cos, sin: v * cos + u * sin, *inputs, **attrs)


def _rotation(dataset: xr.Dataset) -> tuple[xr.Variable, xr.Variable] | None:
    """COSALPHA and SINALPHA, from the projection if they were not written. None if all is level."""
    have, attrs = dataset.variables, dataset.attrs
    projection = attrs.get("MAP_PROJ")
    if projection not in (_LAMBERT, _POLAR, _LATITUDE_LONGITUDE, None):
        return None
    if "COSALPHA" in have and "SINALPHA" in have:
        return have["COSALPHA"], have["SINALPHA"]
    if projection not in (_LAMBERT, _POLAR) or "XLONG" not in have:
        return None
    first, second = np.radians([attrs["TRUELAT1"], attrs["TRUELAT2"]], dtype=np.float64)
    cone = np.sign(first) * (_cone(abs(first), abs(second)) if projection == _LAMBERT else 1)

    def angle(longitude: xr.Variable) -> Any:
        return cone * np.pi / 180 * ((float(attrs["STAND_LON"]) - longitude + 180) % 360 - 180)

    longitude = have["XLONG"]
    return derived(lambda x: np.cos(angle(x)), longitude), derived(
        lambda x: np.sin(angle(x)), longitude
    )


def _cone(first: float, second: float) -> float:
    """By how much a Lambert projection's meridians turn per degree of longitude."""
    if abs(first - second) < np.radians(0.1):
        return float(np.sin(first))
    tangents = np.tan(np.pi / 4 - np.array([first, second]) / 2)
    return float(np.log(np.cos(first) / np.cos(second)) / np.log(tangents[0] / tangents[1]))
