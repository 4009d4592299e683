"""How each method gets its localization and its inflation, from the training periods alone."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from dask.tokenize import tokenize

from ensloc.core.arrays import Floats
from ensloc.methods import registry
from ensloc.methods.column_samples import Parameters
from ensloc.twin.filter.cycling import InflationChoice
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.fits import columns, elf, maps, search, tapers
from ensloc.twin.settings.catalogue import BASELINE, FREE
from ensloc.twin.stages.case import Candidate, Case, Tuned
from ensloc.twin.stages.ledger import Recipe
from ensloc.twin.stages.studies import study_localization
from ensloc.twin.stages.tuning import choose, settle, tune, tune_each
from ensloc.twin.store.runs import RunRecord

_NO_INFLATION = InflationChoice("fixed", 1)


def train(case: Case, method: str) -> Recipe[Tuned]:
    if localization := case.design.own.localizations.get(method):
        parameters = tapers.tabulated(case.world.geometry, method, localization)
        return settle(case, Candidate({"own": method, "digest": tokenize(parameters)}, parameters))
    if method in case.design.experiment.studies:
        return _from_study(case, method)
    return _RECIPES[method](case)


def gc_by_half_width(case: Case) -> Recipe[list[Tuned]]:
    """On a globe, the vertical half-width is tuned at the horizontal one that was best at first."""
    first, *others = (
        [None] if case.design.is_ring else case.design.experiment.gc.vertical_half_widths
    )
    tuned = yield from tune_each(case, [case.gc(each, first) for each in case.design.half_widths])
    best = min(tuned, key=case.cost)
    half_width = best.candidate.identity["half_width"]
    further = yield from tune_each(case, [case.gc(half_width, each) for each in others])
    return [min([best, *further], key=case.cost) if each is best else each for each in tuned]


def _gc(case: Case) -> Recipe[Tuned]:
    tuned = yield from gc_by_half_width(case)
    return (yield from choose(case, tuned))


def _free(case: Case) -> Recipe[Tuned]:
    yield []
    return Tuned(Candidate({"observations": None}, None), _NO_INFLATION)


def _none(case: Case) -> Recipe[Tuned]:
    return tune(case, [case.gc(None)])


def _widest(case: Case) -> tuple[float | None, Floats]:
    """On a globe, SEC and CER work within the widest taper, which bounds their cost."""
    half_width = None if case.design.is_ring else case.design.half_widths[-1]
    return half_width, tapers.taper(case.world.geometry, half_width)


def _sec(case: Case) -> Recipe[Tuned]:
    within, factors = _widest(case)
    parameters = tapers.after_sec(factors, case.members)
    return settle(case, Candidate({"method": "SEC", "within": within}, parameters))


def _cer(case: Case) -> Recipe[Tuned]:
    """Verification goes on from the priors that training has reached."""
    within, factors = _widest(case)
    identity = {"method": "CER", "within": within}
    parameters = tapers.untrained_cer(case.world.geometry, factors)
    tuned = yield from tune(case, [Candidate(identity, parameters)])
    assert tuned.training
    prior = case.store.arrays(tuned.training.id).get("prior", parameters["prior"])
    learnt = Candidate(identity | {"prior": tuned.training.id}, parameters | {"prior": prior})
    return tuned._replace(candidate=learnt)


def _optimized(case: Case) -> Recipe[Tuned]:
    start = yield from _gc(case)
    generations = case.design.experiment.generations
    factors = tapers.taper(case.world.geometry, start.candidate.identity["half_width"])

    def candidate(own: Floats) -> Candidate:
        return Candidate({"factors": own.tolist()}, fixed(own))

    for generation in range(generations):
        trials = search.trials_around(case.world.geometry, factors, generation, generations)
        runs = yield from case.runs([Tuned(candidate(each), start.inflation) for each in trials])
        factors = search.recombined(trials, np.array([case.scores(run).rmse for run in runs]))
    return (yield from tune(case, [start.candidate, candidate(factors)]))


def _untrained(case: Case) -> Candidate:
    """A run that blew up at once has taught nothing, which leaves the correlations as they are."""
    return case.gc(None)._replace(identity={"untrained": True})


def _fitted(
    case: Case, name: str, run: RunRecord, fit: Callable[..., Parameters], **options: Any
) -> Recipe[Candidate]:
    key, parameters = yield from case.fit(name, run, fit, **options)
    return Candidate({"fit": key}, parameters) if parameters else _untrained(case)


def _from_reference(
    case: Case, name: str, fit: Callable[..., Parameters], **options: Any
) -> Recipe[Tuned]:
    run = yield from case.reference()
    candidate = yield from _fitted(case, name, run, fit, members=case.members, **options)
    return (yield from settle(case, candidate))


def _map(case: Case, *, is_vector: bool) -> Recipe[Tuned]:
    radius = case.design.experiment.map_radius * is_vector
    reach = 0 if case.design.is_ring else 2 * case.design.half_widths[-1]
    return _from_reference(case, "MAP", maps.fit_map, radius=radius, reach=reach)


def _from_sums(case: Case, name: str) -> Recipe[Tuned]:
    method = registry.named(name)
    gc = yield from _gc(case)
    run = yield from (case.reference() if method.needs_reference else case.own_priors(gc))
    fit = partial(columns.fit_from_sums, fit=method.fit_to_sums)
    candidate = yield from _fitted(case, name, run, fit, members=case.members)
    if not case.design.is_ring:
        candidate = _within_gc(case, candidate, gc.candidate)
    return (yield from settle(case, candidate))


def _from_study(case: Case, name: str) -> Recipe[Tuned]:
    study = study_localization(case.design, name)
    candidate = Candidate(study.identity, study.on(case.world.geometry, case.members))
    if study.horizontal is None:
        gc = yield from _gc(case)
        candidate = _within_gc(case, candidate, gc.candidate)
    return (yield from settle(case, candidate))


def _within_gc(case: Case, vertical: Candidate, gc: Candidate) -> Candidate:
    """A vertical localization times GC's horizontal one. Where it is NaN, all of GC stands in."""
    assert vertical.parameters
    assert gc.parameters
    horizontal = tapers.taper(case.world.geometry, gc.identity["half_width"])
    factors = vertical.parameters["factors"] * horizontal[:, np.newaxis]
    factors = np.where(np.isnan(factors), gc.parameters["factors"], factors)
    return Candidate(vertical.identity | gc.identity, vertical.parameters | {"factors": factors})


