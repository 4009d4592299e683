"""Turn WRF's winds from the axes of its grid to those of the earth."""

from typing import Any

import numpy as np
import xarray as xr

from ensloc.readers.layouts.marks import in_units
from ensloc.readers.lazy import derived
from ensloc.readers.units import are_same_units

# The values of MAP_PROJ whose axes may be turned against the earth's.
_LAMBERT = 1
_POLAR = 2
_LATITUDE_LONGITUDE = 6


def turn_winds(dataset: xr.Dataset, u_name: str, v_name: str) -> None:
    """Both must be there, at the mass points, and not say that they have been turned."""
    if u_name not in dataset or v_name not in dataset:
        return
    u = dataset.variables[u_name]
    v = dataset.variables[v_name]
    if set(u.dims) != set(v.dims) or u.attrs.get("standard_name") == "eastward_wind":
        return
    rotation = _rotation(dataset)
    if rotation is None or not set(rotation[0].dims).issubset(u.dims):
        return
    units = u.attrs.get("units", "m s-1")
    if not are_same_units(v.attrs.get("units", units), units):
        v = in_units(dataset, v_name, units)
    steps = [u.attrs.get("derivation"), "turned to the earth's axes"]
    attrs = {"units": units, "derivation": ", then ".join(filter(None, steps))}
    dataset[u_name] = derived(lambda u, v, cos, sin: u * cos - v * sin, u, v, *rotation, **attrs)
    dataset[v_name] = derived(lambda u, v, cos, sin: v * cos + u * sin, u, v, *rotation, **attrs)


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
