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
    """Pairs of columns, with the great-circle distance between the two."""

    first: Integers  # columns
    second: Integers
    distance: Floats  # km

    def take(self, which: Integers | slice) -> "ColumnPairs":
        return ColumnPairs(self.first[which], self.second[which], self.distance[which])


def draw_pairs(
    sphere: Sphere, firsts: Integers, seconds: Integers, classes: Classes, most: int, rng: Generator
) -> Iterator[tuple[int, ColumnPairs]]:
    """Yield each class's number, with up to ``most`` different pairs in that class.

    A pair joins one of the columns ``firsts`` to one of ``seconds``. Both list columns in the
    sphere's order. The classes come in the order in which they fill.
    """
    in_both = firsts[np.isin(firsts, seconds)]
    if len(in_both):
        yield 0, _draw_self_pairs(sphere, in_both, most, rng)

    is_one_set = np.array_equal(firsts, seconds)
    area = sphere.area / np.median(sphere.area[np.concatenate([firsts, seconds])])
    # The chance that thinning keeps a column of median area.
    share = min(np.sqrt(most / len(firsts) / len(seconds)), _LARGEST_SHARE)
    unfilled = list(range(1, classes.size))
    while unfilled:
        kept_firsts = _thin(firsts, share * area[firsts], rng)
        kept_seconds = _thin(seconds, share * area[seconds], rng)
        reach = (unfilled[-1] + 0.5) * classes.width
        near = _pairs_within(sphere, kept_firsts, kept_seconds, reach)
        if is_one_set:
            near = near.take(np.flatnonzero(near.first < near.second))

        class_numbers = np.rint(near.distance / classes.width).astype(np.int16)
        by_class = np.argsort(class_numbers, kind="stable")
        edges = np.searchsorted(class_numbers[by_class], np.arange(classes.size + 1))
        # If the list grows too long, the more distant half of the classes take what they have.
        is_too_long = len(class_numbers) > max(_LONGEST_LIST, 2 * most * classes.size)
        last_to_wait = unfilled[-1] // 2 if is_too_long else classes.size
        weight = np.maximum(area, 1 / share)  # the area that a column stands for after thinning
        for number in unfilled.copy():
            candidates = near.take(by_class[edges[number] : edges[number + 1]])
            is_full = len(candidates.first) >= _CANDIDATES_PER_PAIR * most
            if is_full or number > last_to_wait or share == _LARGEST_SHARE:
                unfilled.remove(number)
                chosen = _choose(weight[candidates.first] * weight[candidates.second], most, rng)
                yield number, candidates.take(chosen)
        share = min(2 * share, _LARGEST_SHARE)


def _draw_self_pairs(sphere: Sphere, columns: Integers, most: int, rng: Generator) -> ColumnPairs:
    """Class 0: up to ``most`` of the columns, each paired with itself."""
    area = sphere.area[columns] / np.median(sphere.area[columns])
    share = min(_CANDIDATES_PER_PAIR * most / area.sum(), _LARGEST_SHARE)
    kept = _thin(np.arange(len(columns)), share * area, rng)
    weight = np.maximum(area[kept], 1 / share)
    chosen = columns[kept[_choose(weight, most, rng)]]
    return ColumnPairs(chosen, chosen, np.zeros(len(chosen)))


def _thin(items: Integers, chance: Floats, rng: Generator) -> Integers:
    """Keep one item from each stretch of the list whose chances add up to 1."""
    ends = np.cumsum(np.minimum(chance, 1))
    stretches = np.arange(np.ceil(ends[-1]))
    draws = stretches + rng.random(len(stretches))
    kept = np.unique(np.searchsorted(ends, draws, side="right"))
    return np.asarray(items[kept[kept < len(items)]])


def _choose(weight: Floats, most: int, rng: Generator) -> Integers:
    """Up to ``most`` different positions, each with a chance in proportion to its weight."""
    if len(weight) <= most:
        return np.arange(len(weight))
    ranks = rng.random(len(weight)) / weight
    return np.sort(np.argpartition(ranks, most)[:most])


def _pairs_within(sphere: Sphere, firsts: Integers, seconds: Integers, reach: float) -> ColumnPairs:
    """Every pair that is at most ``reach`` km apart."""
    first_tree = KDTree(sphere.position[firsts])
    second_tree = KDTree(sphere.position[seconds])
    longest_chord = chord_of(reach) * (1 + 1e-12)
    chords = first_tree.sparse_distance_matrix(second_tree, longest_chord, output_type="ndarray")
    return ColumnPairs(firsts[chords["i"]], seconds[chords["j"]], arc_of(chords["v"]))
