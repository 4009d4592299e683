"""The pressure of model levels from CF's ``formula_terms``, with each term in its own units."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.contents import ModelLevels, UnlocatedLevelsError
from ensloc.readers.field import Field, Selection
from ensloc.readers.options import HIGHEST_PRESSURE, Input
from ensloc.readers.units import are_absent, is_pressure

_TERMS_IN_PRESSURE_UNITS = ("ps", "ptop", "p0", "ap")
_SURFACE_PRESSURE_NAMES = ("PS", "ps", "sp", "aps", "pressfc", "PRESsfc", "surface_air_pressure")
# What older conventions call the units of a dimensionless coordinate.
_UNITS_OF_LEVELS = re.compile(r"(?i).*(level|layer|sigma|hybrid|eta|dim).*")


class _PressureFormula(NamedTuple):
    kind: str  # of levels, in words
    terms: set[str]
    pressure: Callable[..., xr.Variable]  # takes the terms by name, with pressures in hPa


# CF's appendix D. The terms alone tell the formulas apart, if they are tried in this order.
_FORMULAS = (
    _PressureFormula("hybrid levels", {"ap", "b", "ps"}, lambda ap, b, ps: ap + b * ps),
    _PressureFormula("hybrid levels", {"a", "p0", "b", "ps"}, lambda a, p0, b, ps: a * p0 + b * ps),
    _PressureFormula(
        kind="sigma levels",
        terms={"sigma", "ps", "ptop"},
        pressure=lambda sigma, ps, ptop: ptop + sigma * (ps - ptop),
    ),
    _PressureFormula("sigma levels", {"sigma", "ps"}, lambda sigma, ps: sigma * ps),
    _PressureFormula("ln p levels", {"p0", "lev"}, lambda p0, lev: p0 * math.e**-lev),
)


def formula_terms(variable: xr.Variable) -> dict[str, str]:
    """The names of the file's variables by term, from such as ``sigma: lev ps: PS``."""
    text = str(variable.attrs.get("formula_terms", ""))
    return {term.lower(): name for term, name in re.findall(r"(\w+)\s*:\s*(\S+)", text)}


def has_valid_formula(dataset: xr.Dataset, coordinate: str) -> bool:
    """Whether the coordinate has a formula for the pressure, and the file all of its terms."""
    if coordinate not in dataset.variables:
        return False
    formula, names = _formula_of(dataset, coordinate)
    return formula is not None and all(names[term] in dataset.variables for term in formula.terms)


def surface_pressure_in(dataset: xr.Dataset) -> str | None:
    """Its name, if the file has one."""
    marked = [
        str(name)
        for name, variable in dataset.variables.items()
        if variable.attrs.get("standard_name") == "surface_air_pressure"
    ]
    return next((name for name in (*_SURFACE_PRESSURE_NAMES, *marked) if name in dataset), None)


def from_formula(
    dataset: xr.Dataset, coordinate: str, axes: Axes, options: Input
) -> ModelLevels | None:
    """None if the coordinate has no formula for the pressure."""
    formula, names = _formula_of(dataset, coordinate)
    if formula is None:
        return None
    fields = {}
    for term in sorted(formula.terms):
        name = names[term]
        variable = dataset.variables.get(name)
        rows = None
        if variable is not None and not axes.can_hold(variable):
            variable = _without_repeats(variable, axes)
            rows = _rows_of_table(dataset, variable, names.get("b"), axes)
        if variable is None or (rows is None and not axes.can_hold(variable)):
            raise UnlocatedLevelsError(
                f"the formula_terms of {coordinate!r} need {name!r} on the grid of the "
                "variables. Add it to the file, or name a pressure variable in input.pressure."
            )
        if term in _TERMS_IN_PRESSURE_UNITS:
            fields[term] = with_pressure_units(name, variable, axes, options).in_units("hPa")
        else:
            fields[term] = as_pure_number(Field.stored(name, variable))
        if rows is not None:
            fields[term] = _looked_up(fields[term], rows, axes.level)

    def read(selection: Selection) -> xr.Variable:
        values = {term: field.read_float64(selection) for term, field in fields.items()}
        return formula.pressure(**values)

    pressure = Field(coordinate, "hPa", "float64", read)
    return ModelLevels(formula.kind, pressure, surface_pressure=fields.get("ps"))


