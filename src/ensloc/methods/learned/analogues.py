"""Guess the whole of R from a column's likeness to others: kernel ridge regression.

There are two guesses. One compares the profiles of mean and spread, and so has errors that are
nearly independent of those of r. The other compares the higher moments and r itself as well.
"""

from collections.abc import Sequence
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ensloc.core.arrays import Floats, ratio
from ensloc.methods.column_samples import Parameters
from ensloc.methods.learned.examples import Evidence, Examples, guess_error, joined, total_weight
from ensloc.methods.pair_regression import EACH_PAIR_ALONE, solve, squared_error


class GuessDesign(NamedTuple):
    """What a guess compares columns by."""

    name: str  # which begins the names of its parameters
    profile_weights: tuple[float, ...]  # of mean, spread, skewness and kurtosis
    compares_r: bool
    most_analogues: int


BY_PROFILE = GuessDesign("profile", (1, 1, 0, 0), compares_r=False, most_analogues=400)
BY_COLUMN = GuessDesign("column", (1, 1, 0.3, 0.3), compares_r=True, most_analogues=1000)

_MOST_WEIGHTS = 10**7  # analogues × pairs
_EXAMPLES_PER_ANALOGUE = 8
_PAIRS_PER_POINT = 14  # more pairs than this, together, count for no more in a comparison
_SHARPNESS = (1, 3)
_PENALTIES = (3e-5, 2e-4, 1e-3, 1e-2, 1)
_CLIP = 4  # standard deviations: a column unlike any other is taken to be at their edge
_JUDGED = 3 * 10**5  # values per fold on which a setting is judged


