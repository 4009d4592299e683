"""What each step of LEARNED adds, by cross-validation within the training cycles.

`python benchmarks/learned_steps.py [ENSEMBLE ...]` has the ensembles of `adaptive.py`. Each variant
is fitted without the first fold and scored on it, and then the same with the last.
"""

import sys
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
from adaptive import SMALL, finished_cycles, print_table
from learned import training_on
from studies import workers
from threadpoolctl import threadpool_limits

from ensloc.methods import learned, static_correlations
from ensloc.methods.learned import network, place_guess
from ensloc.methods.learned.examples import Evidence, Guesses, gather_examples
from ensloc.methods.places import ClimatePlaces
from ensloc.methods.triangle import lower


def with_network(parameters, folds, guesses):
    """Fit the network to these guesses. Returns the estimate, as a function."""
    parameters = parameters | network.fit(parameters, folds, guesses, np.random.default_rng(0))

    def estimate(evidence, guess):
        single = parameters["factor"] * evidence.r
        return single + network.predict(parameters, evidence, guess, single)

    return estimate


def variants(training):
    """A function from subsamples to each variant's estimates ``[ensemble, pair]``."""
    random = np.random.default_rng(0)
    factor = lower(training.single_factor()).astype(np.float32)
    folds = gather_examples(training, random)
    fitted, guesses = learned.fit_guesses(folds, ClimatePlaces.among([], 0), random)
    fitted["factor"] = factor
    hybrid = partial(static_correlations.apply, static_correlations.fit(training))

    def climate(evidence):
        return Guesses(*np.broadcast_to(fitted["climate"], (2, *evidence.r.shape)))

    whole = with_network(fitted, folds, guesses)
    no_analogues = with_network(fitted, folds, [climate(fold.evidence) for fold in folds])
    placed, by_place = fitted, whole
    places = ClimatePlaces.among(training.samples, len(factor))
    if places.are_known:
        of_places, means = place_guess.fit(places, folds)
        placed = fitted | of_places
        pairs = zip(means, guesses, strict=True)
        with_means = [Guesses(mean, guess.by_column) for mean, guess in pairs]
        by_place = with_network(placed, folds, with_means)

    def estimates(batch):
        evidence = Evidence.of(batch.members)
        degrees = batch.places.reshape(-1, 2)
        guess = learned.predict_guesses(fitted, evidence, degrees)
        return {
            "RAW": evidence.r,
            "`SINGLE`": factor * evidence.r,
            "`HYBRID`": lower(hybrid(batch)),
            "`LEARNED`": whole(evidence, guess),
            "No analogues": no_analogues(evidence, climate(evidence)),
            "Analogues alone": guess.by_column,
            "`LEARNED-PLACE`": by_place(
                evidence, learned.predict_guesses(placed, evidence, degrees)
            ),
        }

    return estimates


def reductions(name, cluster):
    with finished_cycles(name, ["HYBRID"], cluster) as run:
        request = run.plan.request()
        stores = [run.plan.output.cycle(cycle).statistics_store for cycle in request.training]
        samples = [store.columns(run.plan.cycles[0].sampled_columns)[0] for store in stores]
        reference = run.plan.study.sampling.reference
    train = partial(training_on, size=request.main_size, reference=reference)
    folds = train(samples).folds()
    squares = Counter()
    for held_out in (0, len(folds) - 1):
        others = [sample for fold in folds if fold is not folds[held_out] for sample in fold]
        if len(samples) == 1:  # whose folds are its blocks
            blocks = [sample.blocks[0] for sample in others]
            others = [samples[0].take(np.isin(samples[0].blocks, blocks))]
        training = train(others)
        estimates = variants(training)
        for batch in training.batches(folds[held_out]):
            counts = lower(batch.counts)
            for variant, estimate in estimates(batch).items():
                errors = np.clip(estimate, -1, 1).reshape(counts.shape) - lower(batch.reference)
                squares[variant] += np.sum(errors**2 * counts, dtype=float)
    raw = squares.pop("RAW")
    return {variant: f"{100 * (1 - np.sqrt(left / raw)):.1f}" for variant, left in squares.items()}


def main(names):
    names = names or ["SPEEDY", "Demo", *SMALL]
    with workers(1) as cluster, threadpool_limits(1):
        rows = {}
        for name in names:
            rows[name] = reductions(name, cluster)
            print(name, *rows[name].values(), file=sys.stderr)
    print_table("Ensemble", pd.DataFrame(rows).T)


if __name__ == "__main__":
    main(sys.argv[1:])
