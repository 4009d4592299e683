"""Find the variables to correlate. A label is ensloc's word for one, and a name is the file's."""

from dataclasses import replace

import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.readers.cf import thermodynamics
from ensloc.readers.cf.ocean import OCEAN_VARIABLES, holds_sea_water
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.cf.variable_names import (
    HYDROMETEORS,
    MIXING_RATIO,
    POTENTIAL_TEMPERATURE,
    RELATIVE_HUMIDITY,
    USUAL_VARIABLES,
)
from ensloc.readers.field import Field
from ensloc.readers.options import ReadOptions
from ensloc.readers.units import is_mass_ratio

KNOWN_AS = "known_as"  # an attribute: the variable's first name, where it had to be given another
# Attributes of a variable that is no temperature as it stands, such as WRF's THM. The first names
# the coordinate to read in its place under the label T, and the second says why there is none.
AS_TEMPERATURE = "as_temperature"
NO_TEMPERATURE = "no_temperature"

# The derivations of what could not be converted.
KEPT_POTENTIAL_TEMPERATURE = "left a potential temperature, as there is no pressure"
KEPT_RELATIVE_HUMIDITY = "left a relative humidity, as there is no pressure"

_Variables = dict[str, xr.Variable]  # by name


def find_variables(dataset: xr.Dataset, options: ReadOptions) -> dict[str, str]:
    """Names by label: those in ``input.variables``, or else those of T, Q, U and V found."""
    variables = _data_variables(dataset)
    on_levels = _those_on_levels(dataset, variables, options)
    if options.variables:
        preferred = on_levels if options.dimensions.level else variables
        names = {
            label: _given_variable(label, name, preferred, variables)
            for label, name in options.variables.items()
        }
    else:
        names = _usual_variables(on_levels)
    if options.hydrometeors:
        _add_hydrometeors(names, on_levels)
    if not names:
        raise InputError(
            "found no temperature, humidity or wind on levels. Set input.variables, "
            f"such as {{T: temp}}, to names that it has: {listed(variables, most=30)}."
        )
    return names


def as_fields(
    dataset: xr.Dataset, names: dict[str, str], pressure: Field | None
) -> dict[str, Field]:
    """What is labelled T becomes a temperature, and Q a specific humidity, given a pressure."""
    variables = _data_variables(dataset)

    def as_field(label: str, name: str) -> Field:
        variable = variables[name]
        if label == "T" and NO_TEMPERATURE in variable.attrs:
            raise InputError(
                f"{name!r} cannot be made a temperature: {variable.attrs[NO_TEMPERATURE]}. "
                f"To use it as it is, give it another label: input.variables: {{{name}: {name}}}."
            )
        if label == "T" and AS_TEMPERATURE in variable.attrs:
            variable = dataset.variables[variable.attrs[AS_TEMPERATURE]]
        stored = Field.stored(name, variable)
        quantity = _quantity(name, variable)
        if label == "T" and quantity in POTENTIAL_TEMPERATURE:
            if pressure is None:
                return replace(stored, derivation=KEPT_POTENTIAL_TEMPERATURE)
            return thermodynamics.from_potential_temperature(stored, pressure)
        if label == "Q" and quantity in MIXING_RATIO:
            return thermodynamics.from_mixing_ratio(stored)
        if label == "Q" and quantity in RELATIVE_HUMIDITY:
            if pressure is None:
                return replace(stored, derivation=KEPT_RELATIVE_HUMIDITY)
            temperature_name = names.get("T") or _best_for("T", _shaped_like(variable, variables))
            if temperature_name:
                temperature = as_field("T", temperature_name)
                return thermodynamics.from_relative_humidity(stored, temperature, pressure)
        return stored

    return {label: as_field(label, name) for label, name in names.items()}


def labels_not_found(
    dataset: xr.Dataset, names: dict[str, str], level: str, off_grid: list[str]
) -> list[str]:
    """The usual labels that are not read, and for which the levels have no variable either."""
    variables = _data_variables(dataset)
    on_levels = {name: variables[name] for name in variables if level in variables[name].dims}
    unread = set(on_levels) - {*off_grid, *names.values()}
    quantities = {_quantity(name, on_levels[name]) for name in unread}
    return [
        label
        for label, choices in usual_variables_of(on_levels).items()
        if label not in names and not any(quantities & usual for usual in choices)
    ]


def is_wanted(name: str, variable: xr.Variable, options: ReadOptions) -> bool:
    """Whether this variable could be chosen."""
    if options.variables:
        return name in options.variables.values()
    quantity = _quantity(name, variable)
    known = [*USUAL_VARIABLES.values(), *OCEAN_VARIABLES.values()]
    return any(quantity in usual for choices in known for usual in choices)


