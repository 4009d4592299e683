"""Draw pairs of columns for each separation class, evenly in space.

The columns are thinned evenly, and a spatial tree lists every pair among those that are left.
Distant classes fill first. The thinning is then eased and the search narrowed, until the nearest
class is full or every column is in. So the cost follows the pairs wanted and not the grid, and
the edge of a domain or of a shower is drawn no more often than its middle.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from ensloc.core.arrays import Floats, Integers
from ensloc.core.separation import Classes, Sphere, arc_of, chord_of

_CANDIDATES_PER_PAIR = 2  # more of them would bring in more different columns, at more cost
_LONGEST_LIST = 2**21  # of candidates, at which a class that stays short is given up
# With this share of columns of median area, only the crowded ones near a pole are still thinned.
_LARGEST_SHARE = 1.5


class ColumnPairs(NamedTuple):
    first: Integers  # columns
    second: Integers
    distance: Floats  # km

    def take(self, which: Integers | slice) -> "ColumnPairs":
        return ColumnPairs(self.first[which], self.second[which], self.distance[which])


def draw_pairs(
    sphere: Sphere, firsts: Integers, seconds: Integers, classes: Classes, most: int, rng: Generator
) -> Iterator[tuple[int, ColumnPairs]]:
    """Yield each class with up to ``most`` different pairs of one of ``firsts`` and ``seconds``.

    Both list columns in the sphere's order.
    """
    if len(both := firsts[np.isin(firsts, seconds)]):
        yield 0, _draw_columns(sphere, both, most, rng)

    is_one_set = np.array_equal(firsts, seconds)
    area = sphere.area / np.median(sphere.area[np.concatenate([firsts, seconds])])
    share = min(np.sqrt(most / len(firsts) / len(seconds)), _LARGEST_SHARE)
    short = list(range(1, classes.size))
    while short:
        ends = [_thin(columns, share * area[columns], rng) for columns in (firsts, seconds)]
        near = _pairs_within(sphere, ends[0], ends[1], (short[-1] + 0.5) * classes.width)
        if is_one_set:
            near = near.take(np.flatnonzero(near.first < near.second))
        numbers = np.rint(near.distance / classes.width).astype(np.int16)
        by_class = np.argsort(numbers, kind="stable")
        edges = np.searchsorted(numbers[by_class], np.arange(classes.size + 1))
        is_long = len(numbers) > max(_LONGEST_LIST, 2 * most * classes.size)
        given_up = short[-1] // 2 if is_long else classes.size
        weight = np.maximum(area, 1 / share)  # the part of its area that thinning has not met
        for number in short.copy():
            found = near.take(by_class[edges[number] : edges[number + 1]])
            is_full = len(found.first) >= _CANDIDATES_PER_PAIR * most
            if is_full or number > given_up or share == _LARGEST_SHARE:
                short.remove(number)
                chosen = _choose(weight[found.first] * weight[found.second], most, rng)
                yield number, found.take(chosen)
        share = min(2 * share, _LARGEST_SHARE)


def _draw_columns(sphere: Sphere, columns: Integers, most: int, rng: Generator) -> ColumnPairs:
    area = sphere.area[columns] / np.median(sphere.area[columns])
    share = min(_CANDIDATES_PER_PAIR * most / area.sum(), _LARGEST_SHARE)
    kept = _thin(np.arange(len(columns)), share * area, rng)
    chosen = columns[kept[_choose(np.maximum(area[kept], 1 / share), most, rng)]]
    return ColumnPairs(chosen, chosen, np.zeros(len(chosen)))


def _thin(items: Integers, chance: Floats, rng: Generator) -> Integers:
    """One item from each stretch of the list whose chances add up to 1."""
    ends = np.cumsum(np.minimum(chance, 1))
    stretches = np.arange(np.ceil(ends[-1]))
    hit = np.unique(np.searchsorted(ends, stretches + rng.random(len(stretches)), side="right"))
    return np.asarray(items[hit[hit < len(items)]])


def _choose(weight: Floats, most: int, rng: Generator) -> Integers:
    """Up to ``most`` different positions, each with a chance in proportion to its weight."""
    if len(weight) <= most:
        return np.arange(len(weight))
    return np.sort(np.argpartition(rng.random(len(weight)) / weight, most)[:most])


def _pairs_within(sphere: Sphere, firsts: Integers, seconds: Integers, reach: float) -> ColumnPairs:
    one, other = (KDTree(sphere.position[columns]) for columns in (firsts, seconds))
    found = one.sparse_distance_matrix(other, chord_of(reach) * (1 + 1e-12), output_type="ndarray")
    return ColumnPairs(firsts[found["i"]], seconds[found["j"]], arc_of(found["v"]))
