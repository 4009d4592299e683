"""Join variables whose levels are spread over files, down to a file for each level."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError, listed
from ensloc.readers.cf.pressure import is_named_like_a_pressure
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.cf.variables import is_wanted
from ensloc.readers.contents import OWN_LEVELS
from ensloc.readers.joining.alignment import file_name, mismatch
from ensloc.readers.lazy import concatenated, lazy_variable
from ensloc.readers.options import ReadOptions
from ensloc.readers.units import are_same_units, conversion, is_pressure


class _LevelInFile(NamedTuple):
    dataset: xr.Dataset
    position: int


def levels_in(dataset: xr.Dataset) -> dict[str, dict[str, list[float]]]:
    """By vertical coordinate, and then by variable, the levels that the file has of it."""
    found = {}
    for name in _level_coordinates(dataset):
        levels = _values(dataset.variables[name])
        found[name] = {
            str(key): _own_levels(variable, levels)
            for key, variable in dataset.variables.items()
            if key != name and _lies_on(dataset, str(key), name)
        }
    return found


def split_dimensions(datasets: Sequence[xr.Dataset], options: ReadOptions) -> frozenset[str]:
    """The vertical coordinates along which a field has other levels from one file to the next."""
    seen: dict[tuple[str, str], set[float]] = {}
    split = set()
    for dataset in datasets:
        for dim, by_variable in levels_in(dataset).items():
            for name, levels in by_variable.items():
                is_field = name in dataset.data_vars and _is_needed(
                    name, dataset.variables[name], options
                )
                if is_field and seen.setdefault((dim, name), set(levels)) != set(levels):
                    split.add(dim)
    return frozenset(split)


def with_level_dimension(dataset: xr.Dataset, dim: str) -> xr.Dataset:
    """A file of one level may have it as a scalar, which becomes a dimension of length 1."""
    if dim not in dataset.variables or dim in dataset.dims:
        return dataset
    names = [str(name) for name in dataset.variables if _lies_on(dataset, str(name), dim)]
    expanded = {name: concatenated([dataset.variables[name]], dim) for name in names if name != dim}
    coordinate = dataset.variables[dim].set_dims([dim])
    return dataset.drop_vars(names).assign_coords({dim: coordinate}).assign(expanded)


def join_levels(
    datasets: Sequence[xr.Dataset], dim: str, options: ReadOptions
) -> dict[str, xr.Variable]:
    """The coordinate and all that lies along it, on the levels of all files in ascending order."""
    datasets = [dataset for dataset in datasets if dim in dataset.dims and dim in dataset.variables]
    found: dict[str, dict[float, _LevelInFile]] = defaultdict(dict)
    for dataset in datasets:
        levels = _values(dataset.variables[dim])
        for name, own in levels_in(dataset)[dim].items():
            for level in own:
                if level in found[name] and is_wanted(name, dataset.variables[name], options):
                    raise _repeated(name, level, [found[name][level].dataset, dataset])
                found[name].setdefault(level, _LevelInFile(dataset, levels.index(level)))
    fields = {name: places for name, places in found.items() if not _is_at_surface(name, places)}
    all_levels = sorted({level for places in fields.values() for level in places})

    attrs = dict(datasets[0].variables[dim].attrs)
    attrs.pop("bounds", None)
    if is_pressure(attrs.get("units")):
        attrs["units"] = "hPa"
    elif len({str(dataset.variables[dim].attrs.get("units")) for dataset in datasets}) > 1:
        raise mismatch(datasets[-1], dim)
    joined = {dim: xr.Variable(dim, all_levels, attrs)}
    for name, places in found.items():
        if name in fields:
            joined[name] = _joined(name, places, dim, all_levels, options)
        else:
            ((dataset, position),) = places.values()
            joined[name] = dataset.variables[name].isel({dim: position})
    return joined


def _joined(
    name: str,
    places: dict[float, _LevelInFile],
    dim: str,
    levels: list[float],
    options: ReadOptions,
) -> xr.Variable:
    dataset, position = next(iter(places.values()))
    first = dataset.variables[name].isel({dim: [position]})
    lacking = [f"{level:g}" for level in levels if level not in places]
    # On pressure levels, GRIB often has a variable on only some.
    may_lack = OWN_LEVELS in first.attrs and is_pressure(dataset.variables[dim].attrs.get("units"))
    if lacking and _is_needed(name, first, options) and not may_lack:
        raise InputError(
            f"no file has {name!r} on the levels {listed(lacking)}, which other variables have. "
            "Add those files, or narrow input.path to the levels that all variables have."
        )
    shape = dict(first.sizes)

    def nothing(positions: dict[str, slice]) -> np.ndarray:
        return np.full([np.arange(shape[key])[positions[str(key)]].size for key in shape], np.nan)

    pieces = []
    for level in levels:
        if level not in places:
            pieces.append(lazy_variable(shape, np.float32, nothing, first.attrs))
            continue
        dataset, position = places[level]
        piece = dataset.variables[name].isel({dim: slice(position, position + 1)})
        units = (str(variable.attrs.get("units", "")) for variable in (piece, first))
        if dict(piece.sizes) != shape or not are_same_units(*units):
            raise mismatch(dataset, name)
        pieces.append(piece)
    joined = concatenated(pieces, dim)
    joined.attrs.pop(OWN_LEVELS, None)
    return joined


def _is_needed(name: str, variable: xr.Variable, options: ReadOptions) -> bool:
    is_pressure_field = is_named_like_a_pressure(name) or name == options.pressure
    return is_pressure_field or is_wanted(name, variable, options)


def _is_at_surface(name: str, places: dict[float, _LevelInFile]) -> bool:
    """ECMWF stores the surface pressure as if it were on the first level."""
    return name == "lnsp" and len(places) == 1


def _repeated(name: str, level: float, datasets: list[xr.Dataset]) -> InputError:
    return InputError(
        f"the level {level:g} of {name!r} comes twice, in {listed(map(file_name, datasets))}. "
        "Narrow input.path to files that have each level once."
    )


def _level_coordinates(dataset: xr.Dataset) -> list[str]:
    return [
        str(name)
        for name in dataset.coords
        if dataset.variables[name].dims in ((), (name,))
        and dataset.variables[name].dtype.kind in "fiu"
        and role_of(dataset, str(name)) is Role.LEVEL
    ]


def _lies_on(dataset: xr.Dataset, name: str, level: str) -> bool:
    """A scalar level is that of all the file's numbers, bar those that say when and where."""
    variable = dataset.variables[name]
    if level in dataset.dims:
        return level in variable.dims and variable.dtype.kind in "fiu"
    if name == level:
        return True
    is_data = name in dataset.data_vars and variable.dtype.kind in "fiu"
    return is_data and role_of(dataset, name) in (None, Role.LEVEL)


def _values(coordinate: xr.Variable) -> list[float]:
    """Pressures are in hPa. Seven digits, so that files in single and double precision agree."""
    values = coordinate.to_numpy().ravel().astype(np.float64)
    if to_hectopascals := conversion(coordinate.attrs.get("units"), "hPa"):
        values = to_hectopascals(values)
    return [float(f"{value:.7g}") for value in values]


def _own_levels(variable: xr.Variable, levels: list[float]) -> list[float]:
    if OWN_LEVELS in variable.attrs:
        return [float(f"{value:.7g}") for value in variable.attrs[OWN_LEVELS]]
    return levels