def level_dimensions(dataset: xr.Dataset) -> set[str]:
    """The vertical dimensions that have several levels."""
    long_dims = (str(dim) for dim, length in dataset.sizes.items() if length > 1)
    return {dim for dim in long_dims if role_of(dataset, dim) is Role.LEVEL}


def _data_variables(dataset: xr.Dataset) -> _Variables:
    """All but coordinates and scalars."""
    variables = dataset.variables
    return {str(name): variables[name] for name in dataset.data_vars if variables[name].ndim}


def _shaped_like(model: xr.Variable, variables: _Variables) -> _Variables:
    dims = set(model.dims)
    return {name: variable for name, variable in variables.items() if set(variable.dims) == dims}


def _those_on_levels(
    dataset: xr.Dataset, variables: _Variables, options: ReadOptions
) -> _Variables:
    """Leave out such as the 2 m temperature, unless no variable is known to be on levels."""
    given = options.dimensions.level
    vertical = {given} if given else level_dimensions(dataset)
    on_levels = {
        name: variable
        for name, variable in variables.items()
        if vertical.intersection(variable.dims)
    }
    return on_levels or variables


def _quantity(name: str, variable: xr.Variable) -> str:
    """What a variable holds, in lower case: its standard name, or else its name."""
    words = str(variable.attrs.get("standard_name", "")).lower().split()
    standard_name = "_".join(words)
    if standard_name not in ("", "unknown"):
        return standard_name
    first_name = _first_name(name, variable)
    # ECMWF's r is the relative humidity, but the textbooks' is the mixing ratio.
    if first_name == "r" and is_mass_ratio(variable.attrs.get("units")):
        return "humidity_mixing_ratio"
    return first_name


def _first_name(name: str, variable: xr.Variable) -> str:
    return str(variable.attrs.get(KNOWN_AS, name)).lower()


def _given_variable(label: str, given: str, preferred: _Variables, variables: _Variables) -> str:
    """The name in the file that a name in ``input.variables`` means. Case need not match."""

    def spelled_alike(among: _Variables) -> list[str]:
        return [name for name in among if _first_name(name, among[name]) == given.lower()]

    if given in preferred:
        name = given
    else:
        candidates = spelled_alike(preferred) or spelled_alike(variables)
        if not candidates:
            raise InputError(
                f"there is no variable {given!r} for {label}. "
                f"Set input.variables to names that it has: {listed(variables, most=30)}."
            )
        name = _only_candidate(label, candidates, variables)
    if variables[name].dtype.kind not in "fiu":
        raise InputError(f"{name!r} holds no numbers. Leave it out of input.variables.")
    return name


def usual_variables_of(variables: _Variables) -> dict[str, list[frozenset[str]]]:
    """The labels to look for among these variables, with their names."""
    return OCEAN_VARIABLES if holds_sea_water(variables) else USUAL_VARIABLES


def _usual_variables(variables: _Variables) -> dict[str, str]:
    names: dict[str, str] = {}
    for label in usual_variables_of(variables):
        name = _best_for(label, variables)
        if not name:
            continue
        is_relative_humidity = _quantity(name, variables[name]) in RELATIVE_HUMIDITY
        if is_relative_humidity and "T" not in names:  # it cannot be converted
            names["RH"] = name
        else:
            names[label] = name
    return names


def _add_hydrometeors(names: dict[str, str], variables: _Variables) -> None:
    """They go by either name, since models give them standard names of their own making."""
    for label, usual in HYDROMETEORS.items():
        candidates = [
            name
            for name, variable in variables.items()
            if name.lower() in usual or _quantity(name, variable) in usual
        ]
        is_chosen_already = label in names or any(name in names.values() for name in candidates)
        if candidates and not is_chosen_already:
            names[label] = _only_candidate(label, candidates, variables)


def _best_for(label: str, variables: _Variables) -> str | None:
    for usual in usual_variables_of(variables)[label]:
        candidates = [name for name in variables if _quantity(name, variables[name]) in usual]
        if candidates:
            return _only_candidate(label, candidates, variables)
    return None


def _only_candidate(label: str, candidates: list[str], variables: _Variables) -> str:
    if len(candidates) == 1:
        return candidates[0]
    first, second = candidates[:2]
    remedy = f"Choose with input.variables, such as {{{label}: {first}}}"
    unshared_dims = set(variables[first].dims) ^ set(variables[second].dims)
    if len(unshared_dims) == 2:
        one, other = sorted(map(str, unshared_dims))
        remedy += f", or with input.dimensions.level: {one} or {other}"
    raise InputError(f"{label} could be any of {listed(candidates)}. {remedy}.")
