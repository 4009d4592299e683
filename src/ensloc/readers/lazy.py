"""Variables that are computed a selection at a time, when they are read."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ensloc.core.arrays import Floats, Integers
from ensloc.readers.field import Field

Positions = dict[str, Any]  # a slice or ascending indices for each dimension

_LIMITS = ("valid_range", "valid_min", "valid_max")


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
    valid_inputs = [masked(variable) for variable in inputs]

    def compute(positions: Positions) -> Any:
        selected = (variable.isel(positions, missing_dims="ignore") for variable in valid_inputs)
        result = formula(*(variable.astype(np.float64) for variable in selected))
        return result.transpose(*first.dims).to_numpy()

    return lazy_variable(first.sizes, np.promote_types(first.dtype, np.float32), compute, attrs)


def masked(variable: xr.Variable) -> xr.Variable:
    """With NaN outside its valid range, which would not hold for what is made of it."""
    if variable.dtype.kind not in "fiu" or not any(key in variable.attrs for key in _LIMITS):
        return variable
    field = Field.stored("", variable)
    attrs = {key: value for key, value in variable.attrs.items() if key not in _LIMITS}
    return lazy_variable(variable.sizes, field.dtype, lambda at: field.read(at).data, attrs)


def interpolated(
    variable: xr.Variable, face_dim: str, cell_dim: str, places: Floats
) -> xr.Variable:
    """A variable on the faces of cells, at their centres. ``places`` are indices of the faces.

    The place 2.5 lies midway between the faces 2 and 3. The first face follows the last.
    """
    variable = masked(variable)
    axis = variable.get_axis_num(face_dim)
    dtype = np.promote_types(variable.dtype, np.float32)
    sizes = {(cell_dim if dim == face_dim else dim): size for dim, size in variable.sizes.items()}
    sizes[cell_dim] = len(places)

    def compute(positions: Positions) -> Any:
        wanted = places[positions.pop(cell_dim)]
        sides = np.array([np.floor(wanted), np.ceil(wanted)], int) % variable.shape[axis]
        first = sides.min()
        faces = variable.isel(positions | {face_dim: slice(first, sides.max() + 1)}).to_numpy()
        lower, upper = (faces.take(side - first, axis) for side in sides)
        weight = (wanted % 1).astype(dtype).reshape(-1, *[1] * (variable.ndim - axis - 1))
        return (1 - weight) * lower + weight * upper

    return lazy_variable(sizes, dtype, compute, variable.attrs | {"derivation": "destaggered"})


def destaggered(variable: xr.Variable, face_dim: str, cell_dim: str) -> xr.Variable:
    """The mean of the two faces of each cell."""
    return interpolated(variable, face_dim, cell_dim, np.arange(variable.sizes[face_dim] - 1) + 0.5)


def concatenated(pieces: list[xr.Variable], dim: str) -> xr.Variable:
    """One after the other along ``dim``. If they lack it, it becomes their first dimension."""
    pieces = [masked(piece.to_base_variable()) for piece in pieces]
    first = pieces[0]
    edges = np.cumsum([0, *(piece.sizes.get(dim, 1) for piece in pieces)])
    sizes = dict(first.sizes) if dim in first.dims else {dim: 0, **first.sizes}
    sizes[dim] = int(edges[-1])
    dims = list(sizes)

    def compute(positions: Positions) -> Any:
        parts = []
        for owner, indices in _indices_by_subdomain(edges, positions[dim]).items():
            part = pieces[owner].isel(positions | {dim: indices}, missing_dims="ignore")
            parts.append(xr.Variable(part.dims, part.to_numpy()).set_dims(dims).to_numpy())
        return np.concatenate(parts, dims.index(dim))

    return lazy_variable(
        sizes, np.result_type(*(piece.dtype for piece in pieces)), compute, first.attrs
    )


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
