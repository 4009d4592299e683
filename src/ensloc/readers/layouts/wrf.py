"""WRF-ARW: ``wrfout`` and ``wrfinput`` files."""

from operator import add
from typing import Any

import numpy as np
import xarray as xr

from ensloc.readers.layouts.marks import mark, mark_model_levels, set_start, set_times
from ensloc.readers.lazy import derived, destaggered

NAME = "WRF"

_BASE_THETA = 300  # K
_STAGGERED_LOCATION = ["XLAT_U", "XLONG_U", "XLAT_V", "XLONG_V"]

# The values of MAP_PROJ whose axes may be turned against the earth's.
_LAMBERT = 1
_POLAR = 2
_LATITUDE_LONGITUDE = 6


def recognises(dataset: xr.Dataset) -> bool:
    dims = {str(dim).removesuffix("_stag") for dim in dataset.dims}
    return "south_north" in dims and "west_east" in dims


def translate(dataset: xr.Dataset) -> xr.Dataset:
    unused = list(_STAGGERED_LOCATION)
    if "Times" in dataset:
        unused.append("XTIME")
    dataset = dataset.drop_vars(unused, errors="ignore")
    _destagger(dataset)
    dataset = _with_base_state(dataset)
    _turn_winds(dataset)
    mark(dataset, "XLAT", standard_name="latitude")
    mark(dataset, "XLONG", standard_name="longitude")
    mark(dataset, "south_north", axis="Y")
    mark(dataset, "west_east", axis="X")
    mark_model_levels(dataset, "bottom_top", pressure_needs="P and PB")
    if "Times" in dataset:
        set_times(dataset, "Times", dataset.variables["Times"], "time")
    set_start(dataset, dataset.attrs.get("START_DATE"))
    return dataset


def _destagger(dataset: xr.Dataset) -> None:
    """Bring the fields of the atmosphere to the mass points."""
    for name, variable in list(dataset.variables.items()):
        staggered = [str(dim) for dim in variable.dims if str(dim).endswith("_stag")]
        if variable.ndim >= 3 and len(staggered) == 1 and not staggered[0].startswith("soil"):
            dataset[name] = destaggered(variable, staggered[0], staggered[0].removesuffix("_stag"))


def _with_base_state(dataset: xr.Dataset) -> xr.Dataset:
    """The model's P and T are perturbations of the pressure and the potential temperature."""
    if "P" in dataset and "PB" in dataset:
        terms = [dataset.variables["P"], dataset.variables["PB"]]
        dataset["P"] = derived(add, *terms, units="Pa", standard_name="air_pressure")
    else:
        dataset = dataset.drop_vars("P", errors="ignore")
    if "T" in dataset:  # dry, also where the model itself carries the moist THM
        dataset["T"] = derived(
            lambda perturbation: perturbation + _BASE_THETA,
            dataset.variables["T"],
            units="K",
            standard_name="air_potential_temperature",
            derivation="300 K added",
        )
    return dataset


def _turn_winds(dataset: xr.Dataset) -> None:
    """From the grid's axes to the earth's."""
    if "U" not in dataset or "V" not in dataset:
        return
    rotation = _rotation(dataset)
    if rotation is None:
        return
    inputs = [dataset.variables["U"], dataset.variables["V"], *rotation]
    attrs = {"units": "m s-1", "derivation": "destaggered, then turned to the earth's axes"}
    dataset["U"] = derived(lambda u, v, cos, sin: u * cos - v * sin, *inputs, **attrs)
    dataset["V"] = derived(lambda u, v, cos, sin: v * cos + u * sin, *inputs, **attrs)


def _rotation(dataset: xr.Dataset) -> tuple[xr.Variable, xr.Variable] | None:
    """COSALPHA and SINALPHA, from the projection if need be. None if the axes are the earth's."""
    variables = dataset.variables
    attrs = dataset.attrs
    projection = attrs.get("MAP_PROJ")
    if projection not in (_LAMBERT, _POLAR, _LATITUDE_LONGITUDE, None):
        return None
    if "COSALPHA" in variables and "SINALPHA" in variables:
        return variables["COSALPHA"], variables["SINALPHA"]
    if projection not in (_LAMBERT, _POLAR) or "XLONG" not in variables:
        return None
    first, second = np.radians([attrs["TRUELAT1"], attrs["TRUELAT2"]], dtype=np.float64)
    hemisphere = np.sign(first)
    cone_factor = _cone_factor(abs(first), abs(second)) if projection == _LAMBERT else 1

    def angle(longitude: xr.Variable) -> Any:
        degrees_west = (float(attrs["STAND_LON"]) - longitude + 180) % 360 - 180
        return hemisphere * cone_factor * np.pi / 180 * degrees_west

    cosine = derived(lambda longitude: np.cos(angle(longitude)), variables["XLONG"])
    sine = derived(lambda longitude: np.sin(angle(longitude)), variables["XLONG"])
    return cosine, sine


def _cone_factor(first: float, second: float) -> float:
    """By how much a Lambert projection's meridians turn per degree of longitude.

    The arguments are its two true latitudes, in radians.
    """
    if abs(first - second) < np.radians(0.1):
        return float(np.sin(first))
    cosine_ratio = np.cos(first) / np.cos(second)
    tangent_ratio = np.tan(np.pi / 4 - first / 2) / np.tan(np.pi / 4 - second / 2)
    return float(np.log(cosine_ratio) / np.log(tangent_ratio))
