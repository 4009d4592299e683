"""The horizontal coordinates of a file."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from xxhash import xxh3_64

from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.roles import Role, meets, role_of
from ensloc.readers.contents import Field, Selection


def horizontal_coordinates(dataset: xr.Dataset, axes: Axes) -> str:
    """A digest that is equal for files whose columns lie at the same places."""
    digest = xxh3_64()
    for name, variable in sorted(_on_the_map(dataset, axes).items()):
        if name in axes.horizontal or role_of(dataset, name) is Role.HORIZONTAL:
            values = variable.transpose(*sorted(variable.dims, key=str)).to_numpy()
            if values.dtype.kind in "fiu":
                digest.update((values.astype(np.float32) + 0).tobytes())  # + 0 turns −0 into 0
            else:
                digest.update(str(values.tolist()).encode())
    return digest.hexdigest()


def location_reader(
    dataset: xr.Dataset, axes: Axes
) -> Callable[[Selection], dict[str, xr.Variable]]:
    """Read the latitude and longitude of a selection, as far as the file gives them."""

    def read(selection: Selection) -> dict[str, xr.Variable]:
        return {
            kind: Field.stored(dataset[name]).read(selection)
            for name, variable in _on_the_map(dataset, axes).items()
            for kind in ("latitude", "longitude")
            if meets(variable, kind) and "rad" not in str(variable.attrs.get("units"))
        }

    return read


def _on_the_map(dataset: xr.Dataset, axes: Axes) -> dict[str, xr.Variable]:
    return {
        str(name): variable
        for name, variable in dataset.variables.items()
        if variable.dims and set(variable.dims) <= set(axes.horizontal)
    }
