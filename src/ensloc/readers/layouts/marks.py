"""What layouts have in common: marking a model's dimensions and variables in CF's terms."""

import re
from typing import Any

import cftime
import numpy as np
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.cf.pressure import LACKS

_MINUTES = "minutes since 0001-01-01"


def mark(dataset: xr.Dataset, name: str, **attrs: Any) -> None:
    """Add attributes to a variable, or to a dimension that has none yet, if it is there."""
    if name in dataset.dims and name not in dataset.variables:
        dataset.coords[name] = np.arange(dataset.sizes[name])
    if name in dataset.variables:
        dataset.variables[name].attrs.update(attrs)


def mark_model_levels(dataset: xr.Dataset, dim: str, pressure_takes: str) -> None:
    """Keep nominal pressures from being mistaken for real ones."""
    mark(dataset, dim, axis="Z", **{LACKS: pressure_takes})


def mark_hybrid_levels(dataset: xr.Dataset, dim: str, a: Any, b: Any, surface: str) -> None:
    """The pressure is ``a + b × surface``, with ``a`` in Pa."""
    dataset["hybrid_a"], dataset["hybrid_b"] = (dim, a, {"units": "Pa"}), (dim, b)
    mark(dataset, dim, axis="Z", formula_terms=f"ap: hybrid_a b: hybrid_b ps: {surface}")


def between(half_levels: Any) -> Any:
    """From the coefficients of the layers' edges to those of the layers."""
    edges = np.asarray(half_levels, dtype=np.float64)
    return (edges[:-1] + edges[1:]) / 2


def set_times(dataset: xr.Dataset, name: str, texts: xr.Variable, standard_name: str) -> None:
    """Add a CF time coordinate from texts such as ``2005-08-28_12:00:00``."""
    minutes = [_minutes(text) for text in texts.to_numpy().ravel()]
    attrs = {"standard_name": standard_name, "units": _MINUTES, "calendar": "proleptic_gregorian"}
    dataset.coords[name] = (texts.dims, np.reshape(minutes, texts.shape), attrs)


def set_start(dataset: xr.Dataset, text: object) -> None:
    if re.match(r"\s*\d{4}-\d\d-\d\d", str(text)):
        set_times(dataset, "forecast_start", xr.Variable((), text), "forecast_reference_time")


def count_from_start(dataset: xr.Dataset, time: str) -> None:
    """For models whose unit of time names the moment at which the forecast started."""
    if time in dataset.variables:
        attrs = dataset.variables[time].attrs
        clock = {key: attrs[key] for key in ("units", "calendar") if key in attrs}
        dataset.coords["forecast_start"] = (
            (),
            0,
            clock | {"standard_name": "forecast_reference_time"},
        )


def _minutes(text: object) -> float:
    text = text.decode(errors="replace") if isinstance(text, bytes) else str(text)
    try:
        year, *rest = map(int, re.findall(r"\d+", text)[:6])
        # Idealised runs start in year 0.
        date = cftime.datetime(max(year, 1), *rest, calendar="proleptic_gregorian")
    except (ValueError, TypeError):
        raise InputError(f"its time {text!r} is not a date. It may not be complete.") from None
    return float(cftime.date2num(date, _MINUTES))
