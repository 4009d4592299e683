"""Put together files that hold different variables of the same members."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.cf.variables import KNOWN_AS, is_wanted
from ensloc.readers.options import ReadOptions
from ensloc.readers.units import is_pressure


def merge_variables(datasets: Sequence[xr.Dataset], options: ReadOptions) -> xr.Dataset:
    """One Dataset. Where files repeat a coordinate or an auxiliary field, the first one counts."""
    if len(datasets) == 1:
        return datasets[0]
    merged: dict[str, xr.Variable] = {}
    sizes: dict[str, int] = {}
    for dataset in datasets:
        dataset = _without_lone_levels(dataset, datasets)
        for dim, length in dataset.sizes.items():
            if sizes.setdefault(str(dim), length) != length:
                raise _mismatch(dataset, dim)
        _add_variables(merged, _in_order_of(merged, dataset), options)
    attrs = {key: value for dataset in reversed(datasets) for key, value in dataset.attrs.items()}
    return xr.Dataset(merged, attrs=attrs)


def _add_variables(
    merged: dict[str, xr.Variable], dataset: xr.Dataset, options: ReadOptions
) -> None:
    for key, variable in dataset.variables.items():
        name = str(key)
        if name not in merged:
            merged[name] = variable
        elif _locates_points(dataset, name):
            if not _are_same(variable.to_numpy().ravel(), merged[name].to_numpy().ravel()):
                raise _mismatch(dataset, name)
        elif is_wanted(name, variable, options):
            # Both are kept, as t and t_2, for the user to choose between.
            variable.attrs[KNOWN_AS] = name
            copies = sum(other.attrs.get(KNOWN_AS) == name for other in merged.values())
            merged[f"{name}_{copies + 2}"] = variable


def _locates_points(dataset: xr.Dataset, name: str) -> bool:
    """Whether this is a horizontal coordinate, or the pressure of a file's only level."""
    variable = dataset.variables[name]
    if name in dataset.coords and variable.size == 1 and is_pressure(variable.attrs.get("units")):
        return True
    return role_of(dataset, name) is Role.HORIZONTAL


def _without_lone_levels(dataset: xr.Dataset, all_datasets: Sequence[xr.Dataset]) -> xr.Dataset:
    """A surface field may come on level 1 of a dimension that is longer in the other files."""
    lone_dims = [
        dim
        for dim, length in dataset.sizes.items()
        if length == 1 and any(other.sizes.get(dim, 1) > 1 for other in all_datasets)
    ]
    return dataset.squeeze(lone_dims, drop=True)


def _in_order_of(merged: dict[str, xr.Variable], dataset: xr.Dataset) -> xr.Dataset:
    """The Dataset with each coordinate in the order that it has in the earlier files."""
    for dim, length in dataset.sizes.items():
        if length > 1 and dim in merged and dim in dataset.variables:
            values = dataset.variables[dim].to_numpy()
            expected = merged[str(dim)].to_numpy()
            expected_ranks = np.argsort(np.argsort(expected))
            order = np.argsort(values)[expected_ranks]
            if not _are_same(values[order], expected):
                raise _mismatch(dataset, dim)
            if (np.diff(order) != 1).any():
                dataset = dataset.isel({dim: order})
    return dataset


def _are_same(values: np.ndarray, expected: np.ndarray) -> bool:
    """Numbers need only agree to single precision."""
    are_numbers = values.dtype.kind in "fiu" and expected.dtype.kind in "fiu"
    if are_numbers and values.shape == expected.shape:
        return np.allclose(values, expected, rtol=1e-6, atol=0, equal_nan=True)
    return np.array_equal(values, expected)


def _mismatch(dataset: xr.Dataset, coordinate: object) -> InputError:
    file = Path(dataset.encoding["source"]).name
    return InputError(
        f"{file} differs from the other files of its members in {coordinate!r}. "
        "Narrow input.path to files with the same grid, levels and members."
    )
