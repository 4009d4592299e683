"""Localization maps (De La Chevrotière and Harlim 2018): R from the r of neighbouring levels.

A pair's neighbours are the 2 radius + 1 correlations with the levels around its second point; the
centre one is its r. A Gram matrix ``[..., neighbour, neighbour + 1]`` holds the sums of their
products with each other, and in a last column with R.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.methods.column_samples import ColumnSample, Parameters, Subsamples, Training
from ensloc.methods.method import Gives, Method, NeedsColumns, NeedsFilter
from ensloc.methods.recipes import MapFromReference


class _MapSetting(NamedTuple):
    radius: int  # in levels
    penalty: float  # as a share of a neighbour's Σr²


_LARGEST_RADIUS = 3  # that is tried unless one is given
_PENALTIES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_WITHOUT_FOLDS = _MapSetting(radius=1, penalty=1e-2)


def fit(training: Training) -> Parameters:
    """The weights w that minimise, for each pair and over the subsamples of ``training``,

        Σ (Σₖ wₖ rₖ − R)² + penalty Σₖ wₖ² Σrₖ²

    where k runs over the neighbours, and the penalty spares the centre. The penalty is
    cross-validated, and so is the radius unless ``training.map_radius`` gives it. The result has
    ``weights[point, point, neighbour]``, which have no units.
    """
    levels = len(training.sums.levels)
    if training.map_radius is None:
        radii = list(range(min(_LARGEST_RADIUS, levels - 1) + 1))
    else:
        radii = [min(training.map_radius, levels - 1)]
    grams = [_gram(training, fold, max(radii)) for fold in training.folds()]
    setting = _best_setting(grams, radii)

    # The sums know the best single factor from all columns, and not only from the sample.
    factor = np.nan_to_num(ratio(training.sums.sum_r_ref, training.sums.sum_r2), nan=1)
    weights = _solve(_total(grams), setting, factor.reshape(training.points, training.points))
    return {"weights": weights, "levels": np.array(levels), "penalty": np.array(setting.penalty)}


def apply(parameters: Parameters, subsamples: Subsamples) -> Floats:
    """Σₖ wₖ rₖ, over each pair's neighbours."""
    weights = parameters["weights"]
    radius = weights.shape[-1] // 2
    neighbours = _neighbours(subsamples.r, int(parameters["levels"]), radius)
    return np.asarray(sum(r * weights[..., k] for k, r in enumerate(neighbours)))


def best_weights(grams: Sequence[Floats], radius: int) -> Floats:
    """The weights ``[..., neighbour]`` for each fold's Gram matrix, with the best penalty."""
    return _solve(_total(grams), _best_setting(grams, [radius]))


def penalised_weights(gram: Floats, penalty: float) -> Floats:
    """The weights ``[..., neighbour]`` for one Gram matrix, with this penalty."""
    return _solve(gram, _MapSetting(gram.shape[-2] // 2, penalty))


def _total(grams: Sequence[Floats]) -> Floats:
    return sum(grams[1:], grams[0])


def _best_setting(grams: Sequence[Floats], radii: Sequence[int]) -> _MapSetting:
    """By cross-validation, if there are two folds or more."""
    if len(grams) == 1:
        nearest = min(radii, key=lambda radius: abs(radius - _WITHOUT_FOLDS.radius))
        return _WITHOUT_FOLDS._replace(radius=nearest)
    total = _total(grams)

    def error(setting: _MapSetting) -> float:
        return sum(_error(held_out, _solve(total - held_out, setting)) for held_out in grams)

    settings = [_MapSetting(radius, penalty) for radius, penalty in product(radii, _PENALTIES)]
    return min(settings, key=error)


def _neighbours(r: Floats, levels: int, radius: int) -> list[Floats]:
    """r with the second point moved by −radius to radius levels; 0 beyond the ends."""
    by_level = r.reshape(*r.shape[:-1], -1, levels)
    padded = np.pad(by_level, [(0, 0)] * r.ndim + [(radius, radius)])
    return [padded[..., k : k + levels].reshape(r.shape) for k in range(2 * radius + 1)]


def _gram(training: Training, samples: list[ColumnSample], radius: int) -> Floats:
    count = 2 * radius + 1
    gram = np.zeros((training.points, training.points, count, count + 1))
    for subsamples in training.batches(samples):
        neighbours = _neighbours(subsamples.r, len(training.sums.levels), radius)
        terms = [*neighbours, np.broadcast_to(subsamples.reference, subsamples.r.shape)]
        for row, neighbour in enumerate(neighbours):
            weighted = neighbour * subsamples.counts * subsamples.weights
            for column in range(row, count + 1):
                gram[..., row, column] += np.einsum("cgij,cgij->ij", weighted, terms[column])
    rows, columns = np.tril_indices(count, -1)
    gram[..., rows, columns] = gram[..., columns, rows]
    return gram


def _normal_equations(gram: Floats, radius: int) -> tuple[Floats, Floats]:
    """Their matrix and their right-hand side, for the neighbours within this radius."""
    centre = gram.shape[-2] // 2
    near = slice(centre - radius, centre + radius + 1)
    return gram[..., near, near], gram[..., near, -1]


def _solve(gram: Floats, setting: _MapSetting, factor: Floats | None = None) -> Floats:
    """The single factor, plus penalised weights on what the neighbours have beyond the centre.

    By default the single factor is the Gram matrix's ΣrR / Σr².
    """
    products, targets = _normal_equations(gram, setting.radius)
    centre = setting.radius
    centre_squares = products[..., centre, centre]
    if factor is None:
        factor = np.nan_to_num(ratio(targets[..., centre], centre_squares), nan=1)

    # Regress each neighbour on the centre, and fit R to the residuals.
    slopes = np.nan_to_num(ratio(products[..., centre, :], centre_squares[..., np.newaxis]))
    residual_products = products - slopes[..., :, np.newaxis] * products[..., np.newaxis, centre, :]
    residual_targets = targets - slopes * targets[..., centre, np.newaxis]
    squares = np.einsum("...ii->...i", products)
    diagonal = np.einsum("...ii->...i", residual_products)  # a view
    diagonal += np.where(squares > 0, setting.penalty * squares, 1)
    weights = np.linalg.solve(residual_products, residual_targets[..., np.newaxis])[..., 0]

    weights[..., centre] = 0
    weights[..., centre] = factor - np.sum(weights * slopes, axis=-1)
    return np.asarray(weights)


def _error(gram: Floats, weights: Floats) -> float:
    """The squared error of these weights, less ΣR², which no setting changes."""
    products, targets = _normal_equations(gram, weights.shape[-1] // 2)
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
