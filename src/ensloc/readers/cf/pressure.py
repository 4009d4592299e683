"""Find the pressure of a file's levels: given outright, or through CF's ``formula_terms``."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.contents import ModelLevels, UnlocatedLevelsError
from ensloc.readers.field import Field, Selection
from ensloc.readers.options import HIGHEST_PRESSURE, Input
from ensloc.readers.units import is_pressure, units_per_hectopascal

# An attribute of a level coordinate that holds no pressures: what the file needs to give them.
PRESSURE_NEEDS = "lacks"

_PRESSURE_NAMES = ("p", "pres", "press", "prs", "pressure", "plev", "air_pressure")
_PRESSURE_LEVEL_NAMES = (*_PRESSURE_NAMES, "pressure_level", "isobaric")
_TERMS_IN_PRESSURE_UNITS = ("ps", "ptop", "p0", "ap")


class _Formula(NamedTuple):
    kind: str  # of levels, in words
    terms: set[str]
    pressure: Callable[..., xr.Variable]  # takes the terms by name, with pressures in hPa


# CF's appendix D. The terms alone tell the formulas apart, if they are tried in this order.
_FORMULAS = (
    _Formula("hybrid levels", {"ap", "b", "ps"}, lambda ap, b, ps: ap + b * ps),
    _Formula("hybrid levels", {"a", "p0", "b", "ps"}, lambda a, p0, b, ps: a * p0 + b * ps),
    _Formula(
        kind="sigma levels",
        terms={"sigma", "ps", "ptop"},
        pressure=lambda sigma, ps, ptop: ptop + sigma * (ps - ptop),
    ),
    _Formula("sigma levels", {"sigma", "ps"}, lambda sigma, ps: sigma * ps),
    _Formula("ln p levels", {"p0", "lev"}, lambda p0, lev: p0 * math.e**-lev),
)


def find_pressure(dataset: xr.Dataset, axes: Axes, options: Input) -> ModelLevels:
    """Prefer ``input.pressure``, then a formula, then a pressure variable along the levels."""
    on_levels = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if axes.level in (name, *variable.dims) and axes.can_hold(variable)
    }
    if options.pressure:
        if options.pressure not in on_levels:
            raise InputError(
                f"there is no variable {options.pressure!r} on the levels. "
                f"Set input.pressure to one of {listed(on_levels)}."
            )
        return _from_variable(options.pressure, on_levels[options.pressure], axes, options)
    for name, variable in on_levels.items():
        terms = formula_terms(variable)
        for formula in _FORMULAS:
            if formula.terms.issubset(terms):
                return _from_formula(dataset, name, formula, axes, options)
    # A field wins over the level coordinate, which then holds only nominal pressures.
    name = _pressure_field(on_levels, axes.level) or _pressure_coordinate(on_levels, axes.level)
    return _from_variable(name, on_levels[name], axes, options)


def in_hectopascals(pressure: Field) -> Field:
    divisor = units_per_hectopascal(pressure.units)

    def read(selection: Selection) -> xr.Variable:
        return pressure.read_float64(selection) / divisor

    return Field(pressure.name, "hPa", "float64", read)


def formula_terms(variable: xr.Variable) -> dict[str, str]:
    """The names of the file's variables by term, from such as ``sigma: lev ps: PS``."""
    text = str(variable.attrs.get("formula_terms", ""))
    return {term.lower(): name for term, name in re.findall(r"(\w+)\s*:\s*(\S+)", text)}


def _pressure_field(on_levels: dict[str, xr.Variable], level: str) -> str | None:
    """The name of a pressure other than the level coordinate, if there is one."""
    fields = [name for name in on_levels if name != level]
    names = [name for name in fields if _is_air_pressure(on_levels[name])]
    if not names:
        names = [name for name in fields if name.lower() in _PRESSURE_NAMES]
    if len(names) > 1:
        raise InputError(f"the pressure could be any of {listed(names)}. Set input.pressure.")
    return names[0] if names else None


