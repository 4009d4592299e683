"""Variables that are computed a selection at a time, when they are read."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ensloc.core.arrays import Integers

Positions = dict[str, Any]  # a slice or ascending indices for each dimension


class _ComputedArray(BackendArray):
    """What xarray needs to index a function as if it were an array in a file."""

    def __init__(
        self, sizes: Mapping[str, int], dtype: Any, compute: Callable[[Positions], Any]
    ) -> None:
        self.shape = tuple(sizes.values())
        self.dtype = np.dtype(dtype)
        self._dims = list(sizes)
        self._compute = compute

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        positions = dict(zip(self._dims, key, strict=True))
        dropped_axes = []
        for axis, position in enumerate(key):
            if isinstance(position, int | np.integer):
                positions[self._dims[axis]] = slice(position, position + 1)
                dropped_axes.append(axis)
        values = np.asarray(self._compute(positions), self.dtype)
        return values.squeeze(tuple(dropped_axes))


def lazy_variable(
    sizes: Mapping[Any, int],
    dtype: Any,
    compute: Callable[[Positions], Any],
    attrs: Mapping[Any, Any],
) -> xr.Variable:
    """``compute`` returns the values at some positions, with the axes in the order of ``sizes``."""
    array = indexing.LazilyIndexedArray(_ComputedArray(sizes, dtype, compute))
    return xr.Variable(list(sizes), array, dict(attrs))


def derived(formula: Callable[..., Any], *inputs: xr.Variable, **attrs: Any) -> xr.Variable:
    """Apply a formula point by point, in float64. The result is shaped like the first input."""
    first = inputs[0]

    def compute(positions: Positions) -> Any:
        selected = (variable.isel(positions, missing_dims="ignore") for variable in inputs)
        result = formula(*(variable.astype(np.float64) for variable in selected))
        return result.transpose(*first.dims).to_numpy()

    return lazy_variable(first.sizes, np.promote_types(first.dtype, np.float32), compute, attrs)


def destaggered(variable: xr.Variable, face_dim: str, cell_dim: str) -> xr.Variable:
    """The mean of the two faces of each cell."""
    axis = variable.get_axis_num(face_dim)
    sizes = {}
    for dim, length in variable.sizes.items():
        if dim == face_dim:
            sizes[cell_dim] = length - 1
        else:
            sizes[str(dim)] = length

    def compute(positions: Positions) -> Any:
        cells = np.arange(sizes[cell_dim])[positions.pop(cell_dim)]
        around_cells = slice(cells[0], cells[-1] + 2)
        faces = variable.isel(positions | {face_dim: around_cells}).to_numpy()
        lower = cells - cells[0]
        return (faces.take(lower, axis) + faces.take(lower + 1, axis)) / 2

    attrs = variable.attrs | {"derivation": "destaggered"}
    return lazy_variable(sizes, variable.dtype, compute, attrs)


def mosaic(subdomains: list[list[xr.Variable]], y: str, x: str) -> xr.Variable:
    """Subdomains, given row by row, as one variable. A selection reads only those it touches."""
    first = subdomains[0][0]
    y_edges = np.cumsum([0, *(row[0].sizes[y] for row in subdomains)])
    x_edges = np.cumsum([0, *(subdomain.sizes[x] for subdomain in subdomains[0])])

    def compute(positions: Positions) -> Any:
        x_indices = _indices_by_subdomain(x_edges, positions[x])
        strips = []
        for row, ys in _indices_by_subdomain(y_edges, positions[y]).items():
            rectangles = [
                subdomains[row][column].isel(positions | {y: ys, x: xs}).to_numpy()
                for column, xs in x_indices.items()
            ]
            strips.append(np.concatenate(rectangles, first.get_axis_num(x)))
        return np.concatenate(strips, first.get_axis_num(y))

    sizes = dict(first.sizes) | {y: int(y_edges[-1]), x: int(x_edges[-1])}
    return lazy_variable(sizes, first.dtype, compute, first.attrs)


def _indices_by_subdomain(edges: Integers, position: Any) -> dict[int, Integers]:
    """Along one dimension: the subdomains that a position touches, and the indices within each."""
    indices = np.arange(edges[-1])[position]
    owners = np.searchsorted(edges, indices, side="right") - 1
    return {owner: indices[owners == owner] - edges[owner] for owner in np.unique(owners)}
