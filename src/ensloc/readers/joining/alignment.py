"""Check that files lie on the same points, and put their axes in one order."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ensloc.core.errors import InputError


def in_order_of(
    earlier: Mapping[Any, xr.Variable], dataset: xr.Dataset, ignoring: frozenset[str] = frozenset()
) -> xr.Dataset:
    """The Dataset with each coordinate in the order that it has in the earlier files."""
    for dim, length in dataset.sizes.items():
        if length > 1 and dim in earlier and dim in dataset.variables and dim not in ignoring:
            values = dataset.variables[dim].to_numpy()
            expected = earlier[dim].to_numpy()
            if values.shape != expected.shape:
                raise mismatch(dataset, dim)
            expected_ranks = np.argsort(np.argsort(expected))
            order = np.argsort(values)[expected_ranks]
            if not are_same(values[order], expected):
                raise mismatch(dataset, dim)
            if (np.diff(order) != 1).any():
                dataset = dataset.isel({dim: order})
    return dataset


def are_same(values: np.ndarray, expected: np.ndarray) -> bool:
    """Numbers need only agree to single precision."""
    if np.array_equal(values, expected):
        return True
    are_numbers = values.dtype.kind in "fiu" and expected.dtype.kind in "fiu"
    if are_numbers and values.shape == expected.shape:
        return np.allclose(values, expected, rtol=1e-6, atol=0, equal_nan=True)
    return False


def file_name(dataset: xr.Dataset) -> str:
    return Path(dataset.encoding["source"]).name


def mismatch(dataset: xr.Dataset, coordinate: object) -> InputError:
    return InputError(
        f"{file_name(dataset)} differs from the other files of its members in {coordinate!r}. "
        "Narrow input.path to files with the same grid, levels and members."
    )
