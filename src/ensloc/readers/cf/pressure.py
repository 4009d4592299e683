"""Find the pressure of a file's levels: given outright, or through CF's ``formula_terms``."""

from dataclasses import replace

import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.pressure_formulas import from_formula, with_pressure_units
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.contents import ModelLevels, UnlocatedLevelsError
from ensloc.readers.field import Field
from ensloc.readers.lazy import destaggered
from ensloc.readers.options import HIGHEST_PRESSURE, Input
from ensloc.readers.units import is_pressure, units_per_hectopascal

# An attribute of a level coordinate that holds no pressures: what the file needs to give them.
PRESSURE_NEEDS = "lacks"

_PRESSURE_NAMES = ("p", "pres", "press", "prs", "pressure", "plev", "air_pressure")
_PRESSURE_LEVEL_NAMES = (*_PRESSURE_NAMES, "pressure_level", "isobaric")
_EDGE_NAMES = (
    *_PRESSURE_NAMES,
    *("interface_pressure", "pressure_interface", "air_pressure_levels", "pressure_levels"),
    *("pint", "ple", "pe", "p_half", "phalf", "pres_ifc", "prsi", "p8w", "pressure_hl"),
)
_THICKNESS_WORDS = ("thickness", "delp", "dpres", "pdel")


def find_pressure(dataset: xr.Dataset, axes: Axes, options: Input) -> ModelLevels:
    """Prefer ``input.pressure``, then a formula, then a pressure variable along the levels."""
    on_levels = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if axes.level in (name, *variable.dims) and axes.can_hold(variable)
    }
    if options.pressure:
        variable = _given_pressure(dataset, options.pressure, on_levels, axes)
        return _from_variable(options.pressure, variable, axes, options)
    for name in on_levels:
        if levels := from_formula(dataset, name, axes, options):
            return levels
    # A field wins over the level coordinate, which then holds only nominal pressures.
    if field := _pressure_field(on_levels, axes.level):
        return _from_variable(field, on_levels[field], axes, options)
    edges = {
        name: layers
        for name, layers in _between_edges(dataset, axes).items()
        if layers.ndim > 1 and (name.lower() in _EDGE_NAMES or _is_air_pressure(layers))
    }
    # Pressure levels may lie beside another variable's, which are one more by chance.
    if len(edges) == 1 and not (
        axes.level in on_levels and _is_air_pressure(on_levels[axes.level])
    ):
        return _from_variable(*edges.popitem(), axes, options)
    name = _pressure_coordinate(on_levels, axes.level)
    return _from_variable(name, on_levels[name], axes, options)


def in_hectopascals(pressure: Field) -> Field:
    return replace(pressure.in_units("hPa"), dtype="float64", derivation="")


def is_named_like_a_pressure(name: str) -> bool:
    return name.lower() in _PRESSURE_NAMES


def _given_pressure(
    dataset: xr.Dataset, name: str, on_levels: dict[str, xr.Variable], axes: Axes
) -> xr.Variable:
    variables = on_levels if name in on_levels else on_levels | _between_edges(dataset, axes)
    choices = [other for other in variables if not _is_thickness(other, variables[other])]
    if name in choices:
        return variables[name]
    if name in variables:
        edges = _between_edges(dataset, axes)
        raise InputError(
            f"{name!r} is the thickness of the layers, and not their pressure. "
            f"Set input.pressure to one of {listed([*edges, *choices])}."
        )
    raise InputError(
        f"there is no variable {name!r} on the levels or their edges. "
        f"Set input.pressure to one of {listed(choices)}."
    )


def _is_thickness(name: str, variable: xr.Variable) -> bool:
    words = f"{name} {variable.attrs.get('standard_name')}".lower()
    return any(word in words for word in _THICKNESS_WORDS)


def _between_edges(dataset: xr.Dataset, axes: Axes) -> dict[str, xr.Variable]:
    """The variables that lie on the edges of the layers, each as the mean of a layer's two."""
    layers = {}
    for name, variable in dataset.variables.items():
        edge_dims = [
            str(dim)
            for dim, length in variable.sizes.items()
            if length == dataset.sizes.get(axes.level, 0) + 1
            and not axes.can_hold(xr.Variable(dim, range(length)))
            and role_of(dataset, str(dim)) in (Role.LEVEL, None)
        ]
        if len(edge_dims) != 1 or axes.level in variable.dims or variable.dtype.kind not in "fiu":
            continue
        if {_falls(dataset, edge_dims[0]), _falls(dataset, axes.level)} == {True, False}:
            variable = variable.to_base_variable().isel({edge_dims[0]: slice(None, None, -1)})
        means = destaggered(variable, edge_dims[0], axes.level)
        if axes.can_hold(means):
            layers[str(name)] = means
    return layers


def _falls(dataset: xr.Dataset, dim: str) -> bool | None:
    """Whether its coordinate falls. None if it has none."""
    coordinate = dataset.variables.get(dim)
    if coordinate is None or coordinate.dtype.kind not in "fiu":
        return None
    return bool(coordinate[0] > coordinate[-1])


def _pressure_field(on_levels: dict[str, xr.Variable], level: str) -> str | None:
    """The name of a pressure other than the level coordinate, if there is one."""
    fields = [name for name in on_levels if name != level]
    names = [name for name in fields if _is_air_pressure(on_levels[name])]
    if not names:
        names = [name for name in fields if is_named_like_a_pressure(name)]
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
    pressure = with_pressure_units(name, variable, axes, options)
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
