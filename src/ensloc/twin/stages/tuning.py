"""Choose inflations and localizations by their error in training. All methods do it alike."""

from collections.abc import Sequence

import numpy as np

from ensloc.core.arrays import Booleans, Floats, spans
from ensloc.twin.stages.case import Candidate, Case, Tuned
from ensloc.twin.stages.ledger import Recipe

_NEAR_TIE = 1.05


def tune(case: Case, candidates: Sequence[Candidate]) -> Recipe[Tuned]:
    """Give each its inflation, and take the best."""
    tuned = yield from tune_each(case, candidates)
    return (yield from choose(case, tuned))


def settle(case: Case, candidate: Candidate) -> Recipe[Tuned]:
    """Like ``tune``, but without a run if there is no inflation to choose."""
    first, *others = case.design.experiment.inflation.choices
    return (yield from tune(case, [candidate])) if others else Tuned(candidate, first)


def tune_each(case: Case, candidates: Sequence[Candidate]) -> Recipe[list[Tuned]]:
    choices = case.design.experiment.inflation.choices
    tried = [Tuned(candidate, choice) for candidate in candidates for choice in choices]
    runs = yield from case.runs(tried)
    tried = [each._replace(training=run) for each, run in zip(tried, runs, strict=True)]
    queues = [_by_promise(case, tried[span]) for span in spans(len(tried), len(choices))]
    return (yield from _confirm(case, queues))


def choose(case: Case, tuned: Sequence[Tuned]) -> Recipe[Tuned]:
    if len(tuned) == 1:
        return tuned[0]
    costs, _ = yield from _on_all_periods(case, tuned)
    return tuned[int(costs.argmin())]


def _on_all_periods(case: Case, tuned: Sequence[Tuned]) -> Recipe[tuple[Floats, Booleans]]:
    """Each one's total cost in training, and whether it ever diverged."""
    scores = []
    for period in case.design.training_periods:
        scores.append(list(map(case.scores, (yield from case.runs(tuned, period)))))
    costs = np.sum([[each.cost for each in own] for own in scores], axis=0)
    return costs, np.any([[each.has_diverged for each in own] for own in scores], axis=0)


def _confirm(case: Case, queues: list[list[Tuned]]) -> Recipe[list[Tuned]]:
    """From each queue the first that holds on all training periods, or else the least bad."""
    tried: list[list[tuple[bool, float, Tuned]]] = [[] for _ in queues]
    waiting = [index for index, queue in enumerate(queues) if len(queue) > 1]
    while waiting:
        heads = [queues[index].pop(0) for index in waiting]
        costs, diverged = yield from _on_all_periods(case, heads)
        for index, result in zip(waiting, zip(diverged, costs, heads, strict=True), strict=True):
            tried[index].append(result)
        waiting = [index for index in waiting if tried[index][-1][0] and queues[index]]
    return [
        min(own, key=lambda each: each[:2])[2] if own else queue[0]
        for own, queue in zip(tried, queues, strict=True)
    ]


def _by_promise(case: Case, tried: Sequence[Tuned]) -> list[Tuned]:
    """The safest, and then the others that did not diverge."""
    safest = _safest(case, tried)
    others = [
        each
        for each in tried
        if each is not safest and each.training and not case.scores(each.training).has_diverged
    ]
    return [safest, *sorted(others, key=case.cost)]


def _safest(case: Case, tried: Sequence[Tuned]) -> Tuned:
    """The least error often lies just short of divergence, where one run may be lucky.

    So the next stronger inflation is taken if it is nearly as good, and better than the next
    weaker one.
    """
    best = min(tried, key=case.cost)
    alike = [each for each in tried if each.inflation.kind == best.inflation.kind]
    alike.sort(key=lambda each: each.inflation)
    place = [each.inflation for each in alike].index(best.inflation)
    weaker, stronger = alike[max(place - 1, 0)], alike[min(place + 1, len(alike) - 1)]
    is_safer = case.cost(stronger) < min(case.cost(weaker), _NEAR_TIE * case.cost(best))
    return stronger if is_safer else best
