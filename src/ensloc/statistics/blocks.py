"""Run the kernel over one block of columns."""

from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from ensloc.arrays import Floats, Integers, spans
from ensloc.errors import InputError, counted
from ensloc.statistics import kernel
from ensloc.statistics.sec_table import BINS, sec_corrected

Reference = Literal["full", "held-out"]

BLOCK_BYTES = 128 * 2**20  # all members and points of the columns that are held at once
MOST_POINTS = 2000

_COLUMNS_PER_GATHER = 16  # one cache line of float32
_SEC_TOLERANCE = 2e-6


class BlockSums(NamedTuple):
    """``packed[sum, pair]``, which adds across blocks, and each column's count of points in."""

    packed: Floats
    points_in: Integers


def check_points(variables: int, levels: int, remedy: str) -> None:
    """Refuse columns whose sums, which grow with the square of their points, take gigabytes."""
    if variables * levels > MOST_POINTS:
        raise InputError(
            f"{counted(variables, 'variable')} on {levels:,} levels make {variables * levels:,} "
            f"points per column, and the limit is {MOST_POINTS:,}. {remedy}"
        )


def sum_block(
    fields: Sequence[Floats], order: Integers, size: int, reference: Reference
) -> BlockSums:
    """Sum over ``fields[variable][member, level, column]``, with members drawn in ``order``."""
    members, levels, columns = fields[0].shape
    points = len(fields) * levels
    dtype = "float32" if all(field.dtype == np.float32 for field in fields) else "float64"
    packed = np.zeros((kernel.FOURTH + 1, points * (points + 1) // 2))
    points_in = np.zeros(columns, dtype=np.int64)
    buffer = np.empty((min(columns, _COLUMNS_PER_GATHER), members, points), dtype=dtype)
    slots, held_out, sec = np.argsort(order), reference == "held-out", _sec_lookup(size)
    for span in spans(columns, _COLUMNS_PER_GATHER):
        gathered = buffer[: span.stop - span.start]
        for variable, field in enumerate(fields):
            values = field[..., span].astype(dtype, copy=False)
            kernel.gather(values, slots, variable * levels, gathered)
        kernel.add_columns(gathered, size, held_out, sec, packed, points_in[span])
    return BlockSums(packed, points_in)


@cache
def _sec_lookup(size: int) -> Floats:
    """Straight pieces of the correction. Small sizes bend sharply near 1, and need more."""
    steps = BINS  # so that every knot of the table is a knot here
    while True:
        dense = sec_corrected(np.linspace(0, 1, 2 * steps + 1), size)
        values, middles = dense[::2], dense[1::2]
        if np.abs((values[:-1] + values[1:]) / 2 - middles).max() < _SEC_TOLERANCE:
            break
        steps *= 2
    slopes = np.diff(values, append=values[-1]) * steps
    return np.array([values - slopes * np.linspace(0, 1, steps + 1), slopes], dtype=np.float32)
