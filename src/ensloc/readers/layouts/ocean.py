"""What the ocean models have in common: a mask of the sea, and currents on a C grid."""

from collections.abc import Callable, Iterable

import xarray as xr

from ensloc.readers.cf.ocean import SEA_MASK
from ensloc.readers.layouts.marks import mark
from ensloc.readers.lazy import derived, masked
from ensloc.readers.units import are_absent

_BEYOND_ANY_CURRENT = 1e30  # where only fill values lie


def add_sea_mask(
    dataset: xr.Dataset, name: str, is_water: Callable[..., xr.Variable], *inputs: xr.Variable
) -> None:
    """Mark the points at which ``is_water`` holds for the inputs' values as sea."""
    dataset.coords[name] = derived(is_water, *inputs, standard_name=SEA_MASK)


def still_at_coasts(dataset: xr.Dataset, tracer: str | None, currents: Iterable[str]) -> None:
    """No water crosses a face that borders land, which the models write as missing.

    As a zero, it leaves the cell beside it a current. The ``tracer`` then tells land from sea.
    """
    present = [name for name in currents if name in dataset]
    if tracer is None or not present:
        return
    add_sea_mask(dataset, "sea_of_tracers", xr.Variable.notnull, masked(dataset.variables[tracer]))
    for name in present:
        current = masked(dataset.variables[name])
        dataset[name] = derived(_zero_if_missing, current, **current.attrs)


def _zero_if_missing(values: xr.Variable) -> xr.Variable:
    filled: xr.Variable = values.where(abs(values) < _BEYOND_ANY_CURRENT, 0)
    return filled


def mark_units_if_absent(dataset: xr.Dataset, names: Iterable[str], units: str) -> None:
    """For variables whose units the model fixes."""
    for name in names:
        if name in dataset.variables and are_absent(dataset.variables[name].attrs.get("units")):
            mark(dataset, name, units=units)
