"""MOM6: diagnostics on its own layers or remapped to depths, and restart files."""

from typing import Any

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.cf.ocean import SEA_MASK
from ensloc.readers.layouts.marks import first_present, mark
from ensloc.readers.layouts.ocean import add_sea_mask, mark_units_if_absent, still_at_coasts
from ensloc.readers.lazy import Positions, derived, lazy_variable, masked
from ensloc.readers.units import conversion

NAME = "MOM6"

_CELL_DIMS = (("xh", "yh"), ("lonh", "lath"))  # of diagnostics, and of restarts
_LAYER_DIMS = ("zl", "Layer", "z_l", "zaxis_1", "rho2_l", "rho_l", "sigma_l")
_DENSITY = 1035  # kg m-3, the model's default, for layers that are given by their mass
_VANISHED = 0.01  # m; layers below the floor keep a millimetre or less


def recognises(dataset: xr.Dataset) -> bool:
    if "zaxis_1" in dataset.dims:  # a restart as JEDI's SOCA writes it
        return "Temp" in dataset and "Salt" in dataset
    has_cells = any(x in dataset.dims or y in dataset.dims for x, y in _CELL_DIMS)
    return has_cells and any(dim in dataset.dims for dim in _LAYER_DIMS)


def translate(dataset: xr.Dataset) -> xr.Dataset:
    for dim in ("xh", "xq", "lonh", "lonq", "xaxis_1"):
        mark(dataset, dim, axis="X")
    for dim in ("yh", "yq", "lath", "latq", "yaxis_1"):
        mark(dataset, dim, axis="Y")
    for dim in _LAYER_DIMS:
        mark(dataset, dim, axis="Z", positive="down")  # a restart says up, whatever it holds
    mark(dataset, "wet", standard_name=SEA_MASK)
    mark(dataset, "depth_ocean", standard_name="sea_floor_depth_below_geoid")
    if "z_l" not in dataset.dims:  # whose levels are not between these interfaces
        mark(dataset, "e", standard_name="depth")
    mark_units_if_absent(dataset, ["h", "thkcello", "e"], "m")
    tracer = first_present(dataset, "thetao", "temp", "Temp", "so", "salt", "Salt")
    still_at_coasts(dataset, tracer, ["u", "v", "uo", "vo"])
    if name := first_present(dataset, "h", "thkcello"):
        _add_depths(dataset, name)
    return dataset


def _add_depths(dataset: xr.Dataset, name: str) -> None:
    """Those of the layers' middles, below the sea surface. The coordinate's are only nominal."""
    thickness = masked(dataset.variables[name])
    units = thickness.attrs.get("units")
    to_metres = conversion(units, "m")
    to_mass = conversion(units, "kg m-2")
    dim = next((dim for dim in _LAYER_DIMS if dim in thickness.dims), None)
    if dim is None:
        return
    if not (to_metres or to_mass):
        raise InputError(
            f"{name!r} has the units {units!r}, but a layer's thickness is in m or kg m-2. "
            "Correct its attribute units."
        )

    def in_metres(values: xr.Variable) -> Any:
        return to_mass(values) / _DENSITY if to_mass else to_metres and to_metres(values)

    metres = derived(in_metres, thickness)
    add_sea_mask(dataset, "sea_of_layers", lambda values: values > _VANISHED, metres)
    if dim == "z_l":  # remapped to these depths
        return
    axis = thickness.get_axis_num(dim)
    downwards = np.argsort(dataset.variables[dim].to_numpy(), kind="stable")

    def compute(positions: Positions) -> Any:
        layers = metres.isel(positions | {dim: slice(None)}).to_numpy().astype(np.float64)
        layers = layers.take(downwards, axis)
        middles = np.nancumsum(layers, axis) - layers / 2
        return middles.take(np.argsort(downwards)[positions[dim]], axis)

    attrs = {"standard_name": "depth", "units": "m"}
    dataset["layer_depth"] = lazy_variable(thickness.sizes, np.float64, compute, attrs)
