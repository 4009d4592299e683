"""Say what a file holds that is not read, and what was looked for in vain."""

import xarray as xr

from ensloc.core.errors import listed
from ensloc.readers.cf.dimensions import Axes, long_dims
from ensloc.readers.cf.variables import labels_not_found
from ensloc.readers.contents import ENTERS_FORMULA, PASSED_OVER, ModelLevels, Omissions

_MOST_NAMES = 8


def find_omissions(
    dataset: xr.Dataset, axes: Axes, names: dict[str, str], levels: ModelLevels, off_grid: list[str]
) -> Omissions:
    """``names`` are the variables that are read, and ``off_grid`` the winds left out."""
    passed_over = []
    if off_grid:
        passed_over.append(f"{listed(off_grid)}, which could not be put on the others' points")
    chosen = {*names.values(), levels.values.name, *off_grid}
    field_dims = len(long_dims(dataset.variables[next(iter(names.values()))]))
    others = [
        str(name)
        for name, array in dataset.data_vars.items()
        if name not in chosen and len(long_dims(array.variable)) >= max(field_dims, 1)
        if (axes.level in array.dims or array.ndim > 2) and ENTERS_FORMULA not in array.attrs
    ]
    if others:
        passed_over.append(listed(others, most=_MOST_NAMES))
    passed_over += dataset.attrs.get(PASSED_OVER, [])
    return Omissions(labels_not_found(dataset, names, axes.level, off_grid), passed_over)
