"""Find the half-widths with the least error, on a grid that widens until it holds them."""

from collections.abc import Callable, Sequence
from itertools import product
from math import ceil, floor, log2
from typing import Literal, NamedTuple

import numpy as np

HalfWidths = tuple[float, ...]  # one for each axis
Edge = Literal["narrowest", "widest"]

_REFINEMENTS = (0.5, 0.25)  # in doublings; the error is too flat for a finer one to matter


def typed(value: float) -> float:
    """To two digits, as it would be typed."""
    return float(f"{value:.2g}")


class Axis(NamedTuple):
    """One half-width to tune. Beyond its limits, a change makes no difference to any factor."""

    start: float
    narrowest: float
    widest: float

    def at(self, doublings: float) -> float:
        return typed(self.start * 2.0**doublings)

    @property
    def limits(self) -> tuple[int, int]:
        """In doublings from the start."""
        first = floor(log2(self.narrowest / self.start))
        last = ceil(log2(self.widest / self.start))
        return min(first, 0), max(last, 0)


class Optimum(NamedTuple):
    half_widths: HalfWidths
    edges: tuple[Edge | None, ...]  # for each axis, the limit at which the optimum lies
    grid: tuple[list[float], ...]  # the values of each axis that were tried in all combinations


def search(
    errors_of: Callable[[list[HalfWidths]], Sequence[float]], axes: Sequence[Axis], reach: int
) -> Optimum:
    """Try ``reach`` doublings to either side of the start, and more where the best is at an end.

    ``errors_of`` is asked for the same half-widths more than once, and should remember them.
    """

    def half_widths_at(place: Sequence[float]) -> HalfWidths:
        return tuple(axis.at(doublings) for axis, doublings in zip(axes, place, strict=True))

    def best_of(places: list[tuple[float, ...]]) -> tuple[float, ...]:
        errors = np.array(errors_of([half_widths_at(place) for place in places]))
        return places[int(np.nan_to_num(errors, nan=np.inf).argmin())]

    ranges = [_within_limits(axis, -reach, reach) for axis in axes]
    while True:
        best = best_of(list(product(*ranges)))
        wider = [
            _within_limits(axis, min(tried[0], int(at) - 1), max(tried[-1], int(at) + 1))
            for axis, tried, at in zip(axes, ranges, best, strict=True)
        ]
        if wider == ranges:
            break
        ranges = wider

    edges = tuple(_edge(tried, at) for tried, at in zip(ranges, best, strict=True))
    for step in _REFINEMENTS:
        moves = [(0,) if edge else (0, -step, step) for edge in edges]
        best = best_of(
            [tuple(np.add(best, move)) for move in product(*moves) if _is_straight(move)]
        )
    grid = tuple([axis.at(at) for at in tried] for axis, tried in zip(axes, ranges, strict=True))
    return Optimum(half_widths_at(best), edges, grid)


def _within_limits(axis: Axis, first: int, last: int) -> range:
    lowest, highest = axis.limits
    return range(max(first, lowest), min(last, highest) + 1)


def _edge(tried: range, best: float) -> Edge | None:
    if best == tried[-1]:
        return "widest"
    return "narrowest" if best == tried[0] else None


def _is_straight(move: Sequence[float]) -> bool:
    return bool(np.count_nonzero(move) <= 1)
