"""Choose inflations and localizations by their error in training. All methods do it alike.

Every inflation is run on the first training period. The most promising one must then hold on all
training periods, and if it diverges on any, the next is tried.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import spans
from ensloc.twin.stages.case import Candidate, Case, Setup
from ensloc.twin.stages.recipe import Recipe

_NEAR_TIE = 1.05  # a ratio of costs


class _TrainingScore(NamedTuple):
    """Of one setup, over all training periods."""

    setup: Setup
    has_diverged: bool  # on any of them
    cost: float  # their sum


def tune(case: Case, candidates: Sequence[Candidate]) -> Recipe[Setup]:
    """Give each candidate its best inflation, and return the best of those setups."""
    setups = yield from tune_inflations(case, candidates)
    return (yield from choose_best(case, setups))


def with_inflation(case: Case, candidate: Candidate) -> Recipe[Setup]:
    """Give one candidate its best inflation. That takes no run if there is only one to choose."""
    inflations = case.design.experiment.inflation.choices
    if len(inflations) == 1:
        return Setup(candidate, inflations[0])
    return (yield from tune(case, [candidate]))


def tune_inflations(case: Case, candidates: Sequence[Candidate]) -> Recipe[list[Setup]]:
    """Return a setup for each candidate, with its best inflation and its first training run."""
    inflations = case.design.experiment.inflation.choices
    setups = [Setup(candidate, inflation) for candidate in candidates for inflation in inflations]
    runs = yield from case.filter_runs(setups)
    tried = [setup._replace(training_run=run) for setup, run in zip(setups, runs, strict=True)]
    queues = [_by_promise(case, tried[span]) for span in spans(len(tried), len(inflations))]
    return (yield from _confirm(case, queues))


def choose_best(case: Case, setups: Sequence[Setup]) -> Recipe[Setup]:
    """Return the setup with the least cost over all training periods."""
    if len(setups) == 1:
        return setups[0]
    scores = yield from _score_on_all_periods(case, setups)
    return setups[int(np.argmin([score.cost for score in scores]))]


def _score_on_all_periods(case: Case, setups: Sequence[Setup]) -> Recipe[list[_TrainingScore]]:
    costs = np.zeros(len(setups))
    has_diverged = np.zeros(len(setups), bool)
    for period in case.design.training_periods:
        runs = yield from case.filter_runs(setups, period)
        scores = [case.scores(run) for run in runs]
        costs += [score.cost for score in scores]
        has_diverged |= [score.has_diverged for score in scores]
    return list(map(_TrainingScore, setups, has_diverged, costs))


def _confirm(case: Case, queues: list[list[Setup]]) -> Recipe[list[Setup]]:
    """From each queue the first setup that never diverges, or else the one with the least cost.

    The queues advance together, so that their runs share the workers. A queue of one has no choice.
    """
    chosen = [queue[0] for queue in queues]
    least_costs = [np.inf] * len(queues)
    undecided = [index for index, queue in enumerate(queues) if len(queue) > 1]
    while undecided:
        heads = [queues[index].pop(0) for index in undecided]
        scores = yield from _score_on_all_periods(case, heads)
        still_undecided = []
        for index, score in zip(undecided, scores, strict=True):
            if not score.has_diverged or score.cost < least_costs[index]:
                chosen[index] = score.setup
                least_costs[index] = score.cost
            if score.has_diverged and queues[index]:
                still_undecided.append(index)
        undecided = still_undecided
    return chosen


def _by_promise(case: Case, tried: Sequence[Setup]) -> list[Setup]:
    """One candidate's inflations: the safest, and then by cost those that did not diverge."""
    safest = _safest(case, tried)
    others = [setup for setup in tried if setup is not safest]
    sound = [setup for setup in others if not case.training_scores(setup).has_diverged]
    return [safest, *sorted(sound, key=case.cost)]


def _safest(case: Case, tried: Sequence[Setup]) -> Setup:
    """The inflation with the least cost, or the next stronger one.

    The least error often lies just short of divergence, where one run may be lucky. So the stronger
    inflation is taken if it is nearly as good, and better than the next weaker one.
    """
    best = min(tried, key=case.cost)
    same_kind = [setup for setup in tried if setup.inflation.kind == best.inflation.kind]
    same_kind.sort(key=lambda setup: setup.inflation.value)
    place = [setup.inflation for setup in same_kind].index(best.inflation)
    weaker = same_kind[max(place - 1, 0)]
    stronger = same_kind[min(place + 1, len(same_kind) - 1)]
    is_safer = case.cost(stronger) < min(case.cost(weaker), _NEAR_TIE * case.cost(best))
    return stronger if is_safer else best
