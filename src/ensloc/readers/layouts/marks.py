"""What layouts have in common: marking a model's dimensions and variables in CF's terms."""

import re
from typing import Any

import cftime
import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.readers.cf.pressure import PRESSURE_NEEDS
from ensloc.readers.cf.pressure_formulas import has_valid_formula, surface_pressure_in
from ensloc.readers.cf.roles import is_date
from ensloc.readers.contents import ENTERS_FORMULA
from ensloc.readers.field import Field
from ensloc.readers.lazy import lazy_variable
from ensloc.readers.units import are_absent, are_same_units

_REFERENCE_PRESSURE = 1e5  # Pa; not every file with hyam repeats it as P0
_MINUTES = "minutes since 0001-01-01"
_CALENDAR = "proleptic_gregorian"


def mark(dataset: xr.Dataset, name: str, **attrs: Any) -> None:
    """Add attributes to a variable, or to a dimension that has none yet, if it is there."""
    if name in dataset.dims and name not in dataset.variables:
        dataset.coords[name] = np.arange(dataset.sizes[name])
    if name in dataset.variables:
        dataset.variables[name].attrs.update(attrs)


def first_present(dataset: xr.Dataset, *names: str) -> str | None:
    """The first of these names that the Dataset has."""
    return next((name for name in names if name in dataset), None)


def in_units(dataset: xr.Dataset, name: str, units: str, if_absent: str = "") -> xr.Variable:
    """A variable as a formula needs it. ``if_absent`` are the units that the model writes it in."""
    variable = dataset.variables[name]
    variable.attrs[ENTERS_FORMULA] = 1
    given = variable.attrs.get("units")
    if are_same_units(if_absent if are_absent(given) else str(given), units):
        return variable
    field = Field.stored(name, variable).in_units(units, if_absent)
    return lazy_variable(
        variable.sizes, field.dtype, lambda at: field.read(at).data, {"units": units}
    )


def mark_model_levels(
    dataset: xr.Dataset, dim: str, pressure_needs: str, positive: str | None = None
) -> None:
    """Keep nominal pressures from being mistaken for real ones, and drop a broken formula.

    ``pressure_needs`` names what gives the real ones, for the message if the file lacks it.
    ``positive`` is the way in which the model counts its levels, unless the file says.
    """
    mark(dataset, dim, axis="Z", **{PRESSURE_NEEDS: pressure_needs})
    if dim not in dataset.variables:
        return
    attrs = dataset.variables[dim].attrs
    if positive:
        attrs.setdefault("positive", positive)
    if "ps:" in str(attrs.get("formula_terms")).lower() and not has_valid_formula(dataset, dim):
        del attrs["formula_terms"]


def mark_hybrid_levels(
    dataset: xr.Dataset, dim: str, a: Floats, b: Floats, surface_pressure: str
) -> None:
    """The pressure is ``a + b × surface_pressure``, with ``a`` in Pa. A file's own formula wins."""
    if has_valid_formula(dataset, dim):
        return
    dataset["hybrid_a"] = (dim, a, {"units": "Pa"})
    dataset["hybrid_b"] = (dim, b)
    mark(dataset, dim, axis="Z", formula_terms=f"ap: hybrid_a b: hybrid_b ps: {surface_pressure}")


def mark_hyam_and_hybm(dataset: xr.Dataset, dim: str) -> None:
    """Likewise, from these variables. ``hyam`` may be a pressure, or a share of ``P0``."""
    surface_pressure = surface_pressure_in(dataset)
    if has_valid_formula(dataset, dim) or not surface_pressure:
        return
    reference = first_present(dataset, "P0", "p0") or "P0"
    if reference not in dataset:
        dataset[reference] = ((), _REFERENCE_PRESSURE, {"units": "Pa"})
    mark(dataset, dim, formula_terms=f"a: hyam b: hybm p0: {reference} ps: {surface_pressure}")


def at_full_levels(at_half_levels: Floats) -> Floats:
    """From the coefficients of the layers' edges to those of the layers."""
    edges = np.asarray(at_half_levels, dtype=np.float64)
    return (edges[:-1] + edges[1:]) / 2


def set_times(
    dataset: xr.Dataset,
    name: str,
    texts: xr.Variable,
    standard_name: str,
    calendar: str = _CALENDAR,
) -> None:
    """Add a CF time coordinate from texts such as ``2005-08-28_12:00:00``."""
    minutes = [_in_minutes(text, calendar) for text in texts.to_numpy().ravel()]
    attrs = {"standard_name": standard_name, "units": _MINUTES, "calendar": calendar}
    dataset.coords[name] = (texts.dims, np.reshape(minutes, texts.shape), attrs)


def set_start(dataset: xr.Dataset, text: object) -> None:
    """Say when the forecast started, if the text is a date."""
    if re.match(r"\s*\d{4}-\d\d-\d\d", str(text)):
        # In the calendar of the file's times, from which it will be subtracted.
        dates = filter(is_date, dataset.variables.values())
        calendars = [str(date.attrs.get("calendar", "standard")).lower() for date in dates]
        calendar = calendars[0] if calendars else _CALENDAR
        start = xr.Variable((), text)
        set_times(dataset, "forecast_start", start, "forecast_reference_time", calendar)


def set_start_from_units(dataset: xr.Dataset, time: str) -> None:
    """For models whose units of time name the moment at which the forecast started."""
    if time in dataset.variables:
        time_attrs = dataset.variables[time].attrs
        attrs = {key: time_attrs[key] for key in ("units", "calendar") if key in time_attrs}
        attrs["standard_name"] = "forecast_reference_time"
        dataset.coords["forecast_start"] = xr.Variable((), 0, attrs)


def _in_minutes(stored: object, calendar: str) -> float:
    text = stored.decode(errors="replace") if isinstance(stored, bytes) else str(stored)
    try:
        year, *month_to_second = map(int, re.findall(r"\d+", text)[:6])
        year = max(year, 1)  # idealised runs start in year 0
        date = cftime.datetime(year, *month_to_second, calendar=calendar)
    except (ValueError, TypeError):
        raise InputError(f"its time {text!r} is not a date. It may not be complete.") from None
    return float(cftime.date2num(date, _MINUTES))