def fit(
    design: GuessDesign, climate: Parameters, folds: Sequence[Examples], random: np.random.Generator
) -> tuple[Parameters, list[Floats]]:
    """One guess's parameters, and what it makes of each fold without having seen it.

        guess = climate + w₀ + Σₐ wₐ exp(−decay ‖features − featuresₐ‖²)

    The analogues a are drawn from the examples, and the climate is the mean of R. The decay and
    the penalty on the weights w are cross-validated.
    """
    features = [_features(design, climate, fold.evidence) for fold in folds]
    most_analogues = min(design.most_analogues, max(_MOST_WEIGHTS // len(climate["climate"]), 1))
    analogues, typical_distance = _draw_analogues(np.concatenate(features), most_analogues, random)
    distances = [_squared_distances(fold, analogues) / typical_distance for fold in features]

    regression = _KernelRegression(folds, climate["climate"], distances)
    settings = product(_SHARPNESS, _PENALTIES)
    sharpness, penalty = min(settings, key=lambda setting: regression.error(*setting))
    unseen = regression.unseen_guesses(sharpness, penalty)
    parameters = {
        "analogues": analogues,
        "decay": np.array(sharpness / typical_distance, np.float32),
        "penalty": np.array(penalty),
        "weights": regression.weights(sharpness, penalty),
        "error": guess_error(folds, unseen),
    }
    return {f"{design.name}_{name}": array for name, array in parameters.items()}, unseen


def predict(design: GuessDesign, parameters: Parameters, evidence: Evidence) -> Floats:
    """The guess of R, by the formula of ``fit``."""
    features = _features(design, parameters, evidence)
    distances = _squared_distances(features, parameters[f"{design.name}_analogues"])
    likeness = _likeness(distances, parameters[f"{design.name}_decay"])
    return np.asarray(parameters["climate"] + likeness @ parameters[f"{design.name}_weights"])


def standardised(parameters: Parameters, evidence: Evidence) -> Floats:
    """The profiles, in standard deviations from their mean in training; 0 where a point is out."""
    scores = (evidence.profiles - parameters["profile_mean"]) / parameters["profile_spread"]
    return np.asarray(np.clip(scores, -_CLIP, _CLIP) * evidence.is_in[:, np.newaxis], np.float32)


def climate_of(folds: Sequence[Examples]) -> Parameters:
    """The mean and the spread of the profiles over all examples, and the mean of R."""
    profiles = np.concatenate([fold.evidence.profiles for fold in folds])
    is_in = np.concatenate([fold.evidence.is_in for fold in folds])[:, np.newaxis]
    count = np.maximum(is_in.sum(axis=0), 1)
    mean = np.sum(profiles * is_in, axis=0) / count
    spread = np.sqrt(np.sum((profiles - mean) ** 2 * is_in, axis=0) / count)
    total_reference = np.sum([(fold.weight * fold.reference).sum(axis=0) for fold in folds], axis=0)
    return {
        "profile_mean": mean,
        "profile_spread": np.where(spread > 0, spread, np.inf),
        "climate": np.nan_to_num(ratio(total_reference, total_weight(folds))),
    }


def _draw_analogues(
    features: Floats, most: int, random: np.random.Generator
) -> tuple[Floats, float]:
    """The features of some examples, and the mean squared distance between any two."""
    count = min(most, ceil(len(features) / _EXAMPLES_PER_ANALOGUE))
    analogues = features[random.choice(len(features), count, replace=False)]
    return analogues, max(2 * float(features.var(axis=0).sum()), 1e-9)


def _features(design: GuessDesign, climate: Parameters, evidence: Evidence) -> Floats:
    """``[ensemble, feature]``."""
    profiles = standardised(climate, evidence)
    features = [
        np.float32(weight) * profiles[:, index]
        for index, weight in enumerate(design.profile_weights)
        if weight
    ]
    if design.compares_r:
        # Pairs outnumber points, the more so the longer the column.
        points = profiles.shape[2]
        pairs = evidence.r.shape[1]
        weight = np.sqrt(min(_PAIRS_PER_POINT * points / pairs, 1), dtype=np.float32)
        features.append((evidence.r - climate["climate"]) * evidence.counts * weight)
    return np.concatenate(features, axis=1)


def _squared_distances(features: Floats, analogues: Floats) -> Floats:
    """``[ensemble, analogue]``."""
    feature_squares = np.einsum("ij,ij->i", features, features)[:, np.newaxis]
    analogue_squares = np.einsum("ij,ij->i", analogues, analogues)
    return np.asarray(feature_squares + analogue_squares - 2 * (features @ analogues.T))


def _likeness(distances: Floats, decay: float | Floats) -> Floats:
    """The Gaussian kernel, with a last column of ones for the mean."""
    kernel = np.exp(-np.minimum(decay * distances, 30))
    return np.concatenate([kernel, np.ones_like(kernel[:, :1])], axis=1)


class _NormalEquations(NamedTuple):
    gram: Floats  # [analogue + 1, analogue + 1]
    targets: Floats  # [analogue + 1, pair]


class _KernelRegression:
    """Of R's departure from the climate on likeness. Each sharpness costs one pass."""

    def __init__(self, folds: Sequence[Examples], climate: Floats, distances: list[Floats]) -> None:
        self._folds = folds
        self._climate = climate
        self._distances = distances  # for each fold
        self._equations: dict[float, list[_NormalEquations]] = {}  # by sharpness, for each fold

    def error(self, sharpness: float, penalty: float) -> float:
        """Of the guess once it is mixed with r, since alone it would best be r itself."""
        # Thin the pairs first, down to about 100, and then the examples.
        thinning = ceil(self._folds[0].weight.size / _JUDGED)
        pair_step = min(thinning, len(self._climate) // 100 + 1)
        pairs = slice(None, None, pair_step)
        rows = slice(None, None, ceil(thinning / pair_step))

        judged = []
        for index, fold in enumerate(self._folds):
            guess = self._unseen_guess(sharpness, penalty, index, rows, pairs)
            r = fold.evidence.r[rows, pairs]
            judged.append((guess, r, fold.reference[rows, pairs], fold.weight[rows, pairs]))
        return _error_of_mix(*joined(judged))

    def unseen_guesses(self, sharpness: float, penalty: float) -> list[Floats]:
        """Each fold's guess, from the weights of the other folds."""
        return [
            self._unseen_guess(sharpness, penalty, index, slice(None), slice(None))
            for index in range(len(self._folds))
        ]

    def weights(
        self,
        sharpness: float,
        penalty: float,
        without_fold: int | None = None,
        pairs: slice = slice(None),
    ) -> Floats:
        """``[analogue + 1, pair]``."""
        indices = range(len(self._folds))
        if sharpness not in self._equations:
            self._equations[sharpness] = [self._multiply(sharpness, index) for index in indices]
        used = [self._equations[sharpness][index] for index in indices if index != without_fold]
        gram = sum((fold.gram for fold in used[1:]), used[0].gram.copy())
        targets = np.sum([fold.targets[:, pairs] for fold in used], axis=0)

        examples = gram[-1, -1]
        ridge = np.full(len(gram), penalty * examples)
        ridge[-1] = 0  # the mean is free
        gram[np.diag_indices(len(gram))] += ridge
        factors = cho_factor(gram.T, overwrite_a=True, check_finite=False)  # .T spares a copy
        return np.asarray(cho_solve(factors, targets, check_finite=False), np.float32)

    def _unseen_guess(
        self, sharpness: float, penalty: float, fold: int, rows: slice, pairs: slice
    ) -> Floats:
        weights = self.weights(sharpness, penalty, fold, pairs)
        likeness = _likeness(self._distances[fold][rows], sharpness)
        return self._climate[pairs] + likeness @ weights

    def _multiply(self, sharpness: float, index: int) -> _NormalEquations:
        fold = self._folds[index]
        likeness = _likeness(self._distances[index], sharpness)
        exact = likeness.astype(np.float64)
        departure = (fold.reference - self._climate) * (fold.weight > 0)
        return _NormalEquations(exact.T @ exact, likeness.T @ departure)


def _error_of_mix(guess: Floats, r: Floats, reference: Floats, weight: Floats) -> float:
    """The error of the best plain mix of one guess with r in each pair."""
    terms = np.stack([r, guess, reference], axis=-1).swapaxes(0, 1).astype(np.float64)
    products = (terms * weight.T[..., np.newaxis]).mT @ terms
    gram = products[:, :2]
    return squared_error(gram, solve(gram, EACH_PAIR_ALONE))
