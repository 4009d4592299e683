"""The horizontal coordinates of a file."""

import numpy as np
import xarray as xr
from xxhash import xxh3_64

from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.projection import projected_location
from ensloc.readers.cf.roles import Role, is_marked_as, role_of
from ensloc.readers.field import Field

GEOGRAPHIC = ("latitude", "longitude")

_USUAL_NAMES = {"latitude": ("lat", "latitude"), "longitude": ("lon", "longitude")}
_ROTATED = ("grid_latitude", "grid_longitude")
_ROTATED_NAMES = {*_ROTATED, "rlat", "rlon"}  # which some files give the units of true ones


def axis_ends(dataset: xr.Dataset, axes: Axes) -> dict[str, tuple[float, float]]:
    """The first and last value of each horizontal dimension that has numbers for a coordinate."""
    ends = {}
    for dim in axes.horizontal:
        coordinate = dataset.variables.get(dim)
        if coordinate is None or coordinate.ndim != 1 or coordinate.dtype.kind not in "fiu":
            continue
        values = coordinate.to_numpy()
        if np.isfinite(values).all():
            ends[dim] = (float(values[0]), float(values[-1]))
    return ends


def coordinates_digest(
    dataset: xr.Dataset, axes: Axes, ends: dict[str, tuple[float, float]]
) -> str:
    """A digest that is equal for files with the same columns, whichever way their axes run."""
    descending = {dim for dim, (first, last) in ends.items() if first > last}
    digest = xxh3_64()
    for name, variable in sorted(_horizontal_variables(dataset, axes).items()):
        if name not in axes.horizontal and role_of(dataset, name) is not Role.HORIZONTAL:
            continue
        dims = [str(dim) for dim in variable.dims]
        descending_axes = tuple(axis for axis, dim in enumerate(dims) if dim in descending)
        values = np.flip(variable.to_numpy(), descending_axes).transpose(np.argsort(dims))
        if values.dtype.kind in "fiu":
            digest.update((values.astype(np.float32) + 0).tobytes())  # + 0 turns −0 into 0
        else:
            digest.update(str(values.tolist()).encode())
    return digest.hexdigest()


def read_location(dataset: xr.Dataset, axes: Axes) -> dict[str, xr.Variable]:
    """The ``latitude`` and ``longitude`` in degrees, as given or from a grid mapping."""
    if axes.horizontal:
        candidates = _horizontal_variables(dataset, axes)
    else:  # a file of one column
        variables = dataset.variables
        candidates = {str(name): variables[name] for name in variables if variables[name].size == 1}
    candidates = {
        name: variable
        for name, variable in candidates.items()
        if variable.attrs.get("standard_name") not in _ROTATED
    }
    location = {}
    may_be_rotated = False
    for kind in GEOGRAPHIC:
        names = [name for name, variable in candidates.items() if is_marked_as(variable, kind)]
        if not names:
            names = [name for name in candidates if name.lower() in _USUAL_NAMES[kind]]
        if names:
            # Of two, the one that is a map wins over the one that only labels an axis.
            largest = max(names, key=lambda name: candidates[name].size)
            location[kind] = _in_degrees(Field.stored(largest, candidates[largest]))
            may_be_rotated |= largest in _ROTATED_NAMES and largest in axes.horizontal
    if len(location) < len(GEOGRAPHIC) or may_be_rotated:
        return projected_location(dataset, axes) or location
    return location


def _in_degrees(angle: Field) -> xr.Variable:
    values = angle.read_float64({})
    if angle.units.lower().startswith("rad"):
        return values * (180 / np.pi)
    return values


def is_geographic(name: str, variable: xr.Variable, kind: str) -> bool:
    """Whether this variable is the ``kind``, which is ``"latitude"`` or ``"longitude"``."""
    return is_marked_as(variable, kind) or name.lower() in _USUAL_NAMES[kind]


def _horizontal_variables(dataset: xr.Dataset, axes: Axes) -> dict[str, xr.Variable]:
    """The variables that vary only horizontally, and with time as a moving nest does."""
    horizontal = set(axes.horizontal)
    allowed = horizontal | set(axes.times)
    return {
        str(name): variable
        for name, variable in dataset.variables.items()
        if horizontal.intersection(variable.dims) and allowed.issuperset(variable.dims)
    }
