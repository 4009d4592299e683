"""A vertical taper that a system builds on its model's levels, and not from distances alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.vertical import Levels, VerticalCoordinate

# From the levels' positions and a half-width on each, to a square root ``[level, mode]``.
SquareRoot = Callable[[Floats, Floats], Floats]

_UNTAPERED = 1e4  # times the depth of the column


@dataclass(frozen=True)
class LevelFilter:
    """The taper U Uᵀ, where the square root U depends on the levels' spacing and on their ends."""

    square_root: SquareRoot
    coordinate: VerticalCoordinate
    positions: tuple[float, ...]  # of the model's levels, in the order that the system has them
    # Whether the horizontal taper acts between the two roots, with each mode's level's half-width.
    encloses_horizontal: bool = False

    @classmethod
    def on(cls, levels: Levels, square_root: SquareRoot) -> Self:
        return cls(square_root, levels.coordinate, tuple(levels.positions.tolist()))

    def on_its_levels(self, half_widths: Sequence[float], levels: Sequence[float]) -> Floats:
        """Interpolate half-widths from other levels. Beyond those, the nearest one's holds."""
        given_at = self.coordinate.position(levels)
        order = np.argsort(given_at)
        logarithms = np.log(half_widths)[order]
        return np.asarray(np.exp(np.interp(self.positions, given_at[order], logarithms)))

    def root(self, at: Floats, half_widths: Floats | float) -> Floats:
        """U as ``[position, mode]``, at any positions and with as many modes as there are levels.

        There is one half-width, or one for each of its levels. A point between two levels is their
        blend, with the variance that they have.
        """
        positions = np.array(self.positions)
        on_levels = np.minimum(np.full(len(positions), half_widths), _UNTAPERED * np.ptp(positions))
        root = _root_on_levels(self, tuple(on_levels.tolist()))

        rising = np.argsort(positions)
        place = np.interp(np.nan_to_num(at), positions[rising], np.arange(len(positions)))
        weights = np.maximum(1 - np.abs(place[:, np.newaxis] - np.arange(len(positions))), 0)
        blend = weights @ root[rising]
        variance = weights @ np.sum(root[rising] ** 2, axis=1)
        blended_variance = np.maximum(np.sum(blend**2, axis=1), np.finfo(float).tiny)
        return np.asarray(blend * np.sqrt(variance / blended_variance)[:, np.newaxis])

    def between(self, rows: Floats, columns: Floats, half_width: float) -> Floats:
        """The taper ``[row, column]`` between positions. A position that is NaN has none."""
        if np.isinf(half_width):
            return np.ones((len(rows), len(columns)))
        taper = self.root(rows, half_width) @ self.root(columns, half_width).T
        return np.where(np.isnan(np.add.outer(rows, columns)), 1, taper)


def with_unit_variance(root: Floats) -> Floats:
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))


@lru_cache(maxsize=64)
def _root_on_levels(level_filter: LevelFilter, half_widths: tuple[float, ...]) -> Floats:
    return level_filter.square_root(np.array(level_filter.positions), np.array(half_widths))
