"""Choose inflations and localizations by their error in training. All methods do it alike."""

from collections.abc import Sequence

import numpy as np

from ensloc.arrays import spans
from ensloc.stages.experiment.case import Candidate, Case, Tuned
from ensloc.stages.experiment.ledger import Recipe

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
    return [_safest(case, tried[span]) for span in spans(len(tried), len(choices))]


def choose(case: Case, tuned: Sequence[Tuned]) -> Recipe[Tuned]:
    """On all the training periods, since one alone may let a run that is bound to fail pass."""
    costs = np.array([case.cost(each) for each in tuned])
    for period in case.design.training_periods[1:] if len(tuned) > 1 else ():
        runs = yield from case.runs(tuned, period)
        costs += [case.scores(run).rmse for run in runs]
    return tuned[int(costs.argmin())]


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
