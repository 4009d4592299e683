"""Run the kernel over one slab: a range of columns with all their members and points."""

import threading
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, aligned_zeros, spans
from ensloc.core.errors import InputError, counted
from ensloc.core.statistics.anomalies import UnitAnomalies, group_count, standardise
from ensloc.core.statistics.kernel import PANEL, TERMS, add_columns
from ensloc.core.statistics.lanes import LANES
from ensloc.core.statistics.sec_table import BINS, sec_corrected

Reference = Literal["full", "held-out"]

SLAB_BYTES = 256 * 2**20  # the most that a slab should hold
MOST_POINTS = 2000  # in a column

_MOST_SETS = 16  # of columns that are standardised at once: wider reads from memory are cheaper
_WORKSPACE_BYTES = 48 * 2**20
_WORKSPACES_KEPT = 4
_SEC_TOLERANCE = 2e-6  # of the straight pieces that stand for the correction


class SlabSums(NamedTuple):
    """What the kernel makes of one slab."""

    packed: Floats  # [weighting, term, pair]: it adds across slabs, and `Sums.unpack` reads it
    points_in: Integers  # [column]: the points that have all members and some spread


def check_points(variables: int, levels: int, remedy: str) -> None:
    """Refuse columns whose sums, which grow with the square of their points, take gigabytes."""
    points = variables * levels
    if points > MOST_POINTS:
        raise InputError(
            f"{counted(variables, 'variable')} on {levels:,} levels make {points:,} "
            f"points per column, and the limit is {MOST_POINTS:,}. {remedy}"
        )


def sum_slab(
    fields: Sequence[Floats],
    order: Integers,
    size: int,
    reference: Reference,
    weights: Floats,
) -> SlabSums:
    """Sum over the columns and subsamples of ``fields[variable][member, level, column]``.

    ``order`` lists the members as drawn, and each run of ``size`` of them is a subsample. Each row
    of ``weights[weighting, column]``, such as a region's mask, gives separate sums at little
    further cost.
    """
    members, levels, columns = fields[0].shape
    points = len(fields) * levels
    pairs = points * (points + 1) // 2
    dtype = "float32" if all(field.dtype == np.float32 for field in fields) else "float64"
    fields = [np.ascontiguousarray(field, dtype) for field in fields]

    anomalies = _workspace(threading.get_ident(), points, members, size, reference == "held-out")
    products = aligned_zeros((PANEL**2, group_count(members, size), 2, LANES), np.float32)
    sec = _sec_pieces(size)
    sums = np.zeros((len(weights), pairs, TERMS))
    # The last set may reach beyond the last column.
    weights = np.pad(weights.astype(float), [(0, 0), (0, LANES)])
    points_in = np.zeros(columns + LANES, dtype=np.int64)

    for span in spans(columns, len(anomalies.unit) * LANES):
        for variable, field in enumerate(fields):
            standardise(field, order, size, variable * levels, span.start, anomalies)
        for column_set, first_column in enumerate(range(span.start, span.stop, LANES)):
            lanes = slice(first_column, first_column + LANES)
            set_weights = weights[:, lanes].copy()
            weightings = np.flatnonzero(set_weights.any(axis=1))
            add_columns(
                anomalies, column_set, points, size, weightings, set_weights, sec, products, sums
            )
            points_in[lanes] = np.count_nonzero(anomalies.scatter[column_set], axis=0)
    return SlabSums(sums.mT, points_in[:columns])


@lru_cache(maxsize=_WORKSPACES_KEPT)
def _workspace(thread: int, points: int, members: int, size: int, held_out: bool) -> UnitAnomalies:
    """Kept for the thread's next slab, since new memory is slow to touch."""
    padded_points = points + -points % PANEL
    one_set = UnitAnomalies.empty(1, padded_points, members, size, held_out)
    set_bytes = sum(array.nbytes for array in one_set)
    sets = max(min(_WORKSPACE_BYTES // set_bytes, _MOST_SETS), 1)
    return UnitAnomalies.empty(sets, padded_points, members, size, held_out)


@cache
def _sec_pieces(size: int) -> Floats:
    """The SEC-corrected |r| as straight pieces: ``[step, intercept or slope]`` from 0 to 1.

    Small sizes bend sharply near 1, so the pieces are halved until they are close enough.
    """
    steps = BINS  # so that every knot of the table is a knot here
    while True:
        corrected = sec_corrected(np.linspace(0, 1, 2 * steps + 1), size)
        at_knots = corrected[::2]
        at_middles = corrected[1::2]
        errors = (at_knots[:-1] + at_knots[1:]) / 2 - at_middles
        if np.abs(errors).max() < _SEC_TOLERANCE:
            break
        steps *= 2
    slopes = np.diff(at_knots, append=at_knots[-1]) * steps
    intercepts = at_knots - slopes * np.linspace(0, 1, steps + 1)
    return np.column_stack([intercepts, slopes]).astype(np.float32)
