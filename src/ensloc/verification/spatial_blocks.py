"""Cut the domain into compact blocks, whose errors are nearly independent of each other."""

from math import isqrt

import numpy as np

from ensloc.core.arrays import Floats, Integers

_MOST_POINTS_FOR_MANY = 300  # each block has its sums, which grow with the points squared


def block_count(points: int) -> int:
    """How many blocks a domain gets, if each of its columns has so many points."""
    return 16 if points <= _MOST_POINTS_FOR_MANY else 4


def spatial_blocks(north: Floats, east: Floats, count: int) -> Integers:
    """Each column's block: bands from south to north, cut from west to east, all of one size."""
    side = isqrt(count)
    blocks = np.zeros(len(north), dtype=np.int64)
    northwards = np.argsort(north, kind="stable")
    for row, band in enumerate(np.array_split(northwards, side)):
        eastwards = band[np.argsort(east[band], kind="stable")]
        for place, columns in enumerate(np.array_split(eastwards, side)):
            blocks[columns] = row * side + place
    return blocks
