"""Levels that are known by nothing but their numbers."""

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.core.vertical import LEVELS_DOWNWARDS, LEVELS_UPWARDS
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.contents import ModelLevels
from ensloc.readers.options import Input
from ensloc.readers.units import is_pressure

# An attribute of a level coordinate: its model writes neither pressures nor heights.
ONLY_NUMBERED = "only_numbered"
UNKNOWN_DIRECTION = "model levels, taken to count upwards"

_MOST_LEVELS = 400  # a larger value is a pressure or a height that has lost its units
_GROWING_DOWNWARDS = ("pressure", "atmosphere_sigma", "depth")  # in a standard name


def number_levels(dataset: xr.Dataset, axes: Axes, options: Input) -> ModelLevels:
    """The file's own numbers, or else 1, 2, ... in the order in which its coordinate grows."""
    count = dataset.sizes.get(axes.level, 1)
    coordinate = dataset.variables.get(axes.level)
    if coordinate is None or coordinate.dtype.kind not in "fiu":
        coordinate = xr.Variable(axes.level, np.arange(count))
    values: Floats = coordinate.to_numpy().ravel().astype(np.float64)
    if len(np.unique(values[np.isfinite(values)])) < count:
        raise InputError(f"the levels in {axes.level!r} are not all different. Fix them.")
    if not _are_level_numbers(values, coordinate):
        values = np.argsort(np.argsort(values)) + 1.0

    given = options.vertical.positive if options.vertical else None
    direction = given or _direction(coordinate)
    kind = f"model levels, which count {direction}wards" if direction else UNKNOWN_DIRECTION
    numbered = LEVELS_DOWNWARDS if direction == "down" else LEVELS_UPWARDS
    return ModelLevels.at(numbered.levels(values), axes.level, kind)


def _are_level_numbers(values: Floats, coordinate: xr.Variable) -> bool:
    units = str(coordinate.attrs.get("units", "")).lower()
    if units not in ("", "1", "-", "none", "level", "levels", "layer"):
        return False
    return bool(np.isin(values, np.arange(1, _MOST_LEVELS + 1)).all())


def _direction(coordinate: xr.Variable) -> str | None:
    """The way in which the coordinate grows, if the file or its layout tells."""
    attrs = coordinate.attrs
    positive = str(attrs.get("positive")).lower()
    if positive in ("up", "down"):
        return positive
    standard_name = str(attrs.get("standard_name"))
    if is_pressure(attrs.get("units")) or any(word in standard_name for word in _GROWING_DOWNWARDS):
        return "down"
    return None
