"""The localization of BUMP's NICAS, as it really is.

Follows SABER 0f2b09b: type_nicas_cmp.fypp and tools_gc99.fypp. Its square root is a cone in the
horizontal times a triangle in the vertical, each reaching half the support.
"""

from functools import cache

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.methods.taper_shapes import BUMP, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.level_filter import with_unit_variance

# Near zero both kernels are 1 − 6 (distance / support)², so a support is √12 Daley lengths.
SUPPORT_PER_HALF_WIDTH = np.sqrt(12) / HALF_WIDTH_PER_DALEY_LENGTH
RESOLUTION = 8.0  # points of its own grid to a support

_STEPS = 200  # across the cone, and of the horizontal kernel's table


def horizontal_profile(distance: Floats) -> Floats:
    """The overlap of two cones, for a distance in Gaspari–Cohn half-widths."""
    supports = np.linspace(0, 1, _STEPS + 1)
    return np.asarray(np.interp(distance / SUPPORT_PER_HALF_WIDTH, supports, _overlap_of_cones()))


def vertical_profile(distance: Floats) -> Floats:
    """The overlap of two triangles, which fine and even levels come near to."""
    return BUMP.function(distance / SUPPORT_PER_HALF_WIDTH)


def vertical_root(coordinate: Floats, supports: Floats, *, on_all_levels: bool = False) -> Floats:
    """``[level, level]``, from the model's ``vert_coord`` and a support on each level.

    NICAS sums the triangles over some of the levels, with no regard for their thickness, and
    interpolates to the others. So levels that are half a support apart are unrelated.
    """
    count = len(coordinate)
    kept = np.arange(count) if on_all_levels else _kept_levels(coordinate, supports)
    distance = np.abs(np.subtract.outer(coordinate[kept], coordinate[kept]))
    triangles = with_unit_variance(np.maximum(1 - 2 * distance / supports[kept, np.newaxis], 0))

    from_first = np.abs(coordinate - coordinate[0])
    place = np.interp(from_first, from_first[kept], np.arange(len(kept)))
    weights = np.maximum(1 - np.abs(place[:, np.newaxis] - np.arange(len(kept))), 0)
    root = np.zeros((count, count))
    root[:, kept] = weights @ triangles
    return with_unit_variance(root)


def root_in_distance(positions: Floats, half_widths: Floats) -> Floats:
    """For a model whose ``vert_coord`` is the study's distance."""
    return vertical_root(positions, SUPPORT_PER_HALF_WIDTH * half_widths)


def root_in_levels(positions: Floats, half_widths: Floats) -> Floats:
    """For a model whose ``vert_coord`` counts levels, and is given each support in those."""
    supports = SUPPORT_PER_HALF_WIDTH * half_widths / np.abs(np.gradient(positions))
    return vertical_root(np.arange(len(positions), dtype=float), supports)


def _kept_levels(coordinate: Floats, supports: Floats) -> np.ndarray:
    """Both ends, and each level that is far enough from the last one kept."""
    kept = [0]
    for level in range(1, len(coordinate) - 1):
        support = (supports[level] + supports[kept[-1]]) / 2
        if abs(coordinate[level] - coordinate[kept[-1]]) > support / RESOLUTION:
            kept.append(level)
    return np.array([*kept, len(coordinate) - 1])


@cache
def _overlap_of_cones() -> Floats:
    """At even steps from 0 to the support."""
    across = (np.arange(_STEPS) + 0.5) / _STEPS - 0.5
    cone = np.maximum(1 - 2 * np.hypot(across, across[:, np.newaxis]), 0)
    overlap = [np.sum(cone[shift:] * cone[: _STEPS - shift]) for shift in range(_STEPS + 1)]
    return np.asarray(np.array(overlap) / overlap[0])
