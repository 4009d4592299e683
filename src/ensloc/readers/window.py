"""Read some columns of a grid through a few rectangles that cover little else."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np

from ensloc.core.arrays import Floats, Integers

_MOST_PIECES = 8  # per dimension, since each read has its price
_SMALLEST_GAP = 8  # times the usual spacing


@dataclass(frozen=True)
class Window:
    pieces: dict[str, list[slice]]  # per horizontal dimension
    wanted: slice | Integers  # among the columns of the rectangles put together

    @classmethod
    def around(cls, positions: Integers, sizes: Mapping[str, int]) -> Self:
        """``positions`` ascend through the flattened grid."""
        if not sizes:
            return cls({}, slice(None))
        indices = dict(zip(sizes, np.unravel_index(positions, list(sizes.values())), strict=True))
        pieces = {dim: _cover(np.unique(along)) for dim, along in indices.items()}
        covered = {dim: np.r_[*pieces[dim]] for dim in pieces}
        wanted = np.ravel_multi_index(
            [np.searchsorted(covered[dim], indices[dim]) for dim in sizes],
            [len(along) for along in covered.values()],
        )
        is_run = wanted[-1] - wanted[0] + 1 == len(wanted)
        return cls(pieces, slice(int(wanted[0]), int(wanted[-1]) + 1) if is_run else wanted)

    @property
    def covered(self) -> int:
        """How many columns are read."""
        return prod(len(np.r_[*pieces]) for pieces in self.pieces.values())

    def read(self, read_box: Callable[[dict[str, slice]], Floats]) -> Floats:
        """The columns wanted, as ``[member, level, column]``.

        ``read_box`` gives ``[member, level, *horizontal]``, or only ``[member, level]`` of what is
        the same in every column. That stays one column.
        """

        def join(box: dict[str, slice], dims: list[str]) -> Floats:
            if not dims:
                return read_box(box)
            parts = [join(box | {dims[0]: piece}, dims[1:]) for piece in self.pieces[dims[0]]]
            is_whole = len(parts) == 1 or parts[0].ndim == 2
            return parts[0] if is_whole else np.concatenate(parts, axis=-len(dims))

        values = join({}, list(self.pieces))
        columns = values.reshape(*values.shape[:2], -1)
        return columns if values.ndim == 2 else columns[..., self.wanted]


def _cover(indices: Integers) -> list[slice]:
    """Evenly spaced slices, parted at the widest gaps, such as one across the grid's seam."""
    gaps = np.diff(indices)
    widest = np.argsort(-gaps, kind="stable")[: _MOST_PIECES - 1]
    cuts = sorted(at + 1 for at in widest if gaps[at] >= _SMALLEST_GAP * gaps.min())
    return [
        slice(int(run[0]), int(run[-1]) + 1, int(np.gcd.reduce(np.diff(run))) or 1)
        for run in np.split(indices, cuts)
    ]
