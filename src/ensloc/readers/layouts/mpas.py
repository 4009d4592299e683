"""MPAS-Atmosphere: history, restart and initial files, and MPAS-JEDI's states."""

from operator import add

import xarray as xr

from ensloc.readers.cf.thermodynamics import EPSILON, KAPPA
from ensloc.readers.layouts.marks import in_units, mark, mark_model_levels, set_start, set_times
from ensloc.readers.lazy import derived
from ensloc.readers.units import are_absent

NAME = "MPAS"

_GAS_CONSTANT = 287.0  # J kg-1 K-1, as the model has it
_REFERENCE_PRESSURE = 1e5  # Pa
_PRESSURE_NEEDS = "pressure, pressure_p and pressure_base, or rho, theta and qv"
_UNITS = {"pressure": "Pa", "latCell": "radians", "lonCell": "radians"}  # if a file gives none
_STANDARD_NAMES = {
    "qv": "humidity_mixing_ratio",
    "uReconstructZonal": "eastward_wind",
    "uReconstructMeridional": "northward_wind",
}


def recognises(dataset: xr.Dataset) -> bool:
    if "nCells" in dataset.dims and ("nVertLevels" in dataset.dims or "xtime" in dataset):
        return True
    # On any grid, its qv is still a mixing ratio.
    is_named = dataset.attrs.get("model_name") == "mpas" and "qv" in dataset
    return is_named or "uReconstructZonal" in dataset or "pressure_base" in dataset


def translate(dataset: xr.Dataset) -> xr.Dataset:
    # Its own u and v cross the edges of the cells, and are no winds to correlate.
    dataset = dataset.drop_dims(["nEdges", "nVertices"], errors="ignore")
    for name, standard_name in _STANDARD_NAMES.items():
        mark(dataset, name, standard_name=standard_name)
    mark(dataset, "latCell", standard_name="latitude")
    mark(dataset, "lonCell", standard_name="longitude")
    if "pressure" not in dataset and "air_pressure" not in dataset:
        _add_pressure(dataset)
    for name, units in _UNITS.items():
        if name in dataset and are_absent(dataset.variables[name].attrs.get("units")):
            mark(dataset, name, units=units)
    mark(dataset, "zgrid", standard_name="altitude", units="m")  # it writes "m MSL"
    mark_model_levels(dataset, "nVertLevels", _PRESSURE_NEEDS, positive="up")
    if "xtime" in dataset:
        dataset = dataset.drop_vars("Time", errors="ignore")
        set_times(dataset, "xtime", dataset.variables["xtime"], "time")
    set_start(dataset, dataset.attrs.get("config_start_time"))
    return dataset


def _add_pressure(dataset: xr.Dataset) -> None:
    """From its perturbation and base state, or else from the gas law, if the file allows."""
    variables = dataset.variables
    if "pressure_p" in variables and "pressure_base" in variables:
        names = ("pressure_p", "pressure_base")
        dataset["pressure"] = derived(add, *(in_units(dataset, name, "Pa", "Pa") for name in names))
    elif "rho" in variables and "theta" in variables and "qv" in variables:
        inputs = [
            in_units(dataset, name, units, if_absent=units)
            for name, units in {"rho": "kg m-3", "theta": "K", "qv": "kg kg-1"}.items()
        ]
        dataset["pressure"] = derived(_gas_law, *inputs)


def _gas_law(
    dry_density: xr.Variable, theta: xr.Variable, mixing_ratio: xr.Variable
) -> xr.Variable:
    """The pressure in Pa: p = p₀ (R ρ θₘ / p₀)^(1 / (1 − κ))."""
    moist_theta = theta * (1 + mixing_ratio / EPSILON)
    relative = _GAS_CONSTANT * dry_density * moist_theta / _REFERENCE_PRESSURE
    return _REFERENCE_PRESSURE * relative ** (1 / (1 - KAPPA))
