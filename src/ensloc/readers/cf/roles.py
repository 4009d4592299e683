"""Tell what a dimension or coordinate stands for: by its CF attributes, or else by its name."""

import re
from enum import StrEnum

import xarray as xr
from cf_xarray.criteria import coordinate_criteria

from ensloc.readers.units import is_pressure


class Role(StrEnum):
    """The values are the words of ``input.dimensions``, for messages."""

    MEMBER = "member"
    LEVEL = "level"
    START = "cycle"
    LEAD = "lead"
    VALID = "time"
    HORIZONTAL = "horizontal"


TIME_ROLES = (Role.START, Role.LEAD, Role.VALID)

_BY_STANDARD_NAME = {
    "realization": Role.MEMBER,
    "forecast_reference_time": Role.START,
    "forecast_period": Role.LEAD,
    "time": Role.VALID,
    "air_pressure": Role.LEVEL,
    "model_level_number": Role.LEVEL,
    "altitude": Role.LEVEL,
    "height": Role.LEVEL,
    "depth": Role.LEVEL,
    "grid_latitude": Role.HORIZONTAL,
    "grid_longitude": Role.HORIZONTAL,
}

_USUAL_NAMES = {
    Role.MEMBER: "member members number realization realisation ens ensemble ensemble_member mem "
    "mbr nens ens_member member_id ensmem ensemble_members nmem perturbationnumber",
    Role.LEVEL: "level levels lev plev pressure pressure_level isobaric hybrid sigma z nz layer "
    "isobaricinhpa model_level depth height altitude alt",
    Role.START: "cycle init init_time reftime reference_time forecast_reference_time",
    Role.LEAD: "lead lead_time leadtime step forecast_period",
    Role.VALID: "time valid_time",
    Role.HORIZONTAL: "x y nx ny lat lon latitude longitude rlat rlon column columns ncol cell "
    "cells ncells point points station stations site sites values",
}
_BY_NAME = {name: role for role, names in _USUAL_NAMES.items() for name in names.split()}

_MEMBER_IN_WORDS = re.compile(
    r"(ensemble[ _]?)?(member|reali[sz]ation)s?([ _](number|index|id))?|ensemble"
)
_AXIS_BY_NAME = {
    "X": re.compile(r".*lon.*|n?x.*|west_east.*|grid_x.*"),
    "Y": re.compile(r".*lat.*|n?y.*|eta_.*|south_north.*|grid_y.*"),
}
_AXIS_BY_STANDARD_NAME = {
    "grid_longitude": "X",
    "grid_latitude": "Y",
    "projection_x_coordinate": "X",
    "projection_y_coordinate": "Y",
}

# For each axis or coordinate, the values of each attribute that mark it, in lower case.
_CRITERIA = {
    criterion: {key: {str(value).lower() for value in values} for key, values in marks.items()}
    for criterion, marks in coordinate_criteria.items()
}


def is_marked_as(variable: xr.Variable, criterion: str) -> bool:
    """Whether the attributes mark a CF axis (X, Y, Z) or coordinate (latitude, longitude)."""
    return any(
        str(variable.attrs[attribute]).lower() in values
        for attribute, values in _CRITERIA[criterion].items()
        if attribute in variable.attrs
    )


def role_of(dataset: xr.Dataset, name: str) -> Role | None:
    """The role of the dimension or coordinate of this name, if it can be told."""
    by_name = _BY_NAME.get(name.lower())
    if name not in dataset.variables:
        return by_name
    variable = dataset.variables[name]
    attrs = variable.attrs
    if role := _BY_STANDARD_NAME.get(str(attrs.get("standard_name")).lower()):
        return role
    if any(is_marked_as(variable, axis) for axis in ("X", "Y", "latitude", "longitude")):
        return Role.HORIZONTAL
    if _is_vertical(variable):
        return Role.LEVEL
    if attrs.get("axis") == "E" or attrs.get("_CoordinateAxisType") == "Ensemble":
        return Role.MEMBER
    if name == "time" and "valid_time" in dataset.variables:
        return Role.START  # as cfgrib names them
    if is_date(variable) and by_name is not Role.START:
        return Role.VALID
    if not by_name and _MEMBER_IN_WORDS.fullmatch(str(attrs.get("long_name")).lower().strip()):
        return Role.MEMBER
    return by_name


def horizontal_axis(dataset: xr.Dataset, dim: str) -> str | None:
    """Whether a horizontal dimension is the ``"X"`` or the ``"Y"`` axis, if that can be told."""
    if dim in dataset.variables:
        variable = dataset.variables[dim]
        for axis, geographic in (("X", "longitude"), ("Y", "latitude")):
            if is_marked_as(variable, axis) or is_marked_as(variable, geographic):
                return axis
        if found := _AXIS_BY_STANDARD_NAME.get(str(variable.attrs.get("standard_name"))):
            return found
    named = (axis for axis, names in _AXIS_BY_NAME.items() if names.fullmatch(dim.lower()))
    return next(named, None)


def _is_vertical(variable: xr.Variable) -> bool:
    attrs = variable.attrs
    if "positive" in attrs or "formula_terms" in attrs:
        return True
    return is_pressure(attrs.get("units")) or is_marked_as(variable, "Z")


def is_date(variable: xr.Variable) -> bool:
    """Whether its units are such as ``hours since 2016-05-29``."""
    return " since " in str(variable.attrs.get("units"))