def _pressure_coordinate(on_levels: dict[str, xr.Variable], level: str) -> str:
    """The name of the level coordinate, which is refused unless it holds pressures."""
    if level in on_levels:
        attrs = on_levels[level].attrs
        if PRESSURE_NEEDS in attrs:
            raise UnlocatedLevelsError(
                f"the pressure of its levels takes {attrs[PRESSURE_NEEDS]}. Widen input.path to "
                "the file that has that too, or name a pressure field in input.pressure."
            )
        if "formula_terms" in attrs or str(attrs.get("standard_name")).endswith("_coordinate"):
            raise UnlocatedLevelsError(
                f"{level!r} holds model levels, but has no formula_terms that give their pressure. "
                "Add those of CF's sigma or hybrid levels, or name a pressure field in "
                "input.pressure."
            )
        is_marked = is_pressure(attrs.get("units")) or _is_air_pressure(on_levels[level])
        if is_marked or level.lower() in _PRESSURE_LEVEL_NAMES:
            return level
    raise UnlocatedLevelsError(
        f"cannot find the pressure of the levels along {level!r}. Give that coordinate units of "
        "pressure or CF formula_terms, or set input.pressure and input.pressure_units."
    )


def _is_air_pressure(variable: xr.Variable) -> bool:
    return bool(variable.attrs.get("standard_name") == "air_pressure")


def _from_variable(name: str, variable: xr.Variable, axes: Axes, options: Input) -> ModelLevels:
    pressure = _with_pressure_units(name, variable, axes, options)
    if options.pressure_units:  # here they win over the file's units, too
        pressure = replace(pressure, units=options.pressure_units)
    if variable.ndim > 1:
        scale = units_per_hectopascal(pressure.units)
        return ModelLevels("model levels with a pressure field", pressure, scale)
    stored = in_hectopascals(pressure).read({}).to_numpy().ravel()
    # Seven digits, so that a level stored in single precision is labelled 962.3, not 962.29998.
    levels = [float(f"{value:.7g}") for value in stored]
    if not all(level > 0 for level in levels) or len(set(levels)) < len(levels):
        raise InputError(f"the levels in {name!r} are not all different and above 0. Fix them.")
    if max(levels) > HIGHEST_PRESSURE:
        raise InputError(f"{name!r} reaches {max(levels):g} hPa. Set input.pressure_units: Pa.")
    profile = xr.Variable(axes.level, levels)
    rounded = Field(name, "hPa", "float64", read=lambda _: profile)
    return ModelLevels("pressure levels", rounded, fixed=tuple(sorted(levels, reverse=True)))


def _from_formula(
    dataset: xr.Dataset, coordinate: str, formula: _Formula, axes: Axes, options: Input
) -> ModelLevels:
    names = formula_terms(dataset.variables[coordinate])
    fields = {}
    for term in sorted(formula.terms):
        name = names[term]
        variable = dataset.variables.get(name)
        if variable is None or not axes.can_hold(variable):
            raise UnlocatedLevelsError(
                f"the formula_terms of {coordinate!r} need {name!r} on the grid of the "
                "variables. Add it to the file, or name a pressure variable in input.pressure."
            )
        if term in _TERMS_IN_PRESSURE_UNITS:
            fields[term] = in_hectopascals(_with_pressure_units(name, variable, axes, options))
        else:
            fields[term] = Field.stored(name, variable)

    def read(selection: Selection) -> xr.Variable:
        values = {term: field.read_float64(selection) for term, field in fields.items()}
        return formula.pressure(**values)

    return ModelLevels(formula.kind, Field(coordinate, "hPa", "float64", read))


def _with_pressure_units(name: str, variable: xr.Variable, axes: Axes, options: Input) -> Field:
    """With the file's units, or else ``input.pressure_units``, or else those that must be meant."""
    pressure = Field.stored(name, variable)
    if is_pressure(pressure.units):
        return pressure
    if options.pressure_units:
        return replace(pressure, units=options.pressure_units)
    first_column = pressure.read({str(dim): 0 for dim in variable.dims if dim != axes.level})
    if variable.ndim == 0 and first_column == 0:  # a model top of zero needs no units
        return replace(pressure, units="Pa")
    if not pressure.units and (first_column > 2 * HIGHEST_PRESSURE).any():  # it cannot be hPa
        return replace(pressure, units="Pa")
    units = f"the units {pressure.units!r}" if pressure.units else "no units"
    raise InputError(f"the pressure {name!r} has {units}. Set input.pressure_units to Pa or hPa.")
