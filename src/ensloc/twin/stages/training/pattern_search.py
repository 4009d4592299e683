"""Tune a localization that has settings of its own, such as half-widths, with its inflation.

A full grid would cost too many runs. So the search first tries the listed values of one setting
after the other, each at the best so far. It then moves to a better neighbour, in one setting at a
time, and tunes the inflation wherever it comes to rest. It ends at a point that is better than its
neighbours in every setting and in inflation, where the cost has levelled off, or at the end of a
ladder.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ensloc.twin.filter.cycling import InflationChoice
from ensloc.twin.settings.ladders import Ladder
from ensloc.twin.stages.case import Candidate, Case, Setup
from ensloc.twin.stages.recipe import Recipe, together
from ensloc.twin.stages.training.tuning import (
    are_level,
    choose_best,
    choose_inflation,
    tune_inflation,
)

Point = tuple[float, ...]  # a value of each setting


class SearchResult(NamedTuple):
    best: Point
    setups: dict[Point, Setup]  # all that were tried, each with the best of its inflations

    @property
    def setup(self) -> Setup:
        return self.setups[self.best]


def tune_settings(
    case: Case, candidate_at: Callable[..., Candidate], ladders: Sequence[Ladder]
) -> Recipe[SearchResult]:
    """Search the ladders. ``candidate_at`` takes a value from each, in their order."""
    search = _PatternSearch(case, candidate_at, ladders)
    yield from search.scan_listed()
    if case.design.widens:
        yield from search.descend()
    return SearchResult(search.best, search.setups)


class _PatternSearch:
    def __init__(
        self, case: Case, candidate_at: Callable[..., Candidate], ladders: Sequence[Ladder]
    ) -> None:
        self._case = case
        self._candidate_at = candidate_at
        self._ladders = ladders
        self.best: Point = tuple(ladder.listed[0] for ladder in ladders)
        self.setups: dict[Point, Setup] = {}
        self._inflations: dict[Point, list[InflationChoice]] = {}  # that each point has run with
        self._tuned: set[Point] = set()  # those whose inflation has had a search of its own
        self._lent: set[tuple[Point, InflationChoice]] = set()  # the best's, to its neighbours

    def scan_listed(self) -> Recipe[None]:
        for axis, ladder in enumerate(self._ladders):
            yield from self._visit(self._along(axis, ladder.listed))

    def descend(self) -> Recipe[None]:
        while True:
            neighbours = self._unvisited_neighbours()
            if neighbours:
                yield from self._visit(neighbours)
            elif self.best not in self._tuned:
                candidate = self.setups[self.best].candidate
                self.setups[self.best] = yield from tune_inflation(self._case, candidate)
                self._tuned.add(self.best)
                yield from self._move_to_best()
            elif borrowers := self._neighbours_with_another_inflation():
                yield from together([self._lend_inflation(point) for point in borrowers])
                yield from self._move_to_best()
            else:
                return

    def _along(self, axis: int, values: Sequence[float]) -> list[Point]:
        return [(*self.best[:axis], value, *self.best[axis + 1 :]) for value in values]

    def _neighbours(self, axis: int) -> list[Point]:
        return self._along(axis, self._ladders[axis].neighbours(self.best[axis]))

    def _unvisited_neighbours(self) -> list[Point]:
        """Those that lack a run with the best point's inflation, in the first setting with any."""
        inflation = self.setups[self.best].inflation
        for axis, ladder in enumerate(self._ladders):
            around = self._neighbours(axis)
            points = [
                point
                for point in around
                if point not in self._tuned and inflation not in self._inflations.get(point, ())
            ]
            known = [self.setups[point] for point in around if point not in points]
            if any(are_level(self._case, self.setups[self.best], other) for other in known):
                points = [point for point in points if point[axis] in ladder.listed]
            if points:
                return points
        return []

    def _neighbours_with_another_inflation(self) -> list[Point]:
        """Theirs was chosen on the first period alone, and may have been lucky there."""
        if len(self._case.design.training_periods) == 1:
            return []
        inflation = self.setups[self.best].inflation
        return [
            point
            for axis in range(len(self._ladders))
            for point in self._neighbours(axis)
            if point in self.setups
            and self.setups[point].inflation != inflation
            and (point, inflation) not in self._lent
        ]

    def _lend_inflation(self, point: Point) -> Recipe[None]:
        """Give the point the best's inflation, if that beats its own over all the periods."""
        candidate = self.setups[point].candidate
        inflation = self.setups[self.best].inflation
        self._lent.add((point, inflation))
        own = yield from tune_inflation(self._case, candidate)
        lent = yield from choose_inflation(self._case, candidate, [inflation])
        self.setups[point] = yield from choose_best(self._case, [own, lent])
        self._tuned.add(point)

    def _visit(self, points: Sequence[Point]) -> Recipe[None]:
        """Run them with the best inflation so far. A ring can afford all the listed ones too."""
        design = self._case.design
        listed = design.experiment.inflation.choices
        current = [self.setups[self.best].inflation] if self.setups else listed[:1]
        wanted = [*listed, *current] if design.is_ring or not design.widens else current
        choices = []
        for point in points:
            inflations = list(dict.fromkeys([*self._inflations.get(point, ()), *wanted]))
            self._inflations[point] = inflations
            choices.append(choose_inflation(self._case, self._candidate_at(*point), inflations))
        setups = yield from together(choices)
        self.setups.update(zip(points, setups, strict=True))
        yield from self._move_to_best()

    def _move_to_best(self) -> Recipe[None]:
        best = yield from choose_best(self._case, list(self.setups.values()))
        self.best = next(point for point, setup in self.setups.items() if setup is best)
