"""FV3's restart files: ``fv_core.res.nc``, ``fv_core.res.tile1.nc``, ``fv_tracer.res.tile1.nc``.

Each file numbers its own axes, so ``yaxis_1`` has the cells in one and their faces in another.
"""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ensloc.readers.layouts.fv3 import edge_coefficients
from ensloc.readers.layouts.marks import first_present, in_units, mark, mark_model_levels
from ensloc.readers.lazy import Positions, lazy_variable
from ensloc.readers.units import are_absent

NAME = "FV3 restart"

_AXIS = re.compile(r"([xyz])axis_\d+|grid_([xy])t")
_THICKNESS_NAMES = ("delp", "DELP", "air_pressure_thickness")
_AT_CENTRES = (*_THICKNESS_NAMES, "T", "sphum", "ua")
_UNITS = {"T": "K", "sphum": "kg kg-1", "u": "m s-1", "v": "m s-1", "ua": "m s-1", "va": "m s-1"}
_STANDARD_NAMES = {
    "ua": "eastward_wind",
    "va": "northward_wind",
    "geolat": "latitude",
    "geolon": "longitude",
    "grid_latt": "latitude",
    "grid_lont": "longitude",
}


def recognises(dataset: xr.Dataset) -> bool:
    has_axes = any(re.fullmatch(r"zaxis_\d+", str(dim)) for dim in dataset.dims)
    return has_axes and first_present(dataset, *_AT_CENTRES) is not None


def translate(dataset: xr.Dataset) -> xr.Dataset:
    for dim in map(str, list(dataset.dims)):
        if _letter(dim) in ("x", "y"):
            mark(dataset, dim, axis=_letter(dim).upper())
    for name, standard_name in _STANDARD_NAMES.items():
        mark(dataset, name, standard_name=standard_name)
    for name, units in _UNITS.items():
        if name in dataset and are_absent(dataset.variables[name].attrs.get("units")):
            mark(dataset, name, units=units)
    level_dim = _axes_of_centres(dataset).get("z")
    if level_dim is None:
        return dataset
    needs = "delp, and the ak of fv_core.res.nc"
    mark_model_levels(dataset, level_dim, pressure_needs=needs, positive="down")
    a, _ = edge_coefficients(dataset)
    thickness_name = first_present(dataset, *_THICKNESS_NAMES)
    has_pressure = first_present(dataset, "air_pressure", "pressure", "pres", "p")
    if thickness_name and not has_pressure and len(a) == dataset.sizes[level_dim] + 1:
        thickness = in_units(dataset, thickness_name, "Pa", if_absent="Pa")
        dataset["pressure"] = _pressure(thickness, dataset[level_dim].variable, top=a[0])
    return dataset


def match_axes(datasets: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Name the axes of all files by their sizes, after those of the file with the thickness."""
    restarts = [dataset for dataset in datasets if recognises(dataset)]
    if not restarts or len(datasets) == 1:
        return list(datasets)
    core = max(restarts, key=lambda dataset: bool(first_present(dataset, *_THICKNESS_NAMES)))
    centres = {(letter, core.sizes[dim]): dim for letter, dim in _axes_of_centres(core).items()}
    matched = []
    for dataset in datasets:
        names = {
            dim: centres.get((_letter(str(dim)), length), f"{_letter(str(dim))}axis_0{length}")
            for dim, length in dataset.sizes.items()
            if _letter(str(dim))
        }
        variables = {}
        for name, variable in dataset.variables.items():
            renamed = variable.to_base_variable()
            renamed.dims = tuple(names.get(dim, dim) for dim in variable.dims)
            variables[names.get(name, name)] = renamed
        matched.append(xr.Dataset(variables, attrs=dataset.attrs))
        matched[-1].encoding = dataset.encoding
    return matched


def _letter(dim: str) -> str:
    """Which of x, y and z the dimension is. Empty if it is none of them."""
    matched = _AXIS.fullmatch(dim)
    return (matched[1] or matched[2]) if matched else ""


def _axes_of_centres(dataset: xr.Dataset) -> dict[str, str]:
    """The dimensions of the cells, by their letter."""
    dims = map(str, dataset.variables[first_present(dataset, *_AT_CENTRES)].dims)
    return {_letter(dim): dim for dim in dims if _letter(dim)}


def _pressure(thickness: xr.Variable, numbers: xr.Variable, top: float) -> xr.Variable:
    """In Pa, midway between each layer's edges: the model's top, plus the thickness above."""
    (dim,) = map(str, numbers.dims)
    axis = thickness.get_axis_num(dim)
    top_down = np.argsort(numbers.to_numpy())

    def compute(positions: Positions) -> np.ndarray:
        columns = thickness.isel(positions | {dim: slice(None)}).to_numpy()
        columns = columns.take(top_down, axis).astype(np.float64)
        pressure = top + columns.cumsum(axis) - columns / 2
        return np.asarray(pressure.take(np.argsort(top_down)[positions[dim]], axis))

    attrs = {"units": "Pa", "standard_name": "air_pressure"}
    return lazy_variable(thickness.sizes, np.float64, compute, attrs)
