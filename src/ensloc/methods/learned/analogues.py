"""Guess the whole of R from a column's likeness to others: kernel ridge regression.

There are two guesses. One compares the profiles of mean and spread, and so has errors that are
nearly independent of those of r. The other compares the higher moments and r itself as well.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ensloc.core.arrays import Floats, ratio
from ensloc.methods.column_samples import Parameters
from ensloc.methods.learned import blend
from ensloc.methods.learned.examples import Evidence, Examples

# For each guess: the weights of the four profiles and of r, and the most analogues.
_GUESSES = {"profile": ((1, 1, 0, 0), 0, 400), "column": ((1, 1, 0.3, 0.3), 1, 1000)}
_MOST_WEIGHTS = 10**7  # analogues × pairs
_EXAMPLES_PER_ANALOGUE = 8
_SHARPNESS = (1, 3)
_PENALTIES = (3e-5, 2e-4, 1e-3, 1e-2, 1)
_CLIP = 4  # standard deviations: a column unlike any other is taken to be at their edge
_JUDGED = 3 * 10**5  # values per fold on which a setting is judged


def fit(
    folds: Sequence[Examples], random: np.random.Generator
) -> tuple[Parameters, list[list[Floats]]]:
    """The parameters, and for each fold the guesses made without it."""
    parameters = _climate(folds)
    guesses = []
    for name, (_, _, most) in _GUESSES.items():
        described = [_describe(parameters, name, fold.evidence) for fold in folds]
        everything = np.concatenate(described)
        count = min(
            most,
            max(_MOST_WEIGHTS // len(parameters["climate"]), 1),
            -(-len(everything) // _EXAMPLES_PER_ANALOGUE),
        )
        centres = everything[random.choice(len(everything), count, replace=False)]
        typical = max(2 * float(everything.var(axis=0).sum()), 1e-9)
        del everything
        regression = _Regression(
            folds, parameters["climate"], [_distances(d, centres) / typical for d in described]
        )
        sharpness, penalty = min(
            product(_SHARPNESS, _PENALTIES), key=lambda setting: regression.error(*setting)
        )
        weights, unseen = regression.solve(sharpness, penalty)
        squares = sum(
            np.sum(f.weight * (own - f.reference) ** 2, axis=0)
            for f, own in zip(folds, unseen, strict=True)
        )
        parameters |= {
            f"{name}_analogues": centres,
            f"{name}_decay": np.array(sharpness / typical, np.float32),
            f"{name}_penalty": np.array(penalty),
            f"{name}_weights": weights,
            f"{name}_error": np.sqrt(
                np.nan_to_num(ratio(squares, sum(f.weight.sum(axis=0) for f in folds)))
            ),
        }
        guesses.append(unseen)
    return parameters, [list(own) for own in zip(*guesses, strict=True)]


def predict(parameters: Parameters, evidence: Evidence) -> list[Floats]:
    def guess(name: str) -> Floats:
        distances = _distances(
            _describe(parameters, name, evidence), parameters[f"{name}_analogues"]
        )
        likeness = _likeness(distances, parameters[f"{name}_decay"])
        return np.asarray(parameters["climate"] + likeness @ parameters[f"{name}_weights"])

    return [guess(name) for name in _GUESSES]


def standardised(parameters: Parameters, evidence: Evidence) -> Floats:
    """The profiles, in standard deviations from their mean in training; 0 where a point is out."""
    scores = (evidence.profiles - parameters["profile_mean"]) / parameters["profile_spread"]
    return np.asarray(np.clip(scores, -_CLIP, _CLIP) * evidence.is_in[:, np.newaxis], np.float32)


def _climate(folds: Sequence[Examples]) -> Parameters:
    profiles = np.concatenate([fold.evidence.profiles for fold in folds])
    is_in = np.concatenate([fold.evidence.is_in for fold in folds])[:, np.newaxis]
    count = np.maximum(is_in.sum(axis=0), 1)
    mean = np.sum(profiles * is_in, axis=0) / count
    spread = np.sqrt(np.sum((profiles - mean) ** 2 * is_in, axis=0) / count)
    sums = np.sum(
        [[(f.weight * f.reference).sum(axis=0), f.weight.sum(axis=0)] for f in folds], axis=0
    )
    return {
        "profile_mean": mean,
        "profile_spread": np.where(spread > 0, spread, np.inf),
        "climate": np.nan_to_num(ratio(*sums)),
    }


def _describe(parameters: Parameters, name: str, evidence: Evidence) -> Floats:
    weights, r_weight, _ = _GUESSES[name]
    profiles = standardised(parameters, evidence)
    parts = [
        np.float32(weight) * profiles[:, index] for index, weight in enumerate(weights) if weight
    ]
    if r_weight:
        # Pairs outnumber points, the more so the longer the column.
        share = np.sqrt(min(14 * profiles.shape[2] / evidence.r.shape[1], 1), dtype=np.float32)
        parts.append((evidence.r - parameters["climate"]) * evidence.counts * share)
    return np.concatenate(parts, axis=1)


def _distances(described: Floats, centres: Floats) -> Floats:
    own, theirs = (np.einsum("ij,ij->i", each, each) for each in (described, centres))
    return np.asarray(own[:, np.newaxis] + theirs - 2 * (described @ centres.T))


def _likeness(distances: Floats, decay: float | Floats) -> Floats:
    """With a last column of ones, for the mean."""
    return np.pad(np.exp(-np.minimum(decay * distances, 30)), [(0, 0), (0, 1)], constant_values=1)


class _Regression:
    """Of R's departure from the climate on likeness. Each sharpness costs one pass."""

    def __init__(self, folds: Sequence[Examples], climate: Floats, distances: list[Floats]) -> None:
        self._folds, self._climate, self._distances = folds, climate, distances
        self._products: dict[float, list[tuple[Floats, Floats]]] = {}

    def error(self, sharpness: float, penalty: float) -> float:
        """Of the guess once it is blended with r, since alone it would best be r itself."""
        step = -(-self._folds[0].weight.size // _JUDGED)
        pairs = slice(None, None, min(step, len(self._climate) // 100 + 1))
        rows = slice(None, None, -(-step // pairs.step))
        parts = []
        for index, fold in enumerate(self._folds):
            weights = self._weights(sharpness, penalty, index, pairs)
            guess = (
                self._climate[pairs] + _likeness(self._distances[index][rows], sharpness) @ weights
            )
            parts.append(
                (
                    guess,
                    *(part[rows, pairs] for part in (fold.evidence.r, fold.reference, fold.weight)),
                )
            )
        return blend.rough_error(*(np.concatenate(own) for own in zip(*parts, strict=True)))

    def solve(self, sharpness: float, penalty: float) -> tuple[Floats, list[Floats]]:
        """The weights from all folds, and each fold's guess from the others'."""
        unseen: list[Floats] = [
            self._climate
            + _likeness(distances, sharpness) @ self._weights(sharpness, penalty, index)
            for index, distances in enumerate(self._distances)
        ]
        return self._weights(sharpness, penalty, None), unseen

    def _weights(
        self, sharpness: float, penalty: float, without: int | None, pairs: slice = slice(None)
    ) -> Floats:
        if sharpness not in self._products:
            self._products[sharpness] = [
                self._multiply(sharpness, i) for i in range(len(self._folds))
            ]
        used = [own for index, own in enumerate(self._products[sharpness]) if index != without]
        gram = np.sum([own[0] for own in used], axis=0)
        ridge = np.diag([penalty * gram[-1, -1]] * (len(gram) - 1) + [0])
        targets = np.sum([own[1][:, pairs] for own in used], axis=0)
        return np.asarray(cho_solve(cho_factor(gram + ridge), targets), np.float32)

    def _multiply(self, sharpness: float, index: int) -> tuple[Floats, Floats]:
        fold, likeness = self._folds[index], _likeness(self._distances[index], sharpness)
        exact = likeness.astype(np.float64)
        return exact.T @ exact, likeness.T @ ((fold.reference - self._climate) * (fold.weight > 0))
