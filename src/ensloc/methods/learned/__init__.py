"""LEARNED: the reference correlation, estimated from all that one small ensemble's column shows.

It corrects SINGLE in three steps, and cross-validation can switch off each:

1. ``analogues`` regresses the whole of R on the column's likeness to those seen in training.
2. ``blend`` weighs that against r, pair by pair.
3. ``network`` is one small network for all pairs, which judges how far to trust each r.

Each step learns from what the one before makes of folds that it has not seen.
"""

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.methods.column_samples import Parameters, Subsamples, Training
from ensloc.methods.learned import analogues, blend, network
from ensloc.methods.learned.examples import Evidence, gather_examples, lower, square
from ensloc.methods.method import Gives, Method, NeedsColumns
from ensloc.methods.recipes import FitToReferenceColumns


def fit(training: Training) -> Parameters:
    random = np.random.default_rng([abs(training.seed), training.sums.size])
    factor = ratio(training.sums.sum_r_ref, training.sums.sum_r2).reshape(training.points, -1)
    parameters = {"factor": lower(np.maximum(np.nan_to_num(factor, nan=1), 0)).astype(np.float32)}
    folds = gather_examples(training, random)
    if len(folds) < 2:  # nothing could be validated
        return parameters
    found, guesses = analogues.fit(folds, random)
    parameters |= found
    found, blended = blend.fit(folds, guesses, parameters["factor"])
    parameters |= found
    return parameters | network.fit(parameters, folds, guesses, blended, random)


def apply(parameters: Parameters, subsamples: Subsamples) -> Floats:
    """Symmetric, with a unit diagonal, within [−1, 1], and 0 where a point has no spread."""
    members = subsamples.members
    evidence = Evidence.of(Subsamples(members.reshape(-1, *members.shape[-2:])))
    estimate = parameters["factor"] * evidence.r
    if "blend" in parameters:
        guesses = analogues.predict(parameters, evidence)
        estimate = blend.predict(parameters, evidence, guesses)
        estimate += network.predict(parameters, evidence, guesses, estimate)
    result = square(np.clip(estimate, -1, 1) * evidence.counts, diagonal=1)
    return result.reshape(*members.shape[:-2], *result.shape[1:])


LEARNED = Method(
    "LEARNED",
    "learnt from the whole of the small ensemble's column",
    NeedsColumns(fit, apply),
    gives=Gives.COLUMN_CORRECTION,
    recipe=FitToReferenceColumns(on_globe=False),
)
