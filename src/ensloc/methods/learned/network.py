"""One small network for all pairs, so that it sees far more references than any pair has."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ensloc.core.arrays import Floats, ratio, spans
from ensloc.methods.column_samples import Parameters
from ensloc.methods.learned.analogues import standardised
from ensloc.methods.learned.examples import Evidence, Examples, lower, pairs_of, square

_HIDDEN = (32, 16)
_MOST_ROWS = 500_000  # per fold
_BATCH, _MOST_STEPS, _MOST_EPOCHS = 512, 6000, 4
_LEARNING_RATE = 6e-3
_TYPICAL_ERROR = 0.125  # of a correlation; inputs and outputs are in such units
_VALUES_AT_ONCE = 2**15


def fit(
    parameters: Parameters,
    folds: Sequence[Examples],
    guesses: Sequence[list[Floats]],
    estimates: Sequence[Floats],
    random: np.random.Generator,
) -> Parameters:
    """Train on all folds but the last, which then decides how much of the correction to keep."""
    *training, (inputs, targets, weights) = (
        _rows(parameters, *own, random) for own in zip(folds, guesses, estimates, strict=True)
    )
    layers = _train(*(np.concatenate(own) for own in zip(*training, strict=True)), random=random)
    found = _forward(layers, inputs)[-1][:, 0]
    kept = np.nan_to_num(ratio(np.sum(weights * found * targets), np.sum(weights * found**2)))
    layers[-1] *= np.clip(kept, 0, 1)
    return {f"layer_{index}": layer for index, layer in enumerate(layers)}


def predict(
    parameters: Parameters, evidence: Evidence, guesses: list[Floats], estimate: Floats
) -> Floats:
    layers = [parameters[f"layer_{index}"] for index in range(len(_HIDDEN) + 1)]
    correction = np.empty_like(estimate)
    for span in spans(len(estimate), max(_VALUES_AT_ONCE // estimate.shape[1], 1)):
        own = [guess[span] for guess in guesses]
        inputs, sign = _inputs(parameters, evidence.take(span), own, estimate[span])
        correction[span] = _forward(layers, inputs)[-1].reshape(sign.shape) * sign * _TYPICAL_ERROR
    return correction


def _inputs(
    parameters: Parameters, evidence: Evidence, guesses: list[Floats], estimate: Floats
) -> tuple[Floats, Floats]:
    """``[ensemble × pair, input]``, turned so that the estimate is positive; and the signs."""
    r, (by_profile, by_column) = evidence.r, guesses
    rows, columns = pairs_of(evidence.is_in.shape[1])
    matrix, surprise = square(r, 1), square((by_column - r) * evidence.counts, 0)
    # The errors of r in one row go together, as the points themselves do.
    shared, linked = matrix @ surprise, matrix @ matrix
    reach = np.sqrt(np.einsum("nii->ni", linked))
    _, spread, skewness, _ = standardised(parameters, evidence).swapaxes(0, 1)
    kurtosis = evidence.profiles[:, 3].astype(np.float32)
    unrest = np.sqrt(np.einsum("nij,nij->ni", surprise, surprise) / len(reach.T))
    sign = np.where(estimate < 0, np.float32(-1), np.float32(1))
    signed = [
        estimate,
        8 * (r - estimate),
        4 * (by_column - estimate),
        3 * (by_profile - estimate),
        2 * lower(shared + shared.mT),
        2 * (lower(linked) / (reach[:, rows] * reach[:, columns]) - r),
        skewness[:, rows] * skewness[:, columns] / 2,
    ]
    plain = [
        np.log(evidence.fourth + 0.05),
        kurtosis[:, rows] + kurtosis[:, columns] - 2,
        (spread[:, rows] + spread[:, columns]) / 2,
        4 * (unrest[:, rows] + unrest[:, columns]),
        np.broadcast_to(5 * parameters["profile_error"], r.shape),
        np.broadcast_to(8 * parameters["column_error"], r.shape),
    ]
    inputs = np.stack([*(sign * term for term in signed), *plain], dtype=np.float32)
    return inputs.reshape(len(inputs), -1).T, sign


def _rows(
    parameters: Parameters,
    fold: Examples,
    guesses: list[Floats],
    estimate: Floats,
    random: np.random.Generator,
) -> tuple[Floats, ...]:
    """Inputs, targets and weights for a random choice of the pairs that count."""
    share, parts = _MOST_ROWS / np.count_nonzero(fold.weight), []
    for span in spans(len(estimate), max(_VALUES_AT_ONCE // estimate.shape[1], 1)):
        own = [guess[span] for guess in guesses]
        inputs, sign = _inputs(parameters, fold.evidence.take(span), own, estimate[span])
        targets = (sign * (fold.reference[span] - estimate[span])).ravel() / _TYPICAL_ERROR
        weights = fold.weight[span].ravel()
        chosen = (weights > 0) & (random.random(len(weights)) < share)
        parts.append((inputs[chosen], targets[chosen], weights[chosen]))
    return tuple(np.concatenate(own) for own in zip(*parts, strict=True))


def _forward(layers: list[Floats], inputs: Floats) -> list[Floats]:
    """Every layer's values. A layer's last row is its bias."""
    values = [inputs]
    for layer in layers:
        values.append(values[-1] @ layer[:-1])
        values[-1] += layer[-1]
        if layer is not layers[-1]:
            np.maximum(values[-1], 0, out=values[-1])
    return values


def _train(
    inputs: Floats, targets: Floats, weights: Floats, *, random: np.random.Generator
) -> list[Floats]:
    """Least squares by Adam, from a network that corrects nothing."""
    layers: list[Floats] = [
        np.pad(random.normal(0, np.sqrt(2 / a) * (b > 1), (a, b)), [(0, 1), (0, 0)]).astype(
            np.float32
        )
        for a, b in pairwise([inputs.shape[1], *_HIDDEN, 1])
    ]
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    steps = min(_MOST_EPOCHS * len(inputs) // _BATCH, _MOST_STEPS)
    for step in range(steps):
        chosen = random.integers(len(inputs), size=_BATCH)
        values = _forward(layers, inputs[chosen])
        slope = (values[-1] - targets[chosen, np.newaxis]) * weights[chosen, np.newaxis]
        for index in reversed(range(len(layers))):
            gradient = np.vstack([values[index].T @ slope, slope.sum(axis=0)])
            if index:
                slope = (slope @ layers[index][:-1].T) * (values[index] > 0)
            means[index] += 0.1 * (gradient - means[index])
            squares[index] += 0.01 * (gradient**2 - squares[index])
            layers[index] -= (
                _LEARNING_RATE
                * (1 - step / steps)
                * means[index]
                / (np.sqrt(squares[index]) + 1e-6)
            )
    return layers