def _elf(case: Case) -> Recipe[Tuned]:
    return _ring_elf(case) if case.design.is_ring else _globe_elf(case, by_region=False)


def _ring_elf(case: Case) -> Recipe[Tuned]:
    """Empirical inflation can blow a run up, so each function is also tried with a peak of 1."""
    iterations = [(yield from _none(case))]
    for _ in range(case.design.experiment.elf_iterations):
        run = yield from case.own_priors(iterations[-1])
        found = yield from _fitted(case, "ELF", run, elf.ring_elf)
        assert found.parameters
        factors, candidates = found.parameters["factors"], [found]
        if (peak := factors.max()) > 1:
            candidates.append(Candidate(found.identity | {"peak": 1}, {"factors": factors / peak}))
        iterations.append((yield from tune(case, candidates)))
    return min(iterations[1:], key=case.cost)._replace(iterations=iterations)


def _globe_elf(
    case: Case, *, by_region: bool = True, iterated: bool = False, inflating: bool = False
) -> Recipe[Tuned]:
    """From the best GC's run. Only the last iteration may inflate."""
    iterations = [(yield from _gc(case))]
    for left in reversed(range(case.design.experiment.elf_iterations if iterated else 1)):
        run = yield from case.own_priors(iterations[-1])
        key, sums = yield from case.fit("ELF", run, elf.globe_elf_sums)
        options = {"by_region": by_region, "inflating": inflating and not left}
        candidate = _untrained(case)
        if sums:
            parameters = elf.globe_elf(case.world.geometry, sums, **options)
            candidate = Candidate({"fit": key} | options, parameters)
        tuned = yield from (tune(case, [candidate]) if left else settle(case, candidate))
        iterations.append(tuned)
    return iterations[-1]._replace(iterations=iterations)


_RECIPES: dict[str, Callable[[Case], Recipe[Tuned]]] = {
    FREE: _free,
    "NONE": _none,
    BASELINE: _gc,
    "OPTIMIZED": _optimized,
    "GGF": partial(_from_reference, name="GGF", fit=columns.fit_ggf),
    "CER": _cer,
    "ELF": _elf,
    "ELF-REGION": _globe_elf,
    "ELF-ITERATED": partial(_globe_elf, iterated=True),
    "ELF-INFLATING": partial(_globe_elf, iterated=True, inflating=True),
    "MAP": partial(_map, is_vector=False),
    "MAP-VECTOR": partial(_map, is_vector=True),
    "EOL": partial(_from_sums, name="SINGLE"),
    "SEC": _sec,
    "M15": partial(_from_sums, name="M15"),
    "LEARNED": partial(_from_reference, name="LEARNED", fit=columns.fit_learned),
}
