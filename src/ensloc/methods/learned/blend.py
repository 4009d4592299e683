"""Weigh the guesses against r: a ridge regression per pair, drawn towards that of all pairs."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ensloc.core.arrays import Floats, spans
from ensloc.methods.column_samples import Parameters
from ensloc.methods.learned.examples import Evidence, Examples

_PENALTIES = (1e-4, 1e-3, 1e-2, 1e-1, 1, 1e6)  # as a share of a term's mean square; the last is off
_VALUES_AT_ONCE = 2**18


def fit(
    folds: Sequence[Examples], guesses: Sequence[list[Floats]], factor: Floats
) -> tuple[Parameters, list[Floats]]:
    """The weights, and each fold's estimate from the others'."""
    grams = [_gram(fold, own, factor) for fold, own in zip(folds, guesses, strict=True)]
    total = sum(grams[1:], grams[0])

    def error(penalties: tuple[float, float]) -> float:
        return sum(_error(own, _solve(total - own, *penalties)) for own in grams)

    penalties = min(product(_PENALTIES[::5], _PENALTIES), key=error)
    unseen = [
        predict({"blend": _solve(total - gram, *penalties).T, "factor": factor}, fold.evidence, own)
        for fold, own, gram in zip(folds, guesses, grams, strict=True)
    ]
    weights = np.ascontiguousarray(_solve(total, *penalties).T)
    return {"blend": weights, "blend_penalties": np.array(penalties)}, unseen


def predict(parameters: Parameters, evidence: Evidence, guesses: list[Floats]) -> Floats:
    estimate = parameters["factor"] * evidence.r
    for weight, term in zip(
        parameters["blend"], _terms(evidence.r, guesses, parameters["factor"]), strict=True
    ):
        estimate += weight * term
    return np.asarray(estimate)


def rough_error(guess: Floats, r: Floats, reference: Floats, weight: Floats) -> float:
    """Of the best plain mix of one guess with r in each pair, to compare guesses by."""
    terms = np.stack([r, guess, reference], axis=-1).swapaxes(0, 1).astype(np.float64)
    gram = (terms * weight.T[..., np.newaxis]).mT @ terms
    return _error(gram[:, :2], _solve(gram[:, :2], 1e6, 1e-4))


def _terms(r: Floats, guesses: list[Floats], factor: Floats) -> list[Floats]:
    by_profile, by_column = guesses
    towards, squared = by_column - r, r * r
    return [
        r,
        (1 - factor) * r,
        r * squared,
        by_profile - r,
        towards,
        towards * squared,
        towards * r * by_column,
    ]


def _gram(fold: Examples, guesses: list[Floats], factor: Floats) -> Floats:
    """Per pair, the products of the terms with each other, and last with what SINGLE leaves."""
    parts = []
    for span in spans(len(factor), max(_VALUES_AT_ONCE // len(fold.weight), 1)):
        r = fold.evidence.r[:, span]
        terms = _terms(r, [guess[:, span] for guess in guesses], factor[span])
        terms.append(fold.reference[:, span] - factor[span] * r)
        stacked = np.stack([term.T for term in terms], axis=1, dtype=np.float64)
        parts.append((stacked[:, :-1] * fold.weight[:, span].T[:, np.newaxis]) @ stacked.mT)
    return np.concatenate(parts)


def _solve(gram: Floats, common_penalty: float, own_penalty: float) -> Floats:
    products, targets = gram[..., :-1], gram[..., -1:]
    typical = np.diag(np.diag(products.mean(axis=0)) + 1e-12)
    common = np.linalg.solve(products.mean(axis=0) + common_penalty * typical, targets.mean(axis=0))
    own = np.linalg.solve(products + own_penalty * typical, targets - products @ common)
    return np.asarray((common + own)[..., 0], np.float32)


def _error(gram: Floats, weights: Floats) -> float:
    """Up to a constant."""
    return float(
        np.sum(weights * (np.einsum("pab,pb->pa", gram[..., :-1], weights) - 2 * gram[..., -1]))
    )
