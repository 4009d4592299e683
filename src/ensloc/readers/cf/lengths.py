"""A file's heights and depths in metres."""

from collections.abc import Callable
from dataclasses import replace

import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.field import Field, Selection
from ensloc.readers.options import Input
from ensloc.readers.units import conversion, is_length

GRAVITY = 9.80665  # m s-2, by which a geopotential height is defined


def in_metres(name: str, variable: xr.Variable, options: Input, units: str | None = None) -> Field:
    """From ``units``, or else the file's, or else ``input.vertical.units``."""
    field = Field.stored(name, variable)
    if not units and conversion(field.units, "m2 s-2"):
        geopotential = field.in_units("m2 s-2")
        return computed(name, lambda values: values / GRAVITY, geopotential)
    if not units and not is_length(field.units) and options.vertical:
        units = options.vertical.units
    field = replace(field, units=units or field.units)
    if not is_length(field.units):
        problem = f"the units {field.units!r}" if field.units else "no units"
        raise InputError(
            f"{name!r} locates the levels, but has {problem}. Set input.vertical, such as "
            "{coordinate: depth, units: m} or {coordinate: height, units: km}."
        )
    return field.in_units("m")


def computed(name: str, formula: Callable[..., xr.Variable], *inputs: Field) -> Field:
    """A length in metres, from a formula that takes the inputs' values in float64."""

    def read(selection: Selection) -> xr.Variable:
        return formula(*(field.read_float64(selection) for field in inputs))

    return Field(name, "m", "float64", read)
