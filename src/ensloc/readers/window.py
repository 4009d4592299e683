"""Read some columns of a grid through a few rectangles that cover little else."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np

from ensloc.core.arrays import Floats, Integers

_MOST_SLICES = 8  # per dimension, since each read has its price
_SMALLEST_GAP = 8  # that is worth skipping, in times the closest spacing


@dataclass(frozen=True)
class Window:
    """The rectangles are all combinations of one slice from each horizontal dimension."""

    slices: dict[str, list[slice]]  # by dimension
    wanted: slice | Integers  # among the columns of the rectangles put together

    @classmethod
    def around(cls, positions: Integers, sizes: Mapping[str, int]) -> Self:
        """The window for some ``positions``, which ascend through the flattened grid."""
        if not sizes:
            return cls({}, slice(None))
        slices = {}
        indices_in_window = []
        window_shape = []
        indices_in_grid = np.unravel_index(positions, list(sizes.values()))
        for dim, indices in zip(sizes, indices_in_grid, strict=True):
            slices[dim] = _covering_slices(np.unique(indices))
            covered = np.r_[*slices[dim]]
            indices_in_window.append(np.searchsorted(covered, indices))
            window_shape.append(len(covered))
        wanted = np.ravel_multi_index(indices_in_window, window_shape)
        is_contiguous = wanted[-1] - wanted[0] + 1 == len(wanted)
        if is_contiguous:  # a slice takes no copy
            return cls(slices, slice(int(wanted[0]), int(wanted[-1]) + 1))
        return cls(slices, wanted)

    @property
    def columns_read(self) -> int:
        return prod(len(np.r_[*slices]) for slices in self.slices.values())

    def read(self, read_rectangle: Callable[[dict[str, slice]], Floats]) -> Floats:
        """The columns wanted, as ``[member, level, column]``.

        ``read_rectangle`` gives ``[member, level, *horizontal]``, or only ``[member, level]`` of
        what is the same in every column. That stays one column.
        """

        def join(chosen: dict[str, slice], open_dims: list[str]) -> Floats:
            if not open_dims:
                return read_rectangle(chosen)
            dim, *later_dims = open_dims
            strips = [join(chosen | {dim: cut}, later_dims) for cut in self.slices[dim]]
            if len(strips) == 1 or strips[0].ndim == 2:
                return strips[0]
            return np.concatenate(strips, axis=-len(open_dims))

        values = join({}, list(self.slices))
        columns = values.reshape(*values.shape[:2], -1)
        if values.ndim == 2:
            return columns
        return columns[..., self.wanted]


def _covering_slices(indices: Integers) -> list[slice]:
    """Evenly spaced slices, split at the widest gaps, such as one across the grid's seam."""
    gaps = np.diff(indices)
    widest = np.argsort(-gaps, kind="stable")[: _MOST_SLICES - 1]
    splits = sorted(at + 1 for at in widest if gaps[at] >= _SMALLEST_GAP * gaps.min())
    slices = []
    for run in np.split(indices, splits):
        step = max(int(np.gcd.reduce(np.diff(run))), 1)
        slices.append(slice(int(run[0]), int(run[-1]) + 1, step))
    return slices