def with_pressure_units(name: str, variable: xr.Variable, axes: Axes, options: Input) -> Field:
    """With the file's units, or else ``input.pressure_units``, or else those that must be meant."""
    pressure = Field.stored(name, variable)
    if is_pressure(pressure.units):
        return pressure
    if options.pressure_units:
        return replace(pressure, units=options.pressure_units)
    across = [str(dim) for dim in variable.dims if dim != axes.level and variable.ndim > 1]
    first_column = pressure.read(dict.fromkeys(across, 0))
    if variable.ndim <= 1 and (first_column == 0).all():  # zero needs no units
        return replace(pressure, units="Pa")
    cannot_be_hectopascals = (first_column > 2 * HIGHEST_PRESSURE).any()
    if are_absent(pressure.units) and cannot_be_hectopascals:
        return replace(pressure, units="Pa")
    units = f"the units {pressure.units!r}" if pressure.units else "no units"
    raise InputError(f"the pressure {name!r} has {units}. Set input.pressure_units to Pa or hPa.")


def _formula_of(
    dataset: xr.Dataset, coordinate: str
) -> tuple[_PressureFormula | None, dict[str, str]]:
    """With the names of its terms, mended where a tool has left them behind the file."""
    names = formula_terms(dataset.variables[coordinate])
    if "ps" in names and names["ps"] not in dataset.variables:  # CDO always writes aps
        names["ps"] = surface_pressure_in(dataset) or names["ps"]
    a = dataset.variables.get(names.get("a"))
    if a is not None and "ps" in names and _is_no_fraction(a):
        names.setdefault("ap", names["a"])
    formulas = (formula for formula in _FORMULAS if formula.terms.issubset(names))
    return next(formulas, None), names


def _is_no_fraction(a: xr.Variable) -> bool:
    """Whether the coefficient a is a pressure itself, and no share of the reference pressure."""
    units = a.attrs.get("units")
    return is_pressure(units) or (are_absent(units) and bool(a.max() > 1))


def as_pure_number(field: Field) -> Field:
    """A term that has no dimension. Units of any other kind are refused."""
    if _UNITS_OF_LEVELS.fullmatch(field.units):
        return field
    return field.in_units("1", if_absent="1")


def _without_repeats(table: xr.Variable, axes: Axes) -> xr.Variable:
    """Joining files repeats their coefficients for each member, time or level."""
    repeats = [dim for dim in (axes.member, axes.level, *axes.times) if dim in table.dims]
    if table.ndim != len(repeats) + 1 or set(axes.horizontal).intersection(table.dims):
        return table
    first = table.isel(dict.fromkeys(repeats, 0))
    return first if (table == first).all() else table


def _rows_of_table(
    dataset: xr.Dataset, table: xr.Variable, b_name: str | None, axes: Axes
) -> Floats | None:
    """Where the file's levels lie in coefficients that have a dimension of their own.

    The level coordinate numbers them from 1, and may hold only some. The row 2.5 stands for the
    mean of the rows 2 and 3, in a table of the layers' edges.
    """
    level = dataset.variables.get(axes.level)
    if b_name not in dataset.variables or level is None:
        return None
    b = _without_repeats(dataset.variables[b_name], axes)
    if table.ndim != 1 or table.dims != b.dims:
        return None
    b_values = b.to_numpy()
    is_of_edges = b_values.max() == 1 and b.size > level.size
    layers = b.size - is_of_edges
    numbers = level.to_numpy().ravel().astype(np.float64)
    if not np.isin(numbers, np.arange(1, layers + 1)).all():
        return None
    counts_down = level.attrs.get("positive") == "down" or numbers[0] > numbers[-1]
    if counts_down and b_values[0] > b_values[-1]:  # the table runs from the ground up
        numbers = layers + 1 - numbers
    return np.asarray(numbers - 1 + is_of_edges / 2)


def _looked_up(table: Field, rows: Floats, level_dim: str) -> Field:
    values = table.read_float64({}).to_numpy()
    profile = xr.Variable(level_dim, np.interp(rows, np.arange(len(values)), values))
    return replace(table, read=lambda _: profile)
