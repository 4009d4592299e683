"""How each method gets its localization and its inflation, from the training period alone."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from dask.tokenize import tokenize

from ensloc.arrays import Floats
from ensloc.experiment.catalogue import BASELINE, FREE
from ensloc.methods.registry import FROM_SUMS
from ensloc.methods.sampled.subsamples import Parameters
from ensloc.stages.experiment.case import Candidate, Case, Tuned
from ensloc.stages.experiment.ledger import Recipe
from ensloc.stages.experiment.studies import study_localization
from ensloc.store.runs import RunRecord
from ensloc.twin.cycling import InflationChoice
from ensloc.twin.fits import columns, elf, maps, search, tapers
from ensloc.twin.localizers import fixed

_NO_INFLATION = InflationChoice("fixed", 1)


def train(case: Case, method: str) -> Recipe[Tuned]:
    if method in case.design.own.localizations:
        parameters = tapers.tabulated(
            case.world.layout, method, case.design.own.localizations[method]
        )
        return case.settle(Candidate({"own": method, "digest": tokenize(parameters)}, parameters))
    return (
        _from_study(case, method)
        if method in case.design.experiment.studies
        else _RECIPES[method](case)
    )


def gc_by_half_width(case: Case) -> Recipe[list[Tuned]]:
    """On a globe, the vertical half-width is tuned at the horizontal one that was best at first."""
    if case.design.is_ring:
        return (yield from case.tune_each([case.gc(each) for each in case.design.half_widths]))
    first, *others = case.design.experiment.gc.vertical_half_widths
    tuned = yield from case.tune_each([case.gc(each, first) for each in case.design.half_widths])
    best = min(tuned, key=case.cost)
    further = yield from case.tune_each(
        [case.gc(best.candidate.identity["half_width"], each) for each in others]
    )
    return [min([best, *further], key=case.cost) if each is best else each for each in tuned]


def _gc(case: Case) -> Recipe[Tuned]:
    return (yield from case.choose((yield from gc_by_half_width(case))))


def _free(case: Case) -> Recipe[Tuned]:
    yield []
    return Tuned(Candidate({"observations": None}, None), _NO_INFLATION)


def _none(case: Case) -> Recipe[Tuned]:
    return case.tune([case.gc(None)])


def _widest(case: Case) -> tuple[float | None, Floats]:
    """On a globe, SEC and CER work within the widest taper, as they do in DART."""
    half_width = None if case.design.is_ring else case.design.half_widths[-1]
    return half_width, tapers.taper(case.world.layout, half_width)


def _sec(case: Case) -> Recipe[Tuned]:
    within, factors = _widest(case)
    return case.settle(
        Candidate({"method": "SEC", "within": within}, tapers.after_sec(factors, case.members))
    )


def _cer(case: Case) -> Recipe[Tuned]:
    """Verification goes on from the priors that training has reached."""
    within, factors = _widest(case)
    identity, parameters = (
        {"method": "CER", "within": within},
        tapers.untrained_cer(case.world.layout, factors),
    )
    tuned = yield from case.tune([Candidate(identity, parameters)])
    assert tuned.training
    learnt = {"prior": case.store.arrays(tuned.training.id).get("prior", parameters["prior"])}
    return tuned._replace(
        candidate=Candidate(identity | {"prior": tuned.training.id}, parameters | learnt)
    )


def _optimized(case: Case) -> Recipe[Tuned]:
    start, layout, generations = (
        (yield from _gc(case)),
        case.world.layout,
        case.design.experiment.generations,
    )
    assert start.candidate.parameters
    factors = start.candidate.parameters["factors"].ravel()

    def candidate(own: Floats) -> Candidate:
        return Candidate({"factors": own.tolist()}, fixed(own))

    for generation in range(generations):
        trials = search.trials_around(layout, factors, generation, generations)
        runs = yield from case.runs([Tuned(candidate(each), start.inflation) for each in trials])
        factors = search.recombined(trials, np.array([case.scores(run).rmse for run in runs]))
    return (yield from case.tune([start.candidate, candidate(factors)]))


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
    return (
        yield from case.settle(
            (yield from _fitted(case, name, run, fit, members=case.members, **options))
        )
    )


def _map(case: Case, *, is_vector: bool) -> Recipe[Tuned]:
    radius, reach = case.design.experiment.map_radius * is_vector, 2 * case.design.half_widths[-1]
    return _from_reference(
        case, "MAP", maps.fit_map, radius=radius, reach=0 if case.design.is_ring else reach
    )


def _from_sums(case: Case, name: str, *, needs_reference: bool) -> Recipe[Tuned]:
    gc = None if needs_reference and case.design.is_ring else (yield from _gc(case))
    run = yield from (case.own_priors(gc) if gc and not needs_reference else case.reference())
    fit = partial(columns.fit_from_sums, fit=FROM_SUMS[name].fit)
    candidate = yield from _fitted(case, name, run, fit, members=case.members)
    return (
        yield from case.settle(
            _within_gc(case, candidate, gc) if gc and not case.design.is_ring else candidate
        )
    )


def _within_gc(case: Case, vertical: Candidate, gc: Tuned) -> Candidate:
    """A vertical localization times GC's horizontal one. Where it is NaN, all of GC stands in."""
    assert vertical.parameters
    assert gc.candidate.parameters
    factors = (
        vertical.parameters["factors"]
        * tapers.taper(case.world.layout, gc.candidate.identity["half_width"])[:, np.newaxis]
    )
    factors = np.where(np.isnan(factors), gc.candidate.parameters["factors"], factors)
    return Candidate(
        vertical.identity | gc.candidate.identity, vertical.parameters | {"factors": factors}
    )


