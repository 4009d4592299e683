"""Localization maps (De La Chevrotière and Harlim 2017): R from the r of neighbouring levels."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.methods.column_samples import ColumnSample, Parameters, Subsamples, Training
from ensloc.methods.method import Gives, Method, NeedsColumns, NeedsFilter
from ensloc.methods.recipes import MapFromReference

_LARGEST_RADIUS = 3  # that is tried unless one is given
_PENALTIES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)  # as a share of a neighbour's own Σr²
_WITHOUT_FOLDS = 1, 1e-2


def fit(training: Training) -> Parameters:
    """``weights[point, point, 2 × radius + 1]``. Radius and penalty are cross-validated."""
    levels, given = len(training.sums.levels), training.map_radius
    largest = min(_LARGEST_RADIUS if given is None else given, levels - 1)
    grams = [_gram(training, fold, largest) for fold in training.folds()]
    total = sum(grams[1:], grams[0])
    radius, penalty = _best_setting(grams, range(largest + 1) if given is None else [largest])
    # The sums know the best single factor from all columns, and not only from the sample.
    factor = ratio(training.sums.sum_r_ref, training.sums.sum_r2).reshape(total.shape[:2])
    weights = _solve(total, radius, penalty, np.nan_to_num(factor, nan=1))
    return {"weights": weights, "levels": np.array(levels), "penalty": np.array(penalty)}


def apply(parameters: Parameters, subsamples: Subsamples) -> Floats:
    weights = parameters["weights"]
    neighbours = _neighbours(subsamples.r, int(parameters["levels"]), weights.shape[-1] // 2)
    return np.asarray(sum(r * weights[..., k] for k, r in enumerate(neighbours)))


def best_weights(grams: Sequence[Floats], radius: int) -> Floats:
    """From each fold's ``[..., tap, tap + 1]``: products of the neighbours' r, and last with R."""
    return _solve(sum(grams[1:], grams[0]), *_best_setting(grams, [radius]))


def _best_setting(grams: Sequence[Floats], radii: Sequence[int]) -> tuple[int, float]:
    """The radius and the penalty."""
    if len(grams) == 1:
        return min(radii, key=lambda radius: abs(radius - _WITHOUT_FOLDS[0])), _WITHOUT_FOLDS[1]
    total = sum(grams[1:], grams[0])

    def error(setting: tuple[int, float]) -> float:
        return sum(_error(own, _solve(total - own, *setting)) for own in grams)

    return min(product(radii, _PENALTIES), key=error)


def _neighbours(r: Floats, levels: int, radius: int) -> list[Floats]:
    """r with the second point moved by −radius to radius levels; 0 beyond the ends."""
    by_level = r.reshape(*r.shape[:-1], -1, levels)
    padded = np.pad(by_level, [(0, 0)] * r.ndim + [(radius, radius)])
    return [padded[..., k : k + levels].reshape(r.shape) for k in range(2 * radius + 1)]


def _gram(training: Training, samples: list[ColumnSample], radius: int) -> Floats:
    """Per pair, the products of its neighbours with each other, and in a last column with R."""
    count = 2 * radius + 1
    gram = np.zeros((training.points, training.points, count, count + 1))
    for batch in training.batches(samples):
        terms = _neighbours(batch.r, len(training.sums.levels), radius)
        weighted = [term * batch.counts * batch.weights for term in terms]
        terms.append(np.broadcast_to(batch.reference, batch.r.shape))
        for a, b in combinations_with_replacement(range(count + 1), 2):
            if a < count:
                gram[..., a, b] += np.einsum("cgij,cgij->ij", weighted[a], terms[b])
    rows, columns = np.tril_indices(count, -1)
    gram[..., rows, columns] = gram[..., columns, rows]
    return gram


def _within(gram: Floats, radius: int) -> tuple[Floats, Floats]:
    middle = gram.shape[-2] // 2
    near = slice(middle - radius, middle + radius + 1)
    return gram[..., near, near], gram[..., near, -1]


def _solve(gram: Floats, radius: int, penalty: float, factor: Floats | None = None) -> Floats:
    """The single factor, plus penalised weights on what the neighbours have beyond the centre."""
    products, targets = _within(gram, radius)
    centre = products[..., radius, radius, np.newaxis]
    slopes = np.nan_to_num(ratio(products[..., radius, :], centre))
    if factor is None:
        factor = np.nan_to_num(ratio(targets[..., radius], centre[..., 0]), nan=1)
    beyond = products - slopes[..., :, np.newaxis] * products[..., np.newaxis, radius, :]
    own = np.einsum("...ii->...i", products)
    np.einsum("...ii->...i", beyond)[...] += np.where(own > 0, penalty * own, 1)
    left = targets - slopes * targets[..., radius, np.newaxis]
    weights = np.linalg.solve(beyond, left[..., np.newaxis])[..., 0]
    weights[..., radius] = 0
    weights[..., radius] = factor - np.sum(weights * slopes, axis=-1)
    return np.asarray(weights)


def _error(gram: Floats, weights: Floats) -> float:
    """Up to ΣR², which no setting changes."""
    products, targets = _within(gram, weights.shape[-1] // 2)
    return float(np.sum(weights * (np.einsum("...ab,...b->...a", products, weights) - 2 * targets)))


MAP = Method(
    "MAP",
    "a localization map, regressed on the reference",
    NeedsColumns(fit, apply, uses_map_radius=True),
    gives=Gives.MAP,
    recipe=MapFromReference(with_neighbours=False),
)
MAP_VECTOR = Method(
    "MAP-VECTOR",
    "a map from neighbouring correlations",
    NeedsFilter(),
    gives=Gives.MAP,
    recipe=MapFromReference(with_neighbours=True),
)
METHODS = (MAP, MAP_VECTOR)
