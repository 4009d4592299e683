"""WRF-ARW: history, input and restart files, its stream on pressure levels, and what tools
such as regridders and DART make of them.
"""

from contextlib import suppress
from operator import add

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.cf.variables import AS_TEMPERATURE, NO_TEMPERATURE
from ensloc.readers.layouts.marks import (
    first_present,
    in_units,
    mark,
    mark_model_levels,
    set_start,
    set_times,
)
from ensloc.readers.layouts.wrf_winds import turn_winds
from ensloc.readers.lazy import derived, destaggered
from ensloc.readers.units import are_absent, are_same_units

NAME = "WRF"

_BASE_THETA = 300  # K
_GRAVITY = 9.81  # m s-2
_GAS_CONSTANT_RATIO = 461.6 / 287  # of vapour to dry air, as the model has it
_THETA = {"units": "K", "standard_name": "air_potential_temperature"}
_STAGGERED_LOCATION = ["XLAT_U", "XLONG_U", "XLAT_V", "XLONG_V"]
_MASS_DIMS = ("bottom_top", "south_north", "west_east")

# Since version 4 the model carries THM, and T is a dry diagnostic. A restart file has each of
# the model's own variables at two time levels, of which the second is the present. Before
# version 4 these are T_1 and T_2, which are written dry whatever USE_THETA_M says.
_PROGNOSTIC_THETAS = ("THM", "THM_2", "T_2", "THM_1", "T_1")
_WINDS = (("U", "V"), ("U_2", "V_2"), ("U_PL", "V_PL"), ("U_ZL", "V_ZL"))

_STREAM_NAMES = {"T": "air_temperature", "Q": "humidity_mixing_ratio", "RH": "relative_humidity"}
_ABOVE_MISSING = -998  # the streams have -999 below the ground


def recognises(dataset: xr.Dataset) -> bool:
    """By its dimensions, or else by what only a file with the model's own variables has."""
    if _is_on_native_grid(dataset) or ("P" in dataset and "PB" in dataset):
        return True
    if "WRF" in str(dataset.attrs.get("TITLE")) and first_present(dataset, "THM", "P_PL"):
        return True
    return "T" in dataset and "perturbation potential" in _description(dataset, "T")


def translate(dataset: xr.Dataset) -> xr.Dataset:
    unused = list(_STAGGERED_LOCATION)
    if "Times" in dataset:
        unused.append("XTIME")
    dataset = dataset.drop_vars(unused, errors="ignore")
    _destagger(dataset)
    _add_base_theta(dataset)
    dataset = _with_base_pressure(dataset)
    _add_altitude(dataset)
    _mark_streams(dataset)
    for u, v in _WINDS:
        turn_winds(dataset, u, v)
    for names, standard_name in zip(zip(*_WINDS, strict=True), ("x_wind", "y_wind"), strict=True):
        if names[0] not in dataset and (name := first_present(dataset, *names)):
            mark(dataset, name, standard_name=standard_name)
    mark(dataset, "XLAT", standard_name="latitude")
    mark(dataset, "XLONG", standard_name="longitude")
    mark(dataset, "south_north", axis="Y")
    mark(dataset, "west_east", axis="X")
    mark_model_levels(dataset, "bottom_top", pressure_needs="P and PB", positive="up")
    if "Times" in dataset:
        set_times(dataset, "Times", dataset.variables["Times"], "time")
    if "Times" in dataset or _is_on_native_grid(dataset):  # else another tool has set its times
        set_start(dataset, dataset.attrs.get("START_DATE"))
    return dataset


def _is_on_native_grid(dataset: xr.Dataset) -> bool:
    dims = {str(dim).removesuffix("_stag") for dim in dataset.dims}
    return "south_north" in dims and "west_east" in dims


def _description(dataset: xr.Dataset, name: str) -> str:
    attrs = dataset.variables[name].attrs
    return f"{attrs.get('description', '')} {attrs.get('long_name', '')}".lower()


def _is_perturbation(dataset: xr.Dataset, name: str) -> bool:
    """Whether T or P is still as the model wrote it. Post-processors keep these names."""
    if name not in dataset:
        return False
    if "pert" in _description(dataset, name):
        return True
    if "standard_name" in dataset.variables[name].attrs:
        return False
    return _is_on_native_grid(dataset) or "PB" in dataset


def _destagger(dataset: xr.Dataset) -> None:
    """Bring the fields of the atmosphere to the mass points, whatever the dimensions are called."""
    scalar = first_present(dataset, "P", "T", "THM", "QVAPOR")
    centres = dataset.variables[scalar].sizes if scalar else {}
    for name, variable in list(dataset.variables.items()):
        faces = [dim for dim in _MASS_DIMS if f"{dim}_stag" in variable.dims]
        if variable.ndim >= 3 and len(faces) == 1 and (not scalar or faces[0] in dataset.dims):
            dataset[name] = destaggered(variable, f"{faces[0]}_stag", faces[0])
        elif name in ("U", "V", "U_2", "V_2"):
            face_dims = [str(dim) for dim in variable.dims if dim not in centres]
            cell_dims = [str(dim) for dim in centres if dim not in variable.dims]
            face_counts = [variable.sizes[dim] for dim in face_dims]
            if len(face_dims) == 1 and face_counts == [centres[dim] + 1 for dim in cell_dims]:
                dataset[name] = destaggered(variable, face_dims[0], cell_dims[0])


