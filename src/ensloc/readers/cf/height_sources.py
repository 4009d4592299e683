"""Find the variable that holds the heights or depths of a file's levels."""

import numpy as np
import xarray as xr

from ensloc.core.arrays import Integers
from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.height_formulas import HEIGHT_FORMULAS
from ensloc.readers.cf.height_names import coordinate_of, is_geopotential, locates_levels
from ensloc.readers.cf.pressure import PRESSURE_NEEDS
from ensloc.readers.contents import OWN_LEVELS
from ensloc.readers.lazy import Positions, lazy_variable
from ensloc.readers.options import Input
from ensloc.readers.units import is_length

Variables = dict[str, xr.Variable]  # by name


def on_levels(dataset: xr.Dataset, axes: Axes) -> Variables:
    """The variables along the levels, on the grid of those that are read."""
    return {
        str(name): variable
        for name, variable in dataset.variables.items()
        if axes.level in (name, *variable.dims) and axes.can_hold(variable)
    }


def named_source(dataset: xr.Dataset, axes: Axes, name: str) -> xr.Variable:
    """The variable of ``input.vertical.variable``, on the levels."""
    candidates = on_levels(dataset, axes)
    if name in candidates:
        return candidates[name]
    if name in dataset.variables and (centred := _from_edges(dataset, axes, name)) is not None:
        return centred
    raise InputError(
        f"there is no variable {name!r} on the levels or their edges. "
        f"Set input.vertical.variable to one of {listed(candidates)}."
    )


def height_fields(dataset: xr.Dataset, axes: Axes) -> Variables:
    """Those that vary from column to column: on the levels, or else on the layers' edges."""
    fields = {
        name: variable
        for name, variable in on_levels(dataset, axes).items()
        if variable.ndim > 1 and locates_levels(name, variable)
        # ECMWF's GRIB has the surface's geopotential as if it were on the first level.
        if len(variable.attrs.get(OWN_LEVELS, ())) != 1
    }
    if not fields:
        for name, variable in dataset.variables.items():
            is_map = set(axes.horizontal).intersection(variable.dims)
            if is_map and locates_levels(str(name), variable):
                centred = _from_edges(dataset, axes, str(name))
                if centred is not None:
                    fields[str(name)] = centred
    geometric = {name: field for name, field in fields.items() if not is_geopotential(name, field)}
    return geometric or fields


def height_profiles(dataset: xr.Dataset, axes: Axes, options: Input) -> Variables:
    """Those that are the same in all columns: the level coordinate, or else others along it."""
    profiles = {}
    for name, variable in on_levels(dataset, axes).items():
        attrs = variable.attrs
        standard_name = str(attrs.get("standard_name"))
        is_parametric = "formula_terms" in attrs or standard_name in HEIGHT_FORMULAS
        if variable.ndim > 1 or is_parametric or variable.dtype.kind not in "fiu":
            continue
        if name != axes.level:
            if locates_levels(name, variable) and "units" in attrs:
                profiles[name] = variable
        elif is_length(attrs.get("units")) or (options.vertical and options.vertical.units):
            return {name: variable}
        elif coordinate_of(name, variable) and PRESSURE_NEEDS not in attrs:  # it lacks its units
            profiles[name] = variable
    if len(profiles) > 1:
        profiles.pop(axes.level, None)
    return profiles


def _from_edges(dataset: xr.Dataset, axes: Axes, name: str) -> xr.Variable | None:
    """Midway between the layers' edges, if the variable lies on those."""
    variable = dataset.variables[name]
    known = {axes.member, *axes.times, *axes.horizontal}
    others = [str(dim) for dim, length in variable.sizes.items() if dim not in known and length > 1]
    if len(others) != 1 or axes.level in variable.dims or axes.level not in dataset.dims:
        return None
    edge_dim = others[0]
    edges = _edges_of_layers(dataset, axes.level, edge_dim)
    if edges is None:
        return None
    axis = variable.get_axis_num(edge_dim)

    def compute(positions: Positions) -> np.ndarray:
        one, other = edges[:, positions.pop(axes.level)]
        values = variable.isel(positions).to_numpy().astype(np.float64)
        return np.asarray((values.take(one, axis) + values.take(other, axis)) / 2)

    dims = [axes.level if dim == edge_dim else dim for dim in variable.dims]
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    return lazy_variable(sizes, np.float64, compute, variable.attrs)


def _edges_of_layers(dataset: xr.Dataset, level_dim: str, edge_dim: str) -> Integers | None:
    """The indices ``[2, level]`` of each layer's edges. The two axes may run opposite ways."""
    levels = dataset[level_dim].to_numpy()  # which counts from 0 if there is no coordinate
    edges = dataset[edge_dim].to_numpy()
    has_coordinates = level_dim in dataset.variables and edge_dim in dataset.variables
    if has_coordinates and np.isin([levels, levels + 1], edges).all():  # maybe only some layers
        order = np.argsort(edges)
        return np.asarray(order[np.searchsorted(edges[order], [levels, levels + 1])])
    if len(edges) != len(levels) + 1:
        return None
    indices = np.arange(len(edges))
    if has_coordinates and (levels[-1] - levels[0]) * (edges[-1] - edges[0]) < 0:
        indices = indices[::-1]
    return np.array([indices[:-1], indices[1:]])
