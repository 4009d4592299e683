"""Find the variables to correlate."""

import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.readers.cf import thermodynamics
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.contents import Field
from ensloc.readers.options import ReadOptions

KNOWN_AS = "known_as"  # an attribute: the variable's own name, where it had to be given another

_POTENTIAL_TEMPERATURE = "air_potential_temperature theta"
_MIXING_RATIO = "humidity_mixing_ratio qvapor"
_RELATIVE_HUMIDITY = "relative_humidity rh r hur rhum relhum"

# For each label, what to look for, best first: CF standard names, then the usual short names.
_USUAL = {
    "T": ["air_temperature", "t ta temp temperature tmp tk air", _POTENTIAL_TEMPERATURE],
    "Q": ["specific_humidity", "q hus qv spfh sphum shum", _MIXING_RATIO, _RELATIVE_HUMIDITY],
    "U": [
        "eastward_wind",
        "x_wind",
        "grid_eastward_wind",
        "u ua ugrd uwnd ucomp u_wind u_component_of_wind",
    ],
    "V": [
        "northward_wind",
        "y_wind",
        "grid_northward_wind",
        "v va vgrd vwnd vcomp v_wind v_component_of_wind",
    ],
}
# These go by either name, since models give them standard names of their own making.
HYDROMETEORS = {
    "QC": "qc qcloud ql clwc clwmr clw cldliq liq_wat mass_fraction_of_cloud_liquid_water_in_air "
    "mass_fraction_of_cloud_condensed_water_in_air",
    "QI": "qi qice ciwc icmr cli cldice ice_wat mass_fraction_of_cloud_ice_in_air",
    "QR": "qr qrain crwc rwmr rainqm rainwat mass_fraction_of_rain_in_air",
    "QS": "qs qsnow cswc snmr snowqm snowwat mass_fraction_of_snow_in_air",
    "QG": "qg qgraup grle graupel mass_fraction_of_graupel_in_air",
}

Variables = dict[str, xr.Variable]


def find_variables(dataset: xr.Dataset, options: ReadOptions) -> dict[str, str]:
    """By label: the names in ``input.variables``, or else those of T, Q, U and V found."""
    fields = _fields(dataset)
    layered = _those_with_levels(dataset, fields, options)
    if options.variables:
        found = {
            label: _named(label, name, fields, layered if options.dimensions.level else {})
            for label, name in options.variables.items()
        }
    else:
        found = {label: best for label in _USUAL if (best := _best(label, layered))}
        if "Q" in found and "T" not in found and _is(_RELATIVE_HUMIDITY, found["Q"], fields):
            found = {"RH" if label == "Q" else label: name for label, name in found.items()}
    for label, usual in HYDROMETEORS.items() if options.hydrometeors else ():
        names = [n for n in layered if n.lower() in usual.split() or _is(usual, n, layered)]
        if label not in found and names and set(names).isdisjoint(found.values()):
            found[label] = _only(label, names, layered)
    if not found:
        raise InputError(
            "found no temperature, humidity or wind on levels. Set input.variables, "
            f"such as {{T: temp}}, to names that it has: {listed(fields, most=30)}."
        )
    return found


def as_fields(dataset: xr.Dataset, names: dict[str, str], pressure: Field) -> dict[str, Field]:
    """What is labelled T becomes a temperature, and Q a specific humidity."""
    variables = _fields(dataset)

    def field(label: str, name: str) -> Field:
        stored = Field.stored(name, variables[name])
        if label == "T" and _is(_POTENTIAL_TEMPERATURE, name, variables):
            return thermodynamics.from_potential_temperature(stored, pressure)
        if label == "Q" and _is(_MIXING_RATIO, name, variables):
            return thermodynamics.from_mixing_ratio(stored)
        if label == "Q" and _is(_RELATIVE_HUMIDITY, name, variables):
            alike = {n: v for n, v in variables.items() if set(v.dims) == set(variables[name].dims)}
            if heat := names.get("T") or _best("T", alike):
                return thermodynamics.from_relative_humidity(stored, field("T", heat), pressure)
        return stored

    return {label: field(label, name) for label, name in names.items()}


def is_wanted(name: str, variable: xr.Variable, options: ReadOptions) -> bool:
    """Whether this variable could be chosen."""
    if options.variables:
        return name in options.variables.values()
    return any(_is(choice, name, {name: variable}) for each in _USUAL.values() for choice in each)


def level_dimensions(dataset: xr.Dataset) -> set[str]:
    long = (str(dim) for dim, length in dataset.sizes.items() if length > 1)
    return {dim for dim in long if role_of(dataset, dim) is Role.LEVEL}


def _fields(dataset: xr.Dataset) -> Variables:
    return {str(name): v for name in dataset.data_vars if (v := dataset.variables[name]).ndim}


def _named(label: str, name: str, fields: Variables, on_chosen_levels: Variables) -> str:
    def alike(among: Variables) -> list[str]:
        return [n for n in among if among[n].attrs.get(KNOWN_AS, n).lower() == name.lower()]

    is_exact = name in (on_chosen_levels or fields)
    names = [name] if is_exact else alike(on_chosen_levels) or alike(fields)
    if not names:
        raise InputError(
            f"there is no variable {name!r} for {label}. "
            f"Set input.variables to names that it has: {listed(fields, most=30)}."
        )
    if fields[name := _only(label, names, fields)].dtype.kind not in "fiu":
        raise InputError(f"{name!r} holds no numbers. Leave it out of input.variables.")
    return name


def _those_with_levels(dataset: xr.Dataset, fields: Variables, options: ReadOptions) -> Variables:
    """Leave out fields such as the 2 m temperature, unless nothing else can be told apart."""
    vertical = {options.dimensions.level} if options.dimensions.level else level_dimensions(dataset)
    return {name: field for name, field in fields.items() if vertical & set(field.dims)} or fields


def _is(choice: str, name: str, fields: Variables) -> bool:
    attrs = fields[name].attrs
    known_as = "_".join(str(attrs.get("standard_name", "")).lower().split())
    if known_as in ("", "unknown"):
        known_as = attrs.get(KNOWN_AS, name).lower()
    return known_as in choice.split()


def _best(label: str, fields: Variables) -> str | None:
    for choice in _USUAL[label]:
        if names := [name for name in fields if _is(choice, name, fields)]:
            return _only(label, names, fields)
    return None


def _only(label: str, names: list[str], fields: Variables) -> str:
    if len(names) == 1:
        return names[0]
    apart = sorted({str(dim) for dim in set(fields[names[0]].dims) ^ set(fields[names[1]].dims)})
    levels = f", or with input.dimensions.level: {' or '.join(apart)}" if len(apart) == 2 else ""
    raise InputError(
        f"{label} could be any of {listed(names)}. "
        f"Choose with input.variables, such as {{{label}: {names[0]}}}{levels}."
    )
