"""Variables that are computed a selection at a time, when they are read."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

Positions = dict[str, Any]  # a slice or ascending indices for each dimension


class _Computed(BackendArray):
    def __init__(
        self, sizes: Mapping[str, int], dtype: Any, compute: Callable[[Positions], Any]
    ) -> None:
        self.shape, self.dtype = tuple(sizes.values()), np.dtype(dtype)
        self._dims, self._compute = list(sizes), compute

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        single = tuple(axis for axis, k in enumerate(key) if isinstance(k, int | np.integer))
        ranges = [slice(k, k + 1) if axis in single else k for axis, k in enumerate(key)]
        values = self._compute(dict(zip(self._dims, ranges, strict=True)))
        return np.asarray(values, self.dtype).squeeze(single)


def lazy_variable(
    sizes: Mapping[Any, int],
    dtype: Any,
    compute: Callable[[Positions], Any],
    attrs: Mapping[Any, Any],
) -> xr.Variable:
    """``compute`` returns the values at some positions, with the axes in the order of ``sizes``."""
    array = indexing.LazilyIndexedArray(_Computed(sizes, dtype, compute))
    return xr.Variable(list(sizes), array, dict(attrs))


def derived(formula: Callable[..., Any], *inputs: xr.Variable, **attrs: Any) -> xr.Variable:
    """Apply a formula point by point, in float64. The result is shaped like the first input."""
    first = inputs[0]

    def compute(positions: Positions) -> Any:
        values = (v.isel(positions, missing_dims="ignore").astype(np.float64) for v in inputs)
        return formula(*values).transpose(*first.dims).to_numpy()

    return lazy_variable(first.sizes, np.promote_types(first.dtype, np.float32), compute, attrs)


def destaggered(variable: xr.Variable, staggered: str, centred: str) -> xr.Variable:
    """The mean of the two faces of each cell."""
    axis = variable.get_axis_num(staggered)
    sizes = {
        centred if d == staggered else d: n - (d == staggered) for d, n in variable.sizes.items()
    }

    def compute(positions: Positions) -> Any:
        cells = np.arange(sizes[centred])[positions.pop(centred)]
        faces = variable.isel(positions | {staggered: slice(cells[0], cells[-1] + 2)}).to_numpy()
        return (faces.take(cells - cells[0], axis) + faces.take(cells - cells[0] + 1, axis)) / 2

    return lazy_variable(
        sizes, variable.dtype, compute, variable.attrs | {"derivation": "destaggered"}
    )


def mosaic(rows: list[list[xr.Variable]], y: str, x: str) -> xr.Variable:
    """Tiles, given row by row, as one variable. Only those that a selection touches are read."""
    first = rows[0][0]
    edges = {
        y: np.cumsum([0, *(row[0].sizes[y] for row in rows)]),
        x: np.cumsum([0, *(tile.sizes[x] for tile in rows[0])]),
    }

    def split(dim: str, position: Any) -> list[tuple[int, Any]]:
        wanted = np.arange(edges[dim][-1])[position]
        tiles = np.searchsorted(edges[dim], wanted, side="right") - 1
        return [(tile, wanted[tiles == tile] - edges[dim][tile]) for tile in np.unique(tiles)]

    def compute(positions: Positions) -> Any:
        def strip(row: int, ys: Any) -> Any:
            tiles = (
                rows[row][i].isel(positions | {y: ys, x: xs}) for i, xs in split(x, positions[x])
            )
            return np.concatenate([tile.to_numpy() for tile in tiles], first.get_axis_num(x))

        return np.concatenate(
            [strip(*part) for part in split(y, positions[y])], first.get_axis_num(y)
        )

    sizes = dict(first.sizes) | {dim: int(edges[dim][-1]) for dim in edges}
    return lazy_variable(sizes, first.dtype, compute, first.attrs)
