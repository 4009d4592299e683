"""Latitude and longitude from a CF grid mapping, through PROJ."""

from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.roles import horizontal_axis
from ensloc.readers.field import Field
from ensloc.readers.units import conversion

_PROJ_STRINGS = ("proj4", "proj4_params", "proj4text", "proj4string")
_LARGEST_OFFSET = 4e7  # m: once round the earth


def projected_location(dataset: xr.Dataset, axes: Axes) -> dict[str, xr.Variable]:
    """The ``latitude`` and ``longitude`` in degrees, or nothing if the file lacks a part."""
    mapping = _grid_mapping(dataset, axes)
    dims = {horizontal_axis(dataset, dim): dim for dim in axes.horizontal if dim in dataset.coords}
    if mapping is None or "X" not in dims or "Y" not in dims:
        return {}
    from pyproj import Transformer  # seldom needed

    units = dataset.variables[dims["X"]].attrs.get("units")
    system = _reference_system(_with_offsets_in_metres(mapping, units))
    if system is None:
        return {}
    x = _in_units_of(system, Field.stored(dims["X"], dataset.variables[dims["X"]]))
    y = _in_units_of(system, Field.stored(dims["Y"], dataset.variables[dims["Y"]]))
    if x is None or y is None:
        return {}
    earth = system.source_crs or system  # the grid's own figure of the earth, so no datum shifts
    transformer = Transformer.from_crs(system, earth, always_xy=True)
    longitude, latitude = transformer.transform(*np.meshgrid(x, y))
    location = {"latitude": latitude, "longitude": longitude}
    return {
        name: xr.Variable((dims["Y"], dims["X"]), np.where(np.isfinite(values), values, np.nan))
        for name, values in location.items()
    }


def _grid_mapping(dataset: xr.Dataset, axes: Axes) -> dict[str, Any] | None:
    """The attributes of the one that a field on the grid names, or else of the file's only one."""
    for variable in dataset.variables.values():
        # CF's longer form is "mapping: x y".
        name = str(variable.attrs.get("grid_mapping", "")).partition(":")[0].strip()
        if name in dataset.variables and set(axes.horizontal).issubset(variable.dims):
            return dict(dataset.variables[name].attrs)
    found = [array for array in dataset.variables.values() if "grid_mapping_name" in array.attrs]
    return dict(found[0].attrs) if len(found) == 1 else None


def _with_offsets_in_metres(mapping: dict[str, Any], units: object) -> dict[str, Any]:
    """CF has the false origin in the coordinates' units. One too large for those is in metres."""
    to_metres = conversion(units, "m")
    converted = dict(mapping)
    for key in ("false_easting", "false_northing"):
        if to_metres and isinstance(mapping.get(key), Real):
            metres = to_metres(float(mapping[key]))
            if abs(metres) < _LARGEST_OFFSET:
                converted[key] = metres
    return converted


def _reference_system(mapping: dict[str, Any]) -> Any:
    """None if the mapping is incomplete."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    # Without a figure of the earth, pyproj looks for one by name, which takes half a second.
    if not {"earth_radius", "semi_major_axis", "reference_ellipsoid_name"} & set(mapping):
        mapping = mapping | {"semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563}
    text = next((str(mapping[key]) for key in _PROJ_STRINGS if key in mapping), None)
    try:
        if "grid_mapping_name" not in mapping and text:
            return CRS.from_proj4(text)
        return CRS.from_cf(mapping)
    except (CRSError, KeyError, TypeError, ValueError):
        return None


def _in_units_of(system: Any, coordinate: Field) -> Any:
    """Degrees on a rotated grid, and the projection's unit of length on any other."""
    values = coordinate.read_float64({}).to_numpy()
    if system.is_geographic:
        return np.degrees(values) if coordinate.units.lower().startswith("rad") else values
    to_metres = conversion(coordinate.units, "m")
    if to_metres is None:
        return None
    return to_metres(values) / system.axis_info[0].unit_conversion_factor
