"""Tell an ocean from an atmosphere, and leave out its land and what lies below its floor."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from operator import and_

import numpy as np
import xarray as xr

from ensloc.core.vertical import DEPTH
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.height_names import coordinate_of
from ensloc.readers.cf.lengths import in_metres
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.cf.variable_names import USUAL_VARIABLES
from ensloc.readers.contents import ModelLevels
from ensloc.readers.field import Field, Selection
from ensloc.readers.options import Input
from ensloc.readers.units import is_length

SEA_MASK = "sea_binary_mask"  # CF's standard name: 1 in the sea, and 0 elsewhere


def _names(words: str) -> frozenset[str]:
    return frozenset(words.split())


_SALINITY = "so salt salinity sal saln soce vosaline psal abssalt so_abs"
_ONLY_IN_OCEANS = _names(f"{_SALINITY} thetao bigthetao toce votemper water_temp uo uoce voce")

# For each label, the sets of names to look for, best first. None of them is converted.
OCEAN_VARIABLES = {
    "T": [
        _names("sea_water_potential_temperature"),
        _names("sea_water_conservative_temperature"),
        _names("sea_water_temperature"),
        _names("thetao toce votemper temp theta pot_temp ptemp"),
        _names("bigthetao contemp water_temp temperature t wtmp"),
    ],
    "S": [
        _names("sea_water_salinity sea_water_practical_salinity"),
        _names("sea_water_absolute_salinity sea_water_preformed_salinity"),
        _names(_SALINITY),
        _names("s"),
    ],
    "U": [
        _names("eastward_sea_water_velocity"),
        _names("sea_water_x_velocity"),
        _names("u_eastward"),
        _names("uo uoce vozocrtx u uvel water_u ucur ucurr"),
    ],
    "V": [
        _names("northward_sea_water_velocity"),
        _names("sea_water_y_velocity"),
        _names("v_northward"),
        _names("vo voce vomecrty v vvel water_v vcur vcurr"),
    ],
}

_OF_AIR = ("air_", "_wind", "humidity")  # in standard names


def holds_air(variables: Mapping[str, xr.Variable]) -> bool:
    return any(_any_standard_name_has(variables, word) for word in _OF_AIR)


def _any_standard_name_has(variables: Mapping[str, xr.Variable], word: str) -> bool:
    return any(word in str(variable.attrs.get("standard_name")) for variable in variables.values())


def holds_sea_water(variables: Mapping[str, xr.Variable]) -> bool:
    """Whether these variables are an ocean's. Beside an atmosphere's, they do not count."""
    if holds_air(variables):
        return False
    if _any_standard_name_has(variables, "sea_water_"):
        return True
    names = {name.lower() for name in variables}
    has_humidity = any(names & usual for usual in USUAL_VARIABLES["Q"])  # then salt is an aerosol
    return bool(names & _ONLY_IN_OCEANS) and not has_humidity


def with_salinity_marked(dataset: xr.Dataset) -> xr.Dataset:
    """A bare S may be anything, but beside a temperature on depths it is the salinity."""
    variables = {str(name): dataset.variables[name] for name in dataset.data_vars}
    name = next((name for name in ("S", "s") if name in variables), None)
    if name is None or "standard_name" in variables[name].attrs:
        return dataset
    dims = set(variables[name].dims)
    alike = {key: variable for key, variable in variables.items() if set(variable.dims) == dims}
    has_temperature = any(key.lower() in usual for key in alike for usual in OCEAN_VARIABLES["T"])
    is_on_depths = any(_holds_depths(dataset, str(dim)) for dim in dims)
    if holds_sea_water(alike) or not (has_temperature and is_on_depths):
        return dataset
    marked = dataset.copy()
    marked.variables[name].attrs["standard_name"] = "sea_water_salinity"
    return marked


def _holds_depths(dataset: xr.Dataset, dim: str) -> bool:
    """By its name, or as a length that counts downwards or lies below the datum."""
    coordinate = dataset[dim].variable
    if named := coordinate_of(dim, coordinate):
        return named is DEPTH
    if role_of(dataset, dim) is not Role.LEVEL or not is_length(coordinate.attrs.get("units")):
        return False
    counts_down = str(coordinate.attrs.get("positive")).strip().lower() == "down"
    return counts_down or bool((coordinate.to_numpy() <= 0).all())


_Reader = Callable[[Selection], xr.Variable]


def masked(
    dataset: xr.Dataset, axes: Axes, options: Input, fields: dict[str, Field], levels: ModelLevels
) -> tuple[dict[str, Field], ModelLevels]:
    """The fields and levels with NaN wherever the file's masks or its sea floor leave no water.

    Many models write zeros there, which must not be interpolated into the water above. So a point
    whose temperature and salinity are both exactly 0 is dry, too.
    """
    tests = _tests_for_water(dataset, axes, options, levels)
    fields = dict(fields)
    if "T" in fields and "S" in fields:
        for label in ("T", "S"):
            fields[label] = replace(fields[label], read=_remembering(fields[label].read))
        tests.append(_not_both_zero(fields["T"], fields["S"]))
    if not tests:
        return fields, levels

    @_remembering
    def is_wet(selection: Selection) -> xr.Variable:
        return reduce(and_, (test(selection) for test in tests))

    def in_water(field: Field) -> Field:
        return replace(field, read=lambda selection: field.read(selection).where(is_wet(selection)))

    if levels.fixed is None:
        levels = replace(levels, values=in_water(levels.values))
    return {label: in_water(field) for label, field in fields.items()}, levels


def _remembering(read: _Reader) -> _Reader:
    """It keeps its last result, since all fields are read for one selection in turn."""
    latest: dict[str, xr.Variable] = {}

    def remembered(selection: Selection) -> xr.Variable:
        key = str({dim: np.asarray(at).tolist() for dim, at in selection.items()})
        if key not in latest:
            latest.clear()
            latest[key] = read(selection)
        return latest[key]

    return remembered


def _not_both_zero(one: Field, other: Field) -> _Reader:
    return lambda selection: (one.read(selection) != 0) | (other.read(selection) != 0)


def _tests_for_water(
    dataset: xr.Dataset, axes: Axes, options: Input, levels: ModelLevels
) -> list[_Reader]:
    tests = []
    for key, variable in dataset.variables.items():
        name = str(key)
        standard_name = str(variable.attrs.get("standard_name"))
        if not axes.can_hold(variable):
            continue
        if standard_name in (SEA_MASK, "land_binary_mask"):
            tests.append(
                _by_mask(Field.stored(name, variable), marks_sea=standard_name == SEA_MASK)
            )
        is_floor = standard_name.startswith("sea_floor_depth") or name == "deptho"
        # Levels that follow the floor end above it anyway.
        is_fixed_depth = levels.fixed is not None and levels.coordinate.kind == "depth"
        if is_floor and is_fixed_depth and is_length(variable.attrs.get("units")):
            tests.append(_above(in_metres(name, variable, options), levels.values))
    return tests


def _by_mask(mask: Field, *, marks_sea: bool) -> _Reader:
    return lambda selection: (mask.read_float64(selection) > 0.5) == marks_sea


def _above(floor: Field, depth: Field) -> _Reader:
    return lambda selection: depth.read(selection) <= abs(floor.read(selection))
