"""Put together files that hold different variables or levels of the same members."""

from collections.abc import Sequence

import xarray as xr

from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.cf.variables import KNOWN_AS, is_wanted
from ensloc.readers.contents import PASSED_OVER
from ensloc.readers.joining.alignment import are_same, in_order_of, mismatch
from ensloc.readers.joining.split_levels import (
    join_levels,
    split_dimensions,
    with_level_dimension,
)
from ensloc.readers.options import ReadOptions
from ensloc.readers.units import is_pressure


def merge_variables(datasets: Sequence[xr.Dataset], options: ReadOptions) -> xr.Dataset:
    """One Dataset. Where files repeat a coordinate or an auxiliary field, the first one counts."""
    if len(datasets) == 1:
        return datasets[0]
    split = split_dimensions(datasets, options)
    long_dims = {str(dim) for dataset in datasets for dim in dataset.dims if dataset.sizes[dim] > 1}
    merged: dict[str, xr.Variable] = {}
    sizes: dict[str, int] = {}
    aligned = []
    for dataset in datasets:
        for dim in split:
            dataset = with_level_dimension(dataset, dim)
        # A surface field may come on level 1 of a dimension that is longer in the other files.
        lone_dims = [dim for dim in long_dims - split if dataset.sizes.get(dim) == 1]
        dataset = dataset.squeeze(lone_dims, drop=True)
        for name, length in dataset.sizes.items():
            if name not in split and sizes.setdefault(str(name), length) != length:
                raise mismatch(dataset, name)
        aligned.append(in_order_of(merged, dataset, ignoring=split))
        _add_variables(merged, aligned[-1].drop_dims(split, errors="ignore"), options)
    for dim in split:
        merged |= join_levels(aligned, dim, options)
    attrs = {key: value for dataset in reversed(datasets) for key, value in dataset.attrs.items()}
    remarks = (remark for dataset in datasets for remark in dataset.attrs.get(PASSED_OVER, []))
    attrs[PASSED_OVER] = list(dict.fromkeys(remarks))
    joined = xr.Dataset(merged, attrs=attrs)
    joined.encoding = datasets[0].encoding
    return joined


def _add_variables(
    merged: dict[str, xr.Variable], dataset: xr.Dataset, options: ReadOptions
) -> None:
    for key, variable in dataset.variables.items():
        name = str(key)
        if name not in merged:
            merged[name] = variable
        elif _locates_points(dataset, name):
            if not are_same(variable.to_numpy().ravel(), merged[name].to_numpy().ravel()):
                raise mismatch(dataset, name)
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
