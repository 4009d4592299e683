"""Reduce one variable of one cycle to its moments per separation class, in bounded memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ensloc.core.arrays import Booleans, Floats, Integers, spans
from ensloc.core.column_pairs import ColumnPairs, draw_pairs
from ensloc.core.separation import Classes, Sphere
from ensloc.methods.m15.level_groups import LevelGroup, group_levels
from ensloc.methods.m15.moments import MOMENTS, ScaledAnomalies, mean_and_spread

HELD_BYTES = 2**30  # of anomalies; a variable whose pairs need more is read more than once
CANDIDATE_THRESHOLDS = np.logspace(-20, 2, 23)  # to show what another threshold would keep


class SlabReader(NamedTuple):
    """One variable, which is read a block of columns at a time."""

    read: Callable[[slice], Floats]  # gives [member, level, column]
    blocks: Sequence[slice]
    members: int


@dataclass(frozen=True)
class PairSampler:
    """How pairs are drawn."""

    sphere: Sphere
    classes: Classes
    pairs: int  # per class
    threshold: float  # of the spread, above which a point is in
    seed: int


class ClassSums(NamedTuple):
    moments: Floats  # [repeat, moment, class, level, level], symmetric in the levels
    coverage: Floats  # [level]: the share of the region's columns that have spread
    coverage_by_threshold: Floats  # the share of all its points, for each of CANDIDATE_THRESHOLDS
    members: int


class _Survey(NamedTuple):
    has_spread: Booleans  # [level, column]
    largest: Floats  # [level]: the spread
    above: Integers  # how many points exceed each trial threshold


class _Draw(NamedTuple):
    repeat: int
    number: int  # of the class
    upper: slice  # of the levels, once they are in the order of their groups
    lower: slice
    pairs: ColumnPairs


def sum_classes(
    field: SlabReader, region: Booleans, sampler: PairSampler, repeats: Sequence[int]
) -> ClassSums:
    """Both columns of a pair lie in ``region``. A repeat's result depends on its number alone."""
    region = region & (sampler.sphere.area > 0)
    has_spread, largest, above = _survey(field, region, sampler.threshold)
    groups = group_levels(has_spread)
    levels = np.array([level for group in groups for level in group.levels], dtype=int)
    sums = np.zeros((len(repeats), len(MOMENTS), sampler.classes.size, *[len(has_spread)] * 2))
    room = max(HELD_BYTES // (4 * field.members * max(len(levels), 1)), 2)
    with threadpool_limits(1, "blas"):
        for draws, columns in _batches(_draws(groups, sampler, repeats), room, len(region)):
            anomalies = _load(field, columns, levels, largest[levels], sampler.threshold)
            for draw, moments in _moments_of(draws, anomalies, columns):
                # Within a group a pair serves both ways round, and must still count once.
                share = 0.5 if draw.upper == draw.lower else 1
                upper, lower = levels[draw.upper, np.newaxis], levels[draw.lower]
                sums[draw.repeat, :, draw.number][:, upper, lower] += share * moments
            del anomalies  # before the next are loaded
    size = max(int(region.sum()), 1)
    coverage = np.count_nonzero(has_spread, axis=1) / size, above / size / len(has_spread)
    return ClassSums(sums + sums.swapaxes(-1, -2), *coverage, field.members)


def _survey(field: SlabReader, region: Booleans, threshold: float) -> _Survey:
    masks, largest, above = [], [], []
    for block in field.blocks:
        _, spread = mean_and_spread(np.ascontiguousarray(field.read(block)))
        spread[:, ~region[block]] = 0
        masks.append(spread > threshold)
        largest.append(spread.max(axis=1, where=masks[-1], initial=0))
        above.append([np.count_nonzero(spread > trial) for trial in CANDIDATE_THRESHOLDS])
    return _Survey(np.concatenate(masks, axis=1), np.max(largest, axis=0), np.sum(above, axis=0))


def _draws(
    groups: list[LevelGroup], sampler: PairSampler, repeats: Sequence[int]
) -> Iterator[_Draw]:
    order = sampler.sphere.order
    edges = accumulate((len(group.levels) for group in groups), initial=0)
    ends = [
        (slice(*edge), order[group.columns[order]])
        for edge, group in zip(pairwise(edges), groups, strict=True)
    ]
    for index, repeat in enumerate(repeats):
        rng = np.random.default_rng([sampler.seed, repeat])
        for (upper, firsts), (lower, seconds) in combinations_with_replacement(ends, 2):
            drawn = draw_pairs(sampler.sphere, firsts, seconds, sampler.classes, sampler.pairs, rng)
            yield from (_Draw(index, number, upper, lower, pairs) for number, pairs in drawn)


def _batches(
    draws: Iterable[_Draw], room: int, columns: int
) -> Iterator[tuple[list[_Draw], Integers]]:
    """As many draws at a time as touch at most ``room`` columns, and those columns."""
    batch: list[_Draw] = []
    held = np.zeros(columns, dtype=bool)
    for draw in draws:
        for span in spans(len(draw.pairs.first), room // 2):
            pairs = draw.pairs.take(span)
            touched = np.zeros_like(held)
            touched[pairs.first] = touched[pairs.second] = True
            if np.count_nonzero(held | touched) > room:
                yield batch, np.flatnonzero(held)
                batch, held = [], np.zeros_like(held)
            batch.append(draw._replace(pairs=pairs))
            held |= touched
    if batch:
        yield batch, np.flatnonzero(held)


def _load(
    field: SlabReader, columns: Integers, levels: Integers, largest: Floats, threshold: float
) -> ScaledAnomalies:
    anomalies = ScaledAnomalies.empty(len(columns), field.members, largest)
    for block in field.blocks:
        rows = slice(*np.searchsorted(columns, (block.start, block.stop)))
        if rows.stop > rows.start:
            values = np.ascontiguousarray(field.read(block))
            anomalies.fill(rows, values, levels, columns[rows] - block.start, threshold)
    return anomalies


def _moments_of(
    draws: list[_Draw], anomalies: ScaledAnomalies, columns: Integers
) -> Iterator[tuple[_Draw, Floats]]:
    """A class with no more pairs than are wanted is the same in every repeat, and summed once."""
    last: dict[tuple[int, int, int], tuple[Integers, Floats]] = {}
    for draw in draws:
        rows = np.searchsorted(columns, (draw.pairs.first, draw.pairs.second))
        key = draw.number, draw.upper.start, draw.lower.start
        if key not in last or not np.array_equal(last[key][0], rows):
            pairs = ColumnPairs(rows[0], rows[1], draw.pairs.distance)
            last[key] = rows, anomalies.moments(pairs, draw.upper, draw.lower)
        yield draw, last[key][1]
