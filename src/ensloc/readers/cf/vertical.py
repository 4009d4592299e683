"""Choose a file's vertical coordinate: pressure, height, depth, or the numbers of its levels."""

from contextlib import suppress

import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.heights import find_heights
from ensloc.readers.cf.level_numbers import ONLY_NUMBERED, number_levels
from ensloc.readers.cf.pressure import find_pressure, in_hectopascals
from ensloc.readers.contents import ModelLevels, UnlocatedLevelsError
from ensloc.readers.field import Field
from ensloc.readers.options import ReadOptions


def find_levels(
    dataset: xr.Dataset, axes: Axes, options: ReadOptions, *, is_ocean: bool
) -> ModelLevels:
    """In the coordinate of ``input.vertical``, or else in the first of those that the file has.

    The levels' bare numbers are used only if asked for, by that key or by ``levels: native``,
    since a file that lacks its pressure is more often incomplete than meant so.
    """
    wanted = options.vertical.coordinate if options.vertical else None
    if wanted == "level":
        return number_levels(dataset, axes, options)
    if wanted == "pressure" or (options.pressure and not wanted):
        return find_pressure(dataset, axes, options)
    if wanted:
        return find_heights(dataset, axes, options, is_ocean=is_ocean)
    if axes.level in dataset.variables and ONLY_NUMBERED in dataset[axes.level].attrs:
        return number_levels(dataset, axes, options)
    try:
        return _located(dataset, axes, options, is_ocean=is_ocean)
    except UnlocatedLevelsError as error:
        if options.keeps_native_levels:
            return number_levels(dataset, axes, options)
        raise InputError(f"{error} Or set levels: native, to go by their numbers.") from None


def _located(
    dataset: xr.Dataset, axes: Axes, options: ReadOptions, *, is_ocean: bool
) -> ModelLevels:
    if is_ocean:
        return find_heights(dataset, axes, options, is_ocean=True)
    try:
        return find_pressure(dataset, axes, options)
    except UnlocatedLevelsError as no_pressure:
        try:
            return find_heights(dataset, axes, options, is_ocean=False)
        except UnlocatedLevelsError as no_heights:
            raise (no_heights if no_heights.is_partly_there else no_pressure) from None


def air_pressure(
    dataset: xr.Dataset, axes: Axes, options: ReadOptions, levels: ModelLevels
) -> Field | None:
    """In hPa, to convert variables with. A study on heights may have one, too."""
    if levels.coordinate.kind == "pressure":
        return in_hectopascals(levels.values)
    if levels.coordinate.kind == "depth":
        return None
    # Unless it was named, a faulty pressure must not stand in the way of another coordinate.
    with suppress(*([] if options.pressure else [InputError])):
        return in_hectopascals(find_pressure(dataset, axes, options).values)
    return None
