"""The recipes that fit nothing to priors: no observations, no localization, and searches."""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.twin.filter.cycling import InflationChoice
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.fits import search, tapers
from ensloc.twin.stages.case import Candidate, Case, Setup
from ensloc.twin.stages.recipe import Recipe
from ensloc.twin.stages.training.tuning import choose_best, tune, tune_inflations

_NO_INFLATION = InflationChoice("fixed", 1)


def free_run() -> Recipe[Setup]:
    yield []  # a recipe that waits for nothing
    return Setup(Candidate({"observations": None}, None), _NO_INFLATION)


def unlocalized(case: Case) -> Recipe[Setup]:
    return tune(case, [case.taper(None)])


def tuned_taper(case: Case) -> Recipe[Setup]:
    """Gaspari–Cohn with the half-width and the inflation that are best in training."""
    setups = yield from tapers_by_half_width(case)
    return (yield from choose_best(case, setups))


def tapers_by_half_width(case: Case) -> Recipe[list[Setup]]:
    """Gaspari–Cohn at each horizontal half-width, with its best inflation.

    On a globe, all have the first vertical half-width. The best one then also tries the others.
    """
    half_widths = case.design.half_widths
    if case.design.is_ring:
        return (yield from tune_inflations(case, [case.taper(width) for width in half_widths]))
    first_vertical, *other_verticals = case.design.experiment.gc.vertical_half_widths
    candidates = [case.taper(width, first_vertical) for width in half_widths]
    setups = yield from tune_inflations(case, candidates)
    best = int(np.argmin([case.cost(setup) for setup in setups]))
    candidates = [case.taper(half_widths[best], vertical) for vertical in other_verticals]
    alternatives = yield from tune_inflations(case, candidates)
    setups[best] = min([setups[best], *alternatives], key=case.cost)
    return setups


def searched_factors(case: Case) -> Recipe[Setup]:
    """Search for each separation's factor, from the tuned taper and with its inflation.

    Each generation cycles some changes of the factors, and moves to a mean of the better ones.
    The taper stays a candidate, in case the search has only followed noise.
    """
    geometry = case.nature.geometry
    generations = case.design.experiment.generations
    start = yield from tuned_taper(case)
    factors = tapers.taper(geometry, start.candidate.identity["half_width"])
    for generation in range(generations):
        changed = search.candidates_around(geometry, factors, generation, generations)
        setups = [Setup(_with_factors(row), start.inflation) for row in changed]
        runs = yield from case.filter_runs(setups)
        errors = np.array([case.scores(run).rmse for run in runs])
        factors = search.recombined(changed, errors)
    return (yield from tune(case, [start.candidate, _with_factors(factors)]))


def _with_factors(factors: Floats) -> Candidate:
    return Candidate({"factors": factors.tolist()}, fixed(factors))
