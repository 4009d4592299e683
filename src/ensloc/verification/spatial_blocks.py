"""Cut the domain into compact blocks, whose errors are nearly independent of each other."""

import numpy as np

from ensloc.core.arrays import Floats, Integers

_MOST_POINTS_FOR_MANY = 300  # each block has sums of its own, which grow with the points squared


def block_count(points: int) -> int:
    return 16 if points <= _MOST_POINTS_FOR_MANY else 4


def spatial_blocks(north: Floats, east: Floats, count: int) -> Integers:
    """Each column's block: bands from south to north, cut from west to east, all of one size."""
    side, blocks = int(np.sqrt(count)), np.zeros(len(north), dtype=np.int64)
    for row, band in enumerate(np.array_split(np.argsort(north, kind="stable"), side)):
        for place, own in enumerate(
            np.array_split(band[np.argsort(east[band], kind="stable")], side)
        ):
            blocks[own] = row * side + place
    return blocks
