"""Reduce one variable of one cycle to its moments per separation class, in bounded memory.

A first pass over the variable finds where it has spread. Pairs of such columns are then drawn, and
each further pass loads the columns of as many pairs as fit.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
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

_BYTES_PER_ANOMALY = 4


class SlabReader(NamedTuple):
    """One variable, which is read a slab of columns at a time."""

    read: Callable[[slice], Floats]  # gives [member, level, column]
    slabs: Sequence[slice]
    members: int


@dataclass(frozen=True)
class PairSampler:
    """How pairs of columns are drawn."""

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


class _SpreadSurvey(NamedTuple):
    has_spread: Booleans  # [level, column]
    largest: Floats  # [level]
    points_above: Integers  # each candidate threshold


class _PairDraw(NamedTuple):
    """The pairs of one repeat and class, for two groups of levels."""

    repeat_index: int
    class_number: int
    first_levels: slice  # among the levels, once they are in the order of their groups
    second_levels: slice
    pairs: ColumnPairs


def sum_classes(
    reader: SlabReader, region: Booleans, sampler: PairSampler, repeats: Sequence[int]
) -> ClassSums:
    """Sum the ``MOMENTS`` over pairs of columns that both lie in ``region[column]``.

    ``repeats`` are the numbers of the draws to make. A repeat's result depends on its number alone.
    """
    region = region & (sampler.sphere.area > 0)
    survey = _survey(reader, region, sampler.threshold)
    groups = group_levels(survey.has_spread)
    levels = np.array([level for group in groups for level in group.levels], dtype=int)
    bytes_per_column = _BYTES_PER_ANOMALY * reader.members * max(len(levels), 1)
    most_columns = max(HELD_BYTES // bytes_per_column, 2)

    all_levels = len(survey.has_spread)
    sums = np.zeros((len(repeats), len(MOMENTS), sampler.classes.size, all_levels, all_levels))
    with threadpool_limits(1, "blas"):
        all_draws = _draws(groups, sampler, repeats)
        for draws, columns in _passes(all_draws, most_columns, len(region)):
            anomalies = _load(reader, columns, levels, survey.largest[levels], sampler.threshold)
            for draw, moments in _moments_of(draws, anomalies, columns):
                # Within a group a pair serves both ways round, and must still count once.
                share = 0.5 if draw.first_levels == draw.second_levels else 1
                first = levels[draw.first_levels, np.newaxis]
                second = levels[draw.second_levels]
                of_class = sums[draw.repeat_index, :, draw.class_number]
                of_class[:, first, second] += share * moments
            del anomalies  # before the next are loaded

    region_columns = max(int(region.sum()), 1)
    return ClassSums(
        moments=sums + sums.swapaxes(-1, -2),
        coverage=np.count_nonzero(survey.has_spread, axis=1) / region_columns,
        coverage_by_threshold=survey.points_above / region_columns / all_levels,
        members=reader.members,
    )


def _survey(reader: SlabReader, region: Booleans, threshold: float) -> _SpreadSurvey:
    masks = []
    largest = []
    above = []
    for slab in reader.slabs:
        _, spread = mean_and_spread(np.ascontiguousarray(reader.read(slab)))
        spread[:, ~region[slab]] = 0
        has_spread = spread > threshold
        masks.append(has_spread)
        largest.append(spread.max(axis=1, where=has_spread, initial=0))
        above.append([np.count_nonzero(spread > candidate) for candidate in CANDIDATE_THRESHOLDS])
    return _SpreadSurvey(np.hstack(masks), np.max(largest, axis=0), np.sum(above, axis=0))


def _draws(
    groups: list[LevelGroup], sampler: PairSampler, repeats: Sequence[int]
) -> Iterator[_PairDraw]:
    sphere = sampler.sphere
    columns = [sphere.order[group.columns[sphere.order]] for group in groups]
    levels = []
    start = 0
    for group in groups:
        levels.append(slice(start, start + len(group.levels)))
        start += len(group.levels)

    for index, repeat in enumerate(repeats):
        random = np.random.default_rng([sampler.seed, repeat])
        for first, second in combinations_with_replacement(range(len(groups)), 2):
            by_class = draw_pairs(
                sphere, columns[first], columns[second], sampler.classes, sampler.pairs, random
            )
            for class_number, pairs in by_class:
                yield _PairDraw(index, class_number, levels[first], levels[second], pairs)


def _passes(
    draws: Iterable[_PairDraw], most_columns: int, all_columns: int
) -> Iterator[tuple[list[_PairDraw], Integers]]:
    """As many draws at a time as touch at most ``most_columns``, and the columns they touch."""
    together: list[_PairDraw] = []
    is_held = np.zeros(all_columns, dtype=bool)
    for draw in draws:
        for span in spans(len(draw.pairs.first), most_columns // 2):
            pairs = draw.pairs.take(span)
            is_touched = np.zeros_like(is_held)
            is_touched[pairs.first] = True
            is_touched[pairs.second] = True
            if np.count_nonzero(is_held | is_touched) > most_columns:
                yield together, np.flatnonzero(is_held)
                together = []
                is_held = np.zeros_like(is_held)
            together.append(draw._replace(pairs=pairs))
            is_held |= is_touched
    if together:
        yield together, np.flatnonzero(is_held)


def _load(
    reader: SlabReader,
    columns: Integers,
    levels: Integers,
    largest_spread: Floats,
    threshold: float,
) -> ScaledAnomalies:
    anomalies = ScaledAnomalies.empty(len(columns), reader.members, largest_spread)
    for slab in reader.slabs:
        start, stop = np.searchsorted(columns, (slab.start, slab.stop))
        if stop > start:
            values = np.ascontiguousarray(reader.read(slab))
            within_slab = columns[start:stop] - slab.start
            anomalies.fill(slice(start, stop), values, levels, within_slab, threshold)
    return anomalies


def _moments_of(
    draws: list[_PairDraw], anomalies: ScaledAnomalies, columns: Integers
) -> Iterator[tuple[_PairDraw, Floats]]:
    """Each draw with its moments. ``columns`` are those that ``anomalies`` holds."""
    # A class with no more pairs than are wanted is the same in every repeat, and is summed once.
    last_rows: dict[tuple[int, int, int], Integers] = {}
    last_moments: dict[tuple[int, int, int], Floats] = {}
    for draw in draws:
        rows = np.searchsorted(columns, (draw.pairs.first, draw.pairs.second))
        key = (draw.class_number, draw.first_levels.start, draw.second_levels.start)
        if key not in last_rows or not np.array_equal(last_rows[key], rows):
            pairs = ColumnPairs(rows[0], rows[1], draw.pairs.distance)
            last_rows[key] = rows
            last_moments[key] = anomalies.moments(pairs, draw.first_levels, draw.second_levels)
        yield draw, last_moments[key]
