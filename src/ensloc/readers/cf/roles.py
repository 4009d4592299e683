"""Tell what a dimension or coordinate stands for: by its CF attributes, or else by its name."""

from enum import StrEnum

import xarray as xr
from cf_xarray.criteria import coordinate_criteria

from ensloc.readers.units import units_per_hectopascal


class Role(StrEnum):
    MEMBER = "member"
    LEVEL = "level"
    START = "cycle"
    LEAD = "lead"
    VALID = "time"
    HORIZONTAL = "horizontal"


_STANDARD_NAMES = {
    "realization": Role.MEMBER,
    "forecast_reference_time": Role.START,
    "forecast_period": Role.LEAD,
    "time": Role.VALID,
    "air_pressure": Role.LEVEL,
    "model_level_number": Role.LEVEL,
}

_NAMES = {
    Role.MEMBER: "member members number realization realisation ens ensemble ensemble_member mem "
    "mbr nens ens_member member_id",
    Role.LEVEL: "level levels lev plev pressure pressure_level isobaric hybrid sigma z nz layer "
    "isobaricinhpa model_level",
    Role.START: "cycle init init_time reftime reference_time forecast_reference_time",
    Role.LEAD: "lead lead_time leadtime step forecast_period",
    Role.VALID: "time valid_time",
    Role.HORIZONTAL: "x y nx ny lat lon latitude longitude rlat rlon column columns ncol cell "
    "cells ncells point points station stations site sites values",
}
_BY_NAME = {name: role for role, names in _NAMES.items() for name in names.split()}

_CRITERIA = {
    criterion: {key: {str(v).lower() for v in values} for key, values in marks.items()}
    for criterion, marks in coordinate_criteria.items()
}


def meets(variable: xr.Variable, criterion: str) -> bool:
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
    if role := _STANDARD_NAMES.get(str(attrs.get("standard_name")).lower()):
        return role
    if any(meets(variable, axis) for axis in ("X", "Y", "latitude", "longitude")):
        return Role.HORIZONTAL
    is_pressure = units_per_hectopascal(attrs.get("units")) is not None
    if is_pressure or meets(variable, "Z") or {"positive", "formula_terms"} & set(attrs):
        return Role.LEVEL
    if attrs.get("axis") == "E" or attrs.get("_CoordinateAxisType") == "Ensemble":
        return Role.MEMBER
    if name == "time" and "valid_time" in dataset.variables:
        return Role.START  # as cfgrib names them
    if is_date(variable) and by_name is not Role.START:
        return Role.VALID
    return by_name


def is_date(variable: xr.Variable) -> bool:
    return " since " in str(variable.attrs.get("units"))
