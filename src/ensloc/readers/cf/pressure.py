"""Find the pressure of a file's levels: given outright, or through CF's ``formula_terms``."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.contents import Field, Selection
from ensloc.readers.options import HIGHEST_PRESSURE, Input
from ensloc.readers.units import units_per_hectopascal

LACKS = "lacks"  # an attribute of the level coordinate: what a layout missed to give the pressure

_PRESSURE_NAMES = ("p", "pres", "press", "prs", "pressure", "plev", "air_pressure")
_TERMS_IN_PRESSURE_UNITS = ("ps", "ptop", "p0", "ap")


class _Formula(NamedTuple):
    kind: str
    required: set[str]
    pressure: Callable[[Mapping[str, xr.Variable]], xr.Variable]


# CF's appendix D. The terms alone tell the formulas apart.
_FORMULAS = (
    _Formula("hybrid levels", {"ap", "b", "ps"}, lambda t: t["ap"] + t["b"] * t["ps"]),
    _Formula(
        "hybrid levels", {"a", "p0", "b", "ps"}, lambda t: t["a"] * t["p0"] + t["b"] * t["ps"]
    ),
    _Formula(
        "sigma levels",
        {"sigma", "ps", "ptop"},
        lambda t: t["ptop"] + t["sigma"] * (t["ps"] - t["ptop"]),
    ),
    _Formula("sigma levels", {"sigma", "ps"}, lambda t: t["sigma"] * t["ps"]),
    _Formula("ln p levels", {"p0", "lev"}, lambda t: t["p0"] * math.e ** -t["lev"]),
)


class Vertical(NamedTuple):
    kind: str
    pressure: Field
    isobaric: tuple[float, ...] | None = None


def find_vertical(dataset: xr.Dataset, axes: Axes, options: Input) -> Vertical:
    """Prefer ``input.pressure``, then a formula, then a pressure variable along the levels."""
    along = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if axes.level in (name, *variable.dims) and _fits(variable, axes)
    }
    if options.pressure:
        if options.pressure not in along:
            raise InputError(
                f"there is no variable {options.pressure!r} on the levels. "
                f"Set input.pressure to one of {listed(along)}."
            )
        return _from_variable(options.pressure, along[options.pressure], axes, options)
    for name, array in along.items():
        pairs = re.findall(r"(\w+)\s*:\s*(\S+)", str(array.attrs.get("formula_terms", "")))
        terms = {term.lower(): variable for term, variable in pairs}
        for formula in _FORMULAS:
            if formula.required <= set(terms):
                return _from_formula(dataset, name, formula, terms, axes, options)
    name = _pressure_among(along, axes.level)
    return _from_variable(name, along[name], axes, options)


def _fits(variable: xr.Variable, axes: Axes) -> bool:
    return all(dim in axes.all or length == 1 for dim, length in variable.sizes.items())


def _pressure_among(along: dict[str, xr.Variable], level: str) -> str:
    # A field wins over the level coordinate, which then holds only nominal pressures.
    fields = {name: array for name, array in along.items() if name != level}
    by_standard_name = [n for n in fields if fields[n].attrs.get("standard_name") == "air_pressure"]
    by_name = [name for name in fields if name.lower() in _PRESSURE_NAMES]
    if len(names := by_standard_name or by_name) > 1:
        raise InputError(f"the pressure could be any of {listed(names)}. Set input.pressure.")
    if names:
        return names[0]
    attrs = along[level].attrs if level in along else {}
    if LACKS in attrs:
        raise InputError(
            f"the pressure of its levels takes {attrs[LACKS]}. Widen input.path to the file that "
            "has that too, or name a pressure field in input.pressure."
        )
    if "formula_terms" in attrs or str(attrs.get("standard_name")).endswith("_coordinate"):
        raise InputError(
            f"{level!r} holds model levels, but has no formula_terms that give their pressure. "
            "Add those of CF's sigma or hybrid levels, or name a pressure field in input.pressure."
        )
    if level in along and (
        units_per_hectopascal(attrs.get("units"))
        or attrs.get("standard_name") == "air_pressure"
        or level.lower() in (*_PRESSURE_NAMES, "pressure_level", "isobaric")
    ):
        return level
    raise InputError(
        f"cannot find the pressure of the levels along {level!r}. Give that coordinate units of "
        "pressure or CF formula_terms, or set input.pressure and input.pressure_units."
    )


def _from_variable(name: str, array: xr.Variable, axes: Axes, options: Input) -> Vertical:
    pressure = _with_units(name, array, axes, options)
    pressure = replace(pressure, units=options.pressure_units or pressure.units)
    if array.ndim > 1:
        return Vertical("model levels with a pressure field", pressure)
    # Seven digits, so that a level stored in single precision is labelled 962.3, not 962.29998.
    levels = [
        float(f"{value:.7g}") for value in pressure.in_hectopascals().read({}).to_numpy().ravel()
    ]
    if not all(level > 0 for level in levels) or len(set(levels)) < len(levels):
        raise InputError(f"the levels in {name!r} are not all different and above 0. Fix them.")
    if max(levels) > HIGHEST_PRESSURE:
        raise InputError(f"{name!r} reaches {max(levels):g} hPa. Set input.pressure_units: Pa.")
    exact = xr.Variable(axes.level, levels)
    pressure = Field(pressure.name, "hPa", "float64", lambda _: exact)
    return Vertical("pressure levels", pressure, tuple(sorted(levels, reverse=True)))


def _from_formula(
    dataset: xr.Dataset,
    coordinate: str,
    formula: _Formula,
    names: dict[str, str],
    axes: Axes,
    options: Input,
) -> Vertical:
    terms = {}
    for term in sorted(formula.required):
        if names[term] not in dataset.variables or not _fits(dataset.variables[names[term]], axes):
            raise InputError(
                f"the formula_terms of {coordinate!r} need {names[term]!r} on the grid of the "
                "variables. Add it to the file, or name a pressure variable in input.pressure."
            )
        named = names[term], dataset.variables[names[term]]
        is_pressure = term in _TERMS_IN_PRESSURE_UNITS
        terms[term] = (
            _with_units(*named, axes, options).in_hectopascals()
            if is_pressure
            else Field.stored(*named)
        )

    def read(selection: Selection) -> xr.Variable:
        return formula.pressure({t: terms[t].read(selection).astype(np.float64) for t in terms})

    return Vertical(formula.kind, Field(coordinate, "hPa", "float64", read))


def _with_units(name: str, array: xr.Variable, axes: Axes, options: Input) -> Field:
    stored = Field.stored(name, array)
    for units in (stored.units, options.pressure_units or ""):
        if units_per_hectopascal(units):
            return replace(stored, units=units)
    column = stored.read({str(dim): 0 for dim in array.dims if dim != axes.level})
    is_zero = not array.ndim and column == 0  # a model top of zero needs no units
    if is_zero or (not stored.units and (column > 2 * HIGHEST_PRESSURE).any()):
        return replace(stored, units="Pa")  # it cannot be hPa
    has = f"the units {stored.units!r}" if stored.units else "no units"
    raise InputError(f"the pressure {name!r} has {has}. Set input.pressure_units to Pa or hPa.")