def _with_base_pressure(dataset: xr.Dataset) -> xr.Dataset:
    if not _is_perturbation(dataset, "P"):
        return dataset
    if "PB" not in dataset:
        return dataset.drop_vars("P")
    terms = [in_units(dataset, name, "Pa", if_absent="Pa") for name in ("P", "PB")]
    dataset["P"] = derived(add, *terms, units="Pa", standard_name="air_pressure")
    return dataset


def _add_altitude(dataset: xr.Dataset) -> None:
    """For a study on heights. PH and PHB add up to the geopotential."""
    if "PH" not in dataset or "PHB" not in dataset:
        return
    with suppress(InputError):  # unknown units give no heights, which few studies need
        parts = dataset[["PH", "PHB"]].copy()  # so that they still count as passed over
        terms = [in_units(parts, name, "m2 s-2", if_absent="m2 s-2") for name in ("PH", "PHB")]
        dataset.coords["altitude"] = derived(
            lambda perturbation, base: (perturbation + base) / _GRAVITY,
            *terms,
            units="m",
            standard_name="altitude",
        )


def _add_base_theta(dataset: xr.Dataset) -> None:
    """T becomes the potential temperature. The others stay as they are, unless labelled T."""
    if _is_perturbation(dataset, "T"):
        dataset["T"] = _dry_theta(_in_kelvin(dataset, "T"))
    has_candidate = "T" in dataset
    for name in filter(dataset.__contains__, _PROGNOSTIC_THETAS):
        is_moist = dataset.attrs.get("USE_THETA_M") if name.startswith("THM") else False
        if is_moist is None:
            reason = "the file has no attribute USE_THETA_M to say whether it is moist or dry"
            mark(dataset, name, **{NO_TEMPERATURE: reason})
            continue
        if is_moist and "QVAPOR" not in dataset:
            mark(dataset, name, **{NO_TEMPERATURE: "it is moist, and the file has no QVAPOR"})
            continue
        vapour = in_units(dataset, "QVAPOR", "kg/kg", if_absent="1") if is_moist else None
        dataset.coords[f"{name}_dry"] = _dry_theta(_in_kelvin(dataset, name), vapour)
        mark(dataset, name, **{AS_TEMPERATURE: f"{name}_dry"})
        if not has_candidate:
            mark(dataset, name, standard_name=_THETA["standard_name"])
            has_candidate = True


def _in_kelvin(dataset: xr.Dataset, name: str) -> xr.Variable:
    """Other units are not converted: a tool has changed the values, and nothing says how."""
    perturbation = dataset.variables[name]
    units = perturbation.attrs.get("units")
    if not (are_absent(units) or are_same_units(str(units), "K")):
        raise InputError(
            f"{name!r} has the units {units!r}, but WRF writes it in K, as the potential "
            "temperature less 300 K. Correct its attribute units. If it holds something else, "
            "give it another name and its standard_name."
        )
    return perturbation


def _dry_theta(perturbation: xr.Variable, vapour: xr.Variable | None = None) -> xr.Variable:
    """θ = θ' + 300 K. A moist one is then divided by 1 + (Rv / Rd) r, with the mixing ratio r."""
    if vapour is None:
        return derived(
            lambda theta: theta + _BASE_THETA, perturbation, derivation="300 K added", **_THETA
        )
    return derived(
        lambda theta, vapour: (theta + _BASE_THETA) / (1 + _GAS_CONSTANT_RATIO * vapour),
        perturbation,
        vapour,
        derivation="300 K added, then made dry",
        **_THETA,
    )


def _mark_streams(dataset: xr.Dataset) -> None:
    """The diagnostics on pressure levels end in _PL, and those on heights in _ZL."""
    for name in map(str, list(dataset.data_vars)):
        quantity, _, stream = name.partition("_")
        if stream in ("PL", "ZL") and dataset.variables[name].ndim > 2:
            mark(dataset, name, valid_min=_ABOVE_MISSING)
            if quantity in _STREAM_NAMES and "bottom_top" not in dataset.dims:
                mark(dataset, name, standard_name=_STREAM_NAMES[quantity])
    if "P_ZL" in dataset:
        mark(dataset, "P_ZL", standard_name="air_pressure")
        mark_model_levels(dataset, "num_z_levels_stag", pressure_needs="P_ZL", positive="up")
    if "P_PL" in dataset:
        levels = dataset.variables["P_PL"]
        dim = max(map(str, levels.dims), key=lambda dim: _may_be_vertical(dataset, dim))
        # They are the same at all times, but may not be filled in at the first.
        values = np.nanmax(levels.transpose(..., dim).data.reshape(-1, levels.sizes[dim]), axis=0)
        attrs = {"units": levels.attrs.get("units", "Pa"), "standard_name": "air_pressure"}
        dataset["P_PL"] = (dim, values, attrs)
        mark(dataset, dim, axis="Z")


def _may_be_vertical(dataset: xr.Dataset, dim: str) -> bool:
    return role_of(dataset, dim) in (Role.LEVEL, None)
