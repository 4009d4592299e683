"""Put together files that hold different variables of the same members."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError
from ensloc.readers.cf.roles import Role, role_of
from ensloc.readers.cf.variables import KNOWN_AS, is_wanted
from ensloc.readers.options import ReadOptions
from ensloc.readers.units import units_per_hectopascal


def merge_variables(datasets: Sequence[xr.Dataset], options: ReadOptions) -> xr.Dataset:
    """One Dataset. Where files repeat a coordinate or an auxiliary field, the first one counts."""
    if len(datasets) == 1:
        return datasets[0]
    variables: dict[str, xr.Variable] = {}
    sizes: dict[str, int] = {}
    for dataset in datasets:
        dataset = _without_lone_levels(dataset, datasets)
        file = Path(dataset.encoding["source"]).name
        for dim, length in dataset.sizes.items():
            if sizes.setdefault(str(dim), length) != length:
                raise _mismatch(file, dim)
        for name, variable in _aligned(dataset, variables, file).variables.items():
            if name not in variables:
                variables[str(name)] = variable
            elif _says_where(dataset, str(name)):
                if not _same(variable.to_numpy().ravel(), variables[str(name)].to_numpy().ravel()):
                    raise _mismatch(file, name)
            elif is_wanted(str(name), variable, options):  # for the user to choose between
                variable.attrs[KNOWN_AS] = name
                copies = sum(v.attrs.get(KNOWN_AS) == name for v in variables.values())
                variables[f"{name}_{copies + 2}"] = variable
    attrs = {key: value for dataset in reversed(datasets) for key, value in dataset.attrs.items()}
    return xr.Dataset(variables, attrs=attrs)


def _says_where(dataset: xr.Dataset, name: str) -> bool:
    """Whether this is a map of latitude or longitude, or the pressure of a file's only level."""
    variable = dataset.variables[name]
    is_level = name in dataset.coords and units_per_hectopascal(variable.attrs.get("units"))
    return bool(variable.size == 1 and is_level) or role_of(dataset, name) is Role.HORIZONTAL


def _without_lone_levels(dataset: xr.Dataset, everyone: Sequence[xr.Dataset]) -> xr.Dataset:
    """A surface field may come on level 1 of a dimension that is longer in the other files."""
    lone = [
        dim
        for dim, length in dataset.sizes.items()
        if length == 1 and any(other.sizes.get(dim, 1) > 1 for other in everyone)
    ]
    return dataset.squeeze(lone, drop=True)


def _aligned(dataset: xr.Dataset, earlier: dict[str, xr.Variable], file: str) -> xr.Dataset:
    for dim, length in dataset.sizes.items():
        if length > 1 and dim in earlier and dim in dataset.variables:
            mine, theirs = dataset.variables[dim].to_numpy(), earlier[str(dim)].to_numpy()
            order = np.argsort(mine)[np.argsort(np.argsort(theirs))]
            if not _same(mine[order], theirs):
                raise _mismatch(file, dim)
            if (np.diff(order) != 1).any():
                dataset = dataset.isel({dim: order})
    return dataset


def _same(these: np.ndarray, those: np.ndarray) -> bool:
    if these.shape == those.shape and {these.dtype.kind, those.dtype.kind} <= set("fiu"):
        return np.allclose(these, those, rtol=1e-6, atol=0, equal_nan=True)
    return np.array_equal(these, those)


def _mismatch(file: str, dim: object) -> InputError:
    return InputError(
        f"{file} differs from the other files of its members in {dim!r}. "
        "Narrow input.path to files with the same grid, levels and members."
    )
