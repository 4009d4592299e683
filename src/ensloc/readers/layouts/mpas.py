"""MPAS-Atmosphere: history, restart and initial files."""

from operator import add

import xarray as xr

from ensloc.readers.cf.thermodynamics import EPSILON, KAPPA
from ensloc.readers.layouts.marks import mark, mark_model_levels, set_start, set_times
from ensloc.readers.lazy import derived

NAME = "MPAS"

_GAS_CONSTANT = 287.0  # J kg-1 K-1, as the model has it
_STANDARD_NAMES = {
    "qv": "humidity_mixing_ratio",
    "uReconstructZonal": "eastward_wind",
    "uReconstructMeridional": "northward_wind",
}


def recognises(dataset: xr.Dataset) -> bool:
    return "nCells" in dataset.dims and ("nVertLevels" in dataset.dims or "xtime" in dataset)


def translate(dataset: xr.Dataset) -> xr.Dataset:
    # Its own u and v cross the edges of the cells, and are no winds to correlate.
    dataset = dataset.drop_dims(["nEdges", "nVertices"], errors="ignore")
    for name, standard_name in _STANDARD_NAMES.items():
        mark(dataset, name, standard_name=standard_name)
    mark(dataset, "latCell", standard_name="latitude", units="radians")
    mark(dataset, "lonCell", standard_name="longitude", units="radians")
    have = dataset.variables
    if "pressure" not in have and {"pressure_p", "pressure_base"} <= set(have):
        dataset["pressure"] = derived(add, have["pressure_p"], have["pressure_base"])
    elif "pressure" not in have and {"rho", "theta", "qv"} <= set(have):
        dataset["pressure"] = derived(_gas_law, have["rho"], have["theta"], have["qv"])
    mark(dataset, "pressure", units="Pa")
    mark_model_levels(
        dataset, "nVertLevels", "pressure, pressure_p and pressure_base, or rho, theta and qv"
    )
    if "xtime" in dataset:
        dataset = dataset.drop_vars("Time", errors="ignore")
        set_times(dataset, "xtime", dataset.variables["xtime"], "time")
    set_start(dataset, dataset.attrs.get("config_start_time"))
    return dataset


def _gas_law(dry_density: xr.Variable, theta: xr.Variable, ratio: xr.Variable) -> xr.Variable:
    moist_theta = theta * (1 + ratio / EPSILON)
    return 1e5 * (_GAS_CONSTANT * dry_density * moist_theta / 1e5) ** (1 / (1 - KAPPA))
