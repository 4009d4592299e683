"""Run the kernel over one block of columns."""

import threading
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from typing import Literal, NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, aligned_zeros, spans
from ensloc.core.errors import InputError, counted
from ensloc.core.statistics.anomalies import Anomalies, standardise
from ensloc.core.statistics.kernel import PANEL, TERMS, add_columns
from ensloc.core.statistics.lanes import LANES
from ensloc.core.statistics.sec_table import BINS, sec_corrected

Reference = Literal["full", "held-out"]

SLAB_BYTES = 256 * 2**20  # all members and points of the columns that are held at once
MOST_POINTS = 2000

_MOST_SETS = 16  # of columns that are standardised at once: wider reads from memory are cheaper
_ROOM_BYTES = 48 * 2**20
_ROOMS_KEPT = 4
_SEC_TOLERANCE = 2e-6


class SlabSums(NamedTuple):
    """``packed[part, sum, pair]``, which adds across blocks, and each column's points in."""

    packed: Floats
    points_in: Integers


def check_points(variables: int, levels: int, remedy: str) -> None:
    """Refuse columns whose sums, which grow with the square of their points, take gigabytes."""
    if variables * levels > MOST_POINTS:
        raise InputError(
            f"{counted(variables, 'variable')} on {levels:,} levels make {variables * levels:,} "
            f"points per column, and the limit is {MOST_POINTS:,}. {remedy}"
        )


def sum_slab(
    fields: Sequence[Floats],
    order: Integers,
    size: int,
    reference: Reference,
    weights: Floats,
) -> SlabSums:
    """Sum over ``fields[variable][member, level, column]``, with members drawn in ``order``.

    Each row of ``weights[part, column]`` gives sums of its own, at little further cost.
    """
    members, levels, columns = fields[0].shape
    points, held_out = len(fields) * levels, reference == "held-out"
    dtype = "float32" if all(field.dtype == np.float32 for field in fields) else "float64"
    fields = [np.ascontiguousarray(field, dtype) for field in fields]
    found = _room(threading.get_ident(), points, members, size, held_out)
    sets = len(found.unit)
    products = aligned_zeros((PANEL**2, -(-members // size), 2, LANES), np.float32)
    sums, sec = np.zeros((len(weights), points * (points + 1) // 2, TERMS)), _sec_lookup(size)
    weights = np.pad(weights.astype(float), [(0, 0), (0, LANES)])
    points_in = np.zeros(columns + LANES, dtype=np.int64)
    for span in spans(columns, sets * LANES):
        for variable, field in enumerate(fields):
            standardise(field, order, size, variable * levels, span.start, found)
        for each, first in enumerate(range(span.start, span.stop, LANES)):
            lanes = slice(first, first + LANES)
            own = weights[:, lanes].copy()
            add_columns(
                found, each, points, size, np.flatnonzero(own.any(axis=1)), own, sec, products, sums
            )
            points_in[lanes] = np.count_nonzero(found.scatter[each], axis=0)
    return SlabSums(sums.mT, points_in[:columns])


@lru_cache(maxsize=_ROOMS_KEPT)
def _room(thread: int, points: int, members: int, size: int, held_out: bool) -> Anomalies:
    """Kept for the thread's next block, since new memory is slow to touch."""
    empty = partial(
        Anomalies.empty,
        points=points + -points % PANEL,
        members=members,
        size=size,
        held_out=held_out,
    )
    set_bytes = sum(part.nbytes for part in empty(1))
    return empty(max(min(_ROOM_BYTES // set_bytes, _MOST_SETS), 1))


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
    return np.column_stack([values - slopes * np.linspace(0, 1, steps + 1), slopes]).astype(
        np.float32
    )
