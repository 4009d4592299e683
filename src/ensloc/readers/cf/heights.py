"""Find the height or depth of a file's levels, in metres.

Signs are read from the values: a depth is positive and so is a height, bar a few points. Files
get the attribute ``positive`` wrong too often for it to decide alone.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.core.vertical import COORDINATES, DEPTH, HEIGHT, VerticalCoordinate
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.height_formulas import from_formula
from ensloc.readers.cf.height_names import coordinate_of
from ensloc.readers.cf.height_sources import (
    Variables,
    height_fields,
    height_profiles,
    named_source,
    on_levels,
)
from ensloc.readers.cf.lengths import computed, in_metres
from ensloc.readers.cf.ocean import holds_air
from ensloc.readers.contents import ModelLevels, UnlocatedLevelsError
from ensloc.readers.field import Field
from ensloc.readers.options import Input

_TERRAIN_NAMES = ("orog", "orography", "hgt", "hsurf", "topography_c", "ter", "terrain", "topo")
_SAMPLED_ROWS = 32  # along each horizontal dimension, to tell the sign of a field


def find_heights(dataset: xr.Dataset, axes: Axes, options: Input, *, is_ocean: bool) -> ModelLevels:
    """Prefer ``input.vertical.variable``, then a formula, then a field, then the coordinate."""
    keys = options.vertical
    wanted = COORDINATES[keys.coordinate] if keys else None
    if keys and keys.variable and wanted:
        variable = named_source(dataset, axes, keys.variable)
        return _from_variable(keys.variable, variable, wanted, axes, options)
    levels = _as_in_file(dataset, axes, options, wanted, is_ocean=is_ocean)
    if wanted in (None, levels.coordinate):
        return levels
    if DEPTH in (wanted, levels.coordinate):
        raise InputError(
            f"{levels.values.name!r} gives its levels' {levels.coordinate.name}. Leave "
            "input.vertical out, or name the variable to use in input.vertical.variable."
        )
    assert wanted
    return _from_other_datum(dataset, axes, options, levels, wanted)


def _as_in_file(
    dataset: xr.Dataset,
    axes: Axes,
    options: Input,
    wanted: VerticalCoordinate | None,
    *,
    is_ocean: bool,
) -> ModelLevels:
    fields = height_fields(dataset, axes)
    for name in on_levels(dataset, axes):
        # A formula that lacks a term is no error beside a field of what it would give.
        with suppress(*([UnlocatedLevelsError] if fields else [])):
            if levels := from_formula(dataset, name, axes, options):
                return levels
    # A field wins over the level coordinate, which then holds only nominal values.
    profiles = height_profiles(dataset, axes, options)
    candidates = fields or profiles
    if wanted:
        marked = [name for name in profiles if coordinate_of(name, profiles[name]) == wanted]
        if marked and all(
            coordinate_of(*field) not in (wanted, None) for field in candidates.items()
        ):
            candidates = profiles
    if not candidates:
        what = wanted.name if wanted else "depth" if is_ocean else "height"
        raise UnlocatedLevelsError(
            f"cannot find the {what} of the levels along {axes.level!r}. Give that coordinate "
            "units of length or CF formula_terms, or set input.vertical.variable."
        )
    name = _only_candidate(candidates, wanted)
    variable = candidates[name]
    coordinate = coordinate_of(name, variable)
    if is_ocean and wanted in (None, DEPTH):
        _refuse_height_above_floor(name, variable, coordinate, axes)
        coordinate = DEPTH
    is_in_air = name.lower().startswith("height") or holds_air(on_levels(dataset, axes))
    if is_in_air and not (coordinate or wanted):
        coordinate = HEIGHT
    coordinate = coordinate or wanted or _by_direction(name, variable, axes)
    return _from_variable(name, variable, coordinate, axes, options)


def _only_candidate(candidates: Variables, wanted: VerticalCoordinate | None) -> str:
    names = list(candidates)
    for preferred in (wanted, HEIGHT, DEPTH):
        marked = [name for name in names if coordinate_of(name, candidates[name]) == preferred]
        if preferred and marked:
            names = marked
    if len(names) > 1:
        raise InputError(
            f"the levels could be located by any of {listed(names)}. Set input.vertical, such as "
            f"{{coordinate: height, variable: {names[0]}}}."
        )
    return names[0]


def _by_direction(name: str, variable: xr.Variable, axes: Axes) -> VerticalCoordinate:
    """What lies below the datum is a depth."""
    is_below = _is_negative(name, variable, axes) != (_positive(variable) == "down")
    return DEPTH if is_below else HEIGHT


def _refuse_height_above_floor(
    name: str, variable: xr.Variable, coordinate: VerticalCoordinate | None, axes: Axes
) -> None:
    rises = _positive(variable) == "up" and coordinate is not DEPTH
    if rises and not _is_negative(name, variable, axes):
        raise InputError(
            f"it holds sea water, but {name!r} rises from 0 upwards. Set input.vertical to "
            f"{{coordinate: depth, variable: {name}}} if those are depths, or else to height."
        )


def _positive(variable: xr.Variable) -> str:
    return str(variable.attrs.get("positive")).strip().lower()


def _is_negative(name: str, variable: xr.Variable, axes: Axes) -> bool:
    """Whether its values mostly are, in a sample."""
    sample: dict[str, int | slice] = {str(dim): 0 for dim in variable.dims if dim != axes.level}
    for dim in set(axes.horizontal).intersection(sample):
        sample[dim] = slice(None, None, max(variable.sizes[dim] // _SAMPLED_ROWS, 1))
    return bool(Field.stored(name, variable).read_float64(sample).sum() < 0)


def _from_variable(
    name: str, variable: xr.Variable, coordinate: VerticalCoordinate, axes: Axes, options: Input
) -> ModelLevels:
    units = options.vertical.units if options.vertical else None  # here they win over the file's
    field = in_metres(name, variable, options, units)
    if coordinate is DEPTH or _positive(variable) == "down":
        field = computed(name, lambda values: _turned_positive(values, axes.level), field)
    if variable.ndim > 1:
        kind = f"model levels with a field of {coordinate.name}"
        return ModelLevels(
            kind, computed(name, lambda values: values, field), coordinate=coordinate
        )
    # Seven digits, so that a level stored in single precision is labelled 15.005, not 15.0050001.
    values = [float(f"{value:.7g}") + 0 for value in field.read({}).to_numpy().ravel()]
    if not np.isfinite(values).all() or len(set(values)) < len(values):
        raise InputError(f"the levels in {name!r} are not all there and different. Fix them.")
    return ModelLevels.at(coordinate.levels(values), axes.level, f"levels of {coordinate.name}")


def _turned_positive(values: xr.Variable, level_dim: str) -> xr.Variable:
    """Each column, or its negative if that has the positive sum."""
    total = values.sum(level_dim) if level_dim in values.dims else values
    turned: xr.Variable = values.where(total >= 0, -values)
    return turned


def _from_other_datum(
    dataset: xr.Dataset, axes: Axes, options: Input, levels: ModelLevels, wanted: VerticalCoordinate
) -> ModelLevels:
    """Heights above the ground from those above sea level, or the reverse."""
    maps = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if axes.level not in variable.dims and axes.can_hold(variable)
    }
    names = [name for name in maps if maps[name].attrs.get("standard_name") == "surface_altitude"]
    names += [name for name in maps if name.lower() in _TERRAIN_NAMES]
    if not names:
        raise InputError(
            f"its levels have a {levels.coordinate.name}, and it has no surface_altitude to make "
            f"a {wanted.name} of that. Set input.vertical to {levels.coordinate.key}."
        )
    terrain = in_metres(names[0], maps[names[0]], options)
    sign = 1 if wanted is HEIGHT else -1
    values = computed(
        levels.values.name, lambda z, ground: z + sign * ground, levels.values, terrain
    )
    return replace(levels, values=values, coordinate=wanted, fixed=None)
