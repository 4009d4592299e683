"""Find the variables to correlate."""

import xarray as xr

from ensloc.errors import InputError, listed
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.options import Input

# For each label, what to look for, best first: CF standard names, then the usual short names.
# Specific humidity wins over relative.
_USUAL = {
    "T": ["air_temperature", "t ta temp temperature"],
    "Q": ["specific_humidity", "q hus qv spfh", "relative_humidity", "rh hur"],
    "U": ["eastward_wind", "x_wind", "grid_eastward_wind", "u ua ugrd"],
    "V": ["northward_wind", "y_wind", "grid_northward_wind", "v va vgrd"],
}


def find_variables(dataset: xr.Dataset, options: Input) -> dict[str, xr.DataArray]:
    """The variables that ``input.variables`` names, or else those of T, Q, U and V found."""
    arrays = {str(name): array for name, array in dataset.data_vars.items() if array.ndim}
    if options.variables:
        for label, name in options.variables.items():
            if name not in arrays:
                raise InputError(
                    f"there is no variable {name!r} for {label}. "
                    f"Set input.variables to names that it has: {listed(arrays, most=30)}."
                )
            if arrays[name].dtype.kind not in "fiu":
                raise InputError(f"{name!r} holds no numbers. Leave it out of input.variables.")
        return {label: arrays[name] for label, name in options.variables.items()}

    candidates = _those_with_levels(dataset, arrays, options)
    found = {label: best for label in _USUAL if (best := _best(label, candidates))}
    if not found:
        raise InputError(
            "found no temperature, humidity or wind on levels. Set input.variables, "
            f"such as {{T: temp}}, to names that it has: {listed(arrays, most=30)}."
        )
    return {label: arrays[name] for label, name in found.items()}


def _those_with_levels(
    dataset: xr.Dataset, arrays: dict[str, xr.DataArray], options: Input
) -> dict[str, xr.DataArray]:
    """Leave out fields such as the 2 m temperature, unless nothing else can be told apart."""
    vertical = {options.dimensions.level} if options.dimensions.level else None
    vertical = vertical or {
        str(dim)
        for dim, length in dataset.sizes.items()
        if length > 1 and role_of(dataset, str(dim)) is Role.LEVEL
    }
    return {name: array for name, array in arrays.items() if vertical & set(array.dims)} or arrays


def _known_as(name: str, array: xr.DataArray) -> str:
    standard_name = str(array.attrs.get("standard_name", "")).lower()
    return name.lower() if standard_name in ("", "unknown") else standard_name


def _best(label: str, arrays: dict[str, xr.DataArray]) -> str | None:
    for choice in _USUAL[label]:
        names = [name for name, array in arrays.items() if _known_as(name, array) in choice.split()]
        if len(names) > 1:
            raise InputError(
                f"{label} could be any of {listed(names)}. "
                f"Choose with input.variables, such as {{{label}: {names[0]}}}."
            )
        if names:
            return names[0]
    return None
