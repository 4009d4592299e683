"""The first half of the kernel: from the values of some columns to anomalies of length 1.

The members stand in the order drawn, so each run of ``size`` is a subsample. Those runs and the
members left over are called groups. A set is ``LANES`` neighbouring columns.

Means and variances are taken in float64 from differences between members. Only the centred and
scaled values go to float32, so 280 K ± 0.001 loses nothing.
"""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers, aligned_zeros, compiled, inlined
from ensloc.core.statistics.lanes import (
    LANES,
    Vector,
    double,
    filled,
    like,
    load,
    load_from,
    multiply_add,
    prefetch,
    root,
    single,
    store,
    where,
)

SMALLEST_SPREAD = 1e-12

_SMALLEST_SCATTER = 1e-70  # whose inverse root float32 can hold
_MEMBERS_AHEAD = 8
_SHIFT, _MEAN, _SCATTER = range(3)


class Anomalies(NamedTuple):
    """Each array starts with ``[set, point]``. A point that is out has zeros, and adds nothing."""

    unit: Floats  # [member]: centred, and scaled to length 1, within each group
    scatter: Floats  # the sum of squared deviations of all members
    has_spread: Floats  # [group]: 1 or 0
    # [reference, group, 2]. To a pair's reference correlation, a group adds its own r times the
    # product of the first, plus the product of the second. So R costs no pass over the members.
    # Reference 0 is that of all members, and the others, if any, hold out a subsample each.
    pooling: Floats
    reference_has_spread: Floats  # [reference]

    @classmethod
    def empty(cls, sets: int, points: int, members: int, size: int, held_out: bool) -> "Anomalies":
        groups, references = -(-members // size), 1 + held_out * (members // size)
        return cls(
            aligned_zeros((sets, points, members, LANES), np.float32),
            aligned_zeros((sets, points, LANES), np.float64),
            aligned_zeros((sets, points, groups, LANES), np.float32),
            aligned_zeros((sets, points, references, groups, 2, LANES), np.float32),
            aligned_zeros((sets, points, references, LANES), np.float32),
        )


@compiled
def standardise(
    field: Floats,
    order: Integers,
    size: int,
    first_point: int,
    first_column: int,
    anomalies: Anomalies,
) -> None:
    """Fill in the points of one variable's ``field[member, level, column]``."""
    members, levels, columns = field.shape
    width = min(columns - first_column, len(anomalies.unit) * LANES)
    values = np.zeros((-(-width // LANES), members, LANES), dtype=field.dtype)
    moments = np.empty((3, anomalies.has_spread.shape[2], LANES))
    for level in range(levels):
        _gather(
            field.reshape(-1),
            order,
            levels * columns,
            level * columns + first_column,
            width,
            values,
        )
        for each in range(len(values)):
            _group_moments(values[each], size, moments)
            _scale(values[each], size, moments, each, first_point + level, anomalies)


@inlined
def _gather(
    flat: Floats, order: Integers, stride: int, first: int, width: int, values: Floats
) -> None:
    whole, rest = width // LANES, width % LANES
    for member in range(len(order)):
        # Members lie far apart and come in random order, so the processor cannot guess the next.
        ahead = order[min(member + _MEMBERS_AHEAD, len(order) - 1)] * stride + first
        for offset in range(0, width + LANES, 2 * LANES):
            prefetch(flat, ahead + offset)
        start = order[member] * stride + first
        for each in range(whole):
            store(values, (each, member), load_from(flat, start + each * LANES))
        for lane in range(rest):
            values[whole, member, lane] = flat[start + whole * LANES + lane]


@inlined
def _group_moments(values: Floats, size: int, moments: Floats) -> None:
    """Each group's mean, less its own first member and less the first of all; and its scatter."""
    origin = double(load(values, (0,)))
    for group in range(moments.shape[1]):
        start, stop = group * size, min((group + 1) * size, len(values))
        first = double(load(values, (start,)))
        added = squares = filled(0.0)
        for member in range(start, stop):
            difference = double(load(values, (member,))) - first
            added += difference
            squares = multiply_add(difference, difference, squares)
        shift = added * (1 / (stop - start))
        store(moments, (_SHIFT, group), shift)
        store(moments, (_MEAN, group), shift + (first - origin))
        store(moments, (_SCATTER, group), abs(squares - shift * added))


@inlined
def _scale(
    values: Floats, size: int, moments: Floats, each: int, point: int, anomalies: Anomalies
) -> None:
    unit, scatters, has_spread, pooling, reference_has_spread = anomalies
    members, groups = len(values), moments.shape[1]
    whole = _pooled(moments, members, size, -1)[1]
    is_in = (whole < np.inf) & (whole >= (members - 1) * SMALLEST_SPREAD**2)
    store(scatters, (each, point), where(is_in, whole, 0))
    for group in range(groups):
        start, stop = group * size, min((group + 1) * size, members)
        scatter = where(is_in, load(moments, (_SCATTER, group)), 0)
        # The mean is split into what the values' own precision holds, and the rest.
        first = load(values, (start,))
        centre = like(double(first) + load(moments, (_SHIFT, group)), first)
        rest = double(centre) - double(first) - load(moments, (_SHIFT, group))
        varies, inverse = scatter > _SMALLEST_SCATTER, filled(1.0) / root(scatter)
        scale, offset = like(inverse, first), like(rest * inverse, first)
        for member in range(start, stop):
            anomaly = multiply_add(load(values, (member,)) - centre, scale, offset)
            store(unit, (each, point, member), where(varies, single(anomaly), 0))
        store(
            has_spread, (each, point, group), _one_where(scatter >= (size - 1) * SMALLEST_SPREAD**2)
        )

    for reference in range(pooling.shape[2]):
        mean, whole = _pooled(moments, members, size, reference - 1)
        counts = is_in & (whole >= (members - size * (reference > 0) - 1) * SMALLEST_SPREAD**2)
        store(reference_has_spread, (each, point, reference), _one_where(counts))
        scale = filled(1.0) / root(whole)
        for group in range(groups):
            used = _members_in(group, members, size, reference - 1)
            within = root(load(moments, (_SCATTER, group))) * scale * min(used, 1)
            between = (load(moments, (_MEAN, group)) - mean) * scale * np.sqrt(used)
            store(pooling, (each, point, reference, group, 0), where(counts, single(within), 0))
            store(pooling, (each, point, reference, group, 1), where(counts, single(between), 0))


@inlined
def _members_in(group: int, members: int, size: int, without: int) -> int:
    return 0 if group == without else min(size, members - group * size)


@inlined
def _pooled(moments: Floats, members: int, size: int, without: int) -> tuple[Vector, Vector]:
    """The mean and scatter of all groups but one."""
    origin = load(moments, (_MEAN, int(without == 0)))  # keeps the scatter of equal values at zero
    shift = scatter = filled(0.0)
    for group in range(moments.shape[1]):
        shift += (load(moments, (_MEAN, group)) - origin) * _members_in(
            group, members, size, without
        )
    shift = shift / (members - size * (without >= 0))
    for group in range(moments.shape[1]):
        used = _members_in(group, members, size, without)
        between = load(moments, (_MEAN, group)) - origin - shift
        scatter += load(moments, (_SCATTER, group)) * min(used, 1) + between * between * used
    return origin + shift, scatter


@inlined
def _one_where(condition: Vector) -> Vector:
    return where(condition, filled(np.float32(1)), 0)