def _from_study(case: Case, name: str) -> Recipe[Tuned]:
    identity, parameters, is_whole = study_localization(case.design, name).on(
        case.world.layout, case.members
    )
    candidate = Candidate(identity, parameters)
    return (
        yield from case.settle(
            candidate if is_whole else _within_gc(case, candidate, (yield from _gc(case)))
        )
    )


def _ring_elf(case: Case) -> Recipe[Tuned]:
    """Empirical inflation can blow a run up, so each function is also tried with a peak of 1."""
    iterations = [(yield from _none(case))]
    for _ in range(case.design.experiment.elf_iterations):
        run = yield from case.own_priors(iterations[-1])
        found = [(yield from _fitted(case, "ELF", run, elf.ring_elf))]
        identity, parameters = found[0]
        if parameters and (peak := parameters["factors"].max()) > 1:
            found.append(
                Candidate(identity | {"peak": 1}, {"factors": parameters["factors"] / peak})
            )
        iterations.append((yield from case.tune(found)))
    return min(iterations[1:], key=case.cost)._replace(iterations=iterations)


def _globe_elf(
    case: Case, *, by_region: bool = True, iterated: bool = False, inflating: bool = False
) -> Recipe[Tuned]:
    """From the best GC's run. Only the last iteration may inflate."""
    iterations = [(yield from _gc(case))]
    for left in reversed(range(case.design.experiment.elf_iterations if iterated else 1)):
        key, sums = yield from case.fit(
            "ELF", (yield from case.own_priors(iterations[-1])), elf.globe_elf_sums
        )
        options = {"by_region": by_region, "inflating": inflating and not left}
        candidate = (
            Candidate({"fit": key} | options, elf.globe_elf(case.world.layout, sums, **options))
            if sums
            else _untrained(case)
        )
        iterations.append((yield from (case.tune([candidate]) if left else case.settle(candidate))))
    return iterations[-1]._replace(iterations=iterations)


_RECIPES: dict[str, Callable[[Case], Recipe[Tuned]]] = {
    FREE: _free,
    "NONE": _none,
    BASELINE: _gc,
    "OPTIMIZED": _optimized,
    "GGF": partial(_from_reference, name="GGF", fit=columns.fit_ggf),
    "CER": _cer,
    "ELF": lambda case: (
        _ring_elf(case) if case.design.is_ring else _globe_elf(case, by_region=False)
    ),
    "ELF-REGION": _globe_elf,
    "ELF-ITERATED": partial(_globe_elf, iterated=True),
    "ELF-INFLATING": partial(_globe_elf, iterated=True, inflating=True),
    "MAP": partial(_map, is_vector=False),
    "MAP-VECTOR": partial(_map, is_vector=True),
    "EOL": partial(_from_sums, name="SINGLE", needs_reference=True),
    "SEC": _sec,
    "M15": partial(_from_sums, name="M15", needs_reference=False),
    "LEARNED": partial(_from_reference, name="LEARNED", fit=columns.fit_learned),
}
