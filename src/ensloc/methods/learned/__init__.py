"""LEARNED: the reference correlation, estimated from all that one small ensemble's column shows.

It corrects SINGLE in two steps, and cross-validation can switch off each:

1. ``analogues`` regresses the whole of R on the column's likeness to those seen in training.
2. ``network`` is one small network for all pairs, which weighs those guesses against each r.

The network learns from what the analogues make of folds that they have not seen. LEARNED-PLACE
is told where the column lies, too, and takes one of its guesses from ``place_guess``.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.methods.column_samples import Parameters, Subsamples, Training
from ensloc.methods.learned import analogues, blend, network, place_guess
from ensloc.methods.learned.analogues import BY_COLUMN, BY_PROFILE
from ensloc.methods.learned.examples import Evidence, Examples, Guesses, gather_examples
from ensloc.methods.method import Gives, Method, NeedsColumns
from ensloc.methods.places import ClimatePlaces
from ensloc.methods.recipes import FitToReferenceColumns
from ensloc.methods.triangle import lower, square


def fit(training: Training, *, by_place: bool = False) -> Parameters:
    """Minimise Σ(estimate − R)², step by step, over new subsamples of the training columns.

        estimate = α r + network(r, guesses, moments)

    α is SINGLE's factor, and the guesses come from ``analogues``. The draws follow
    ``training.seed``. With fewer than two folds nothing could be validated, and only α is fitted.
    The method is ensloc's, and follows no paper.

    With ``by_place``, the mean of R around the column stands in for the guess by profile, if the
    samples have places.
    """
    random = np.random.default_rng([abs(training.seed), training.sums.size])
    parameters = {"factor": lower(training.single_factor()).astype(np.float32)}
    folds = gather_examples(training, random)
    if len(folds) < 2:
        return parameters

    places = ClimatePlaces.among(training.samples if by_place else [], len(parameters["factor"]))
    guess_parameters, guesses = fit_guesses(folds, places, random)
    parameters |= guess_parameters
    return parameters | network.fit(parameters, folds, guesses, random)


def fit_guesses(
    folds: Sequence[Examples], places: ClimatePlaces, random: np.random.Generator
) -> tuple[Parameters, list[Guesses]]:
    """The first step's parameters, and for each fold the guesses made without it."""
    climate = analogues.climate_of(folds)
    if places.are_known:
        first, independent = place_guess.fit(places, folds)
    else:
        first, independent = analogues.fit(BY_PROFILE, climate, folds, random)
    second, by_column = analogues.fit(BY_COLUMN, climate, folds, random)
    guesses = [Guesses(*both) for both in zip(independent, by_column, strict=True)]
    return climate | first | second, guesses


def predict_guesses(parameters: Parameters, evidence: Evidence, places: Floats) -> Guesses:
    """``places[ensemble, 2]`` count only if the fit had some."""
    if "places" in parameters:
        independent = place_guess.predict(parameters, places)
    else:
        independent = analogues.predict(BY_PROFILE, parameters, evidence)
    return Guesses(independent, analogues.predict(BY_COLUMN, parameters, evidence))


def apply(parameters: Parameters, subsamples: Subsamples) -> Floats:
    """The estimate of R: symmetric, with a unit diagonal, and within [−1, 1].

    A point without spread is uncorrelated with all others.
    """
    evidence = Evidence.of(subsamples.members)
    estimate = parameters["factor"] * evidence.r
    if "layer_0" in parameters:
        guesses = predict_guesses(parameters, evidence, subsamples.places.reshape(-1, 2))
        if "blend" in parameters:
            estimate += blend.predict(parameters, evidence.r, guesses)
        estimate += network.predict(parameters, evidence, guesses, estimate)
    matrices = square(np.clip(estimate, -1, 1) * evidence.counts, diagonal=1)
    return matrices.reshape(*subsamples.members.shape[:-2], *matrices.shape[1:])


LEARNED = Method(
    "LEARNED",
    "learnt from the whole of the small ensemble's column",
    NeedsColumns(fit, apply),
    gives=Gives.COLUMN_CORRECTION,
    recipe=FitToReferenceColumns(on_globe=False),
)
LEARNED_PLACE = Method(
    "LEARNED-PLACE",
    "learnt from the small ensemble's column and the climate at its place",
    NeedsColumns(partial(fit, by_place=True), apply, uses_places=True),
    gives=Gives.COLUMN_CORRECTION,
)
