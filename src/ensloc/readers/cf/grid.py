"""The horizontal coordinates of a file."""

import numpy as np
import xarray as xr
from xxhash import xxh3_64

from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.roles import Role, meets, role_of
from ensloc.readers.contents import Field

_NAMES = {"latitude": ("lat", "latitude"), "longitude": ("lon", "longitude")}


def axis_ends(dataset: xr.Dataset, axes: Axes) -> dict[str, tuple[float, float]]:
    """The first and last value of each horizontal dimension that has numbers for a coordinate."""
    coordinates = {d: v for d in axes.horizontal if (v := dataset.variables.get(d)) is not None}
    values = {
        d: v.to_numpy() for d, v in coordinates.items() if v.ndim == 1 and v.dtype.kind in "fiu"
    }
    return {d: (float(v[0]), float(v[-1])) for d, v in values.items() if np.isfinite(v).all()}


def horizontal_coordinates(
    dataset: xr.Dataset, axes: Axes, ends: dict[str, tuple[float, float]]
) -> str:
    """A digest that is equal for files with the same columns, whichever way their axes run."""
    ascending = {dim: slice(None, None, -1) for dim, (first, last) in ends.items() if first > last}
    digest = xxh3_64()
    for name, variable in sorted(_on_the_map(dataset, axes).items()):
        if name in axes.horizontal or role_of(dataset, name) is Role.HORIZONTAL:
            values = variable.to_numpy()[
                tuple(ascending.get(str(d), slice(None)) for d in variable.dims)
            ]
            values = values.transpose(np.argsort([str(dim) for dim in variable.dims]))
            if values.dtype.kind in "fiu":
                digest.update((values.astype(np.float32) + 0).tobytes())  # + 0 turns −0 into 0
            else:
                digest.update(str(values.tolist()).encode())
    return digest.hexdigest()


def read_location(dataset: xr.Dataset, axes: Axes) -> dict[str, xr.Variable]:
    """The ``latitude`` and ``longitude`` in degrees, as far as the file gives them."""
    candidates = _on_the_map(dataset, axes)
    if not axes.horizontal:
        candidates = {str(name): v for name, v in dataset.variables.items() if v.size == 1}
    location = {}
    for kind, usual in _NAMES.items():
        names = [name for name, variable in candidates.items() if meets(variable, kind)]
        names = names or [name for name in candidates if name.lower() in usual]
        # Of two, the one that is a map wins over the one that only labels an axis.
        if name := max(names, key=lambda name: candidates[name].size, default=None):
            field = Field.stored(name, candidates[name])
            in_radians = field.units.lower().startswith("rad")
            location[kind] = field.read({}).astype(np.float64) * (180 / np.pi if in_radians else 1)
    return location


def is_coordinate(name: str, variable: xr.Variable, kind: str) -> bool:
    """Whether this is the ``latitude`` or the ``longitude``."""
    return meets(variable, kind) or name.lower() in _NAMES[kind]


def _on_the_map(dataset: xr.Dataset, axes: Axes) -> dict[str, xr.Variable]:
    """The variables that vary only horizontally, and with time as a moving nest does."""
    return {
        str(name): variable
        for name, variable in dataset.variables.items()
        if set(variable.dims) & set(axes.horizontal)
        and set(variable.dims) <= {*axes.horizontal, *axes.times}
    }
